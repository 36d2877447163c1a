"""Tells a job file by its first bytes, without loading a database driver."""

from pathlib import Path

from jalon.errors import InputError, plain_cause
from jalon.translation import _

APPLICATION_ID = int.from_bytes(b"JALN", "big")


def was_job_file(path: Path) -> bool:
    """Whether a file that does not open as a job bears the traces of one. The same caution holds as below."""
    with path.open("rb") as file:
        start = file.read(65536)
    return start[68:72] == b"JALN" or b"CREATE TABLE chains" in start or b"book\xc4\x10" in start


def is_job_file(path: Path) -> bool:
    """Whether a file is a job. Ask before opening it: on POSIX, closing any handle drops the process's locks on it."""
    try:
        # Looking into a pipe would use up its first bytes.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(72)
    except OSError as error:
        raise InputError(_("cannot be read: {cause}").format(cause=plain_cause(error)), str(path)) from None
    return start.startswith(b"SQLite format 3\0") and int.from_bytes(start[68:], "big") == APPLICATION_ID
