"""Looks up the entries and the points around a suspect."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

from jalon.book.entries import Azimuth, Correct, Distance, Entry, Ref, Shot, Tape
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger
from jalon.engine.control.determinations import Trust
from jalon.engine.observations.index import Indexed, Setup
from jalon.engine.observations.sights import read
from jalon.engine.observations.weights import SlipWeights
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.tapes import other_end
from jalon.engine.slips.effort import Effort
from jalon.geometry.orthogonal import OperationLine
from jalon.geometry.plane import Position

Given = TypeVarTuple("Given")
T = TypeVar("T")
N = TypeVar("N", bound="Neighbourhood")

# A church tower may be sighted from every station of a job.
MOST_SETUPS = 12
_MOST_MARKS = 60
_MOST_GIVEN = 20
_MOST_SOURCES = 8
# Of one point's entries and tapes, this many are searched.
MOST_ENTRIES = 48
# Any two points of a set-up or line up to this size may have been confused. In a larger one, a point may have been
# confused with so many before and after it.
_MOST_TOGETHER, _MOST_BESIDE = 300, 60


def typeable(version: Ref) -> Ref | None:
    """The REF to type. None for the entries of loose files, whose capitals keep any `correct` from reaching them."""
    return version if version == version.lower() else None


def once(look_up: Callable[[N, *Given], T]) -> Callable[[N, *Given], T]:
    """Keeps a function's answers in the neighbourhood that is its first argument. Nobody may change them."""

    @wraps(look_up)
    def kept(near: N, /, *given: *Given) -> T:
        return near.shared((look_up, given), look_up, near, *given)

    return kept


class Neighbourhood:
    """Look-ups around a suspect. It caches them, so it is good for one state of the job only."""

    def __init__(self, ledger: Ledger, state: Classification, effort: Effort | None = None) -> None:
        self.ledger, self.state, self.index, self.control = ledger, state, state.index, state.control
        self.weights = SlipWeights(state.index.settings)
        self.effort = effort or Effort()
        self._kept: dict[Hashable, tuple[Any, bool]] = {}
        self._reductions: dict[Ref, tuple[float, float]] = {}
        self._scales: dict[tuple[str, str], float] = {}

    def shared(self, key: Hashable, search: Callable[[*Given], T], *given: *Given) -> T:
        """The result of a search that many suspects share. If it stopped early, it has done so for each of them."""
        effort = self.effort
        if (kept := self._kept.get(key)) is None:
            before, effort.stopped = effort.stopped, False
            kept = self._kept[key] = search(*given), effort.stopped
            effort.stopped = before
        found: T = kept[0]
        effort.stopped |= kept[1]
        return found

    def entry(self, version: Ref) -> Entry:
        entry = self.ledger.records[version].entry
        return entry.replacement if isinstance(entry, Correct) else entry

    def position(self, point: str) -> Position | None:
        location = self.state.locations.get(point)
        return location.position if location else None

    def placement(self, setup: Ref) -> tuple[Position, float] | None:
        """A set-up's position and orientation."""
        oriented = self.control.oriented.get(setup)
        return (oriented.position, oriented.orientation) if oriented else None

    def axis(self, line: Ref) -> OperationLine | None:
        """A line as the job has it, for abscissae and offsets as they were taped."""
        found = self.control.computed_lines.get(line)
        if not found or not found.axis:
            return None
        return OperationLine.between(found.axis.start, found.end, found.axis.length / found.factor)

    def has_failed(self, source: Ref) -> bool:
        """Whether a set-up or a line failed, or rests on something that did."""
        ready = self.control.oriented.get(source) or self.control.computed_lines.get(source)
        return ready is not None and ready.source.trust is Trust.FAILED

    def lost(self, point: str) -> bool:
        """Whether a point is determined from nothing but failed sources."""
        location = self.state.locations.get(point)
        return location is not None and location.trust is Trust.FAILED

    def in_network(self, point: str) -> bool:
        """Whether a point is more than detail: control, a station, the end of a line, or fixed by a figure."""
        return point in self.control.placed or point in self.control.signals or point in self.control.bases

    def sighting(self, point: str) -> Sequence[Setup]:
        """The set-ups whose sights to a point are searched."""
        return self.effort.first(self.index.sighted_from.get(point, ()), MOST_SETUPS)

    @once
    def placing(self, point: str) -> Sequence[Ref]:
        """The entries that say where a point is."""
        index = self.index
        versions = [version for setup in self.sighting(point) for version in setup.sights[point].entries]
        versions += (indexed.version for indexed in index.orthos.get(point, ()))
        versions += (indexed.version for indexed in index.gnss.get(point, ()))
        measured = self.effort.first(versions, MOST_ENTRIES)
        return [*measured, index.given[point].version] if point in index.given else measured

    @once
    def tapes(self, point: str) -> Sequence[Indexed[Tape]]:
        """A point's tapes. Those that failed come first, as they dispose of most proposals."""
        failed = {check.tape.version for check in self.state.checks.get(point, ()) if not check.passes}
        return sorted(self.index.tapes.get(point, ()), key=lambda tape: tape.version not in failed)

    @once
    def failed_against(self, point: str) -> Set[str]:
        return {check.partner for check in self.state.checks.get(point, ()) if not check.passes}

    def disputed(self, point: str) -> bool:
        location = self.state.locations.get(point)
        return bool(location and (location.outvoted or location.rivals))

    def on_grid(self, version: Ref, shot: Shot) -> tuple[float, float | None]:
        """The direction and length of a shot that stands in for `version`, reduced as that one was."""
        reading = read(shot, None)
        turn, scale = self._reduction(version) if self.index.projection else (0.0, 1.0)
        return reading.direction + turn, None if reading.length is None else reading.length * scale

    def scale(self, side: Tape | Azimuth | Distance) -> float:
        """The factor that takes a length between these two points onto the grid."""
        projection, ends = self.index.projection, (side.start, side.end)
        if projection and ends not in self._scales:
            known = [self.state.results[end] for end in ends if end in self.state.results]
            places = [Position(end.east, end.north) for end in known]
            height = projection.site_height(end.height for end in known)
            self._scales[ends] = projection.factor(places[0], places[-1], height) if known else 1.0
        return self._scales.get(ends, 1.0)

    @once
    def longest_sights(self, setup: Ref) -> Sequence[tuple[float, str]]:
        """The two longest sights of a set-up, as length and target."""
        return heapq.nlargest(2, ((s.length or 0.0, s.target) for s in self.index.setups[setup].sights.values()))

    @once
    def points_near(self, point: str) -> Sequence[str]:
        """The points surveyed together with this one or its taped neighbours, and those that are taped to these."""
        taped = self._taped_to(point)
        near = set(taped).union(*self._surveyed_with(point))
        near.update(*map(self._taped_to, self.index.tapes.keys() & near))
        for partner in self.effort.first(sorted_ids(taped), _MOST_SOURCES):
            near.update(*self._surveyed_with(partner))
        near.discard(point)
        return tuple(near)

    def marks_near(self, points: Iterable[str]) -> set[str]:
        """The stations and control that are fewest sights away, and the control that lies nearest."""
        seen = set(points)
        here = next(filter(None, map(self.position, sorted_ids(seen))), None)
        queue = deque(sorted_ids(seen))
        while queue and len(seen) < _MOST_MARKS:
            fresh = self.joined(queue.popleft()) - seen
            seen |= fresh
            queue += sorted_ids(fresh)
        # The backsight that was meant may be named by no other sight. This is the one pass over all given points.
        given = self.index.given if here else {}
        away = ((math.dist(here or (0, 0), (g.entry.east, g.entry.north)), point) for point, g in given.items())
        return seen | {point for _, point in heapq.nsmallest(_MOST_GIVEN, away) if self.in_network(point)}

    @once
    def joined(self, point: str) -> Set[str]:
        """The points of the control network that one observation joins to this one."""
        return set(self._joined(point))

    def _joined(self, point: str) -> Iterator[str]:
        index = self.index
        for setup in index.setups_at.get(point, ()):
            yield from filter(self.in_network, setup.sights)
        yield from (setup.station for setup in index.sighted_from.get(point, ())[:MOST_SETUPS])
        yield from (other_end(link.entry, point) for link in index.links.get(point, ()))
        for ref in (*index.lines_at.get(point, ()), *(ortho.entry.line for ortho in index.orthos.get(point, ()))):
            if line := index.lines.get(ref):
                yield from (line.entry.start, line.entry.end)

    @once
    def _taped_to(self, point: str) -> Set[str]:
        return {other_end(tape.entry, point) for tape in self.effort.first(self.tapes(point), MOST_ENTRIES)}

    def _surveyed_with(self, point: str) -> Iterator[Sequence[str]]:
        index, effort = self.index, self.effort
        setups = [setup.ref for setup in effort.first(index.sighted_from.get(point, ()), _MOST_SOURCES)]
        lines = [ortho.entry.line for ortho in effort.first(index.orthos.get(point, ()), _MOST_SOURCES)]
        for points, turns in map(self._in_turn, setups + lines):
            if len(points) <= _MOST_TOGETHER:
                yield points
            else:
                effort.stopped = True
                yield points[max(turns[point] - _MOST_BESIDE, 0) : turns[point] + _MOST_BESIDE]

    @once
    def _in_turn(self, source: Ref) -> tuple[list[str], dict[str, int]]:
        """The points of a set-up as they were shot, or those along a line, and the place of each in that list."""
        if setup := self.index.setups.get(source):
            order = sorted((sight.numbers[0], target) for target, sight in setup.sights.items())
            points = [point for _, point in order]
        else:
            points = [point for _, point in sorted((o.entry.abscissa, o.entry.id) for o in self.index.on_line[source])]
        return points, {point: at for at, point in enumerate(points)}

    def _reduction(self, version: Ref) -> tuple[float, float]:
        if version not in self._reductions and isinstance(shot := self.entry(version), Shot):
            sight, raw = self.index.setups[shot.setup].sights[shot.id], read(shot, None)
            reduced = sight.readings[sight.entries.index(version)]
            scale = reduced.length / raw.length if reduced.length and raw.length else 1.0
            self._reductions[version] = reduced.direction - raw.direction, scale
        return self._reductions[version]
