"""The points that rest on a given point, and where they would lie if that one were elsewhere."""

import math
from collections.abc import Callable, Iterator, Mapping, Set
from typing import NamedTuple

from jalon.book.entries import Azimuth, Ref
from jalon.engine.control.control_network import ControlNetwork
from jalon.engine.control.determinations import Location, Source, Trust
from jalon.engine.control.lines import ComputedLine
from jalon.engine.control.setups import Oriented
from jalon.engine.reliability.tapes import other_end
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.curves import Circle
from jalon.geometry.orthogonal import OperationLine
from jalon.geometry.plane import Position, bearing, distance, polar
from jalon.geometry.point_fix import Figure, Ray, fix_near

# A given point is followed through at most this many set-ups and lines, so that a job takes linear time.
MOST_SOURCES = 20
# With a point's id, the key of the bearings and distances that were entered from it.
_LINKS = "links "


def sources_on(
    control: ControlNetwork, point: str, surveyed: Callable[[Ref], Set[str]], most: float = MOST_SOURCES
) -> list[Ref]:
    """The set-ups, lines and entered sides that move with a point. A set-up that its backsights hold does not.

    `surveyed` gives the points that each of them measured, without given control. Beyond `most`, there are none.
    """
    found, bases = set[Ref](), [point]
    for base in bases:
        for ref in _sources_at(control, base):
            if ref in found:
                continue
            found.add(ref)
            if len(found) > most:
                return []
            bases += set(filter(control.placed.__contains__, surveyed(ref))).difference(bases)
    return sorted(found)


def _sources_at(control: ControlNetwork, base: str) -> Iterator[Ref]:
    index = control.index
    for setup in (*index.setups_at.get(base, ()), *index.sighted_from.get(base, ())):
        source = oriented.source if (oriented := control.oriented.get(setup.ref)) else None
        if source and base in source.bases and (source.loose or source.trust is not Trust.STRONG):
            yield setup.ref
    yield from filter(control.computed_lines.__contains__, index.lines_at.get(base, ()))
    if base in index.links:
        yield _LINKS + base


def sources_of(control: ControlNetwork, point: str) -> Iterator[Ref]:
    """The sources that `measured_by` lists this point for."""
    index = control.index
    yield from (setup.ref for setup in (*index.setups_at.get(point, ()), *index.sighted_from.get(point, ())))
    yield from (ortho.entry.line for ortho in index.orthos.get(point, ()))
    yield from (_LINKS + other_end(link.entry, point) for link in index.links.get(point, ()))


def measured_by(control: ControlNetwork, source: Ref) -> Iterator[str]:
    """A set-up's station and targets, the points on a line, or the far ends of entered sides."""
    if source.startswith(_LINKS):
        base = source.removeprefix(_LINKS)
        yield from (other_end(link.entry, base) for link in control.index.links.get(base, ()))
    if setup := control.index.setups.get(source):
        yield from (setup.station, *setup.sights)
    yield from (ortho.entry.id for ortho in control.index.on_line.get(source, ()))


class _Loci(NamedTuple):
    """What places a point. `places` are whole determinations, by their source's key."""

    places: list[tuple[str, Position]]
    rays: list[Ray]
    circles: list[Circle]


class SearchTooLongError(Exception):
    """A search for a given point's place has reached one of its bounds, and found none so far."""


class DerivedPlaces:
    """The places of the `derived` points with a given point at `place`, each computed when it is asked for.

    An intersection or a resection costs a hundred times a polar point, so each takes one item of the `allowance`.
    """

    def __init__(
        self,
        control: ControlNetwork,
        locations: Mapping[str, Location],
        derived: frozenset[str],
        point: str,
        place: Position,
        allowance: Iterator[int],
    ) -> None:
        self._allowance = allowance
        self._control, self._locations, self._derived = control, locations, derived
        self._places = {point: place}
        self._orientations: dict[Ref, float] = {}
        self._axes: dict[Ref, OperationLine] = {}
        self._loci_of: dict[str, _Loci] = {}

    def at(self, point: str) -> Position:
        if point not in self._places:
            self._places[point] = (location := self._locations[point]).position
            if point in self._derived:
                self._places[point] = self._located(point, location)
        return self._places[point]

    def disagreements(self, point: str) -> list[float]:
        """The metres by which each observation of a point misses it, apart from those of its own set-ups."""
        here, loci = self.at(point), self._loci(point)
        return [
            *(value - mine for _, place in loci.places for value, mine in zip(place, here, strict=True)),
            *(signed(bearing(ray.centre, here) - ray.bearing) * distance(ray.centre, here) for ray in loci.rays),
            *(circle.radius - distance(circle.centre, here) for circle in loci.circles),
        ]

    def _located(self, point: str, location: Location) -> Position:
        loci, key = self._loci(point), location.used[0].source.key
        if len(loci.places) == 1:
            return loci.places[0][1]
        if loci.places:
            return min(loci.places, key=lambda found: found[0] != key)[1]
        circles, rounds = list(loci.circles), []
        for setup in self._control.index.setups_at.get(point, ()):
            sights = [sight for target, sight in sorted(setup.sights.items()) if self._precedes(target, point)]
            circles.extend(Circle(self.at(sight.target), sight.length) for sight in sights if sight.length)
            if len(sights) > 1:
                rounds.append([Ray(self.at(sight.target), sight.direction) for sight in sights])
        figure = Figure(loci.rays, circles, rounds)
        if next(self._allowance, None) is None:
            raise SearchTooLongError
        found = fix_near(figure, self._control.weights, location.position) if figure.conditions > 1 else None
        return found or location.position

    def _precedes(self, base: str, point: str) -> bool:
        return base in self._locations and self._control.placed_before(base, point)

    def _stands_before(self, source: Source, point: str) -> bool:
        # Every source is ready before the detail is located.
        return point not in self._control.ranks or all(self._precedes(base, point) for base in source.bases)

    def _loci(self, point: str) -> _Loci:
        if point in self._loci_of:
            return self._loci_of[point]
        control, index, loci = self._control, self._control.index, _Loci([], [], [])
        for setup in index.sighted_from.get(point, ()):
            oriented, sight = control.oriented.get(setup.ref), setup.sights[point]
            if oriented and self._stands_before(oriented.source, point):
                station, towards = self.at(setup.station), self._orientation(oriented) + sight.direction
                if sight.length is None:
                    loci.rays.append(Ray(station, towards))
                else:
                    loci.places.append((setup.ref, polar(station, towards, sight.length)))
        for ortho, *_ in index.orthos.get(point, ()):
            line = control.computed_lines.get(ortho.line)
            if line and self._stands_before(line.source, point):
                axis = self._axis(line)
                loci.places.append((ortho.line, axis.point(ortho.abscissa * line.factor, ortho.offset * line.factor)))
        for gnss, *_ in index.gnss.get(point, ()):
            loci.places.append((f"session {gnss.session or ''}", Position(gnss.east, gnss.north)))
        for link, *_ in index.links.get(point, ()):
            if self._precedes(base := other_end(link, point), point):
                if isinstance(link, Azimuth):
                    loci.rays.append(Ray(self.at(base), link.bearing + (0 if link.start == base else math.pi)))
                else:
                    loci.circles.append(Circle(self.at(base), link.length))
        # The index keeps no order, and every replica must come to the same result.
        for found in loci:
            found.sort()
        return self._loci_of.setdefault(point, loci)

    def _axis(self, line: ComputedLine) -> OperationLine:
        if (ref := line.source.key) not in self._axes:
            start, end = map(self.at, line.source.bases)
            self._axes[ref] = OperationLine.between(start, end, line.result.reduced or distance(start, end) or 1.0)
        return self._axes[ref]

    def _orientation(self, oriented: Oriented) -> float:
        setup = oriented.setup
        if setup.opening.entry.orientation is not None or not oriented.backsights:
            return oriented.orientation
        if setup.ref not in self._orientations:
            station, targets = self.at(setup.station), oriented.backsights
            turns = [bearing(station, self.at(target)) - setup.sights[target].direction for target in targets]
            lengths = [max(distance(station, self.at(target)), 1e-3) for target in targets]
            self._orientations[setup.ref] = mean_angle(turns, lengths)
        return self._orientations[setup.ref]
