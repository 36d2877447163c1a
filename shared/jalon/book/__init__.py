"""Entries, the language they are typed in, and a job's settings."""
