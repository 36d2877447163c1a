"""Approximate coordinates, from which an adjustment starts."""
