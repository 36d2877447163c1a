"""The signed log, its store, and the sync exchange."""
