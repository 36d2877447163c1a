"""Gathers the observations that bear on a few points: all that places them, and the checks on them.

Leaving an observation out can only leave a mistake more room. So a large job can be proved piece by piece.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from jalon.engine.observations.model import SourceId
from jalon.engine.proof.rows import JobRows, Row
from jalon.engine.proof.series import is_reference
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position

# Beyond this many stations, further ones are held as if they were given. Their own proof covers what lies beyond.
_MOST_STATIONS = 60
_MOST_TAPES = 12
# Rows are sorted by this, so that one range holds all set-ups, and another all sessions.
_KINDS = {"setup": 0, "session": 1, "line": 2}
_FIELD_ORDER = attrgetter("step", "observation.end")


class Planned(NamedTuple):
    """Measurements that are still to be made: tapes by either end, and the further points of set-ups and sessions."""

    tapes: Mapping[str, Sequence[str]] = {}
    points: Mapping[SourceId, Sequence[str]] = {}


NOTHING_PLANNED = Planned()


class Evidence:
    """The `rows` and `tapes` that bear on some `points`, among the `places` of all the points that they name.

    `tapes` holds the pairs that are taped, with their lengths on the grid. A planned tape has none.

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
        self.tapes = self._tapes()
        self._gather(chain(*self.tapes, further))
        self._gather([other for point in given for _, needed in self._needs(point) for other in needed])

        sources = sorted(self.sources, key=lambda source: (_KINDS[source.kind], job.series(source).bases, source.key))
        self.rows = rows = list(chain.from_iterable(map(self._rows_of, sources)))
        for point in sorted(self.places.keys() & self.index.links.keys()):
            rows += job.of_links(point, self.places)
        # The unchecked ones come last, so that one range of rows holds them.
        fixed = sorted(point for point in self.places if point in self.index.given or point in self._held)
        for point in sorted(fixed, key=self.is_unchecked):
            rows += job.of_given(point, held=point in self._held)

    def is_unchecked(self, point: str) -> bool:
        """Whether a point is given, but not as control."""
        return point in self.index.given and point not in self._held and not self.index.is_control(point)

    def _gather(self, points: Iterable[str]) -> list[str]:
        """Takes in some points and what places them. Returns the stations that lie beyond a given station."""
        index, locations, seen, beyond = self.index, self.job.state.locations, self.seen, list[str]()
        queue = [point for point in dict.fromkeys(points) if point not in seen]
        seen.update(queue)
        for point in queue:
            if (location := locations.get(point)) is None:
                continue
            self.places[point] = location.position
            if is_reference(index, point):
                if index.is_control(point):
                    continue
                self._stations += 1
                if point not in self.points and (self._stations > _MOST_STATIONS or self._stands_apart(point)):
                    self._held.add(point)
                    continue
            for source, needed in self._needs(point):
                if seen.issuperset(needed):
                    continue
                # A set-up on a given point joins two traverses, and a town's traverses would all be joined so.
                crosses = source.kind == "setup" and index.is_control(index.setups[source.key].station)
                for other in needed:
                    if other in seen:
                        continue
                    if (
                        crosses
                        and point in index.setups_at
                        and other in index.setups_at
                        and not index.is_control(other)
                    ):
                        beyond.append(other)
                    else:
                        seen.add(other)
                        queue.append(other)
        return beyond

    def _stands_apart(self, station: str) -> bool:
        """Whether a station was adjusted on other given points than the own ones, so that no own mistake moves it."""
        location = self.job.state.locations[station]
        if not self.own_points or location.grade != PointClass.ADJUSTED:
            return False
        bases = location.used[0].source.bases
        return self.own_points.isdisjoint(bases) and all(map(self.index.is_control, bases))

    def _needs(self, point: str) -> list[tuple[SourceId, Sequence[str]]]:
        """Takes in the sources of a point, and returns each with the control that it needs or is to measure."""
        needs = self.job.needs(point)
        for source, _ in needs:
            if source.kind != "link":
                self.sources.add(source)
        if planned := self.planned.points:
            return [(source, [*needed, *planned.get(source, ())]) for source, needed in needs]
        return needs

    def _tapes(self) -> dict[tuple[str, str], float | None]:
        state, planned, tapes = self.job.state, self.planned.tapes, dict[tuple[str, str], float | None]()
        for point in self.taped:
            if state.in_doubt(point):
                continue
            checks = state.support(point)
            lengths = {check.partner: check.length for check in checks}
            if len(lengths) < len(checks):
                # Of repeated tapes, the one that fits worst counts.
                checks = sorted(checks, key=lambda check: (abs(check.misfit), check.length))
                lengths = {check.partner: check.length for check in checks}
            for partner in (*sorted(lengths)[:_MOST_TAPES], *planned.get(point, ())):
                tapes[(point, partner) if point < partner else (partner, point)] = lengths.get(partner)
        return tapes

    def _rows_of(self, source: SourceId) -> list[Row]:
        job, series = self.job, self.job.series(source)
        if source.kind != "session" and not series.bases:
            return []
        rows = job.of_line_length(source) if source.kind == "line" else []
        for point in self.places.keys() & series.steps.keys():
            rows += job.to_point(source, point)
        rows.sort(key=_FIELD_ORDER)
        if planned := self.planned.points.get(source):
            rows += job.planned(source, planned)
        return rows
