"""A job's observations as rows of the proof's adjustments: weighted, in order, and compared with the coordinates."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from jalon.book.entries import Gnss, Ref
from jalon.engine.observations.index import Indexed
from jalon.engine.observations.misfit import Misfit, misfit
from jalon.engine.observations.model import ObservationModel, SourceId, WeightedObservation
from jalon.engine.observations.sights import Sight
from jalon.engine.observations.weights import SHORTEST_SIGHT
from jalon.engine.proof.knocks import Knocks
from jalon.engine.proof.series import Series, series_of, sources_of
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.reliability.tapes import other_end
from jalon.geometry.plane import Position, bearing, distance

T = TypeVar("T")

# Of more repeats than twice this, so many of the first and of the last count.
_REPEATS = 2
# The first step of the measurements that are still to be made.
_PLANNED = 10**9
# Of the known points of a session's fit, and of the sides at a point, so many count.
_MOST_FITTED = _MOST_LINKS = 12


class Row(NamedTuple):
    """An observation with its misfit at the job's coordinates. `step` orders it within its source.

    A shot is `levelled` if its distance was entered as horizontal.
    """

    observation: WeightedObservation
    misfit: Misfit
    step: int = 0
    second_face: bool = False
    levelled: bool = False

    @property
    def planned(self) -> bool:
        return self.step >= _PLANNED


class _Places(dict[str, Position]):
    def __init__(self, state: TapeChecks) -> None:
        self._locations = state.locations

    def __missing__(self, point: str) -> Position:
        self[point] = place = self._locations[point].position
        return place


class JobRows:
    """The series and rows of one state of a job, each made when it is first asked for.

    An observation that misses the coordinates by more than the tolerance has no row. It rules nothing out, so every
    mistake that would explain it stays open unless other checks exclude it.
    """

    def __init__(self, state: TapeChecks, knocks: Knocks) -> None:
        self.state, self.index, self.knocks = state, state.index, knocks
        self._places = _Places(state)
        self._model = ObservationModel(state.index, self._places.__getitem__)
        self.tape_sigma = self._model.weights.tape
        # By version, the GNSS positions that rows were made of.
        self.positions: dict[Ref, Gnss] = {}
        self._series: dict[SourceId, Series] = {}
        self._rows: dict[tuple[SourceId, str], list[Row]] = {}
        self._needs: dict[str, list[tuple[SourceId, Sequence[str]]]] = {}
        self._given: dict[tuple[str, bool], list[Row]] = {}

    def series(self, source: SourceId) -> Series:
        if (found := self._series.get(source)) is None:
            self._series[source] = found = series_of(self.state, source)
        return found

    def needs(self, point: str) -> list[tuple[SourceId, Sequence[str]]]:
        """The sources of a point, each with the control that it needs. Its chains and sides count as a `link`."""
        if (found := self._needs.get(point)) is not None:
            return found
        index = self.index
        self._needs[point] = found = []
        for source in sources_of(index, point):
            needed = self.series(source).references(point)
            if source.kind == "session" and (fit := index.fits.get(source.key)):
                needed += [residual.point for residual in fit.residuals[:_MOST_FITTED]]
            found.append((source, needed))
        if point in index.chains_over or point in index.links:
            # A chain has no rows: its one check misses too many mistakes. Its corners still move with its ends.
            chains = sorted(index.chains_over.get(point, ()))
            corners = [corner for ref in chains for corner in index.chains[ref].entry.walls.route]
            ends = sorted({other_end(link.entry, point) for link in index.links.get(point, ())})
            found.append((SourceId("link", point), corners + ends[:_MOST_LINKS]))
        return found

    def to_point(self, source: SourceId, point: str) -> list[Row]:
        """The rows in which a set-up, line or session measured a point."""
        if (rows := self._rows.get((source, point))) is None:
            measure = (
                self._shots if source.kind == "setup" else self._orthos if source.kind == "line" else self._positions
            )
            self._rows[source, point] = rows = measure(source, point)
        return rows

    def of_line_length(self, source: SourceId) -> list[Row]:
        taped = self._model.of_line_length(source.key, self.index.lines[source.key])
        return self._passing(self._compared(taped, -1))

    def of_links(self, start: str, ends: Iterable[str]) -> list[Row]:
        """The entered bearings and distances from a point to some others."""
        links = [link for link in self.index.links[start] if link.entry.start == start and link.entry.end in ends]
        return [
            row for found in sorted(map(self._model.of_link, links)) for row in self._passing(self._compared([found]))
        ]

    def of_given(self, point: str, *, held: bool) -> list[Row]:
        """A given point's coordinates. Those of a `held` point are taken as given."""
        if (rows := self._given.get((point, held))) is None:
            given, place = None if held else self.index.given[point].entry, self._places[point]
            entered = Position(given.east, given.north) if given else place
            self._given[point, held] = rows = []
            if not self.state.in_doubt(point) and distance(entered, place) <= self.index.tolerance(point):
                rows += self._coordinates(point, entered, SourceId("given", point), self._model.weights.given)
        return rows

    def planned(self, source: SourceId, points: Iterable[str]) -> Iterator[Row]:
        """Further sights of a set-up, or positions of a session, as if they had fitted exactly."""
        for step, point in enumerate(points, _PLANNED):
            if source.kind == "session":
                yield from self._coordinates(point, self._places[point], source, self._model.weights.position, step)
                continue
            setup = self.index.setups[source.key]
            ends, given = (self._places[setup.station], self._places[point]), setup.opening.entry.orientation or 0.0
            orientation = self.series(source).orientation
            sight = Sight(point, bearing(*ends) - given - orientation, distance(*ends), (), (), (step, step))
            for observation in self._model.of_sight(setup, sight):
                yield Row(observation, misfit(observation, self._places, orientation), step, levelled=True)

    def _passing(self, rows: list[Row]) -> list[Row]:
        """The rows of one measurement, or none if one of them fails or is in dispute."""
        if rows:
            limit = max(self.index.limits["control"], self.index.tolerance(rows[0].observation.end))
            for row in rows:
                if row.observation.contested or abs(row.misfit.value * row.misfit.lever) > limit:
                    return []
        return rows

    def _compared(self, observations: Iterable[WeightedObservation], step: int = 0) -> list[Row]:
        return [Row(observation, misfit(observation, self._places), step) for observation in observations]

    def _shots(self, source: SourceId, target: str) -> list[Row]:
        """Each reading apart, since a knock may fall between two readings of one target."""
        setup, places, series, rows = self.index.setups[source.key], self._places, self.series(source), list[Row]()
        place, bases = places[target], series.bases
        if math.dist(places[setup.station], place) < SHORTEST_SIGHT:
            return rows
        # One mark under two ids is one backsight.
        if target in bases and any(places[other] == place for other in bases[1 : bases.index(target)]):
            return rows
        single = sight = setup.sights[target]
        for reading in _first_and_last(sight.readings):
            if len(sight.readings) > 1:
                single = sight._replace(direction=reading.direction, length=reading.length, readings=(reading,))
            levelled, shot = reading.zenith is None and reading.length is not None, []
            for observation in self._model.of_sight(setup, single):
                found = misfit(observation, places, series.orientation)
                shot.append(Row(observation, found, reading.number, reading.second_face, levelled))
            rows += self._passing(shot)
        return rows

    def _orthos(self, source: SourceId, point: str) -> list[Row]:
        line, rows = self.index.lines[source.key], list[Row]()
        for step, ortho in self._repeats(source, point):
            rows += self._passing(self._compared(self._model.of_ortho(ortho, line), step))
        return rows

    def _positions(self, source: SourceId, point: str) -> list[Row]:
        rows: list[Row] = []
        for step, gnss in self._repeats(source, point):
            self.positions[gnss.version] = gnss.entry
            rows += self._passing(self._compared(self._model.of_position(gnss)[:2], step))
        return rows

    def _repeats(self, source: SourceId, point: str) -> Sequence[tuple[int, Indexed[Any]]]:
        """The entries that count of those in which a line or session measured a point, each with its step."""
        series = self.series(source)
        return [(step, series.entries[step]) for step in _first_and_last(series.steps[point])]

    def _coordinates(self, point: str, place: Position, source: SourceId, sigma: float, step: int = 0) -> list[Row]:
        east = WeightedObservation("east", point, point, place.east, sigma, source, ())
        return self._compared((east, WeightedObservation("north", point, point, place.north, sigma, source, ())), step)


def _first_and_last(repeats: Sequence[T]) -> Sequence[T]:
    return repeats if len(repeats) <= 2 * _REPEATS else [*repeats[:_REPEATS], *repeats[-_REPEATS:]]
