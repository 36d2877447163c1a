"""The list of points, and the explanation of one point."""
