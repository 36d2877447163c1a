"""The computation of the office's jobs, in worker processes."""
