"""The files in an office's folder, and the lock on it."""

import os
import sys
import weakref
from pathlib import Path

from jalon.errors import InputError

INDEX, ANSWERED, REGISTRY = "office.sqlite", "answered.sqlite", "registry.sqlite"

JOBS_TABLE = "jobs (name TEXT PRIMARY KEY, id BLOB NOT NULL UNIQUE)"
KEPT_TABLE = "kept (name TEXT PRIMARY KEY, value BLOB NOT NULL)"
ANSWERED_TABLE = "answered (request BLOB PRIMARY KEY) WITHOUT ROWID"


def job_file(folder: Path, job: bytes) -> Path:
    return folder / "jobs" / f"{job.hex()}.jalon"


def office_folder(data: str) -> Path:
    if not Path(data, INDEX).is_file():
        raise InputError("there is no office in this folder; begin with: jalon-office new NAME", data)
    return Path(data).absolute()


class FolderLock:
    """A lock that keeps a move and a server off one folder. It ends with `release`, this object or the process.

    Windows and some network file systems have no such lock. There locking always succeeds.
    """

    def __init__(self, folder: Path, *, alone: bool = False) -> None:
        handles: list[int] = []
        self.release = weakref.finalize(self, lambda: list(map(os.close, handles)))
        if sys.platform == "win32":
            return
        import fcntl

        try:
            handles.append(os.open(folder, os.O_RDONLY))
            fcntl.flock(handles[0], (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            cause = (
                "a server or a command is using this office; stop it first" if alone else "this office is being moved"
            )
            raise InputError(cause, str(folder)) from None
        except OSError:
            self.release()
