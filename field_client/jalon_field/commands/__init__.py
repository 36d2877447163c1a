"""The subcommands of `jalon`."""
