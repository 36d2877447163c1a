"""Jalon's library: observations in; coordinates, classes and findings out.

The names below, and the modules that docs/reference/library.md lists, are public. Everything else may change.
"""

from jalon.api import compute_files, compute_text
from jalon.errors import InputError
from jalon.version import __version__

__all__ = ["InputError", "__version__", "compute_files", "compute_text"]
