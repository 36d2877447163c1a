"""Renumberings as any replica reads them from a ledger, and the late entries that still use their old numbers."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from jalon.book.entries import Correct, Entry, Note, Ref
from jalon.book.ledger import Ledger, Standing
from jalon.book.records import OFFICE_CREW, Record
from jalon.book.verbs import named_points

# The note is the stored form, since a crew's entries bear no decision. Its corrections follow it in its stream.
_NOTE = re.compile(
    r"Renumbered ([0-9]{1,18}) to ([0-9]{1,18}) by ([+-][0-9]{1,18}), entries: ([0-9]{1,9}), "
    r"of (?:(all crews)|this crew|crew (.+))"
)
NUMBER = re.compile(r"[0-9]{1,18}")


class Shift(NamedTuple):
    """Adds `by` to the numbers from `first` to `last`, in the entries of one crew or, with None, of all."""

    first: str
    last: str
    by: int
    crew: str | None = None

    @property
    def overlaps(self) -> bool:
        return abs(self.by) <= int(self.last) - int(self.first)

    def covers(self, point: str) -> bool:
        return bool(NUMBER.fullmatch(point)) and int(self.first) <= int(point) <= int(self.last)

    def shifted(self, point: str) -> str:
        padded = point.startswith("0") or (self.first.startswith("0") and len(point) == len(self.first))
        return str(int(point) + self.by).zfill(len(point) if padded and point != "0" else 0)

    def note(self, count: int, author: str) -> str:
        # A device has no crew's name until it joins.
        whose = "all crews" if self.crew is None else "this crew" if self.crew == author else f"crew {self.crew}"
        return f"Renumbered {self.first} to {self.last} by {self.by:+}, entries: {count}, of {whose}"


class Renumbering(NamedTuple):
    """A renumbering that stands, with the revisions that carry it out and the new id for each old one."""

    note: Record
    shift: Shift
    revisions: list[Record]
    new_ids: dict[str, str]

    def bears_on(self, point: str) -> bool:
        # A crew that has not heard of a small shift gives its next point a number that the shift has taken.
        return self.shift.covers(point) or (self.shift.overlaps and point in self.new_ids.values())


class Late(NamedTuple):
    """An entry that may have been written without knowledge of a renumbering, with the ids that it would take."""

    standing: Standing
    new_ids: dict[str, str]


def is_renumbering_note(entry: Entry) -> bool:
    return isinstance(entry, Note) and _NOTE.fullmatch(entry.text) is not None


def ids_of(entry: Entry) -> tuple[str, ...]:
    return named_points(entry.replacement if isinstance(entry, Correct) else entry, every_id=True)


def renumberings(ledger: Ledger) -> list[Renumbering]:
    """The renumberings that stand, the oldest first."""
    notes = [r for r in ledger.records.values() if is_renumbering_note(r.entry) and ledger.standing(r.ref)]
    at = {record.position: record for record in ledger.records.values()} if notes else {}
    found = []
    for note in sorted(notes, key=lambda note: (note.time or 0, note.position, note.ref)):
        words = _NOTE.fullmatch(note.entry.text) if isinstance(note.entry, Note) else None
        assert words is not None
        shift = Shift(words[1], words[2], int(words[3]), None if words[5] else words[6] or note.crew)
        (stream, number), count = note.position, min(int(words[4]), len(at))
        following = (at.get((stream, number + step)) for step in range(1, count + 1))
        revisions = [r for r in following if r and getattr(r.entry, "target", None) in ledger.records]
        new_ids: dict[str, str] = {}
        for revision in revisions:
            for before in _earlier_versions(ledger, revision):
                pairs = zip(ids_of(before.entry), ids_of(revision.entry), strict=False)
                new_ids |= {old: new for old, new in pairs if shift.covers(old) and shift.shifted(old) == new}
        # A note that was copied from another job, in a text field book, has no corrections.
        if new_ids:
            found.append(Renumbering(note, shift, revisions, new_ids))
    return found


def late_entries(ledger: Ledger, done: list[Renumbering]) -> dict[Ref, Late]:
    """The standing entries under old numbers whose writer is not known to have heard of the renumbering."""
    if not done:
        return {}
    renumbered = {record.ref for renumbering in done for record in renumbering.revisions}
    heard = [_heard_from(ledger, renumbering) for renumbering in done]
    late = {}
    for standing in ledger.all_standing():
        version = ledger.records[standing.version]
        if version.crew == OFFICE_CREW or version.ref in renumbered or standing.rivals:
            continue
        (stream, number), ids = version.position, {point: point for point in ids_of(standing.entry)}
        for renumbering, since in zip(done, heard, strict=True):
            if renumbering.shift.crew in (None, standing.crew) and number < since.get(stream, number + 1):
                shift = renumbering.shift
                ids = {old: shift.shifted(now) if renumbering.bears_on(now) else now for old, now in ids.items()}
        if new_ids := {old: new for old, new in ids.items() if old != new}:
            late[standing.ref] = Late(standing, new_ids)
    return late


def _earlier_versions(ledger: Ledger, revision: Record) -> Iterable[Record]:
    refs = (getattr(revision.entry, "target", ""), *getattr(revision.entry, "supersedes", ()))
    return [ledger.records[ref] for ref in refs if ref in ledger.records]


def _heard_from(ledger: Ledger, renumbering: Renumbering) -> dict[bytes, int]:
    """For each stream, the first entry that shows that its writer knew of the renumbering. Clocks cannot tell.

    That is the renumbering itself, a revision of one of its corrections, an entry whose numbers the office has
    confirmed, or one that uses a new number, unless old and new numbers overlap.
    """
    seen: dict[bytes, int] = {}
    for revision in renumbering.revisions:
        for stream, number in (record.position for record in _earlier_versions(ledger, revision)):
            seen[stream] = max(seen.get(stream, 0), number)
    new = set() if renumbering.shift.overlaps else set(renumbering.new_ids.values())
    corrections = {record.ref for record in renumbering.revisions}
    signs = [renumbering.note]
    for record in ledger.records.values():
        stream, number = record.position
        uses_new = number > seen.get(stream, 0) and not new.isdisjoint(ids_of(record.entry))
        if uses_new or not corrections.isdisjoint(getattr(record.entry, "supersedes", ())):
            signs.append(record)
        elif record.decision and record.decision.kind == "keep" and renumbering.note.ref in record.decision.values:
            for kept in ledger.decided[record.ref] if ledger.standing(record.ref) else ():
                signs += [r for r in _earlier_versions(ledger, kept) if any(map(renumbering.bears_on, ids_of(r.entry)))]
    since: dict[bytes, int] = {}
    for stream, number in (record.position for record in signs):
        since[stream] = min(since.get(stream, number), number)
    return since
