"""The `jalon` command and the field app."""
