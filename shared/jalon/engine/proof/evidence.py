"""Gathers the observations that bear on a few points: all that places them, and the checks on them.

Leaving an observation out can only leave a mistake more room. So a large job can be proved piece by piece.
"""

from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from jalon.engine.observations.model import SourceId
from jalon.engine.proof.rows import JobRows, Row
from jalon.engine.proof.series import is_reference, sources_of
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position

# Beyond this many stations, further ones are held as if they were given. Their own proof covers what lies beyond.
_MOST_STATIONS = 60
_MOST_TAPES = _MOST_FITTED = 12
# Rows are sorted by this, so that one range holds all set-ups, and another all sessions.
_KINDS = {"setup": 0, "session": 1, "line": 2}


class Planned(NamedTuple):
    """Measurements that are still to be made: tapes by either end, and the further points of set-ups and sessions."""

    tapes: Mapping[str, Sequence[str]] = {}
    points: Mapping[SourceId, Sequence[str]] = {}


NOTHING_PLANNED = Planned()


class Evidence:
    """The `rows` that bear on some `points`, among the `places` of all the points that they name.

    The points' coordinates may rest on the `own_points` and the `own_sources`. The others only place the far ends of
    tapes, and any `further` points. `seen` and `sources` hold all that was looked at.
    """

    def __init__(
        self,
        job: JobRows,
        points: Sequence[str],
        planned: Planned = NOTHING_PLANNED,
        further: Iterable[str] = (),
        *,
        opened: Container[str] = (),
    ) -> None:
        """Given points end the search, except the `opened` ones, whose other sights and tapes count too."""
        self.job, self.index, self.planned, self.points = job, job.index, planned, set(points)
        self.places: dict[str, Position] = {}
        self.sources: set[SourceId] = set()
        self.seen: set[str] = set()
        self.own_points: set[str] = set()
        self._held: set[str] = set()
        self._stations = 0
        self._gather(self._gather(points))
        self.own_points, self.own_sources = set(self.places), set(self.sources)
        given = [point for point in self.places if point in opened and self.index.is_control(point)]
        self.taped = [*points, *given]
        tapes = dict(self._tapes())
        self._gather([*(end for pair in tapes for end in pair), *further])
        self._gather(other for point in given for _, other in self._around(point))

        sources = sorted(self.sources, key=lambda source: (_KINDS[source.kind], job.series(source).bases, source.key))
        self.rows = rows = [row for source in sources for row in self._rows_of(source)]
        for point in sorted(self.places.keys() & self.index.links.keys()):
            rows += job.of_links(point, self.places)
        # The unchecked ones come last, so that one range of rows holds them.
        fixed = sorted(point for point in self.places if point in self.index.given or point in self._held)
        for point in sorted(fixed, key=self.is_unchecked):
            rows += job.of_given(point, held=point in self._held)
        rows += (job.of_tape(*pair, length) for pair, length in tapes.items())

    def is_unchecked(self, point: str) -> bool:
        """Whether a point is given, but not as control."""
        return point in self.index.given and point not in self._held and not self.index.is_control(point)

    def _gather(self, points: Iterable[str]) -> list[str]:
        """Takes in some points and what places them. Returns the stations that lie beyond a given station."""
        index, locations, queue, beyond = self.index, self.job.state.locations, deque(points), list[str]()
        while queue:
            if (point := queue.popleft()) in self.seen:
                continue
            self.seen.add(point)
            if point not in locations:
                continue
            self.places[point] = locations[point].position
            if index.is_control(point):
                continue
            if is_reference(index, point):
                self._stations += 1
                if point not in self.points and (self._stations > _MOST_STATIONS or self._stands_apart(point)):
                    self._held.add(point)
                    continue
            for source, other in self._around(point):
                # A set-up on a given point joins two traverses, and a town's traverses would all be joined so.
                crosses = source.kind == "setup" and index.is_control(index.setups[source.key].station)
                is_beyond = crosses and point in index.setups_at and other in index.setups_at
                (beyond if is_beyond and not index.is_control(other) else queue).append(other)
        return beyond

    def _stands_apart(self, station: str) -> bool:
        """Whether a station was adjusted on other given points than the own ones, so that no own mistake moves it."""
        location = self.job.state.locations[station]
        if not self.own_points or location.grade != PointClass.ADJUSTED:
            return False
        bases = location.used[0].source.bases
        return self.own_points.isdisjoint(bases) and all(map(self.index.is_control, bases))

    def _around(self, point: str) -> Iterator[tuple[SourceId, str]]:
        """Takes in the sources of a point, and yields the control that they need."""
        for source in sources_of(self.index, point):
            self.sources.add(source)
            needed = chain(self.job.series(source).references(point), self.planned.points.get(source, ()))
            yield from ((source, other) for other in needed)
            if source.kind == "session" and (fit := self.index.fits.get(source.key)):
                yield from ((source, residual.point) for residual in fit.residuals[:_MOST_FITTED])
        # A chain has no rows: its one check misses too many mistakes. Its corners still move with its ends.
        for ref in sorted(self.index.chains_over.get(point, ())):
            yield from ((SourceId("link", point), other) for other in self.index.chains[ref].entry.walls.route)
        if links := self.index.links.get(point):
            ends = sorted({other_end(link.entry, point) for link in links})[:_MOST_TAPES]
            yield from ((SourceId("link", point), end) for end in ends)

    def _tapes(self) -> Iterator[tuple[tuple[str, str], float | None]]:
        """The pairs that are taped, with their lengths on the grid. A planned tape has none."""
        state = self.job.state
        for point in self.taped:
            if state.in_doubt(point):
                continue
            # Of repeated tapes, the one that fits worst counts.
            checks = sorted(state.support(point), key=lambda check: (abs(check.misfit), check.length))
            lengths = {check.partner: check.length for check in checks}
            for partner in (*sorted(lengths)[:_MOST_TAPES], *self.planned.tapes.get(point, ())):
                yield (min(point, partner), max(point, partner)), lengths.get(partner)

    def _rows_of(self, source: SourceId) -> list[Row]:
        job, series = self.job, self.job.series(source)
        if source.kind != "session" and not series.bases:
            return []
        rows = job.of_line_length(source) if source.kind == "line" else []
        for point in self.places.keys() & series.steps.keys():
            rows += job.to_point(source, point)
        rows.sort(key=lambda row: (row.step, row.observation.end))
        return [*rows, *job.planned(source, self.planned.points.get(source, ()))]
