"""What importing a file would add, tried on a copy of the ledger."""

from collections import Counter
from itertools import count
from pathlib import Path
from typing import NamedTuple

from jalon.book.entries import Entry
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.errors import InputError
from jalon.formats.inputs import load, transcribe
from jalon.jobs.repeats import repeats_an_import
from jalon.translation import _


class Preview(NamedTuple):
    path: Path
    grade: int | None
    digest: str
    format: str
    records: list[Record]
    notices: list[str]

    @property
    def counts(self) -> str:
        verbs = Counter(record.statement.verb for record in self.records if record.statement)
        return ", ".join(f"{number} × {verb}" for verb, number in verbs.most_common())


def preview(path: Path, grade: int | None, held: list[Record]) -> Preview:
    source, ledger, numbers = load(path, grade), Ledger(held), count()

    def keep(statement: Statement, entry: Entry, file: str | None) -> Record:
        # Typed REFs are lower case, so these cannot meet one.
        return Record(f"P{next(numbers):011}", entry, statement, file=file, mine=True)

    records, notices = transcribe(source, ledger, keep)
    if repeats_an_import(ledger, records):
        raise InputError(_("The job holds all of this file already."))
    return Preview(path, grade, source.digest, source.format, records, notices)


def require_unchanged(seen: Preview) -> None:
    if load(seen.path, seen.grade).digest != seen.digest:
        raise InputError(_("The file has changed since the preview. Look at it again."))
