"""The least-squares solver: observation equations, the datum, and sparse Cholesky factorisation."""
