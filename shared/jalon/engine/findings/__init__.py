"""Findings: what the engine reports about failed checks and weak points."""
