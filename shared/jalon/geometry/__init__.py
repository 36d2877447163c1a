"""Formulas on numbers, in metres and radians."""
