"""Readers of the file formats that Jalon takes in. Each turns a file into records."""
