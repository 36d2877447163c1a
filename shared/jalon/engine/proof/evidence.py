"""Gathers the observations that bear on a few points: all that places them, and the checks on them.

Leaving an observation out can only leave a mistake more room. So a large job can be proved piece by piece.
"""

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import accumulate, chain, compress, filterfalse
from operator import attrgetter
from typing import NamedTuple

from jalon.engine.observations.model import SourceId
from jalon.engine.proof.measurements import JobMeasurements, Measurement
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position

# Beyond this many stations, further ones are held as if they were given. Their own proof covers what lies beyond.
_MOST_STATIONS = 60
_MOST_TAPES = 12
# Measurements are sorted by this, so that one range holds all set-ups, and another all sessions.
_KINDS = {"setup": 0, "session": 1, "line": 2}
_FIELD_ORDER = attrgetter("step", "end")
_SOURCE = attrgetter("source")


class Planned(NamedTuple):
    """Measurements that are still to be made: tapes by either end, and the further points of set-ups and sessions."""

    tapes: Mapping[str, Sequence[str]] = {}
    points: Mapping[SourceId, Sequence[str]] = {}


NOTHING_PLANNED = Planned()


class Evidence:
    """The `measurements` and `tapes` that bear on some `points`, among the `places` of all the points that they name.

    `spans` gives the range of each source's measurements. The `unchecked` points are given, but not as control.
    `tapes` holds the pairs that are taped, with their lengths on the grid. A planned tape has none.

    The points' coordinates may rest on the `own_points` and the `own_sources`. The others only place the far ends of
    tapes, and any `further` points. `seen` and `sources` hold all that was looked at.
    """

    def __init__(
        self,
        job: JobMeasurements,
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
        found = list(chain.from_iterable(map(self._measured_by, sources)))
        for point in sorted(self.places.keys() & self.index.links.keys()):
            found += job.of_links(point, self.places)
        # The unchecked ones come last, so that one range holds them.
        given = sorted(self.places.keys() & self.index.given.keys() | self._held)
        self.unchecked = {point for point in given if point not in self._held and not self.index.is_control(point)}
        for point in sorted(given, key=self.unchecked.__contains__):
            found += job.of_given(point, held=point in self._held)
        self._list(found)

    def keep(self, passing: Iterable[bool]) -> None:
        """Leaves out the measurements that miss the coordinates by more than their limit.

        They rule nothing out, so every mistake that would explain one stays open unless other checks exclude it.
        """
        self._list(list(compress(self.measurements, passing)))

    def _list(self, measurements: list[Measurement]) -> None:
        self.measurements, counts = measurements, Counter(map(_SOURCE, measurements))
        stops = list(accumulate(counts.values()))
        self.spans: dict[SourceId, range] = dict(zip(counts, map(range, [0, *stops], stops), strict=True))

    def _gather(self, points: Iterable[str]) -> list[str]:
        """Takes in some points and what places them. Returns the stations that lie beyond a given station."""
        job, index, seen, beyond = self.job, self.index, self.seen, []
        queue = list(filterfalse(seen.__contains__, dict.fromkeys(points)))
        seen.update(queue)
        for point in queue:
            if (located := job.points[point]) is None:
                continue
            self.places[point] = located.place
            if located.is_reference:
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
                joins = source.kind == "setup" and index.is_control(index.setups[source.key].station)
                joins = joins and point in index.setups_at
                for other in filterfalse(seen.__contains__, needed):
                    if joins and other in index.setups_at and not index.is_control(other):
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
        state, planned, tapes = self.job.state, self.planned.tapes, {}
        for point in filterfalse(state.doubted.__contains__, self.taped):
            checks, lengths = state.support(point), {}
            for check in checks:
                lengths[check.partner] = check.length
            if len(lengths) < len(checks):
                # Of repeated tapes, the one that fits worst counts.
                checks.sort(key=lambda check: (abs(check.misfit), check.length))
                lengths = {check.partner: check.length for check in checks}
            for partner in (*sorted(lengths)[:_MOST_TAPES], *planned.get(point, ())):
                tapes[(point, partner) if point < partner else (partner, point)] = lengths.get(partner)
        return tapes

    def _measured_by(self, source: SourceId) -> list[Measurement]:
        job, series = self.job, self.job.series(source)
        if source.kind != "session" and not series.bases:
            return []
        found = job.to_points(source, self.places.keys() & series.steps.keys())
        if source.kind == "line":
            found += job.of_line_length(source)
        found.sort(key=_FIELD_ORDER)
        if planned := self.planned.points.get(source):
            found += job.planned(source, planned)
        return found
