"""The storage of the office's jobs and tables: a folder, or PostgreSQL."""
