"""The subcommands of `jalon-office`."""
