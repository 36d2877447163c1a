"""A patch: the stations in doubt around a fault, and the observations that join them to sound ones."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, assert_never

from jalon.book.entries import Azimuth, Distance, Entry, Fixed, Gnss, Line, Observation, Ortho, Ref, Shot, Station, Tape
from jalon.book.ids import sorted_ids
from jalon.book.verbs import named_points
from jalon.engine.control.determinations import Trust
from jalon.engine.observations.index import E, Indexed, Setup
from jalon.engine.observations.model import ObservationModel, WeightedObservation
from jalon.engine.observations.sights import Sight
from jalon.engine.slips.neighbourhood import MOST_SETUPS, Neighbourhood
from jalon.geometry.plane import Position

_MOST_FREE = 40


class Patch(NamedTuple):
    """A part of the control network. `free` points are computed afresh; all others are held where they are.

    One that `is_cut` leaves out stations in doubt that are joined to it.
    """

    free: frozenset[str]
    setups: frozenset[Ref]
    lines: frozenset[Ref]
    is_cut: bool = False


@dataclass
class PatchObservations:
    """A patch's plane observations, by the entry that they come from. An angular one comes before its distance."""

    free: set[str]
    held: dict[str, Position] = field(default_factory=dict)
    by_entry: dict[Ref, list[WeightedObservation]] = field(default_factory=dict)
    stations: dict[Ref, Station] = field(default_factory=dict)
    lines: dict[Ref, Line] = field(default_factory=dict)


def patch_around(
    near: Neighbourhood, points: Iterable[str], setups: Iterable[Ref] = (), lines: Iterable[Ref] = (), *, spread: bool
) -> Patch:
    """The patch of these points. With `spread` it takes in every unchecked or failed station joined to them."""
    index, seeds = near.index, set(points)
    free = {point for point in seeds if _in_doubt(near, point)}
    queue = deque(sorted_ids(free) if spread else ())
    while queue and len(free) < _MOST_FREE:
        fresh = {point for point in near.joined(queue.popleft()) if _in_doubt(near, point)} - free
        free |= fresh
        queue += sorted_ids(fresh)
    is_cut = any(_in_doubt(near, other) for point in queue for other in near.joined(point) - free)
    near.effort.stopped |= is_cut
    return widened(
        near,
        Patch(frozenset(free), frozenset(setups), frozenset(lines), is_cut),
        free | (index.given.keys() & (seeds & near.state.suspect | seeds & near.state.control.doubts.suspect)),
    )


def widened(near: Neighbourhood, patch: Patch, points: Iterable[str]) -> Patch:
    """The patch with the set-ups and lines that a move of these points would affect."""
    index, setups, lines = near.index, set(patch.setups), set(patch.lines)
    for point in points:
        standing = near.effort.first(index.setups_at.get(point, ()), 2 * MOST_SETUPS)
        setups.update(setup.ref for setup in (*standing, *near.sighting(point)))
        lines.update(index.lines_at.get(point, ()), (ortho.entry.line for ortho in index.orthos.get(point, ())))
    return patch._replace(setups=frozenset(setups), lines=frozenset(index.lines.keys() & lines))


def versions_in(near: Neighbourhood, patch: Patch) -> list[Ref]:
    """The entries that the patch is computed from."""
    index = near.index
    versions = {index.lines[ref].version for ref in patch.lines}
    for setup in map(index.setups.__getitem__, patch.setups):
        versions.add(setup.opening.version)
        versions.update(v for target, sight in setup.sights.items() if near.in_network(target) for v in sight.entries)
    for point in patch.free:
        versions.update(near.placing(point), (link.version for link in index.links.get(point, ())))
    return sorted(versions)


class PatchReader:
    """Reads a patch's entries as observations again and again, with some of them changed or left out."""

    def __init__(self, near: Neighbourhood, patch: Patch) -> None:
        self._near, self.patch = near, patch
        self._model = ObservationModel(near.index, near.position, near.weights)
        self.versions = versions_in(near, patch)
        self._openings = {near.index.setups[ref].opening.version: ref for ref in patch.setups}
        self._openings |= {near.index.lines[ref].version: ref for ref in patch.lines}
        self._read: dict[tuple[Ref, Entry, Station | Line | None], list[WeightedObservation]] = {}

    def observed(self, edits: Mapping[Ref, Entry], without: Ref | None = None) -> PatchObservations:
        near, seen = self._near, PatchObservations(set(self.patch.free))
        now = {version: near.entry(version) for version in self.versions} | dict(edits)
        if without and isinstance(left_out := near.entry(without), Fixed):
            seen.free.add(left_out.id)
        now.pop(without or "", None)
        for version, entry in now.items():
            match entry:
                case Station():
                    seen.stations[self._openings[version]] = entry
                case Line():
                    seen.lines[self._openings[version]] = entry
                case Fixed() if entry.id not in seen.free:
                    seen.held[entry.id] = Position(entry.east, entry.north)
        for version, entry in now.items():
            if isinstance(entry, Fixed | Gnss | Ortho) and entry.id not in seen.free:
                continue
            line = seen.lines.get(entry.line) if isinstance(entry, Ortho) else None
            key = version, entry, seen.stations.get(entry.setup) if isinstance(entry, Shot) else line
            if (found := self._read.get(key)) is None:
                found = self._read[key] = self.observations(*key)
            if found and all(self._hold(seen, point) for point in (*found[0][1:3], found[0].back) if point):
                seen.by_entry[version] = found
        for point in chain(*map(named_points, seen.stations.values()), *map(named_points, seen.lines.values())):
            self._hold(seen, point)
        return seen

    def observations(self, version: Ref, entry: Entry, opening: Station | Line | None) -> list[WeightedObservation]:
        """What `entry` would observe in the place of `version`. A shot or an ortho needs its `opening`."""
        near, model = self._near, self._model
        match entry:
            case Shot() if isinstance(opening, Station) and entry.id != opening.id:
                setup = Setup(entry.setup, near.index.setups[entry.setup].opening._replace(entry=opening))
                direction, length = near.on_grid(version, entry)
                # A plumb sight keeps its distance, or proposing one would drop the check and seem to mend it.
                length = None if length is None else max(length, 1e-4)
                return model.of_sight(setup, Sight(entry.id, direction, length, (), (version,), (0, 0)))
            case Ortho() if isinstance(opening, Line):
                return model.of_ortho(_indexed(entry, version), near.index.lines[entry.line]._replace(entry=opening))
            case Line():
                return model.of_line_length(self._openings[version], _indexed(entry, version))
            case Azimuth() | Distance():
                return [model.of_link(_indexed(entry, version), near.scale(entry))]
            case Fixed() | Gnss():
                return model.of_position(_indexed(near.index.fitted(entry), version))[:2]
            case Shot() | Ortho() | Station() | Tape():
                pass  # The first two lack their opening, a station observes nothing, and a tape only checks.
            case _ if isinstance(entry, Observation):
                assert_never(entry)
        return []

    def _hold(self, seen: PatchObservations, point: str) -> bool:
        """Holds a point unless it is free. False if it is neither computed here nor sound enough to be held."""
        near = self._near
        if point in seen.free or point in seen.held:
            return True
        location = near.state.locations.get(point)
        if not location or not near.in_network(point) or (location.grade == 6 and not near.index.is_control(point)):
            return False
        # A spur from one of these set-ups would move with it.
        if location.grade > 3 and any(used.source.key in self.patch.setups for used in location.used):
            return False
        seen.held[point] = location.position
        return True


def _indexed(entry: E, version: Ref) -> Indexed[E]:
    return Indexed(entry, version, "", contested=False)


def _in_doubt(near: Neighbourhood, point: str) -> bool:
    location = near.state.locations.get(point)
    if not location or not near.in_network(point) or near.index.is_control(point):
        return False
    return location.as_base is not Trust.STRONG or near.state.in_doubt(point)
