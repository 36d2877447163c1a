"""The storage of a job's log in SQLite, with its backup, verification and recovery."""
