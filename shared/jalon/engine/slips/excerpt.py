"""Tries voids and corrections with the engine itself, on a copy of the entries around a fault."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from jalon.book.entries import Correct, Entry, Ortho, Ref, Shot, Void
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.engine.compute import Engine
from jalon.engine.observations.index import Setup
from jalon.engine.result import Finding, PointClass
from jalon.engine.slips.neighbourhood import MOST_SETUPS, Neighbourhood, once

_MOST_STATIONS = 80


class Outcome(NamedTuple):
    """A computed excerpt: its failed checks, the points in class 6, and all points with coordinates."""

    failed: tuple[Finding, ...]
    condemned: set[str]
    placed: set[str]

    @property
    def faults(self) -> set[tuple[str, str]]:
        return {(finding.kind, point) for finding in self.failed for point in finding.points}


class Excerpt:
    """The entries that place and check some points, with the control network behind them.

    It holds the set-ups of the `tried` versions, however many others stand on their stations.
    """

    def __init__(self, near: Neighbourhood, points: Collection[str], tried: Iterable[Ref]) -> None:
        self._near = near
        self._records = _records(near, {*points, *near.state.neighbours(points)}, tried)
        self._key = frozenset(self._records)
        self.entered = self.computed({})

    def computed(self, edits: Mapping[Ref, Entry | None]) -> Outcome:
        """The outcome if these versions read otherwise. None voids one."""
        # Neighbouring faults often have the same excerpt.
        return self._near.shared((self._key, frozenset(edits.items())), self._compute, edits)

    def _compute(self, edits: Mapping[Ref, Entry | None]) -> Outcome:
        records = dict(self._records)
        for version, entry in edits.items():
            record, first = records[version], self._near.ledger.records[first_version(self._near.ledger, version)]
            if entry is None:
                seen = tuple(revision.ref for revision in self._near.ledger.revisions(first.ref))
                records[f"{version}-"] = Record(f"{version}-", Void(first.ref, None, seen), None, first.crew)
            else:
                changed = replace(record.entry, replacement=entry) if isinstance(record.entry, Correct) else entry
                records[version] = replace(record, entry=changed)
        engine = Engine(Ledger(records.values()))
        condemned = {point for point, result in engine.points.items() if result.grade == PointClass.FAILED}
        return Outcome(tuple(f for f in engine.findings() if f.traits.failed), condemned, set(engine.points))

    def mended(self, after: Outcome) -> set[str]:
        """The points that a trial relieves. None are, if it makes a check fail at a point that was sound."""
        before = self.entered
        if any(point not in before.condemned for _, point in after.faults - before.faults):
            return set()
        return {point for _, point in before.faults - after.faults} | (before.condemned - after.condemned)

    def checks_mended(self, after: Outcome) -> int:
        left = {(finding.kind, finding.points) for finding in after.failed}
        return max(1, sum((finding.kind, finding.points) not in left for finding in self.entered.failed))


def first_version(ledger: Ledger, version: Ref) -> Ref:
    entry = ledger.records[version].entry
    return entry.target if isinstance(entry, Correct) else version


def field_order(ledger: Ledger, version: Ref) -> tuple[object, ...]:
    """A sort key that puts entries as they were written, each reading under its set-up or line."""
    first = ledger.records[first_version(ledger, version)]
    entry = first.entry
    under = entry.setup if isinstance(entry, Shot) else entry.line if isinstance(entry, Ortho) else first.ref
    head = ledger.records.get(under, first)
    return head.position, head.ref, head is not first, first.position, first.ref


def shots_to(near: Neighbourhood, setup: Setup, points: Iterable[str]) -> list[tuple[Ref, Shot, Ref | None]]:
    """A set-up's shots to these points in the order of measuring, each with the one that states its target height."""
    shots = _shots_by_target(near, setup.ref)
    return sorted((shot for point in shots.keys() & points for shot in shots[point]), key=lambda shot: shot[1].number)


@once
def _shots_by_target(near: Neighbourhood, setup: Ref) -> Mapping[str, Sequence[tuple[Ref, Shot, Ref | None]]]:
    sights = (*near.index.setups[setup].sights.values(), *near.index.check_sights.get(setup, {}).values())
    entries = ((version, near.entry(version)) for sight in sights for version in sight.entries)
    found, stated = defaultdict(list), None
    for version, shot in sorted(((v, s) for v, s in entries if isinstance(s, Shot)), key=lambda pair: pair[1].number):
        stated = stated if shot.target_height is None else version
        found[shot.id].append((version, shot, stated))
    return found


def _records(near: Neighbourhood, points: set[str], tried: Iterable[Ref]) -> dict[Ref, Record]:
    index, ledger = near.index, near.ledger
    wanted, queue = set(points), deque(sorted_ids(points))
    while queue and len(wanted) < len(points) + _MOST_STATIONS:
        fresh = near.joined(point := queue.popleft()) - wanted
        wanted |= fresh
        # Given control needs nothing behind it, except the backsights of a set-up on it.
        if point in points or not index.is_control(point):
            queue += sorted_ids(fresh)
    near.effort.stopped |= any(near.joined(point) - wanted for point in queue if not index.is_control(point))
    # A fitted position rests on the known points of its fit.
    sessions = {position.entry.session for point in wanted for position in index.gnss.get(point, ())}
    wanted.update(known.point for name, fit in index.fits.items() if name in sessions for known in fit.residuals)
    versions = list(_settings_and_fits(near))
    versions += (v for route in index.routes.values() if wanted.issuperset(route.route) for v in route.entries)
    versions += (tape.version for point in points for tape in index.tapes.get(point, ()))
    for point in sorted_ids(wanted):
        versions += (r.ref for what in ("fixed", "kind") for r in ledger.claimants((what, point)))
        measured = (index.orthos.get(point, ()), index.gnss.get(point, ()), index.links.get(point, ()))
        versions += (indexed.version for found in measured for indexed in found)
        versions += (index.lines[ref].version for ref in index.lines_at.get(point, ()))
        for setup in near.effort.first(index.setups_at.get(point, ()), 2 * MOST_SETUPS):
            versions += (setup.opening.version, *_wanted_shots(near, setup, wanted))
    refs = {shot.setup if isinstance(shot := near.entry(v), Shot) else first_version(ledger, v) for v in tried}
    for setup in map(index.setups.__getitem__, sorted(index.setups.keys() & refs)):
        versions += (setup.opening.version, *_wanted_shots(near, setup, wanted))
    return {record.ref: record for record in _with_revisions(ledger, versions)}


@once
def _settings_and_fits(near: Neighbourhood) -> Sequence[Ref]:
    subjects = (subject for subject in near.ledger.subjects() if subject[0] in ("job", "fit"))
    return [record.ref for subject in subjects for record in near.ledger.claimants(subject)]


def _wanted_shots(near: Neighbourhood, setup: Setup, wanted: set[str]) -> Iterator[Ref]:
    """The shots to wanted points, and those that hand a target height on to them."""
    for version, shot, stated in shots_to(near, setup, wanted):
        yield from () if shot.use else filter(None, (stated, version))


def _with_revisions(ledger: Ledger, versions: Iterable[Ref]) -> Iterator[Record]:
    for version in versions:
        if (first := ledger.records.get(first_version(ledger, version))) is not None:
            entry = first.entry
            if isinstance(entry, Shot | Ortho):
                under = entry.setup if isinstance(entry, Shot) else entry.line
                yield from _with_revisions(ledger, ledger.records.keys() & {under})
            yield from (first, *ledger.all_revisions(first.ref))
