"""What the commands `jalon` and `jalon-office` share."""
