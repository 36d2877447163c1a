"""The engine: computes coordinates, classes and findings from a job's entries."""
