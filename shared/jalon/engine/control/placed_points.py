"""The points placed so far. Computes a further point from the observations that join it to them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from jalon.book.entries import Gnss, Ref
from jalon.engine.control.chains import ComputedChain
from jalon.engine.control.determinations import (
    CONFLICT,
    GIVEN,
    UNNAMED_SESSION,
    Determination,
    Location,
    Source,
    Trust,
    mean_position,
    merge,
)
from jalon.engine.control.intersections import Constraints
from jalon.engine.control.lines import ComputedLine
from jalon.engine.control.setups import Oriented, orient, polar_determinations
from jalon.engine.observations.index import ObservationIndex, Setup
from jalon.engine.observations.weights import SHORTEST_SIGHT
from jalon.engine.result import Finding
from jalon.frozen import new_tuple
from jalon.geometry.plane import Position, distance

if TYPE_CHECKING:
    from jalon.engine.control.station_adjustment import AdjustedGroup

CONTROL = Source("control", "given", GIVEN)
RECORDED = Source("recorded", "recorded", GIVEN, loose=True)
_UNCHECKED = Source("given", "given", GIVEN, loose=True)
_CONSTRUCTED = Source("constructed", "constructed", GIVEN, marks=frozenset({"constructed"}))


class Contradiction(NamedTuple):
    """The evidence against a given point: a move of `metres` would mend so many failures, with these `partners`."""

    mended: int
    metres: float
    partners: tuple[str, ...]
    entries: tuple[Ref, ...]


@dataclass
class Doubts:
    """The doubts that tapes and later sights cast on placed points, for the next computation to start from."""

    failed: set[str] = field(default_factory=set)
    suspect: set[str] = field(default_factory=set)
    rescued: dict[str, Position] = field(default_factory=dict)
    # Why points are suspect, where tapes to cleared points do not say it alone.
    contradicted: dict[str, Contradiction] = field(default_factory=dict)

    def points(self) -> set[str]:
        return {*self.failed, *self.suspect, *self.rescued}

    def on(self, point: str) -> object:
        """All that the control is told about a point."""
        return point in self.failed, point in self.suspect, self.rescued.get(point)

    def add(self, more: "Doubts", points: set[str]) -> None:
        """Takes over the doubts on these points."""
        self.failed |= more.failed & points
        self.suspect |= more.suspect & points
        self.rescued |= {point: more.rescued[point] for point in points if point in more.rescued}
        self.contradicted |= {point: more.contradicted[point] for point in points if point in more.contradicted}

    def lift(self, points: set[str]) -> None:
        self.failed -= points
        self.suspect -= points
        for point in points:
            self.rescued.pop(point, None)
            self.contradicted.pop(point, None)


class PlacedPoints:
    """The points that are placed, and the set-ups and lines that are ready. `trust` is the worst now in use.

    Others may rest on the `bases`, and the `signals` serve as backsights by right. Both are those of the whole job.
    """

    def __init__(self, index: ObservationIndex, doubts: Doubts, bases: set[str], signals: set[str]) -> None:
        self.index, self.doubts, self.bases, self.signals = index, doubts, bases, signals
        self.weights = index.weights
        self.trust = Trust.STRONG
        self.placed: dict[str, Location] = {}
        self.oriented: dict[Ref, Oriented] = {}
        self.computed_lines: dict[Ref, ComputedLine] = {}
        self.computed_chains: dict[Ref, ComputedChain] = {}
        self.fresh: list[str] = []
        # The order of placing within each part. Given control has rank 0.
        self.ranks: dict[str, int] = {}
        # During an update, the station adjustments of the parts that it has removed or begun. All parts share it.
        self.adjusted_groups: dict[object, AdjustedGroup] = {}
        self._sessions: dict[str | None, Source] = {}

    def place(self, locations: Mapping[str, Location]) -> bool:
        """Freezes these points. False if there are none."""
        rank = len(self.ranks) + 1
        for point, location in locations.items():
            self.placed[point], self.ranks[point] = self._marked(point, location), rank
        self.fresh += locations
        return bool(locations)

    def usable(self, point: str) -> Location | None:
        location = self.placed.get(point)
        return location if location and location.as_base <= self.trust else None

    def tolerance(self, point: str) -> float:
        """A point's tolerance. A base may not pass on the looser tolerance of its kind."""
        of_kind = self.index.tolerance(point)
        return min(of_kind, self.index.limits["control"]) if point in self.bases else of_kind

    def determinations(self, point: str) -> list[Determination]:
        """A point's determinations from every source that is ready, except set-ups that use it as a backsight."""
        index = self.index
        found: list[Determination] = []
        for setup in index.sighted_from.get(point, ()):
            oriented = self.oriented.get(setup.ref)
            if oriented and point not in oriented.backsights:
                found += polar_determinations(index, oriented, setup.sights[point])
        for ortho, version, crew, _ in index.orthos.get(point, ()):
            if (line := self.computed_lines.get(ortho.line)) and (position := line.point(ortho)):
                found.append(new_tuple(Determination, (position, line.source, crew, (version,), None)))
        for ref in index.chains_over.get(point, ()):
            if (chain := self.computed_chains.get(ref)) and chain.corners:
                found.append(chain.corners[point])
        for gnss, version, crew, _ in index.gnss.get(point, ()):
            timed = (gnss, index.settings.session_gap) if gnss.since else None
            found.append(Determination(Position(gnss.east, gnss.north), self._source(gnss), crew, (version,), timed))
        if point in index.given and (given := index.given[point]).entry.grade > 3:
            position = Position(given.entry.east, given.entry.north)
            found.append(Determination(position, _UNCHECKED, given.crew, (given.version,)))
        return found

    def locate(self, point: str) -> tuple[Location | None, Finding | None]:
        """Where a point that is not placed would lie, and what is wrong with its figure."""
        index, found, finding, constraints = self.index, self.determinations(point), None, self._constraints(point)
        # A lone determination is compared with nothing.
        tolerance = self.tolerance(point) if constraints or len(found) > 1 else 0.0
        if point in index.mark_checks and self._keeps_design(point):
            found, constraints = [], None
        elif constraints:
            found += constraints.polar
            figured, finding = constraints.solve(tolerance, alone=all(d.source.trust is Trust.FAILED for d in found))
            found += figured
        if not found and (drawn := index.constructed.get(point)):
            found = [Determination(Position(drawn.entry.east, drawn.entry.north), _CONSTRUCTED, "", (drawn.version,))]
        if not found:
            return None, finding
        location = merge(found, tolerance)
        if constraints and location.grade < 6 and (objections := constraints.objections(location.position, tolerance)):
            if location.grade == 3:
                location = replace(location, outvoted=(*location.outvoted, *objections))
            else:
                location = merge([*found, *objections], tolerance)
        if location.rivals and (chosen := self.doubts.rescued.get(point)):
            location = location.choosing(min(location.rivals, key=lambda group: distance(mean_position(group), chosen)))
        return self._marked(point, replace(location, finding=finding) if finding else location), finding

    def _keeps_design(self, point: str) -> bool:
        """Whether a checked point is being set out. One that others rest on lies where it was measured."""
        return point in self.index.constructed and point not in self.index.given and point not in self.bases

    def later_determinations(self, point: str, tolerance: float) -> list[Determination]:
        """The determinations that could check a placed point. A lone ray or distance counts only if it misses."""
        found = self.determinations(point)
        if constraints := self._constraints(point):
            found += (*constraints.polar, *constraints.objections(self.placed[point].position, tolerance))
        return found

    def _constraints(self, point: str) -> Constraints | None:
        """A point's rays and circles, or None if it is plain detail and can have none."""
        index, oriented = self.index, self.oriented
        if point in self.signals or (
            len(oriented) < len(index.setups) and any(s.ref not in oriented for s in index.sighted_from.get(point, ()))
        ):
            return Constraints(index, self.placed, oriented, point)
        return None

    def orient(self, setup: Setup, without: Sequence[str] = (), reach: float | None = None) -> Oriented | None:
        if not (station := self.usable(setup.station)):
            return None
        position = self.standpoint(setup)
        known = {
            target: location
            for target in setup.sights.keys() & self.placed.keys()
            if (location := self.placed[target]).as_base <= self.trust
            and target not in without
            and distance(position, location.position) >= SHORTEST_SIGHT
        }
        if self.doubts.suspect:
            # A set-up that can do without suspect control does.
            known = {target: place for target, place in known.items() if target not in self.doubts.suspect} or known
        trust = station.as_base
        if setup.opening.entry.orientation is None:
            if not known and not self.index.azimuths_sighted(setup):
                return None
            trust = max(trust, min([location.as_base for location in known.values()] or [trust]))
        known = {target: location for target, location in known.items() if location.as_base <= trust}
        signals = {target: location for target, location in known.items() if target in self.signals}
        found = orient(
            self.index, setup, station, signals if len(signals) > 1 else known, position=position, reach=reach
        )
        if found.fault and station.used[0].source is RECORDED:
            # Its points are out of tolerance either way, but the instrument's own orientation is the likelier.
            return replace(found, orientation=setup.opening.entry.orientation or 0.0)
        return found

    def standpoint(self, setup: Setup) -> Position:
        # Free stations often reuse one name, each with coordinates of its own.
        station = self.placed[setup.station]
        return setup.recorded if setup.recorded and station.used[0].source is RECORDED else station.position

    def ancestry(self, source: Source, *, since: str | None = None) -> Iterator[tuple[str, Location]]:
        """The points that a source rests on: back to checked ones, or to those placed before `since`."""
        seen, stack = set(source.bases), list(source.bases)
        while stack:
            point = stack.pop()
            location = self.placed[point]
            yield point, location
            if location.as_base is Trust.STRONG if since is None else self.ranks[point] < self.ranks[since]:
                continue
            for determination in location.used:
                stack += (fresh := set(determination.source.bases) - seen)
                seen |= fresh

    def placed_before(self, base: str, point: str) -> bool:
        """Whether `base` was placed in time for a point to rest on it."""
        return base in self.ranks and (point not in self.ranks or self.ranks[base] < self.ranks[point])

    def rests_on_suspect(self, location: Location) -> bool:
        if not self.doubts.suspect or location.trust is Trust.STRONG:
            return False
        return any(base in self.doubts.suspect for used in location.used for base, _ in self.ancestry(used.source))

    def derives_from(self, source: Source, point: str) -> bool:
        return point in self.placed and any(base == point for base, _ in self.ancestry(source, since=point))

    def _marked(self, point: str, location: Location) -> Location:
        if point in self.index.contested:
            location = replace(location, marks=location.marks | CONFLICT)
        if point in self.doubts.suspect:
            location = replace(location, marks=location.marks | {"suspect-control"})
        if point in self.doubts.failed:
            location = replace(location, grade=6)
        if point in self.index.strays and self.index.strays[point] != "national":
            location = replace(location, marks=location.marks | {"outside-grid"})
        return location

    def _source(self, position: Gnss) -> Source:
        """A position's session, with the doubts that its fit casts on it."""
        source = self._session(position.session)
        if (fit := self.index.fits.get(position.session or "")) is None:
            return source
        unchecked = not fit.failed and (fit.status != "ok" or fit.is_outside(position))
        marks = frozenset(["conflict"] * fit.contested + ["fit-unchecked"] * unchecked)
        return source._replace(trust=Trust.FAILED if fit.failed else Trust.STRONG, marks=marks, entries=(fit.entry,))

    def _session(self, name: str | None) -> Source:
        if name not in self._sessions:
            origin = (*UNNAMED_SESSION, name) if name else UNNAMED_SESSION
            self._sessions[name] = Source(f"session {name or ''}", "gnss", origin, loose=True)
        return self._sessions[name]
