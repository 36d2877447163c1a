"""What importing files would add and change, tried on a copy of the ledger. Nothing here stores."""

from collections import Counter
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import NamedTuple

from jalon.book.entries import Entry
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.engine.result import Finding, PointResult, Result
from jalon.errors import InputError
from jalon.importing.importer import import_source
from jalon.importing.load import load
from jalon.readers import fieldbook
from jalon.readers.options import Hints
from jalon.translation import _


class RepeatedFileError(InputError):
    """The job holds all of a file already. An import skips such a file, and takes the others."""


class Preview(NamedTuple):
    """The entries and notices that importing one file would give."""

    path: Path
    hints: Hints
    digest: str
    format: str
    records: list[Record]
    notices: list[str]

    @property
    def counts(self) -> str:
        verbs = Counter(record.statement.verb for record in self.records if record.statement)
        return ", ".join(f"{number} × {verb}" for verb, number in verbs.most_common())


class TrialImport:
    """A trial import. `ledger` holds the job and the files added so far, as if `crew` had imported them."""

    def __init__(self, held: Iterable[Record], crew: str = "") -> None:
        self.ledger, self._crew, self._numbers = Ledger(held), crew, count()

    def add(self, path: Path, hints: Hints) -> Preview:
        """Imports a file into the trial. One that is refused leaves nothing behind."""
        source, held = load(path, hints), list(self.ledger.records.values())
        try:
            records, notices, repeated = import_source(source, self.ledger, self._keep)
            if repeated:
                raise RepeatedFileError(_("The job holds all of this file already."))
        except InputError:
            self.ledger.reset(held)
            raise
        return Preview(path, hints, source.digest, source.format, records, notices)

    def bad_lines(self, path: Path, hints: Hints) -> list[InputError]:
        """Every bad line of a field book, where `add` stops at the first."""
        try:
            source = load(path, hints)
        except InputError:
            return []
        if not any(map(fieldbook.claims, source.lines)):
            return []
        entry_writer, faults = EntryWriter(Ledger(self.ledger.records.values()), self._keep, source.name), []
        for number, line in enumerate(source.lines, 1):
            try:
                entry_writer.write_line(line)
            except InputError as error:
                faults.append(InputError(error.cause, f"{source.place}:{number}"))
        return faults

    def _keep(self, statement: Statement, entry: Entry, file: str | None) -> Record:
        # Typed REFs are lower case, so these cannot meet one.
        return Record(f"P{next(self._numbers):011}", entry, statement, self._crew, file=file, mine=True)


class Changed(NamedTuple):
    """A point's result before and after an import. A point without coordinates has none."""

    point: str
    before: PointResult | None
    after: PointResult | None


class Effect(NamedTuple):
    """What an import changes. Points that lose their acceptance lead `changed`, and conflicts lead the `findings`."""

    new: list[Changed]
    changed: list[Changed]
    findings: list[Finding]


def effect(before: Result, after: Result) -> Effect:
    """Compares the results before and after an import."""
    known, new, changed = {*before.points, *before.undetermined}, [], []
    for point in (*after.points, *after.undetermined):
        change = Changed(point, before.points.get(point), after.points.get(point))
        if point not in known:
            new.append(change)
        elif _verdict(change.before) != _verdict(change.after):
            changed.append(change)
    named = {*after.points, *after.undetermined}
    changed += (Changed(point, result, None) for point, result in before.points.items() if point not in named)
    changed.sort(key=lambda change: _verdict(change.after)[0] - _verdict(change.before)[0])
    earlier = set(map(_finding_key, before.findings))
    findings = [finding for finding in after.findings if _finding_key(finding) not in earlier]
    return Effect(new, changed, sorted(findings, key=lambda finding: finding.kind != "conflict"))


def _verdict(point: PointResult | None) -> tuple[bool, float | None]:
    return (point.accepted, round(point.grade, 2)) if point else (False, None)


def _finding_key(finding: Finding) -> object:
    """What identifies a finding. One whose figures shift a little is the same; a conflict with one more side is not."""
    return finding.kind, finding.cause, finding.points, finding.values.get("versions")
