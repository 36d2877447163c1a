"""What the pages ask of a computed job. These run in a worker process, and know nothing of HTTP."""
