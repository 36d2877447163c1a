"""Readers of what total stations and controllers write."""
