"""What `jalon` alone shows: recent jobs, and how to open, create or join one."""
