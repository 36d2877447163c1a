"""The office's side of sync: the endpoint, and the crews that may use it."""
