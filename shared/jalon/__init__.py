"""Jalon's library: observations in; coordinates, classes and findings out.

The names below, and the modules that docs/reference/library.md lists, are public. Everything else may change.
"""

from jalon.api import compute_files, compute_text
from jalon.errors import InputError

__all__ = ["InputError", "compute_files", "compute_text"]
