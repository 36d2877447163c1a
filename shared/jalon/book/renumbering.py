"""Renumberings as any replica reads them from a ledger, and the late entries that still use their old numbers."""

import re
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from jalon.book.entries import Entry, Note, Ref, stated_by
from jalon.book.ledger import Ledger, Standing
from jalon.book.records import OFFICE_CREW, Record
from jalon.book.succession import named_by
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
    taken: frozenset[str]

    def bears_on(self, point: str) -> bool:
        # A crew that has not heard of a small shift gives its next point a number that the shift has taken.
        return self.shift.covers(point) or (self.shift.overlaps and point in self.taken)


class Late(NamedTuple):
    """An entry that may have been written without knowledge of a renumbering, with the ids that it would take."""

    standing: Standing
    new_ids: dict[str, str]


def is_renumbering_note(entry: Entry) -> bool:
    return isinstance(entry, Note) and _NOTE.fullmatch(entry.text) is not None


def ids_of(entry: Entry) -> tuple[str, ...]:
    return named_points(stated_by(entry), every_id=True)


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
            found.append(Renumbering(note, shift, revisions, new_ids, frozenset(new_ids.values())))
    return found


def late_entries(ledger: Ledger, done: list[Renumbering]) -> dict[Ref, Late]:
    """The standing entries under old numbers whose writer is not known to have heard of the renumbering."""
    if not done:
        return {}
    renumbered = {record.ref for renumbering in done for record in renumbering.revisions}
    standings = [
        standing
        for standing in ledger.all_standing()
        if ledger.records[standing.version].crew != OFFICE_CREW
        if standing.version not in renumbered and not standing.rivals
    ]
    ids = {s.ref: {point: point for point in ids_of(s.entry)} for s in standings}
    # The entries by the numbers that their points have by now, so that a renumbering meets only those in its reach.
    using: defaultdict[int, list[tuple[Standing, str]]] = defaultdict(list)
    for standing in standings:
        for point in filter(NUMBER.fullmatch, ids[standing.ref]):
            using[int(point)].append((standing, point))
    numbers, signs = sorted(using), _Signs(ledger, done)
    for renumbering in done:
        shift, since = renumbering.shift, signs.heard_from(renumbering)
        beyond = shift.by if shift.overlaps else 0
        low, high = int(shift.first) + min(beyond, 0), int(shift.last) + max(beyond, 0)
        reached = numbers[bisect_left(numbers, low) : bisect_right(numbers, high)]
        uses = [use for number in reached for use in using[number]]
        using.update((number, []) for number in reached)
        for standing, old in uses:
            (stream, place), now = ledger.records[standing.version].position, ids[standing.ref][old]
            unaware = shift.crew in (None, standing.crew) and place < since.get(stream, place + 1)
            if unaware and renumbering.bears_on(now):
                now = ids[standing.ref][old] = shift.shifted(now)
            if int(now) not in using:
                insort(numbers, int(now))
            using[int(now)].append((standing, old))
    changed = ((s, {old: new for old, new in ids[s.ref].items() if old != new}) for s in standings)
    return {standing.ref: Late(standing, new_ids) for standing, new_ids in changed if new_ids}


def _earlier_versions(ledger: Ledger, revision: Record) -> Iterable[Record]:
    refs = (getattr(revision.entry, "target", ""), *named_by(revision.entry))
    return [ledger.records[ref] for ref in refs if ref in ledger.records]


class _Signs:
    """The records that may show that their writer knew of a renumbering. Clocks cannot tell."""

    def __init__(self, ledger: Ledger, done: list[Renumbering]) -> None:
        self._ledger = ledger
        self._naming: defaultdict[str, list[Record]] = defaultdict(list)
        self._superseding: defaultdict[Ref, list[Record]] = defaultdict(list)
        self._keeping: defaultdict[Ref, list[Record]] = defaultdict(list)
        taken = {point for renumbering in done for point in renumbering.taken}
        for record in ledger.records.values():
            for point in taken.intersection(ids_of(record.entry)):
                self._naming[point].append(record)
            for ref in named_by(record.entry):
                self._superseding[ref].append(record)
            if record.decision and record.decision.kind == "keep" and ledger.standing(record.ref):
                for note in {value for value in record.decision.values if isinstance(value, str)}:
                    self._keeping[note].append(record)

    def heard_from(self, renumbering: Renumbering) -> dict[bytes, int]:
        """For each stream, the first entry that shows that its writer knew of the renumbering.

        That is the renumbering itself, a revision of one of its corrections, an entry whose numbers the office has
        confirmed, or one that uses a new number, unless old and new numbers overlap.
        """
        ledger, seen = self._ledger, dict[bytes, int]()
        for revision in renumbering.revisions:
            for stream, number in (record.position for record in _earlier_versions(ledger, revision)):
                seen[stream] = max(seen.get(stream, 0), number)
        new = () if renumbering.shift.overlaps else renumbering.taken
        signs = [r for point in new for r in self._naming[point] if r.position[1] > seen.get(r.position[0], 0)]
        signs += (record for revision in renumbering.revisions for record in self._superseding[revision.ref])
        for keep in [keep for keep in self._keeping[renumbering.note.ref] if keep not in signs]:
            for kept in ledger.decided[keep.ref]:
                signs += [r for r in _earlier_versions(ledger, kept) if any(map(renumbering.bears_on, ids_of(r.entry)))]
        since: dict[bytes, int] = {}
        for stream, number in (record.position for record in (renumbering.note, *signs)):
            since[stream] = min(since.get(stream, number), number)
        return since
