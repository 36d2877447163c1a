"""Entries in, result out."""
