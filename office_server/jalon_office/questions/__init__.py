"""What the pages ask of a computed job. These run in the workshop, and know nothing of HTTP."""
