"""Jalon's version. The build reads it from here too."""

__version__ = "0.2.0"
# How reports and exports name what wrote them.
PROGRAM = f"Jalon {__version__}"
