"""The observations of a job: indexed by point, meaned, reduced to the grid and weighted."""
