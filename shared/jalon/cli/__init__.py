"""The code that the commands `jalon` and `jalon-office` share."""
