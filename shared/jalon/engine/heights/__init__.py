"""The computation of heights."""
