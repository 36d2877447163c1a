"""Reads how far the logs in an office's folder have got, without opening those that have not changed."""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

# A file's time is coarse on some file systems, so a recent one can hide a further write.
_SETTLED_SECONDS = 3
_BUSY_SECONDS = 1


class LogPositions:
    def __init__(self) -> None:
        self._seen: dict[Path, tuple[object, int]] = {}

    def of(self, path: Path) -> int:
        """The position of a job file's log. One that cannot be read just now stands where it was last seen, or at 0."""
        seen, position = self._seen.get(path, (None, 0))
        with suppress(OSError, sqlite3.Error):
            state = path.stat()
            if (mark := (state.st_ino, state.st_mtime_ns, state.st_size)) != seen:
                settled = time.time() - state.st_mtime > _SETTLED_SECONDS
                with closing(sqlite3.connect(path, timeout=_BUSY_SECONDS)) as database:
                    (position,) = database.execute("SELECT coalesce(max(position), 0) FROM events").fetchone()
                self._seen[path] = mark if settled else None, position
        return position
