"""The preview of one file, which may change on disk before it is imported."""

from pathlib import Path

from jalon.book.records import Record
from jalon.errors import InputError
from jalon.importing.load import load
from jalon.jobs.import_preview import Preview, Trial
from jalon.readers.options import Hints
from jalon.translation import _

__all__ = ["Preview", "preview", "require_unchanged"]


def preview(path: Path, hints: Hints, held: list[Record]) -> Preview:
    return Trial(held).add(path, hints)


def require_unchanged(seen: Preview) -> None:
    if load(seen.path, seen.hints).digest != seen.digest:
        raise InputError(_("The file has changed since the preview. Look at it again."))
