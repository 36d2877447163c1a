"""Readers of point lists."""
