"""The ledger: a job's records, and which of its entries stand once voids, corrections and new values are applied.

Nothing here depends on the order in which records arrived.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias, cast

from jalon.book.entries import Correct, Definition, Entry, Fixed, Ref, Revision, Void, stated_by
from jalon.book.records import OFFICE_CREW, Record, Statement
from jalon.book.settings import SETTING_VALUES, Settings
from jalon.book.succession import RECENT, Succession, named_by, named_in_turn, values_named_by
from jalon.book.verbs import DEFINITIONS, verb_of
from jalon.frozen import new_tuple

# Something that has one value at a time: ("job", "level"), ("fixed", "P1"), ("kind", "101").
Subject: TypeAlias = tuple[str, str]

# A crew may replace these settings, whoever gave them. The others are the grid, or bear on the tolerances.
_OPEN_TO_CREWS = ("angles", "language", "height", "refraction")
_ANGLES = ("job", "angles")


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


class Dispute(NamedTuple):
    """Crews' `changes` to what the office gave in its `versions`. Until the office decides, `given` holds.

    `given` is empty if a crew's `tolerance` overrides the office's `level`.
    """

    given: list[Claim]
    versions: tuple[Ref, ...]
    changes: tuple[Ref, ...]


def claims(entry: Entry) -> dict[Subject, Any]:
    """The values that an entry sets, which a later one may supersede."""
    stated = verb_of(entry).claims
    return stated(entry) if stated else {}


class Ledger:
    """All the records of a job, in the order this replica got them."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        # Records are only ever added, until this count changes.
        self.resets = 0
        # The ledger that this is a view of. A long chain may lead through records that only it holds.
        self._whole: Ledger | None = None
        self.reset(records)

    def reset(self, records: Iterable[Record]) -> None:
        self.resets += 1
        self.records: dict[Ref, Record] = {}
        self._revisions: defaultdict[Ref, list[Record]] = defaultdict(list)
        self._claimants: defaultdict[Subject, list[Record]] = defaultdict(list)
        # By subject, the entries of which some version gives it a value; by entry, what its corrections give one.
        self._entries_about: defaultdict[Subject, list[Ref]] = defaultdict(list)
        self._claimed_in_corrections: defaultdict[Ref, dict[Subject, Entry]] = defaultdict(dict)
        # The records of each of the office's decisions, by the first of them.
        self.decided: dict[Ref, list[Record]] = {}
        self._forget()
        for record in records:
            self.add(record)

    def _forget(self) -> None:
        """Drops what was worked out on demand. `add` brings each of these up to date, or drops it."""
        self._withdrawn: dict[Ref, bool] = {}
        self._live_revisions: dict[Ref, Succession[Record]] = {}
        self._revised: dict[Ref, Standing | None] = {}
        self._held_values: dict[Subject, Succession[Standing]] = {}
        self._angle_unit: str | None = None

    def add(self, record: Record) -> None:
        ref, entry = record.ref, record.entry
        self.records[ref] = record
        if record.decision:
            self.decided.setdefault(record.decision.head or ref, []).append(record)
        # A record may arrive after its own void or correction.
        if ref in self._revisions:
            self._forget()
        if type(entry) is Void or type(entry) is Correct:
            self._add_revision(record, entry)
        elif type(entry) in DEFINITIONS:
            for subject in claims(entry):
                self._claimants[subject].append(record)
                self._entries_about[subject].append(ref)
                if values := self._held_values.get(subject):
                    values.add(ref, Standing(ref, ref, entry, record.crew), named_by(entry))
                if subject == _ANGLES:
                    self._angle_unit = None

    def _add_revision(self, record: Record, revision: Revision) -> None:
        ref = revision.target
        self._revisions[ref].append(record)
        if isinstance(revision, Correct):
            for subject in claims(revision.replacement):
                self._claimants[subject].append(record)
                if subject not in self._claimed_in_corrections[ref]:
                    self._entries_about[subject].append(ref)
                self._claimed_in_corrections[ref][subject] = revision.replacement
        target = self.records.get(ref)
        # The void of a revision reaches through a chain of any length.
        if target is None or isinstance(target.entry, Revision):
            self._forget()
            return
        self._revised.pop(ref, None)
        if revisions := self._live_revisions.get(ref):
            revisions.add(record.ref, record, revision.supersedes)
        for subject in self.ever_claimed(ref):
            self._held_values.pop(subject, None)
            self._angle_unit = None if subject == _ANGLES else self._angle_unit

    def extend(self, other: "Ledger") -> None:
        """Adds the records of a ledger that has none of this one's, without indexing each again."""
        self.records |= other.records
        for ref, records in other._revisions.items():
            self._revisions[ref] += records
        for subject, records in other._claimants.items():
            self._claimants[subject] += records
            self._entries_about[subject] += other._entries_about[subject]
        for ref, claimed in other._claimed_in_corrections.items():
            self._claimed_in_corrections[ref] |= claimed
        for ref, records in other.decided.items():
            self.decided.setdefault(ref, []).extend(records)
        self._forget()

    def copy(self) -> "Ledger":
        copied = Ledger()
        copied.extend(self)
        return copied

    def since(self, count: int) -> list[Record]:
        """The records after the first `count`, found without a walk through those."""
        return list(islice(reversed(self.records.values()), len(self.records) - count))[::-1]

    def revisions(self, ref: Ref) -> list[Record]:
        """Every void and correction of an entry, in force or not."""
        return self._revisions.get(ref, [])

    def all_revisions(self, ref: Ref, crew: str | None = None) -> list[Record]:
        """The voids and corrections of an entry, and the voids of those in turn. With `crew`, only that crew's."""
        found, waiting = dict[Ref, Record](), [ref]
        while waiting:
            new = {r.ref: r for r in self.revisions(waiting.pop()) if r.ref not in found and crew in (None, r.crew)}
            found |= new
            waiting += new
        return list(found.values())

    def ever_claimed(self, ref: Ref) -> dict[Subject, Definition]:
        """The subjects that any version of an entry gave a value, each with such a version."""
        first = self.records[ref].entry
        versions = dict.fromkeys(claims(first), first) | self._claimed_in_corrections.get(ref, {})
        return cast(dict[Subject, Definition], versions)

    def revisions_to_supersede(self, ref: Ref) -> set[Ref]:
        """The REFs that a new void or correction of an entry names: the recent revisions, and those that hold."""
        revisions = self.revisions(ref)
        older = self._revisions_of(ref).unnamed if len(revisions) > RECENT else ()
        return {*older, *(record.ref for record in revisions[-RECENT:])}

    def values_to_supersede(self, subject: Subject) -> set[Ref]:
        """The REFs that a new value names: the recent values, those that hold, and those of the recent entries."""
        claimants = self.claimants(subject)
        refs = {record.ref for record in claimants[-RECENT:]}
        if len(claimants) > RECENT:
            recent = filter(None, map(self.standing, self._entries_about[subject][-RECENT:]))
            older = set(self._values_of(subject).unnamed).union(*map(_versions, recent)) - refs
            # A version may be about something else.
            refs.update(ref for ref in older if subject in claims(stated_by(self.records[ref].entry)))
        return refs

    def superseded_by(self, entry: Definition) -> Sequence[Ref]:
        """All the earlier values that an entry supersedes, also those that it does not name."""
        if len(entry.supersedes) < RECENT:
            return entry.supersedes
        claimants = (record for subject in claims(entry) for record in self.claimants(subject))
        return sorted(named_in_turn(entry.supersedes, claimants, values_named_by))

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
        if record is None or type(record.entry) in (Void, Correct):
            return None
        if ref not in self._revisions:
            return new_tuple(Standing, (ref, ref, record.entry, record.crew, ()))
        if ref not in self._revised:
            self._revised[ref] = self._after_revisions(record)
        return self._revised[ref]

    def _after_revisions(self, record: Record) -> Standing | None:
        ref, latest = record.ref, self._latest_revisions(record.ref).values()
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
            seen = {earlier for other, _ in versions for earlier in named_by(other)}
            entry = replace(entry, supersedes=tuple(sorted(seen)))
        return Standing(ref, version, entry, record.crew)

    def all_standing(self) -> Iterator[Standing]:
        return filter(None, map(self.standing, self.records))

    def in_force(self, ref: Ref) -> bool:
        """Whether a record still counts: it is neither voided nor replaced by a correction."""
        entry = self.records[ref].entry
        if isinstance(entry, Revision):
            if isinstance(entry, Correct) and self.standing(entry.target) is None:
                return False
            return ref in self._latest_revisions(entry.target)
        return ref not in self._revisions or not self._latest_revisions(ref)

    def values(self, subject: Subject) -> list[Claim]:
        """The values of a subject that hold, in an order that every replica shares. In a dispute, the office's."""
        dispute = self.dispute(subject)
        return dispute.given if dispute else self.latest_values(subject)

    def dispute(self, subject: Subject) -> Dispute | None:
        """How crews have changed a given point, a kind, the grid or a tolerance of the office's, if they have."""
        what, name = subject
        if what not in ("fixed", "kind", "job") or (what == "job" and name in _OPEN_TO_CREWS):
            return None
        claimants = self.claimants(subject)
        if all(record.crew == OFFICE_CREW and record.ref not in self._revisions for record in claimants):
            return None
        overriding = subject == ("job", "tolerance")
        if not overriding and all(record.crew != OFFICE_CREW for record in claimants):
            return None
        office, latest = self.office_view(subject), self.latest_values(subject)
        stated = given = office.latest_values(subject, OFFICE_CREW)
        if overriding and latest and not given:
            levels = self.office_view(("job", "level")).latest_values(("job", "level"), OFFICE_CREW)
            stated = [claim for claim in levels if claim.value != "TS1"]
        if not stated or (given and _keeps([claim.value for claim in given], [claim.value for claim in latest])):
            return None
        changes = {claim.standing.version for claim in latest}
        for ref in office.records:
            changes.update(record.ref for record in self.revisions(ref) if self.in_force(record.ref))
        by_crews = sorted(ref for ref in changes if self.records[ref].crew != OFFICE_CREW)
        return Dispute(given, tuple(claim.standing.version for claim in stated), tuple(by_crews))

    def office_view(self, subject: Subject) -> "Ledger":
        """The entries in which the office gave a subject a value, with the office's voids and corrections alone."""
        firsts = _firsts(r for r in self.claimants(subject) if r.crew == OFFICE_CREW) & self.records.keys()
        view = Ledger(r for ref in sorted(firsts) for r in (self.records[ref], *self.all_revisions(ref, OFFICE_CREW)))
        view._whole = self
        return view

    def latest_values(self, subject: Subject, crew: str | None = None) -> list[Claim]:
        """The values that nothing supersedes, whoever gave them. With `crew`, those among that crew's versions."""
        claimants = self.claimants(subject)
        if crew is None and len(claimants) == 1:
            # Most subjects were given one value, once.
            ref, entry = claimants[0].ref, claimants[0].entry
            if ref not in self._revisions and not isinstance(entry, Correct) and not named_by(entry):
                return [Claim(claims(entry)[subject], Standing(ref, ref, entry, claimants[0].crew))]
        latest = {s.ref: s for s in self._values_of(subject, crew).latest().values()}
        left = [Claim(claims(s.entry)[subject], s) for s in latest.values()]
        return sorted(left, key=lambda claim: (repr(claim.value), claim.standing.version))

    def settings(self) -> Settings:
        values = {key: self.values(("job", key)) for key in SETTING_VALUES if ("job", key) in self._claimants}
        return Settings.of({key: rivals[0].value for key, rivals in values.items() if rivals})

    def angle_unit(self) -> str:
        """The unit of typed angles that state none."""
        if self._angle_unit is None:
            rivals = self.values(_ANGLES)
            self._angle_unit = str(rivals[0].value) if rivals else "gon"
        return self._angle_unit

    def _values_of(self, subject: Subject, crew: str | None = None) -> Succession[Standing]:
        if crew is None and subject in self._held_values:
            return self._held_values[subject]
        claimants = (self._whole or self).claimants(subject)
        values: Succession[Standing] = Succession(claimants, values_named_by)
        for standing in filter(None, map(self.standing, set(self._entries_about.get(subject, ())))):
            if subject in claims(standing.entry) and crew in (None, self.records[standing.version].crew):
                for version in _versions(standing):
                    values.add(version, standing, named_by(standing.entry))
        # Most subjects have one value, and are not worth the memory.
        if crew is None and len(claimants) > 1:
            self._held_values[subject] = values
        return values

    def _revisions_of(self, ref: Ref) -> Succession[Record]:
        if ref not in self._live_revisions:
            revisions: Succession[Record] = Succession((self._whole or self).revisions(ref), named_by)
            for record in self.revisions(ref):
                if record.ref not in self._revisions or not self._is_withdrawn(record.ref):
                    revisions.add(record.ref, record, named_by(record.entry))
            self._live_revisions[ref] = revisions
        return self._live_revisions[ref]

    def _latest_revisions(self, ref: Ref) -> dict[Ref, Record]:
        return self._revisions_of(ref).latest()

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


def agreed(rivals: list[Fixed]) -> tuple[Fixed, bool]:
    """The value to show, and whether the rivals contradict each other. A list that only says less does not."""
    best = min(rivals, key=lambda fixed: (fixed.grade, fixed.east, fixed.north, fixed.height is None, fixed.height))
    heights = {fixed.height for fixed in rivals if fixed.height is not None}
    if len(heights) > 1 or any((fixed.east, fixed.north) != (best.east, best.north) for fixed in rivals):
        return best, True
    return replace(best, height=min(heights, default=None)), False


def _keeps(given: list[Any], latest: list[Any]) -> bool:
    """Whether the latest values say what the office's do. A crew may add a height to a point that has none."""
    if latest and isinstance(given[0], Fixed):
        (old, old_differ), (new, new_differ) = agreed(given), agreed(latest)
        if not old_differ:
            return not new_differ and old in (new, replace(new, height=None))
    return all(value in latest for value in given) and all(value in given for value in latest)


def _versions(standing: Standing) -> set[Ref]:
    # Of rival corrections only one is shown, yet all must have been seen to be superseded.
    return {standing.version, *(r.ref for r in standing.rivals if isinstance(r.entry, Correct))}


def _firsts(claimants: Iterable[Record]) -> set[Ref]:
    return {record.entry.target if isinstance(record.entry, Correct) else record.ref for record in claimants}
