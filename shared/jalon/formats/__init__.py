"""Files read and written, and results put into words."""
