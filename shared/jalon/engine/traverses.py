"""Gathers a route's angles and legs from the set-ups, and closes it between two known points."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.determinations import CONFLICT, NO_MARKS, Determination, Location, Source, Trust
from jalon.engine.observations import NamedRoute, Observations, Setup
from jalon.engine.result import Finding, TraverseResult
from jalon.engine.setups import Oriented, handed_on
from jalon.engine.sights import Sight
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.traverse import LEAST_REDUNDANCY, Closure, Measured, Route, compass_rule

# Orients a set-up at an end of a route without the given targets, for a first leg of the given length.
Orienter = Callable[[Setup, Sequence[str], float], Oriented | None]


class Closed(NamedTuple):
    result: TraverseResult
    locations: dict[str, Location]
    findings: list[Finding]


class Span:
    """The observations along a route. `measured` is None while a leg lacks its length."""

    def __init__(self, book: Observations, route: tuple[str, ...], orienter: Orienter) -> None:
        self._book = book
        self.route = route
        self.ends: list[Oriented] = []
        self.measured: Route | None = None
        self._sights: list[Sight] = []
        self._setups: list[Setup] = []
        self._scatter: list[tuple[float, str]] = []
        lengths = [length for leg in pairwise(route) if (length := self._length(*leg))]
        if len(lengths) < len(route) - 1:
            return
        sides = [length.value for length in lengths]
        first = self._orientation(route[0], route[1], sides[0], orienter)
        last = self._orientation(route[-1], route[-2], sides[-1], orienter)
        turns = [self._turn(route[at : at + 3], sides[at : at + 2]) for at in range(len(route) - 2)]
        north = Measured(0.0, 0.0)
        # A circle set by compass or gyro gives a leg its bearing where no angle does.
        bearings = [
            None if at == 0 or turns[at - 1] else self._given_bearing(route[at], route[at + 1], side)
            for at, side in enumerate(sides)
        ]
        closing = last and Measured(math.pi - last.value, last.variance)
        self.measured = Route(lengths, [first, *turns, closing], [first and north, *bearings, last and north])

    @property
    def anchors(self) -> int:
        """How many known bearings hold it, up to two."""
        return min(2, sum(1 for ray in self.measured.bearings if ray)) if self.measured else 0

    def close(self, named: NamedRoute, start: Location, end: Location) -> Closed | None:
        closure = self.measured and compass_rule(start.position, end.position, self.measured)
        if not self.measured or not closure:
            return None
        limit = self._book.settings.limit("control")
        angular = closure.angular
        angular_limit = angular and 3 * math.sqrt(angular.variance)
        entries = (*named.entries, *self._entries())
        faults = self._faults(closure, limit)
        result = TraverseResult(
            named.name,
            self.route,
            self.route,
            math.fsum(length.value for length in self.measured.lengths),
            angular and angular.value,
            angular_limit,
            closure.east,
            closure.north,
            limit,
            not faults,
            entries,
        )
        findings = [
            Finding("traverse-misclosure", self.route, {"name": named.name, "limit": limit, **values}, cause, entries)
            for cause, values in faults[:1]
        ]
        findings += [oriented.fault for oriented in self.ends if oriented.fault]
        trust = max(start.as_base, end.as_base, *(oriented.source.trust for oriented in self.ends))
        checked = self._checked(closure)
        grade = 6 if faults or trust is Trust.FAILED else 2 if checked else 5
        contested = named.contested or any(sight.contested for sight in self._sights)
        contested |= any(setup.opening.contested for setup in self._setups)
        marks = handed_on([start, end]).union(*(oriented.source.marks for oriented in self.ends))
        bases = (self.route[0], self.route[-1], *(base for oriented in self.ends for base in oriented.backsights))
        source = Source(
            f"traverse {named.name} {self.route[0]}",
            "traverse",
            ("station", *self.route),
            # The stations of an unchecked route rest on each other.
            Trust.FAILED if grade == 6 else trust if checked else Trust.WEAK,
            tuple(dict.fromkeys(bases if checked else bases + self.route)),
            marks | (CONFLICT if contested else NO_MARKS),
            entries,
        )
        placed = zip(self.route[1:-1], closure.positions[1:-1], strict=True)
        locations = {point: Location(at, grade, (Determination(at, source),), source.marks) for point, at in placed}
        return Closed(result, locations, findings)

    def _faults(self, closure: Closure, limit: float) -> list[tuple[str, dict[str, object]]]:
        faults: list[tuple[str, dict[str, object]]] = []
        metres, station = max(self._scatter, default=(0.0, ""))
        if not within(metres, limit):
            faults.append(("repeats", {"metres": metres, "station": station}))
        angular = closure.angular
        if angular and round(abs(angular.value), 9) > round(allowed := 3 * math.sqrt(angular.variance), 9):
            faults.append(("angular", {"angle": angular.value, "angle_limit": allowed}))
        if not within(linear := math.hypot(closure.east, closure.north), limit):
            faults.append(("linear", {"metres": linear}))
        if not within(closure.lateral, limit):
            faults.append(("unoriented", {"metres": linear, "lateral": closure.lateral}))
        return faults

    def _checked(self, closure: Closure) -> bool:
        # A loop on one backsight closes just as well when it is turned as a whole.
        backsights = {target for oriented in self.ends for target in oriented.backsights}
        turnable = self.route[0] == self.route[-1] and bool(self.ends) and len(backsights) < 2
        return closure.redundancy >= LEAST_REDUNDANCY and not turnable

    def _entries(self) -> list[Ref]:
        refs = [ref for sight in self._sights for ref in sight.entries]
        refs += [setup.opening.version for setup in self._setups]
        return sorted({*refs, *(ref for oriented in self.ends for ref in oriented.source.entries)})

    def _length(self, one: str, other: str) -> Measured | None:
        means, every = [], []
        for station, target in ((one, other), (other, one)):
            found = self._book.sights_between(station, target)
            if lengths := [sight.length for _, sight in found if sight.length]:
                means.append(math.fsum(lengths) / len(lengths))
                every += lengths
            self._setups += [setup for setup, _ in found]
            self._sights += [sight for _, sight in found]
        if not means:
            return None
        length = math.fsum(means) / len(means)
        self._scatter.append((max(every) - min(every), one))
        for station, target in ((one, other), (other, one)):
            self._scatter += [(s.scatter(length), station) for _, s in self._book.sights_between(station, target)]
        return Measured(length, self._book.settings.distance_variance(length))

    def _mean(self, station: str, angles: list[float], side: float) -> float:
        mean = mean_angle(angles)
        turns = [signed(angle - mean) for angle in angles]
        self._scatter.append(((max(turns) - min(turns)) * side, station))
        return mean

    def _turn(self, points: Sequence[str], sides: Sequence[float]) -> Measured | None:
        back, station, ahead = points
        angles = [
            sight.direction - setup.sights[back].direction - math.pi
            for setup, sight in self._book.sights_between(station, ahead)
            if back in setup.sights
        ]
        if not angles:
            return None
        return Measured(
            self._mean(station, angles, max(sides)), sum(map(self._book.settings.direction_variance, sides))
        )

    def _given_bearing(self, station: str, target: str, side: float) -> Measured | None:
        bearings = [
            sight.direction + orientation
            for setup, sight in self._book.sights_between(station, target)
            if (orientation := setup.opening.entry.orientation) is not None
        ]
        if not bearings:
            return None
        return Measured(self._mean(station, bearings, side), self._book.settings.direction_variance(side))

    def _orientation(self, station: str, target: str, side: float, orienter: Orienter) -> Measured | None:
        """The bearing from an end of the route to its neighbour."""
        without = (*self.route[1:-1], target)
        ends = [o for setup, _ in self._book.sights_between(station, target) if (o := orienter(setup, without, side))]
        if not ends:
            return None
        self.ends += ends
        mean = self._mean(station, [end.zero + end.setup.sights[target].direction for end in ends], side)
        return Measured(mean, max(end.variance for end in ends) + self._book.settings.direction_variance(side))
