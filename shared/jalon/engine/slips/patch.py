"""The part of the frame around a fault: the stations in doubt, and the observations that tie them to sound ones."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from jalon.book import entries
from jalon.book.entries import Entry, Ref
from jalon.book.ids import sorted_ids
from jalon.engine.control.determinations import Trust
from jalon.engine.slips.neighbourhood import MOST_SETUPS, Neighbourhood
from jalon.geometry.plane import Position

_MOST_FREE = 40
# Points that are held have errors of their own, which the job's sigmas do not cover.
_HELD = 0.005


class Patch(NamedTuple):
    """`free` points are computed afresh; all others are held where they are."""

    free: frozenset[str]
    setups: frozenset[Ref]
    lines: frozenset[Ref]


class Tie(NamedTuple):
    """A direction, a length or both. The direction is read on the circle of `setup`, or else is a bearing."""

    start: str
    end: str
    direction: float | None
    length: float | None
    sigma_across: float
    sigma_along: float
    setup: Ref | None = None


@dataclass
class Observed:
    """A patch's observations on the grid, by the entry that they come from."""

    free: set[str]
    held: dict[str, Position] = field(default_factory=dict)
    ties: dict[Ref, Tie] = field(default_factory=dict)
    places: dict[Ref, tuple[str, Position]] = field(default_factory=dict)
    orthos: dict[Ref, entries.Ortho] = field(default_factory=dict)
    stations: dict[Ref, entries.Station] = field(default_factory=dict)
    lines: dict[Ref, entries.Line] = field(default_factory=dict)


def patch_around(
    near: Neighbourhood, points: Iterable[str], setups: Iterable[Ref] = (), lines: Iterable[Ref] = (), *, spread: bool
) -> Patch:
    """With `spread` it takes in every unchecked or failed station that is joined to these."""
    index, seeds = near.index, set(points)
    free = {point for point in seeds if _in_doubt(near, point)}
    queue = deque(sorted_ids(free) if spread else ())
    while queue and len(free) < _MOST_FREE:
        fresh = {point for point in near.joined(queue.popleft()) if _in_doubt(near, point)} - free
        free |= fresh
        queue += sorted_ids(fresh)
    return widened(
        near,
        Patch(frozenset(free), frozenset(setups), frozenset(lines)),
        free | (seeds & near.state.suspect & index.given.keys()),
    )


def widened(near: Neighbourhood, patch: Patch, points: Iterable[str]) -> Patch:
    """With the set-ups and lines that would feel a move of these points."""
    index, setups, lines = near.index, set(patch.setups), set(patch.lines)
    for point in points:
        setups.update(
            s.ref for s in (*index.setups_at.get(point, ()), *index.sighted_from.get(point, ())[:MOST_SETUPS])
        )
        lines.update(index.lines_at.get(point, ()), (ortho.entry.line for ortho in index.orthos.get(point, ())))
    return Patch(patch.free, frozenset(setups), frozenset(lines & index.lines.keys()))


def versions_in(near: Neighbourhood, patch: Patch) -> list[Ref]:
    """The entries that the patch is computed from."""
    index = near.index
    versions = {index.lines[ref].version for ref in patch.lines}
    for setup in map(index.setups.__getitem__, patch.setups):
        versions.add(setup.opening.version)
        versions.update(v for target, sight in setup.sights.items() if near.framed(target) for v in sight.entries)
    for point in patch.free:
        versions.update(near.placing(point), (link.version for link in index.links.get(point, ())))
    return sorted(versions)


class Observer:
    """Reads a patch's entries again and again, with some of them changed or left out."""

    def __init__(self, near: Neighbourhood, patch: Patch) -> None:
        self._near, self.patch = near, patch
        self.versions = versions_in(near, patch)
        self._openings = {near.index.setups[ref].opening.version: ref for ref in patch.setups}
        self._openings |= {near.index.lines[ref].version: ref for ref in patch.lines}
        self._usual: dict[Ref, Tie | None] = {}

    def observed(self, edits: Mapping[Ref, Entry], without: Ref | None = None) -> Observed:
        near, seen = self._near, Observed(set(self.patch.free))
        now = {version: near.entry(version) for version in self.versions} | dict(edits)
        if without and isinstance(left_out := near.entry(without), entries.Fixed):
            seen.free.add(left_out.id)
        now.pop(without or "", None)
        for version, entry in now.items():
            match entry:
                case entries.Station():
                    seen.stations[self._openings[version]] = entry
                case entries.Line():
                    seen.lines[self._openings[version]] = entry
                case entries.Fixed() | entries.Gnss() if entry.id in seen.free:
                    seen.places[version] = entry.id, Position(entry.east, entry.north)
                case entries.Fixed():
                    seen.held[entry.id] = Position(entry.east, entry.north)
                case entries.Ortho() if entry.id in seen.free:
                    seen.orthos[version] = entry
        for version, entry in now.items():
            station = seen.stations.get(entry.setup) if isinstance(entry, entries.Shot) else None
            if version in edits or (station and station is not near.index.setups[_setup_of(entry)].opening.entry):
                tie = self.tie(version, entry, station)
            elif station or not isinstance(entry, entries.Shot):
                tie = self._usual[version] = self._usual.get(version) or self.tie(version, entry, station)
            else:
                continue
            if tie and tie.start != tie.end and self._hold(seen, tie.start) and self._hold(seen, tie.end):
                seen.ties[version] = tie
        for point in _standpoints(seen):
            self._hold(seen, point)
        return seen

    def tie(self, version: Ref, entry: Entry, station: entries.Station | None) -> Tie | None:
        near, settings = self._near, self._near.index.settings
        match entry:
            case entries.Shot() if station:
                direction, length = near.on_grid(version, entry)
                across, along = self._sigmas(station.id, entry.id, length)
                if station.orientation is not None:
                    return Tie(station.id, entry.id, direction + station.orientation, length, across, along)
                return Tie(station.id, entry.id, direction, length, across, along, entry.setup)
            case entries.Azimuth():
                return Tie(entry.start, entry.end, entry.bearing, None, *self._sigmas(entry.start, entry.end, None))
            case entries.Distance():
                length = entry.length * near.scale(entry)
                return Tie(entry.start, entry.end, None, length, *self._sigmas(entry.start, entry.end, length))
            case entries.Line() if entry.length:
                length = entry.length * near.index.line_factors.get(self._openings[version], 1.0)
                return Tie(entry.start, entry.end, None, length, 0.0, 2 * settings.sigma_tape)
        return None

    def _sigmas(self, start: str, end: str, length: float | None) -> tuple[float, float]:
        settings, here, there = self._near.index.settings, self._near.position(start), self._near.position(end)
        length = length or (math.dist(here, there) if here and there else 100.0)
        variances = settings.direction_variance(length) * length**2, settings.distance_variance(length)
        return math.sqrt(variances[0] + _HELD**2), math.sqrt(variances[1] + _HELD**2)

    def _hold(self, seen: Observed, point: str) -> bool:
        """False for a point that is neither computed here nor sound enough to be held."""
        near = self._near
        if point in seen.free or point in seen.held:
            return True
        location = near.state.locations.get(point)
        if not location or not near.framed(point) or (location.grade == 6 and not near.index.is_control(point)):
            return False
        # A spur from one of these set-ups would move with it.
        if location.grade > 3 and any(used.source.key in self.patch.setups for used in location.used):
            return False
        seen.held[point] = location.position
        return True


def _setup_of(entry: Entry) -> Ref:
    return entry.setup if isinstance(entry, entries.Shot) else ""


def _standpoints(seen: Observed) -> Iterator[str]:
    yield from (station.id for station in seen.stations.values())
    yield from (end for line in seen.lines.values() for end in (line.start, line.end))


def _in_doubt(near: Neighbourhood, point: str) -> bool:
    location = near.state.locations.get(point)
    if not location or not near.framed(point) or near.index.is_control(point):
        return False
    return location.as_base is not Trust.STRONG or near.state.out(point)
