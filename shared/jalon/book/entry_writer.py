"""Writes statements into a ledger, each linked to its set-up or line and to the earlier values it supersedes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import repeat
from typing import Any, TypeAlias

from jalon.book.columns import Columns, Run, entries_of, parse_columns
from jalon.book.entries import Correct, Entry, Fixed, JobSettings, Line, Ref, Shot, Station, Unread, Void
from jalon.book.language import parse
from jalon.book.ledger import Ledger, claims
from jalon.book.records import Record, Statement
from jalon.book.verbs import DEFINITIONS, VERBS, to_entry
from jalon.errors import InputError, cite
from jalon.frozen import new_tuple
from jalon.translation import N_, _

# Gives a finished statement its REF. The last argument is the file it came from, if any.
RecordMaker: TypeAlias = Callable[[Statement, Entry, str | None], Record]

# Begins the `file` of what an instrument sent over a cable. No file's name can hold a slash.
STREAM = "serial/"

_NO_SETUP = (
    N_("no set-up is open; begin with: station ID"),
    N_("the open set-up was voided; begin again with: station ID"),
)
_NO_LINE = (
    N_("no line is open; begin with: line FROM TO"),
    N_("the open line was voided; begin again with: line FROM TO"),
)


class EntryWriter:
    """Writes one run of entries, typed or from one file, into a ledger.

    Typed and streamed entries continue this device's open set-up and line. A file starts with neither, and
    its own `angles` setting ends with it. A refused statement changes nothing.
    """

    def __init__(self, ledger: Ledger, keep: RecordMaker, file: str | None = None) -> None:
        self._ledger = ledger
        self._keep = keep
        self._file = file
        self.file_unit: str | None = None
        self.setup: Ref | None = None
        self.line: Ref | None = None
        self._shots = 0
        self._resumed: set[Ref] = set()
        if file is None:
            for record in ledger.records.values():
                if record.mine and (record.file is None or streamed(record)):
                    self._track_open(record)

    @property
    def unit(self) -> str:
        return self.file_unit or self._ledger.angle_unit()

    def write_line(self, line: str) -> Record | None:
        """Parses and writes one line. Returns None if it holds nothing to store."""
        statement = parse(line, self.unit)
        return self.write(statement) if statement else None

    def write_run(self, lines: Sequence[str], run: list[list[str]]) -> list[Record]:
        """Writes one of the `runs` of lines at once. If that cannot be done, it writes nothing."""
        try:
            if not (parsed := parse_columns(lines, run, self.unit)):
                return []
            verb, columns = parsed
            links: Columns = {
                key: range(link, link + len(run)) if key == "number" else [link] * len(run)
                for key, link in self._links(verb).items()
            }
            entries = entries_of(verb, columns | links)
        except InputError:
            return []
        records = []
        for record in self._records_of(Run(lines, self.unit, links), entries):
            self._ledger.add(record)
            records.append(record)
        self._track_open(records[-1])
        return records

    def _records_of(self, run: Run, entries: list[Entry]) -> Iterator[Record]:
        return map(self._keep, run.statements(), entries, repeat(self._file))

    def write(self, statement: Statement) -> Record | None:
        verb, fields = statement
        if verb in ("shot", "ortho"):
            statement = new_tuple(Statement, (verb, {**fields, **self._links(verb)}))
        elif verb == "void":
            statement = Statement(verb, self._void(fields))
        elif verb == "correct":
            statement = Statement(verb, self._correction(fields))
        elif verb == "job" and self._file is not None and "angles" in fields:
            to_entry(statement)
            self.file_unit = fields["angles"]
            statement = Statement(verb, {key: value for key, value in fields.items() if key != "angles"})
            if not statement.fields:
                return None
        entry = to_entry(statement)
        if type(entry) in DEFINITIONS:
            statement, entry = self._superseding(statement, entry)
        return self._append(statement, entry)

    def resume(self, verb: str, ref: Ref, shots: int) -> None:
        """Reopens the station or line that an earlier part of this file opened, whether or not it stands."""
        self._resumed.add(ref)
        if verb == "station":
            self.setup, self._shots = ref, shots
        else:
            self.line = ref

    @contextmanager
    def streaming(self, port: str) -> Iterator[None]:
        """Marks the entries written within it as sent by the instrument on this port."""
        typed, self._file = self._file, STREAM + port
        try:
            yield
        finally:
            self._file = typed

    def write_shot(self, shot: Statement, setup: Ref, number: int) -> Record:
        """Writes a streamed shot, which may return to an earlier set-up. That one is then open."""
        statement = Statement("shot", {**shot.fields, "setup": setup, "number": number})
        return self._append(statement, to_entry(statement))

    def amend(self, ref: Ref, stored: Statement) -> Record:
        """Corrects an entry to a statement in its stored form, links and all, so that it supersedes nothing more."""
        statement = Statement("correct", self._revision_fields(ref) | {"entry": list(stored)})
        return self._append(statement, to_entry(statement))

    def copy(self, stored: Statement, file: str) -> Record:
        """Writes a statement in its stored form, as from `file`. The open set-up and line stay as they are."""
        return EntryWriter(self._ledger, self._keep, file)._append(stored, to_entry(stored))

    def confirm_void(self, ref: Ref) -> Record:
        """Voids an entry that a crew has voided already, which makes that the office's own decision."""
        statement = Statement("void", self._revision_fields(ref))
        return self._append(statement, to_entry(statement))

    def _append(self, statement: Statement, entry: Entry) -> Record:
        record = self._keep(statement, entry, self._file)
        self._ledger.add(record)
        self._track_open(record)
        return record

    def _track_open(self, record: Record) -> None:
        entry = record.entry
        if type(entry) is Shot:
            if entry.setup == self.setup:
                self._shots = max(self._shots, entry.number)
            elif streamed(record):
                self.setup, self._shots = entry.setup, entry.number
        elif type(entry) is Station:
            self.setup, self._shots = record.ref, 0
        elif type(entry) is Line:
            self.line = record.ref

    def _links(self, verb: str) -> dict[str, Any]:
        """What ties the next shot to its set-up, or the next ortho to its line."""
        if verb == "shot":
            return {"setup": self._require_open(self.setup, _NO_SETUP), "number": self._shots + 1}
        return {"line": self._require_open(self.line, _NO_LINE)} if verb == "ortho" else {}

    def _require_open(self, ref: Ref | None, refusals: tuple[str, str]) -> Ref:
        none_open, voided = refusals
        if ref is None:
            raise InputError(_(none_open))
        if ref not in self._resumed and self._ledger.standing(ref) is None:
            raise InputError(_(voided))
        return ref

    def _superseding(self, statement: Statement, entry: Entry) -> tuple[Statement, Entry]:
        # A file's fixed point that differs from the job's must show up as a conflict.
        if self._file is not None and isinstance(entry, Fixed):
            return statement, entry
        seen = sorted({ref for subject in claims(entry) for ref in self._ledger.values_to_supersede(subject)})
        if not seen:
            return statement, entry
        statement = Statement(statement.verb, {**statement.fields, "supersedes": seen})
        return statement, to_entry(statement)

    def _target(self, ref: Ref) -> Record:
        if ref not in self._ledger.records and self._file is None and len(ref) < 12:
            raise InputError(
                _("no entry has the REF {ref}, which is too short; in the app, Tab completes it").format(ref=cite(ref))
            )
        if ref not in self._ledger.records:
            raise InputError(
                _("no entry has the REF {ref}; REFs exist only in a job, and its log lists them").format(ref=cite(ref))
            )
        return self._ledger.records[ref]

    def _revision_fields(self, ref: Ref) -> dict[str, Any]:
        seen = sorted(self._ledger.revisions_to_supersede(ref))
        return {"ref": ref, "supersedes": seen} if seen else {"ref": ref}

    def _void(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        ref = self._target(fields["ref"]).ref
        voids = [r.ref for r in self._ledger.revisions(ref) if isinstance(r.entry, Void)]
        if self._ledger.standing(ref) is None and (void := next(filter(self._ledger.in_force, voids), None)):
            raise InputError(_("{ref} is void already; to restore it: void {void}").format(ref=ref, void=void))
        return {**fields, **self._revision_fields(ref)}

    def _correction(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        first = self._target(fields["ref"])
        if isinstance(first.entry, Correct):
            first = self._target(first.entry.target)
        old = first.entry
        if first.statement is None or isinstance(old, Void | Correct | Unread):
            raise InputError(_("{ref} cannot be corrected, only voided").format(ref=first.ref))
        verb, new = fields["entry"].verb, dict(fields["entry"].fields)
        attachment = VERBS[verb].attachment
        if verb != first.statement.verb and (attachment or isinstance(old, Station | Line)):
            raise InputError(
                _("this {verb} cannot become a {other}; void it and enter the new one").format(
                    verb=first.statement.verb, other=verb
                )
            )
        new |= {slot.name: first.statement.fields[slot.name] for slot in attachment}
        # Later shots took their target height from this one.
        if verb == "shot" and "ht" in (held := self._ledger.current_statement(first.ref).fields):
            new.setdefault("ht", held["ht"])
        replacement = Statement(verb, new)
        replacement, _entry = self._superseding(replacement, to_entry(replacement))
        return self._revision_fields(first.ref) | {"entry": [verb, replacement.fields]}


def streamed(record: Record) -> bool:
    return record.file is not None and record.file.startswith(STREAM)


def require_tolerance(ledger: Ledger, written: list[Record]) -> None:
    """Refuses a run of entries that chose TS1 and left its tolerance unstated."""
    entries = (record.entry for record in written)
    if ledger.settings().lacks_tolerance and any(isinstance(e, JobSettings) and "level" in e.values for e in entries):
        raise InputError(_("TS1 has no official figures, so state the tolerance: job level=TS1 tolerance=M"))
