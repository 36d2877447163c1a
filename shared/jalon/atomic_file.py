"""Writes a file or a folder so that it appears whole or not at all, even if the stick is pulled out."""

import os
import secrets
import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jalon.errors import InputError, plain_cause
from jalon.journal.errors import StoreError
from jalon.translation import _


def require_free(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(_("exists already, and was left as it is"), str(path))
    if not path.parent.is_dir():
        raise InputError(_("there is no such folder"), str(path.parent))


@contextmanager
def atomic_write(
    path: Path, *, replace: bool = False, failure: Callable[[object], Exception] | None = None
) -> Iterator[Path]:
    """Gives a free name beside `path`. The file or folder written there takes the place of `path` on leaving.

    An OSError becomes a StoreError, or whatever `failure` makes of its cause.
    """
    if not replace:
        require_free(path)
    # Cut short, so that the longest name that a file system takes can still be written.
    draft = path.with_name(f"{path.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        # Windows refuses to replace a read-only file, and other systems would not ask.
        if path.is_file() and not path.stat().st_mode & stat.S_IWUSR:
            raise PermissionError
        yield draft
        for written in (draft, *draft.rglob("*")):
            _flush(written)
        if not replace:
            require_free(path)
        draft.replace(path)
        _flush(path.parent)
    except OSError as error:
        cause, text = plain_cause(error), _("{path} could not be written, and was left as it was: {cause}")
        raise (failure(cause) if failure else StoreError(text.format(path=path, cause=cause))) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink()


def _flush(path: Path) -> None:
    if not path.is_dir():
        with path.open("r+b") as file:
            return os.fsync(file.fileno())
    # Windows and some removable file systems cannot flush a folder.
    with suppress(OSError):
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
