"""Gathers a route's angles and legs from the set-ups, and closes it between two known points."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from jalon.book.entries import Azimuth, Distance, Ref
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.determinations import CONFLICT, NO_MARKS, Determination, Location, Source, Trust
from jalon.engine.control.setups import Oriented, inherited_marks
from jalon.engine.observations.index import Indexed, NamedRoute, ObservationIndex, Setup
from jalon.engine.observations.sights import Sight
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import Finding, TraverseResult, Working
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.plane import distance
from jalon.geometry.traverse import LEAST_REDUNDANCY, SIGNIFICANT, Closure, Measured, Route, compass_rule
from jalon.geometry.traverse_errors import likely_errors

# Orients a set-up at an end of a route without the given targets, for a first leg of the given length.
Orienter = Callable[[Setup, Sequence[str], float], Oriented | None]


class ClosedTraverse(NamedTuple):
    result: TraverseResult
    locations: dict[str, Location]
    findings: list[Finding]


def leg_lengths(index: ObservationIndex, one: str, other: str) -> list[float]:
    """A leg's lengths: the mean from each end that measured it, and that of the distances entered for it."""
    groups = _leg_groups(index, one, other, index.sights_between(one, other), index.sights_between(other, one))
    return sorted([math.fsum(lengths) / len(lengths) for lengths in groups])


def _leg_groups(index: ObservationIndex, one: str, other: str, *ways: list[tuple[Setup, Sight]]) -> list[list[float]]:
    groups = [[sight.length for _, sight in way if sight.length] for way in ways]
    if links := _links_between(index, one, other):
        groups.append([link.entry.length for link in links if isinstance(link.entry, Distance)])
    return [*filter(None, groups)]


def _links_between(index: ObservationIndex, one: str, other: str) -> list[Indexed[Azimuth | Distance]]:
    """The bearings and distances entered for a side. Both ends list them, and one of those may have very many."""
    if one not in index.links or other not in index.links:
        return []
    near, far = sorted((one, other), key=lambda end: len(index.links[end]))
    return [link for link in index.links[near] if other_end(link.entry, near) == far]


class RouteObservations:
    """The observations along a route. `measured` is None until it is oriented, and while a leg lacks its length."""

    def __init__(self, index: ObservationIndex, route: tuple[str, ...]) -> None:
        self._index, self._weights = index, index.weights
        self.route = route
        self.ends: list[Oriented] = []
        self.measured: Route | None = None
        self._turnable = False
        self._links = [link for leg in pairwise(route) for link in _links_between(index, *leg)]
        self._has_azimuths = any(isinstance(link.entry, Azimuth) for link in self._links)
        self._sights: list[Sight] = []
        self._setups: list[Setup] = []
        self._scatter: list[tuple[float, str]] = []
        self._lengths = [length for leg in pairwise(route) if (length := self._length(*leg))]
        sides = [length.value for length in self._lengths] if len(self._lengths) == len(route) - 1 else []
        self._turns = turns = [self._turn(route[at : at + 3], sides[at : at + 2]) for at in range(len(sides) - 1)]
        # A circle set by compass or gyro gives a leg its bearing where no angle does.
        self._bearings = [
            self._given_bearing(route[at], route[at + 1], side, circle=at > 0 and not turns[at - 1])
            for at, side in enumerate(sides)
        ]
        self._of_legs = len(self._scatter)

    def orient(self, orienter: Orienter) -> Route | None:
        """Orients both ends, in place of any earlier orientation. Returns `measured`."""
        if not (bearings := self._bearings):
            return None
        route, sides, north = self.route, (self._lengths[0].value, self._lengths[-1].value), Measured(0.0, 0.0)
        self.ends, self._turnable, self._scatter = [], False, self._scatter[: self._of_legs]
        first = self._orientation(route[0], route[1], sides[0], orienter)
        last = self._orientation(route[-1], route[-2], sides[-1], orienter)
        if first and bearings[0] and not any(end.backsights for end in self.ends if end.setup.station == route[0]):
            # The set-up took its orientation from this very bearing.
            first = None
        if last and bearings[-1] and not any(end.backsights for end in self.ends if end.setup.station == route[-1]):
            last = None
        if route[0] == route[-1] and bearings[0] and not last:
            # A loop closes on its own first leg.
            turn = self._turn((route[-2], *route[:2]), (sides[-1], sides[0]))
            last = turn and Measured(bearings[0].value - turn.value + math.pi, turn.variance)
            self._turnable = last is not None
        closing = last and Measured(math.pi - last.value, last.variance)
        self.measured = Route(
            self._lengths, [first, *self._turns, closing], [first and north, *bearings, last and north]
        )
        return self.measured

    @property
    def anchors(self) -> int:
        """How many known bearings hold it, up to two."""
        return min(2, sum(1 for ray in self.measured.bearings if ray)) if self.measured else 0

    def close(self, named: NamedRoute, start: Location, end: Location) -> ClosedTraverse | None:
        closure = self.measured and compass_rule(start.position, end.position, self.measured)
        if not self.measured or not closure:
            return None
        angular = closure.angular
        angular_limit, limit = self._limits(closure)
        entries = (*named.entries, *self._entries())
        faults = self._faults(closure, angular_limit, limit)
        suspects = self._suspects(self.measured, closure, faults[0][0]) if faults else ()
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
            # An unoriented route can keep within the limit, and still reveal an error that does not.
            all(cause == "unoriented" for cause, _ in faults),
            entries,
            Working(self.measured, closure, {end: self._backsights(end) for end in (self.route[0], self.route[-1])}),
        )
        about = {"name": named.name, "limit": limit, "errors": suspects}
        findings = [
            Finding("traverse-misclosure", self.route, {**about, **values}, cause, entries)
            for cause, values in faults[:1]
        ]
        findings += [oriented.fault for oriented in self.ends if oriented.fault]
        trust = max(start.as_base, end.as_base, *(oriented.source.trust for oriented in self.ends))
        checked = self._checked(closure) and within(closure.lateral, limit)
        grade = 6 if faults or trust is Trust.FAILED else 2 if checked else 5
        contested = named.contested or any(sight.contested for sight in self._sights)
        contested |= any(setup.opening.contested for setup in self._setups) or any(k.contested for k in self._links)
        marks = inherited_marks([start, end]).union(*(oriented.source.marks for oriented in self.ends))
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
        return ClosedTraverse(result, locations, findings)

    def _limits(self, closure: Closure) -> tuple[float | None, float]:
        """The angular and the linear limit. Both allow for the turn that the known points' own errors give each end."""
        given, variances = self._weights.given, {}
        for end in self.ends:
            if (count := len(end.backsights)) and end.setup.opening.entry.orientation is None:
                total = math.fsum(backsight.length for backsight in end.backsights.values())
                variances[end.setup.station, *end.backsights] = (count + count**2) * (given / total) ** 2
        variance = math.fsum(variances.values())
        # A loop that closes on the backsights that it started from is only turned as a whole.
        if self.route[0] == self.route[-1] and len(variances) < 2:
            variance = 0.0
        swing = distance(closure.positions[0], closure.positions[-1]) * math.sqrt(variance) / max(self.anchors, 1)
        angular = closure.angular and math.sqrt(9 * closure.angular.variance + SIGNIFICANT**2 * variance)
        return angular, max(self._index.limits["control"], SIGNIFICANT * math.hypot(swing, given, given))

    def _faults(self, closure: Closure, allowed: float | None, limit: float) -> list[tuple[str, dict[str, object]]]:
        faults: list[tuple[str, dict[str, object]]] = []
        metres, station = max(self._scatter, default=(0.0, ""))
        if not within(metres, limit):
            faults.append(("repeats", {"metres": metres, "station": station}))
        angular = closure.angular
        if angular and allowed and round(abs(angular.value), 9) > round(allowed, 9):
            faults.append(("angular", {"angle": angular.value, "angle_limit": allowed}))
        if not within(linear := math.hypot(closure.east, closure.north), limit):
            faults.append(("linear", {"metres": linear}))
        legs = [length.variance for length in self.measured.lengths] if self.measured else []
        noise = math.sqrt(math.fsum(legs) + 2 * self._weights.given**2)
        if not within(closure.lateral, limit) and linear > SIGNIFICANT * noise:
            faults.append(("unoriented", {"metres": linear, "lateral": closure.lateral}))
        return faults

    def _suspects(self, route: Route, closure: Closure, cause: str) -> tuple[tuple[str, str, float], ...]:
        if cause == "repeats":
            return ()
        ends, angular = (closure.positions[0], closure.positions[-1]), closure.angular
        return tuple(
            (what, self.route[at] if what == "angle" else "–".join(self.route[at : at + 2]), correction)
            for _, what, at, correction in likely_errors(
                *ends, route, angular and angular.value, angles_fail=cause == "angular"
            )
        )

    def _backsights(self, station: str) -> tuple[str, ...]:
        return sorted_ids({point for end in self.ends if end.setup.station == station for point in end.backsights})

    def _checked(self, closure: Closure) -> bool:
        # A loop on one backsight closes just as well when it is turned as a whole.
        backsights = {target for oriented in self.ends for target in oriented.backsights}
        turnable = self.route[0] == self.route[-1] and bool(self.ends) and len(backsights) < 2
        # Free stations between two marks fit just as well with the marks exchanged.
        free = not self.anchors and not any(setup.station in (self.route[0], self.route[-1]) for setup in self._setups)
        return closure.redundancy >= LEAST_REDUNDANCY and not (turnable or self._turnable or free)

    def _entries(self) -> list[Ref]:
        refs = [ref for sight in self._sights for ref in sight.entries]
        refs += [setup.opening.version for setup in self._setups] + [link.version for link in self._links]
        return sorted({*refs, *(ref for oriented in self.ends for ref in oriented.source.entries)})

    def _length(self, one: str, other: str) -> Measured | None:
        forth, back = self._index.sights_between(one, other), self._index.sights_between(other, one)
        if not (groups := _leg_groups(self._index, one, other, forth, back)):
            return None
        length = math.fsum([math.fsum(lengths) / len(lengths) for lengths in groups]) / len(groups)
        self._scatter.append((max(map(max, groups)) - min(map(min, groups)), f"{one}–{other}"))
        for setup, sight in forth + back:
            self._setups.append(setup)
            self._sights.append(sight)
            self._scatter.append((sight.scatter(length), setup.station))
        return Measured(length, self._weights.distance_variance(length))

    def _mean(self, station: str, angles: list[float], side: float) -> float:
        mean = mean_angle(angles)
        if len(angles) > 1:
            turns = [signed(angle - mean) for angle in angles]
            self._scatter.append(((max(turns) - min(turns)) * side, station))
        return mean

    def _turn(self, points: Sequence[str], sides: Sequence[float]) -> Measured | None:
        back, station, ahead = points
        angles = [
            sight.direction - setup.sights[back].direction - math.pi
            for setup, sight in self._index.sights_between(station, ahead)
            if back in setup.sights
        ]
        if not angles:
            return None
        turn = self._mean(station, angles, max(sides))
        return Measured(turn, self._weights.turn_variance(turn, sides))

    def _given_bearing(self, station: str, target: str, side: float, *, circle: bool) -> Measured | None:
        if not (circle or self._has_azimuths):
            return None
        entered = self._index.azimuths(station, target)
        bearings = [value for value, _ in entered] + [
            sight.direction + orientation
            for setup, sight in self._index.sights_between(station, target)
            if circle and (orientation := setup.opening.entry.orientation) is not None
        ]
        if not bearings:
            return None
        return Measured(self._mean(station, bearings, side), self._weights.direction_variance(side))

    def _orientation(self, station: str, target: str, side: float, orienter: Orienter) -> Measured | None:
        """The bearing from an end of the route to its neighbour."""
        without = (*self.route[1:-1], target)
        ends = [o for setup, _ in self._index.sights_between(station, target) if (o := orienter(setup, without, side))]
        if not ends:
            return None
        self.ends += ends
        mean = self._mean(station, [end.orientation + end.setup.sights[target].direction for end in ends], side)
        return Measured(mean, max(end.variance for end in ends) + self._weights.direction_variance(side))
