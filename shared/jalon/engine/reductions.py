"""Brings sights, lines and distances from the ground onto the job's map grid."""

import copy
from collections.abc import Iterable
from dataclasses import replace

from jalon.book.entries import Distance
from jalon.engine.frame import Frame
from jalon.engine.ground import Doubts
from jalon.engine.heights import Heights
from jalon.engine.observations import Observations, Setup
from jalon.engine.projection import Projection
from jalon.engine.sights import Reading, Sight, sight_mean
from jalon.geometry.angles import wrap
from jalon.geometry.heights import EARTH_RADIUS
from jalon.geometry.plane import Position, polar


class Reduction:
    """Reductions need rough places and heights, which come from a first computation without any."""

    def __init__(self, observed: Observations, projection: Projection) -> None:
        self._projection = projection
        self._rough = Frame(observed, Doubts())
        self._heights = Heights(observed, self._rough.placed)
        self.book = book = copy.copy(observed)
        book.heightless = set()
        book.rough_heights = self._heights.frame
        book.setups = {ref: self._setup(setup) for ref, setup in observed.setups.items()}
        book.setups_at = {point: [book.setups[s.ref] for s in setups] for point, setups in observed.setups_at.items()}
        book.sighted_from = {p: [book.setups[s.ref] for s in setups] for p, setups in observed.sighted_from.items()}
        book.line_factors = {ref: self._factor(line.entry.start, line.entry.end) for ref, line in book.lines.items()}
        book.links = {
            point: [
                link._replace(entry=replace(entry, length=entry.length * self._factor(entry.start, entry.end)))
                if isinstance(entry := link.entry, Distance)
                else link
                for link in links
            ]
            for point, links in observed.links.items()
        }

    def _height(self, points: Iterable[str]) -> float | None:
        heights = {point: self._heights.frame.get(point) for point in points}
        height = self._projection.site_height(heights.values())
        if height is None:
            self.book.heightless.update(heights)
        return height

    def _factor(self, start: str, end: str) -> float:
        places = [self._rough.placed[point].position for point in (start, end) if point in self._rough.placed]
        return self._projection.factor(places[0], places[-1], self._height((start, end))) if places else 1.0

    def _setup(self, setup: Setup) -> Setup:
        if setup.station not in self._rough.placed:
            return setup
        return replace(setup, sights={target: self._sight(setup, sight) for target, sight in setup.sights.items()})

    def _sight(self, setup: Setup, sight: Sight) -> Sight:
        start, base = self._rough.standpoint(setup), self._heights.of_setup(setup)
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
            return polar(start, oriented.zero + sight.direction, sight.length)
        location = self._rough.placed.get(sight.target) or self._rough.locate(sight.target)[0]
        return location.position if location else start

    def _height_at(self, setup: Setup, sight: Sight, reading: Reading, base: float | None) -> float | None:
        if base is not None:
            return base + (setup.opening.entry.instrument_height or 0.0) + (reading.vertical or 0.0)
        if (target := self._heights.frame.get(sight.target)) is not None:
            return target
        return self._height([setup.station])

    def _bend(self, reading: Reading) -> float:
        """Refraction makes a target look higher than it is, which shortens a rising sight."""
        if reading.vertical is None or reading.prism is None:
            return 0.0
        return reading.vertical * self.book.settings.refraction * reading.prism / (2 * EARTH_RADIUS)
