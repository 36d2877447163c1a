"""The ledger: a job's records, and which of its entries stand once voids, corrections and new values are applied.

Nothing here depends on the order in which records arrived.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from jalon.book.entries import Correct, Definition, Entry, Ref, Void
from jalon.book.records import Record, Statement
from jalon.book.settings import Settings
from jalon.book.verbs import verb_of

# Something that has one value at a time: ("job", "level"), ("fixed", "P1"), ("kind", "101").
Subject: TypeAlias = tuple[str, str]


class Standing(NamedTuple):
    """An entry in force. `ref` is its first version, which shots hang on; `version` is the one that holds now."""

    ref: Ref
    version: Ref
    entry: Entry
    crew: str
    rivals: tuple[Record, ...] = ()


class Claim(NamedTuple):
    """A value given to a subject, with the entry that gives it."""

    value: Any
    standing: Standing


def claims(entry: Entry) -> dict[Subject, Any]:
    """The values that an entry sets, which a later one may supersede."""
    stated = verb_of(entry).claims
    return stated(entry) if stated else {}


class Ledger:
    """All the records of a job, in the order this replica got them."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        # Records are only ever added, until this count changes.
        self.resets = 0
        self.reset(records)

    def reset(self, records: Iterable[Record]) -> None:
        self.resets += 1
        self.records: dict[Ref, Record] = {}
        self._revisions: defaultdict[Ref, list[Record]] = defaultdict(list)
        self._claimants: defaultdict[Subject, list[Record]] = defaultdict(list)
        self._withdrawn: dict[Ref, bool] = {}
        # The records of each of the office's decisions, by the first of them.
        self.decided: dict[Ref, list[Record]] = {}
        for record in records:
            self.add(record)

    def add(self, record: Record) -> None:
        self.records[record.ref] = record
        if record.decision:
            self.decided.setdefault(record.decision.head or record.ref, []).append(record)
        entry = record.entry
        if isinstance(entry, Void | Correct):
            self._revisions[entry.target].append(record)
            self._withdrawn.clear()
        for subject in claims(entry.replacement if isinstance(entry, Correct) else entry):
            self._claimants[subject].append(record)

    def since(self, count: int) -> list[Record]:
        """The records after the first `count`, found without a walk through those."""
        return list(islice(reversed(self.records.values()), len(self.records) - count))[::-1]

    def revisions(self, ref: Ref) -> list[Record]:
        """Every void and correction of an entry, in force or not."""
        return self._revisions.get(ref, [])

    def statement(self, version: Ref) -> Statement:
        """The statement of a readable record. For a correction, the entry that it puts in place."""
        statement = self.records[version].statement
        assert statement is not None
        return Statement(*statement.fields["entry"]) if statement.verb == "correct" else statement

    def claimants(self, subject: Subject) -> list[Record]:
        """Every entry and correction that ever gave this subject a value."""
        return self._claimants.get(subject, [])

    def current_statement(self, ref: Ref) -> Statement:
        """The statement of a readable entry after its corrections, or as first written if it is void."""
        standing = self.standing(ref)
        return self.statement(standing.version if standing else ref)

    def subjects(self) -> list[Subject]:
        return list(self._claimants)

    def standing(self, ref: Ref) -> Standing | None:
        """The entry first written under `ref`, as it stands now. None if it is void, or not held."""
        record = self.records.get(ref)
        if record is None or isinstance(record.entry, Void | Correct):
            return None
        latest = self._latest_revisions(ref) if ref in self._revisions else []
        if not latest:
            return Standing(ref, ref, record.entry, record.crew)
        versions = sorted(
            ((r.entry.replacement, r.ref) for r in latest if isinstance(r.entry, Correct)),
            key=lambda version: (repr(version[0]), version[1]),
        )
        if not versions:
            return None
        entry, version = versions[0]
        if len(versions) < len(latest) or any(other != entry for other, _ in versions):
            return Standing(ref, version, entry, record.crew, tuple(sorted(latest, key=lambda r: r.ref)))
        if len(versions) > 1 and isinstance(entry, Definition):
            seen = {earlier for other, _ in versions for earlier in getattr(other, "supersedes", ())}
            entry = replace(entry, supersedes=tuple(sorted(seen)))
        return Standing(ref, version, entry, record.crew)

    def all_standing(self) -> Iterator[Standing]:
        return filter(None, map(self.standing, self.records))

    def in_force(self, ref: Ref) -> bool:
        """Whether a record still counts: it is neither voided nor replaced by a correction."""
        entry = self.records[ref].entry
        if isinstance(entry, Void | Correct):
            if isinstance(entry, Correct) and self.standing(entry.target) is None:
                return False
            return any(revision.ref == ref for revision in self._latest_revisions(entry.target))
        return not self._latest_revisions(ref)

    def values(self, subject: Subject) -> list[Claim]:
        """The values of a subject that nothing supersedes, in an order that every replica shares."""
        firsts = {r.entry.target if isinstance(r.entry, Correct) else r.ref for r in self.claimants(subject)}
        held = [s for s in map(self.standing, firsts) if s and subject in claims(s.entry)]
        superseded = {ref for s in held for ref in getattr(s.entry, "supersedes", ())}
        left = [Claim(claims(s.entry)[subject], s) for s in held if not self._versions(s) <= superseded]
        return sorted(left, key=lambda claim: (repr(claim.value), claim.standing.version))

    def settings(self) -> Settings:
        values = {key: self.values((what, key)) for what, key in self._claimants if what == "job"}
        return Settings.of({key: rivals[0].value for key, rivals in values.items() if rivals})

    def angle_unit(self) -> str:
        """The unit of typed angles that state none."""
        rivals = self.values(("job", "angles"))
        return str(rivals[0].value) if rivals else "gon"

    def _versions(self, standing: Standing) -> set[Ref]:
        # Of rival corrections only one is shown, yet all must have been seen to be superseded.
        return {standing.version, *(r.ref for r in standing.rivals if isinstance(r.entry, Correct))}

    def _latest_revisions(self, ref: Ref) -> list[Record]:
        live = [record for record in self.revisions(ref) if not self._is_withdrawn(record.ref)]
        superseded = {seen for record in live for seen in getattr(record.entry, "supersedes", ())}
        return [record for record in live if record.ref not in superseded]

    def _is_withdrawn(self, ref: Ref) -> bool:
        """Whether a void or a correction is itself voided. A chain of voids may be any length, hence the stack."""
        stack, entered = [ref], set()
        while ref not in self._withdrawn:
            top = stack[-1]
            voids = [record.ref for record in self.revisions(top) if isinstance(record.entry, Void)]
            if top in entered:
                self._withdrawn[stack.pop()] = any(not self._withdrawn.get(void, True) for void in voids)
            else:
                entered.add(top)
                stack += [void for void in voids if void not in self._withdrawn and void not in entered]
        return self._withdrawn[ref]
