"""The reader of Carlson and TDS RW5."""
