"""The mistakes that have no free values, such as a line entered backwards. Each puts some points in other places."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from jalon.engine.observations.misfit import misfit
from jalon.engine.observations.model import SourceId
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.knocks import ANYWHERE
from jalon.engine.proof.measurements import Measurement
from jalon.engine.proof.mistakes import Mistake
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
        # By either end, the other end and the length of each tape.
        self._tapes_at: defaultdict[str, list[tuple[str, float | None]]] = defaultdict(list)
        for (start, end), length in evidence.tapes.items():
            self._tapes_at[start].append((end, length))
            self._tapes_at[end].append((start, length))

    @cached_property
    def _measured_at(self) -> dict[str, list[Measurement]]:
        """The measurements that could see each point move."""
        found, given = defaultdict(list), self._evidence.index.given
        for measurement in self._evidence.measurements:
            found[measurement.end].append(measurement)
            if measurement.end in given or measurement.source.kind == "link":
                found[measurement.start].append(measurement)
        return found

    def alternatives(self, points: Collection[str]) -> Iterator[Alternative]:
        for source in sorted(self._evidence.own_sources):
            if source.kind == "line":
                yield from self._of_line(source)
            elif source.kind == "setup":
                yield from self._knocks(source, points)
            yield from self._exchanges(source, points)
        index = self._evidence.index
        chains = {
            ref for point in self._evidence.own_points & index.chains_over.keys() for ref in index.chains_over[point]
        }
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

    def _objects(
        self, point: str, moved: Mapping[str, Position], altered: Collection[SourceId], *, planned_only: bool = False
    ) -> bool:
        """Whether an observation of a point would fail at the `moved` places, other than the altered sources' own."""
        if self._tape_objects(point, moved, planned_only):
            return True
        places, evidence = self._places, self._evidence
        limit = RULED_OUT * evidence.index.tolerance(point)
        for found in self._measured_at.get(point, ()):
            if found.source in altered or (planned_only and not found.planned):
                continue
            # What was measured from a station would move with it, unless that is given.
            is_whole = found.end == point or found.source.kind == "link"
            if is_whole or (found.source.kind == "setup" and evidence.index.is_control(found.end)):
                ends = {end: moved.get(end) or places[end] for end in (found.start, found.end, found.back) if end}
                seeing = (one for one in found.observations() if is_whole or one.kind == "distance")
                if any(abs(misfit(observation, ends).metres) > limit for observation in seeing):
                    return True
        return False

    def _tape_objects(self, point: str, moved: Mapping[str, Position], planned_only: bool = False) -> bool:
        places, here, limit = self._places, moved[point], RULED_OUT * self._evidence.index.tolerance(point)
        for partner, length in self._tapes_at.get(point, ()):
            if length is None or not planned_only:
                taped = distance(places[point], places[partner]) if length is None else length
                if abs(taped - math.dist(here, moved.get(partner) or places[partner])) > limit:
                    return True
        return False

    def _allowed(self, moved: Mapping[str, Position], altered: Collection[SourceId]) -> bool:
        return not any(self._objects(point, moved, altered) for point in moved)

    def _exchanges(self, source: SourceId, points: Collection[str]) -> Iterator[Alternative]:
        evidence, altered = self._evidence, (source,)
        series, locations = evidence.job.series(source), evidence.job.state.locations
        # Each of two neighbours comes to the same exchange, which need be ruled out only once.
        ruled_out: set[tuple[str, str]] = set()
        for point in filter(series.steps.__contains__, points):
            steps = series.steps[point]
            near = series.points[steps[0] - 1 : steps[0]] + series.points[steps[-1] + 1 : steps[-1] + 2]
            evidence.seen.update(near)
            for other in sorted(near):
                if (other, point) in ruled_out:
                    continue
                moved = {point: locations[other].position, other: self._places[point]}
                # Tapes rule out nearly all, and are the quicker to ask.
                is_taped = self._tape_objects(point, moved) or self._tape_objects(other, moved)
                if is_taped or not self._allowed(moved, altered):
                    ruled_out.add((point, other))
                elif not evidence.index.is_control(other):
                    yield Alternative(Mistake("ids-exchanged", series.name(source), other), {point: moved[point]})

    def _knocks(self, source: SourceId, points: Collection[str]) -> Iterator[Alternative]:
        """Those that would explain a failed check. They may be too large for the linear model to see."""
        job, places = self._evidence.job, self._places
        for turn in job.knocks.disturbances.get(source.key, ()):
            station = job.series(source).bases[0]
            moved = {point: turn.moved(places[station], places[point]) for point in turn.points.intersection(places)}
            # A planned sight or tape may yet rule it out.
            planned = (self._objects(point, moved, [source], planned_only=True) for point in moved)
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
        while held := [point for point in images if self._objects(point, images, runs)]:
            images = {point: image for point, image in images.items() if point not in held}
        if images:
            yield Alternative(Mistake("offsets-mirrored", series.bases), images)
