"""The mistakes that have no free values, such as a line entered backwards. Each puts some points in other places."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from jalon.engine.observations.misfit import misfit
from jalon.engine.observations.model import SourceId
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.knocks import ANYWHERE
from jalon.engine.proof.mistakes import Mistake
from jalon.engine.proof.rows import Row
from jalon.geometry.plane import Position, distance, reflect

# An observation rules other places out if it would miss them by this part of the tolerance, which noise does not reach.
RULED_OUT = 0.75


class Alternative(NamedTuple):
    """A mistake that no observation rules out, and the `places` where its points would truly lie."""

    mistake: Mistake
    places: Mapping[str, Position]


def alternatives(evidence: Evidence, points: Collection[str]) -> list[Alternative]:
    """Those that could have moved any of these points."""
    return list(_Search(evidence).alternatives(points))


class _Search:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._places = evidence, evidence.places
        # Tapes come first, as they are the likeliest to rule something out.
        self._rows_at: dict[str, list[Row]] = {point: [] for point in evidence.places}
        for row in reversed(evidence.rows):
            kind, start, end, _, _, source, *_ = row.observation
            self._rows_at[end].append(row)
            # What was measured from a station would move with it, unless that is given.
            to_control = kind == "distance" and source.kind == "setup" and evidence.index.is_control(end)
            if to_control or source.kind in ("tape", "link"):
                self._rows_at[start].append(row)

    def alternatives(self, points: Collection[str]) -> Iterator[Alternative]:
        for source in sorted(self._evidence.own_sources):
            if source.kind == "line":
                yield from self._of_line(source)
            elif source.kind == "setup":
                yield from self._knocks(source, points)
            yield from self._exchanges(source, points)
        index = self._evidence.index
        chains = {ref for point in self._evidence.own_points for ref in index.chains_over.get(point, ())}
        for route in sorted(index.chains[ref].entry.walls.route for ref in chains):
            yield from self._of_chain([point for point in route if point in self._places])

    def _of_chain(self, route: list[str]) -> Iterator[Alternative]:
        """Wrong signs may mirror the corners between any two of a chain's points, and leave its ends where they are."""
        places, open_corners = self._places, set[str]()
        for first, last in sorted(combinations(range(len(route)), 2), key=lambda pair: pair[0] - pair[1]):
            start, end, between = places[route[first]], places[route[last]], route[first + 1 : last]
            if start != end and not open_corners.issuperset(between):
                images = {point: reflect(places[point], start, end) for point in between}
                if self._allowed(images, ()):
                    limit = self._evidence.index.tolerance
                    open_corners.update(p for p in between if distance(images[p], places[p]) > 2 * limit(p))
                    yield Alternative(Mistake("offsets-mirrored", (route[first], route[last])), images)

    def _objections(self, point: str, moved: Mapping[str, Position], altered: Collection[SourceId]) -> Iterator[Row]:
        """The observations of a point that would fail at the `moved` places, other than the altered sources' own."""
        places, evidence = self._places, self._evidence
        limit = RULED_OUT * evidence.index.tolerance(point)
        for row in self._rows_at.get(point, ()):
            if (source := (found := row.observation).source) not in altered:
                ends = {end: moved.get(end) or places[end] for end in (found.start, found.end, found.back) if end}
                orientation = evidence.job.series(source).orientation if found.kind == "direction" else 0.0
                if abs(misfit(found, ends, orientation).metres) > limit:
                    yield row

    def _allowed(self, moved: Mapping[str, Position], altered: Collection[SourceId]) -> bool:
        return not any(any(self._objections(point, moved, altered)) for point in moved)

    def _exchanges(self, source: SourceId, points: Collection[str]) -> Iterator[Alternative]:
        series, index, locations = (
            self._evidence.job.series(source),
            self._evidence.index,
            self._evidence.job.state.locations,
        )
        for point in filter(series.steps.__contains__, points):
            steps = series.steps[point]
            near = {series.points[at] for at in (steps[0] - 1, steps[-1] + 1) if 0 <= at < len(series.points)}
            self._evidence.seen |= near
            for other in sorted(near - {point}):
                moved = {point: locations[other].position, other: self._places[point]}
                if not index.is_control(other) and self._allowed(moved, [source]):
                    yield Alternative(Mistake("ids-exchanged", series.name(source), other), {point: moved[point]})

    def _knocks(self, source: SourceId, points: Collection[str]) -> Iterator[Alternative]:
        """Those that would explain a failed check. They may be too large for the linear model to see."""
        job, places = self._evidence.job, self._places
        for turn in job.knocks.disturbances.get(source.key, ()):
            station = job.series(source).bases[0]
            moved = {point: turn.moved(places[station], places[point]) for point in turn.points & places.keys()}
            # A planned sight or tape may yet rule it out.
            planned = (row for point in moved for row in self._objections(point, moved, [source]) if row.planned)
            if not moved.keys().isdisjoint(points) and not any(planned) and not self._closed_later(source, turn.later):
                yield Alternative(Mistake("knock", (station,), turn.first), moved)

    def _closed_later(self, source: SourceId, later: bool) -> bool:
        return later and source in self._evidence.planned.points

    def _of_line(self, source: SourceId) -> Iterator[Alternative]:
        evidence, series = self._evidence, self._evidence.job.series(source)
        if not series.bases or distance(*(ends := [self._places[end] for end in series.bases])) == 0:
            return
        start, end = ends
        # A second run along the same line is no second opinion on its direction.
        runs = {s for s in evidence.sources if s.kind == "line" and {*evidence.job.series(s).bases} == {*series.bases}}
        points = {p: self._places[p] for p in self._places if p in series.steps and p not in series.bases}
        opposite = {
            point: Position(start.east + end.east - place.east, start.north + end.north - place.north)
            for point, place in points.items()
        }
        if self._allowed(opposite, runs):
            yield Alternative(Mistake("line-reversed", series.bases), opposite)
        # The later points may belong to a line that was not entered.
        in_order = sorted(points, key=series.steps.__getitem__)
        elsewhere = [(point, Position(points[point].east + ANYWHERE, points[point].north)) for point in in_order]
        later = (dict(elsewhere[at:]) for at in range(1, len(in_order) - 1))
        if moved := next((moved for moved in later if self._allowed(moved, [source])), None):
            yield Alternative(Mistake("line-forgotten", series.bases, next(iter(moved))), moved)
        # Any of the offsets may have the wrong sign. A point that cannot change sides holds those that are taped to it.
        images = {point: reflect(place, start, end) for point, place in points.items()}
        while held := [point for point in images if any(self._objections(point, images, runs))]:
            images = {point: image for point, image in images.items() if point not in held}
        if images:
            yield Alternative(Mistake("offsets-mirrored", series.bases), images)
