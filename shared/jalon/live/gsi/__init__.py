"""The GSI protocol of a live instrument."""
