"""Geodimeter JOB and ARE files."""
