"""Writes a file so that it appears whole or not at all, even if the stick is pulled out."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jalon.errors import InputError
from jalon.journal.errors import StoreError
from jalon.translation import _


def require_free(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(_("exists already, and was left as it is"), str(path))
    if not path.parent.is_dir():
        raise InputError(_("there is no such folder"), str(path.parent))


@contextmanager
def whole_file(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Gives a free name beside `path`. What is written there takes its place on leaving."""
    if not replace:
        require_free(path)
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        flush(draft)
        if not replace:
            require_free(path)
        draft.replace(path)
        flush_folder(path.parent)
    except OSError as error:
        text = _("{path} could not be written, and was left as it was: {cause}")
        raise StoreError(text.format(path=path, cause=error.strerror or error)) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def flush_folder(folder: Path) -> None:
    # Windows and some removable file systems cannot flush a folder.
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
