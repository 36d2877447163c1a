"""Parcels and their areas."""
