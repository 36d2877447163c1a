"""Readers of the Swiss cadastre's INTERLIS transfer files."""
