"""Brings sights, lines and distances from the ground onto the job's map grid."""

import copy
from collections.abc import Iterable
from dataclasses import replace

from jalon.book.entries import Azimuth, Distance, Ref
from jalon.engine.control.control_network import ControlNetwork
from jalon.engine.control.placed_parts import everything
from jalon.engine.observations.index import Change, Indexed, ObservationIndex, Setup
from jalon.engine.observations.projection import Projection
from jalon.engine.observations.sights import Reading, Sight, sight_mean
from jalon.engine.reliability.tapes import other_end
from jalon.geometry.angles import wrap
from jalon.geometry.heights import EARTH_RADIUS
from jalon.geometry.plane import Position, polar


class Reduction:
    """The index reduced to the grid. The rough places and heights for that come from a computation without it."""

    def __init__(self, observed: ObservationIndex, projection: Projection) -> None:
        self._observed = observed
        self._projection = projection
        self._rough = ControlNetwork(observed)
        self._reduced_from: dict[Ref, tuple[Setup, object]] = {}
        self._heights: dict[str, float | None] = {}
        self._heightless: set[str] = set()
        self.index = index = copy.copy(observed)
        index.setups, index.setups_at, index.sighted_from, index.heightless = {}, {}, {}, {}
        index.links, index.line_factors, index.rough_heights = {}, {}, self._rough.heights.control
        self.update(everything(observed))

    def update(self, change: Change) -> None:
        """Follows a change of the observations, and adds to it what the reductions then alter."""
        index, observed, entered = self.index, self._observed, set(change.points)
        touched = self._rough.update(change)
        change.structural |= bool(touched.redone or touched.parts)
        risen = {point for point in touched.redone if index.rough_heights.get(point) != self._heights.get(point)}
        self._heights |= {point: index.rough_heights.get(point) for point in risen}
        change.opens &= not (touched.parts or risen)
        change.taped |= risen & observed.mark_checks.keys()
        setups = change.setups.union(touched.setups, *(part.setups for part in touched.parts))
        sides = touched.lines.union(*(part.lines | part.chains for part in touched.parts))
        for point in risen:
            setups.update(s.ref for s in (*observed.setups_at.get(point, ()), *observed.sighted_from.get(point, ())))
            sides.update(observed.lines_at.get(point, ()), observed.chains_at.get(point, ()))
        for ref in sorted(setups):
            if ref in observed.setups:
                self._reduce_setup(observed.setups[ref], change)
            else:
                del index.setups[ref], self._reduced_from[ref]
                index.heightless.pop(ref, None)
        for reduced, measured in ((index.setups_at, observed.setups_at), (index.sighted_from, observed.sighted_from)):
            for point in entered:
                reduced.pop(point, None)
                if point in measured:
                    reduced[point] = [index.setups[setup.ref] for setup in measured[point]]
        for ref in sides:
            self._reduce_side(ref, change)
        linked = (touched.redone & observed.links.keys()) | (touched.redone & index.links.keys())
        for point in linked.union(other_end(link.entry, p) for p in linked for link in observed.links.get(p, ())):
            self._reduce_links(point, change)

    def reduce_check(self, setup: Ref, sight: Sight) -> Sight:
        """A sight with `use=check` on the grid. The index holds those as they were measured."""
        observed = self._observed.setups[setup]
        return self._sight(observed, sight) if observed.station in self._rough.placed else sight

    def _reduce_side(self, ref: Ref, change: Change) -> None:
        """Finds the factor of a line or a chain."""
        index, self._heightless = self.index, set()
        before = index.line_factors.pop(ref, None), index.heightless.get(ref)
        if line := index.lines.get(ref):
            index.line_factors[ref] = self._factor(line.entry.start, line.entry.end)
        elif chain := index.chains.get(ref):
            index.line_factors[ref] = self._factor(*chain.entry.ends)
        self._note_heightless(ref)
        if before != (index.line_factors.get(ref), index.heightless.get(ref)):
            change.lines.update([ref] if line else [])
            change.points.update(index.chains[ref].entry.corners if ref in index.chains else ())

    def _reduce_links(self, point: str, change: Change) -> None:
        index, owner, self._heightless = self.index, f"from {point}", set()
        before = index.links.pop(point, None), index.heightless.get(owner)
        if point in self._observed.links:
            index.links[point] = list(map(self._link, self._observed.links[point]))
        self._note_heightless(owner)
        if before != (index.links.get(point), index.heightless.get(owner)):
            change.points.add(point)

    def _reduce_setup(self, setup: Setup, change: Change) -> None:
        rough, (earlier, basis) = self._rough, self._reduced_from.get(setup.ref, (None, None))
        if earlier is not setup:
            self.index.setups[setup.ref] = Setup(setup.ref, setup.opening)
        reduced, oriented = self.index.setups[setup.ref], rough.oriented.get(setup.ref)
        aimed = [s for s in setup.sights.values() if not oriented or s.length is None or s.target in rough.placed]
        start = rough.standpoint(setup) if setup.station in rough.placed else None
        ends = start and [(self._end(setup, sight, start), rough.heights.control.get(sight.target)) for sight in aimed]
        heights = rough.heights.of_setup(setup), rough.heights.control.get(setup.station)
        now = setup.sights, start, oriented and oriented.orientation, heights, ends
        if earlier is setup and basis == now:
            return
        self._reduced_from[setup.ref], self._heightless = (setup, now), set()
        sights = (
            {target: self._sight(setup, sight) for target, sight in setup.sights.items()} if start else setup.sights
        )
        change.points.update(target for target, sight in sights.items() if sight != reduced.sights.get(target))
        change.setups.add(setup.ref)
        reduced.sights = sights
        self._note_heightless(setup.ref)

    def _note_heightless(self, owner: str) -> None:
        self.index.heightless.pop(owner, None)
        if self._heightless:
            self.index.heightless[owner] = tuple(sorted(self._heightless))

    def _height(self, points: Iterable[str]) -> float | None:
        heights = {point: self._rough.heights.control.get(point) for point in points}
        height = self._projection.site_height(heights.values())
        if height is None:
            self._heightless.update(heights)
        return height

    def _factor(self, start: str, end: str) -> float:
        places = [self._rough.placed[point].position for point in (start, end) if point in self._rough.placed]
        return self._projection.factor(places[0], places[-1], self._height((start, end))) if places else 1.0

    def _link(self, link: Indexed[Azimuth | Distance]) -> Indexed[Azimuth | Distance]:
        if not isinstance(entry := link.entry, Distance):
            return link
        return link._replace(entry=replace(entry, length=entry.length * self._factor(entry.start, entry.end)))

    def _sight(self, setup: Setup, sight: Sight) -> Sight:
        start, base = self._rough.standpoint(setup), self._rough.heights.of_setup(setup)
        end = self._end(setup, sight, start)
        turn = self._projection.grid.arc_to_chord(start, end)
        readings = []
        for reading in sight.readings:
            length = reading.length
            if length is not None:
                # The sine of the zenith angle gives the horizontal distance at the height of the target.
                height = self._height_at(setup, sight, reading, base)
                length = (length + self._bend(reading)) * self._projection.factor(start, end, height)
            readings.append(reading._replace(direction=wrap(reading.direction + turn), length=length))
        direction, length = sight_mean(readings)
        return sight._replace(direction=direction, length=length, readings=tuple(readings))

    def _end(self, setup: Setup, sight: Sight, start: Position) -> Position:
        oriented = self._rough.oriented.get(setup.ref)
        if oriented and sight.length is not None:
            return polar(start, oriented.orientation + sight.direction, sight.length)
        location = self._rough.placed.get(sight.target) or self._rough.locate(sight.target)[0]
        return location.position if location else start

    def _height_at(self, setup: Setup, sight: Sight, reading: Reading, base: float | None) -> float | None:
        if base is not None:
            return base + (setup.opening.entry.instrument_height or 0.0) + (reading.vertical or 0.0)
        if (target := self._rough.heights.control.get(sight.target)) is not None:
            return target
        return self._height([setup.station])

    def _bend(self, reading: Reading) -> float:
        """The metres to add for refraction, which makes a target look higher and so shortens a rising sight."""
        if reading.vertical is None or reading.prism is None:
            return 0.0
        return reading.vertical * self.index.settings.refraction * reading.prism / (2 * EARTH_RADIUS)
