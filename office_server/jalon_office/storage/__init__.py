"""Where the office keeps its jobs and tables: a folder, or PostgreSQL."""
