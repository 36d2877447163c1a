"""A job's measurements as the proof's adjustments take them: weighted, in order, and each with its limit."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from struct import Struct
from typing import Any, NamedTuple, TypeVar

from jalon.adjustment.network import Kind, Observation
from jalon.engine.observations.index import Indexed, ObservationIndex
from jalon.engine.observations.model import ObservationModel, SourceId, WeightedObservation
from jalon.engine.observations.sights import Reading
from jalon.engine.observations.weights import SHORTEST_SIGHT
from jalon.engine.proof.knocks import Knocks
from jalon.engine.proof.series import MOST_SOURCES, Series, is_reference, series_of, sources_of
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.reliability.tapes import other_end
from jalon.frozen import new_tuple
from jalon.geometry.plane import Position, bearing, distance

T = TypeVar("T")

# Of more repeats than twice this, so many of the first and of the last count.
_REPEATS = 2
# The first step of the measurements that are still to be made.
_PLANNED = 10**9
# Of the known points of a session's fit, and of the sides at a point, so many count.
_MOST_FITTED = _MOST_LINKS = 12
# The values across and along, each with its variance, the limit, and whether it is a side, levelled, or in face II.
NUMBERS = Struct("8d")


class Measurement(NamedTuple):
    """What one shot, offset, side or position observed: a value across, a value along, or both.

    Across is an angle or an east, and along a distance or a north. `kind` is that of the first of them that it has.
    `step` orders it within its source. A shot is `levelled` if its distance was entered as horizontal.

    `numbers` holds the `NUMBERS`, packed so that those of many measurements join into one array. A direction has its
    set-up's orientation added, and a value that is missing has an infinite variance.
    """

    step: int
    end: str
    start: str
    back: str
    source: SourceId
    kind: Kind
    levelled: bool
    numbers: bytes

    @property
    def planned(self) -> bool:
        return self.step >= _PLANNED

    def observations(self) -> list[Observation]:
        across, across_variance, along, along_variance, _, is_side, *_ = NUMBERS.unpack(self.numbers)
        both = (
            Observation(self.kind, self.start, self.end, across, math.sqrt(across_variance), back=self.back or None),
            Observation("distance" if is_side else "north", self.start, self.end, along, math.sqrt(along_variance)),
        )
        return [observation for observation in both if observation.sigma < math.inf]


class Located:
    """A point that has coordinates: its `place`, whether it `is_reference`, and all of its `sources`."""

    __slots__ = ("is_reference", "needs", "place", "sources")

    def __init__(self, index: ObservationIndex, point: str, place: Position) -> None:
        self.place, self.is_reference, self.sources = place, is_reference(index, point), sources_of(index, point, None)
        self.needs: list[tuple[SourceId, Sequence[str]]] | None = None


class _Points(dict[str, Located | None]):
    def __init__(self, state: TapeChecks) -> None:
        self._index, self._locations = state.index, state.locations

    def __missing__(self, point: str) -> Located | None:
        location = self._locations.get(point)
        self[point] = found = Located(self._index, point, location.position) if location else None
        return found


class JobMeasurements:
    """The `points`, series and measurements of one state of a job, each made when it is first asked for.

    A measurement that is in dispute is left out.
    """

    def __init__(self, state: TapeChecks, knocks: Knocks) -> None:
        self.state, self.index, self.knocks, self.points = state, state.index, knocks, _Points(state)
        self._model = ObservationModel(state.index, self.place)
        self.weights, limits = self._model.weights, state.index.limits
        self._limits = {kind: max(limit, limits["control"]) for kind, limit in limits.items()}
        self._series: dict[SourceId, Series] = {}
        self._measured: dict[SourceId, dict[str, list[Measurement]]] = {}
        self._given: dict[tuple[str, bool], list[Measurement]] = {}

    def place(self, point: str) -> Position:
        return self.state.locations[point].position

    def series(self, source: SourceId) -> Series:
        if (found := self._series.get(source)) is None:
            self._series[source] = found = series_of(self.state, source)
        return found

    def needs(self, point: str) -> list[tuple[SourceId, Sequence[str]]]:
        """The sources of a point, each with the control that it needs. Its chains and sides count as a `link`."""
        if (located := self.points[point]) is None:
            return []
        if located.needs is not None:
            return located.needs
        index, sources = self.index, located.sources
        located.needs = found = []
        for source in sources if len(sources) <= MOST_SOURCES else sources_of(index, point):
            needed = self.series(source).references(point)
            if source.kind == "session" and (fit := index.fits.get(source.key)):
                needed = [*needed, *(residual.point for residual in fit.residuals[:_MOST_FITTED])]
            found.append((source, needed))
        if point in index.chains_over or point in index.links:
            # A chain measures nothing here: its one check misses too many mistakes. Its corners move with its ends.
            chains = sorted(index.chains_over.get(point, ()))
            corners = [corner for ref in chains for corner in index.chains[ref].entry.walls.route]
            ends = sorted({other_end(link.entry, point) for link in index.links.get(point, ())})
            found.append((SourceId("link", point), corners + ends[:_MOST_LINKS]))
        return found

    def limit(self, point: str) -> float:
        """By how much a measurement of a point may miss its coordinates, across or along."""
        return self._limits[self.index.kind(point)]

    def to_points(self, source: SourceId, points: set[str]) -> list[Measurement]:
        """The measurements of these points by a set-up, line or session, in no order."""
        measured = self._measured.setdefault(source, {})
        if new := points.difference(measured):
            measure = self._shots if source.kind == "setup" else self._orthos if source.kind == "line" else self._fixes
            measured.update(measure(source, new))
        return list(chain.from_iterable(map(measured.__getitem__, points)))

    def of_line_length(self, source: SourceId) -> list[Measurement]:
        return self._undisputed(self._model.of_line_length(source.key, self.index.lines[source.key]), -1)

    def of_links(self, start: str, ends: Iterable[str]) -> list[Measurement]:
        """The entered bearings and distances from a point to some others."""
        links = [link for link in self.index.links[start] if link.entry.start == start and link.entry.end in ends]
        return [found for link in sorted(map(self._model.of_link, links)) for found in self._undisputed([link], 0)]

    def of_given(self, point: str, *, held: bool) -> list[Measurement]:
        """A given point's coordinates. Those of a `held` point are taken as given."""
        if (found := self._given.get((point, held))) is None:
            given, place = None if held else self.index.given[point].entry, self.place(point)
            entered = Position(given.east, given.north) if given else place
            self._given[point, held] = found = []
            if not self.state.in_doubt(point) and distance(entered, place) <= self.index.tolerance(point):
                found.append(self._coordinates(point, entered, SourceId("given", point), self.weights.given))
        return found

    def planned(self, source: SourceId, points: Iterable[str]) -> Iterator[Measurement]:
        """Further sights of a set-up, or positions of a session, as if they had fitted exactly."""
        for step, point in enumerate(points, _PLANNED):
            if source.kind == "session":
                yield self._coordinates(point, self.place(point), source, self.weights.position, step)
                continue
            setup = self.index.setups[source.key]
            ends = self.place(setup.station), self.place(point)
            direction = bearing(*ends) - (setup.opening.entry.orientation or self.series(source).orientation)
            reading = Reading(direction, distance(*ends), None, None, None, None, False, step)
            yield self._converter(source)(point, distance(*ends), reading)

    def _undisputed(self, observations: Sequence[WeightedObservation], step: int) -> list[Measurement]:
        """One or two of the model's observations as a measurement, unless crews corrected them in different ways."""
        if not observations or observations[0].contested:
            return []
        first, last = observations[0], observations[-1]
        across = first.value, math.inf if first.kind == "distance" else first.sigma**2
        along = last.value, last.sigma**2 if last.kind in ("distance", "north") else math.inf
        numbers = NUMBERS.pack(*across, *along, self.limit(first.end), first.kind != "east", False, False)
        return [Measurement(step, first.end, first.start, first.back, first.source, first.kind, False, numbers)]

    def _shots(self, source: SourceId, targets: Iterable[str]) -> Iterator[tuple[str, list[Measurement]]]:
        """Each reading apart, since a knock may fall between two readings of one target."""
        setup, bases, locations = self.index.setups[source.key], self.series(source).bases, self.state.locations
        here, measure = self.place(setup.station), self._converter(source)
        for target in targets:
            place, sight, found = locations[target].position, setup.sights[target], []
            # One mark under two ids is one backsight.
            is_repeat = target in bases and place in map(self.place, bases[1 : bases.index(target)])
            is_disputed, side = sight.contested or setup.opening.contested, math.dist(here, place)
            if side >= SHORTEST_SIGHT and not (is_repeat or is_disputed):
                for reading in _first_and_last(sight.readings):
                    found.append(measure(target, side, reading))
            yield target, found

    def _converter(self, source: SourceId) -> Callable[[str, float, Reading], Measurement]:
        """What turns a set-up's reading into a measurement, given its target and its distance by the coordinates."""
        station, weights = self.index.setups[source.key].opening.entry, self.weights
        kind: Kind = "direction" if station.orientation is None else "bearing"
        turn = station.orientation or self.series(source).orientation

        def measure(target: str, side: float, reading: Reading) -> Measurement:
            direction, length, zenith, _, _, _, second_face, number = reading
            across = weights.direction_variance(length or side)
            along = weights.distance_variance(length) if length else math.inf
            levelled, limit = zenith is None and length is not None, self.limit(target)
            numbers = NUMBERS.pack(direction + turn, across, length or side, along, limit, True, levelled, second_face)
            return new_tuple(Measurement, (number, target, station.id, "", source, kind, levelled, numbers))

        return measure

    def _orthos(self, source: SourceId, points: Iterable[str]) -> Iterator[tuple[str, list[Measurement]]]:
        line = self.index.lines[source.key]
        for point in points:
            found = []
            for step, ortho in self._repeats(source, point):
                found += self._undisputed(self._model.of_ortho(ortho, line), step)
            yield point, found

    def _fixes(self, source: SourceId, points: Iterable[str]) -> Iterator[tuple[str, list[Measurement]]]:
        for point in points:
            found = []
            for step, gnss in self._repeats(source, point):
                found += self._undisputed(self._model.of_position(gnss)[:2], step)
            yield point, found

    def _repeats(self, source: SourceId, point: str) -> Sequence[tuple[int, Indexed[Any]]]:
        """The entries that count of those in which a line or session measured a point, each with its step."""
        series = self.series(source)
        return [(step, series.entries[step]) for step in _first_and_last(series.steps[point])]

    def _coordinates(self, point: str, place: Position, source: SourceId, sigma: float, step: int = 0) -> Measurement:
        numbers = NUMBERS.pack(place.east, sigma**2, place.north, sigma**2, self.limit(point), False, False, False)
        return Measurement(step, point, point, "", source, "east", False, numbers)


def _first_and_last(repeats: Sequence[T]) -> Sequence[T]:
    return repeats if len(repeats) <= 2 * _REPEATS else [*repeats[:_REPEATS], *repeats[-_REPEATS:]]
