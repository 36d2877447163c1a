"""Importing: from a file's records to a job's entries."""
