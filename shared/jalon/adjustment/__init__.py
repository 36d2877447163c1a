"""Networks of observations: starting coordinates and least squares."""
