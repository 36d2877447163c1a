"""The `jalon-office` command and its server."""
