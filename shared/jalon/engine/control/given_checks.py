"""The checks that a given point takes part in, each as a function of where that point is taken to be."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from jalon.book.entries import Azimuth, Ref
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.control_network import ControlNetwork
from jalon.engine.control.determinations import Location, Trust
from jalon.engine.control.setups import Oriented, orient
from jalon.engine.control.traverses import RouteObservations
from jalon.engine.observations.index import Setup
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import PointClass, TraverseResult
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.curves import Circle
from jalon.geometry.plane import Position, bearing, distance, polar
from jalon.geometry.point_fix import WEAK_DILUTION, Figure, Ray, fix
from jalon.geometry.traverse import SIGNIFICANT, compass_rule

# A set-up is fitted to at most this many other targets, so that one with very many takes linear time.
_MOST_TARGETS = 8


class GivenCheck(NamedTuple):
    """One check on a given point. Those with one `key` are repeats of each other.

    `misfits` gives its discrepancies for a place of the point, as multiples of their limits. It `suggests` a place if
    it fixes one. `is_shot` says that they are the two values of a shot from a set-up that stands without the point.
    `through` holds the surveyed points that could fail it by being wrong alone.
    """

    key: tuple[str, ...]
    misfits: Callable[[Position], list[float]]
    partners: tuple[str, ...]
    entries: tuple[Ref, ...]
    suggests: Position | None = None
    is_shot: bool = False
    through: frozenset[str] = frozenset()

    def failures(self, place: Position) -> int:
        return sum(not within(misfit, 1.0) for misfit in self.misfits(place))

    def passes(self, place: Position) -> bool:
        return not self.failures(place)

    def fails_twice(self, place: Position) -> bool:
        return self.is_shot and self.failures(place) == 2


def length_check(
    kind: str, partner: str, there: Position, length: float, limit: float, entries: tuple[Ref, ...]
) -> GivenCheck:
    return GivenCheck((kind, partner), lambda place: [(length - distance(place, there)) / limit], (partner,), entries)


class GivenChecks:
    """The checks of a control network on its given points. Those that rest on a weak point are left out."""

    def __init__(self, control: ControlNetwork) -> None:
        self.control, self._index = control, control.index
        self._limit = control.index.limits["control"]
        # By session and point, how far its positions miss checked points.
        self._misses: dict[str, dict[str, list[Position]]] = {}
        self._missed_by: dict[str, set[str]] = {}
        # Each of a set-up's targets would work these out again. They last until the control changes.
        self._placed_targets: dict[Ref, tuple[str, ...]] = {}
        self._free_stations: dict[tuple[str, ...], Position | None] = {}

    def update(self, points: Set[str]) -> set[str]:
        """Follows the control at these points. Returns the others whose sessions now miss different points."""
        index, sessions = self._index, set[str]()
        if points:
            self._placed_targets, self._free_stations = {}, {}
        for point in (points & index.gnss.keys()) | (points & self._missed_by.keys()):
            before = {session: self._misses[session].pop(point) for session in self._missed_by.pop(point, ())}
            now: dict[str, list[Position]] = {}
            if (known := self.control.placed.get(point)) and known.grade <= PointClass.AGREED:
                for gnss, *_ in index.gnss.get(point, ()):
                    miss = Position(gnss.east - known.position.east, gnss.north - known.position.north)
                    if not within(math.hypot(*miss), self._limit):
                        now.setdefault(gnss.session or "", []).append(miss)
            for session, misses in now.items():
                self._misses.setdefault(session, {})[point] = misses
                self._missed_by.setdefault(point, set()).add(session)
            sessions.update((*before, *now) if before != now else ())
        return {point for session in sessions for point in self._misses[session]}

    def is_near_failure(self, point: str) -> bool:
        """Whether a point has a part in a set-up that is not strong, or in a failed line, traverse or adjustment."""
        control, index = self.control, self._index
        for setup in (*index.setups_at.get(point, ()), *index.sighted_from.get(point, ())):
            if setup.ref not in control.oriented or control.oriented[setup.ref].source.trust is not Trust.STRONG:
                return True
        lines = filter(None, map(control.computed_lines.get, index.lines_at.get(point, ())))
        return any(line.result.ok is False for line in lines) or any(
            point in part.misadjusted or not all(traverse.ok for traverse in part.traverses_on.get(point, ()))
            for part in control.parts_at(point)
        )

    def of(self, point: str) -> Iterator[GivenCheck]:
        """The checks on a point, other than tapes."""
        index = self._index
        on_routes: dict[str, tuple[str, ...]] = {}
        for traverse in (t for part in self.control.parts_at(point) for t in part.traverses_on.get(point, ())):
            # A route to a point that was placed from the route itself closes on nothing.
            if not all(end == point or self._standing(end, point) for end in (traverse.route[0], traverse.route[-1])):
                continue
            yield (closure := self._closure(traverse, point))
            on_routes |= dict.fromkeys(traverse.route[1:-1], closure.key)
        for setup in index.sighted_from.get(point, ()):
            # A traverse's own set-ups repeat its closure.
            for check in self._as_target(setup, point) if setup.station != point else ():
                yield check._replace(key=on_routes.get(setup.station, check.key))
        for setup in index.setups_at.get(point, ()):
            if (targets := self._targets(setup, point)) and self._is_steady(setup, list(targets)):
                yield self._as_station(setup, targets)
        yield from self._sides(point)
        yield from self._positions(point)

    def leaves_out_targets(self, point: str) -> bool:
        """Whether a set-up on a point, or one that sights it, has more known targets than its checks take."""
        setups = (*self._index.setups_at.get(point, ()), *self._index.sighted_from.get(point, ()))
        return any(len(self._targets(setup, point, _MOST_TARGETS + 1)) > _MOST_TARGETS for setup in setups)

    def _standing(self, other: str, point: str) -> Position | None:
        """Another point's place, if it is checked and does not rest on `point`."""
        location = self.control.placed.get(other)
        if other == point or not location or location.as_base is not Trust.STRONG:
            return None
        return None if any(self.control.derives_from(d.source, point) for d in location.used) else location.position

    def _targets(self, setup: Setup, point: str, most: int = _MOST_TARGETS) -> dict[str, Position]:
        """The set-up's known targets that stand without the point."""
        placed, found = self.control.placed, {}
        if setup.ref not in self._placed_targets:
            self._placed_targets[setup.ref] = sorted_ids((setup.sights.keys() & placed.keys()) - {setup.station})
        for target in self._placed_targets[setup.ref]:
            if placed[target].used[0].source.key != setup.ref and (place := self._standing(target, point)):
                found[target] = place
                if len(found) == most:
                    break
        return found

    def _is_steady(self, setup: Setup, targets: Sequence[str]) -> bool:
        """Whether the repeats of these sights agree. If not, no move of a point mends the set-up."""
        sights = map(setup.sights.__getitem__, targets)
        return all(within(sight.scatter(sight.length or 0.0), self._limit) for sight in sights)

    def _orientation(self, setup: Setup, station: Position, targets: Mapping[str, Position]) -> float:
        if (given := setup.opening.entry.orientation) is not None:
            return given
        turns = [bearing(station, place) - setup.sights[target].direction for target, place in targets.items()]
        return mean_angle(turns, [max(distance(station, place), 1e-3) for place in targets.values()])

    def _misfits(self, setup: Setup, station: Position, turn: float, targets: Mapping[str, Position]) -> list[float]:
        """The discrepancies across and along each sight, as multiples of their limits."""
        found = []
        for target, place in targets.items():
            sight, length = setup.sights[target], distance(station, place)
            across = signed(bearing(station, place) - turn - sight.direction) * (sight.length or length)
            found.append(across / max(self._limit, SIGNIFICANT * self.control.weights.pointing * length))
            found += [] if sight.length is None else [(sight.length - length) / self._limit]
        return found

    def _free_station(self, setup: Setup, targets: Mapping[str, Position]) -> Position | None:
        if (key := (setup.ref, *targets)) not in self._free_stations:
            sights = [(place, setup.sights[target]) for target, place in targets.items()]
            circles = [Circle(place, sight.length) for place, sight in sights if sight.length]
            figure = Figure((), circles, [[Ray(place, sight.direction) for place, sight in sights]])
            found = fix(figure, self.control.weights) if len(sights) > 1 else None
            is_sound = found and not found.other and found.dilution <= 10 * WEAK_DILUTION
            self._free_stations[key] = found.position if found and is_sound else None
        return self._free_stations[key]

    def _as_station(self, setup: Setup, targets: Mapping[str, Position]) -> GivenCheck:
        def misfits(place: Position) -> list[float]:
            return self._misfits(setup, place, self._orientation(setup, place, targets), targets)

        entries = tuple(ref for target in targets for ref in setup.sights[target].entries)
        suggests = self._free_station(setup, targets)
        return GivenCheck(("station", setup.station), misfits, tuple(targets), entries, suggests)

    def _as_target(self, setup: Setup, point: str) -> Iterator[GivenCheck]:
        if not self._is_steady(setup, [point]):
            return
        sight, placed = setup.sights[point], self.control.placed
        if shot := self._shot(setup, point):
            if shot.fails_twice(placed[point].position) and self._has_other_cause(setup, point):
                shot = shot._replace(is_shot=False)
            yield shot
            return
        # A set-up that needs the point for its orientation still measures how far it is from one other.
        targets, station = self._targets(setup, point), self._standing(setup.station, point)
        key = ("station", setup.station)
        if sight.length and station:
            check = length_check("station", setup.station, station, sight.length, self._limit, sight.entries)
            if not targets or check.passes(placed[point].position):
                yield check._replace(suggests=Circle(station, sight.length).nearest(placed[point].position))
        for target, there in targets.items() if sight.length and not station else ():
            if (other := setup.sights[target]).length:
                origin = Position(0.0, 0.0)
                side = distance(*(polar(origin, end.direction, end.length or 0.0) for end in (sight, other)))
                check = length_check("station", target, there, side, self._limit, sight.entries)._replace(key=key)
                if len(targets) == 1 or check.passes(placed[point].position):
                    yield check._replace(suggests=Circle(there, side).nearest(placed[point].position))

    def _has_other_cause(self, setup: Setup, point: str) -> bool:
        """Whether a wrong mark under the instrument, or one wrong value to another target, explains a set-up too."""
        targets = self._targets(setup, point)
        moved = self._as_station(setup, {**targets, point: self.control.placed[point].position})
        if self._standing(setup.station, point) and moved.suggests and moved.passes(moved.suggests):
            return True
        return any((shot := self._shot(setup, other)) and shot.failures(at) == 1 for other, at in targets.items())

    def _shot(self, setup: Setup, point: str) -> GivenCheck | None:
        """The shot to a point, if its set-up is placed and oriented without it, and fits its other targets."""
        sight, targets = setup.sights[point], self._targets(setup, point)
        known = self._standing(setup.station, point)
        station = known or self._free_station(setup, targets)
        if not station or not (targets or setup.opening.entry.orientation is not None):
            return None
        turn = self._orientation(setup, station, targets)
        rest = self._misfits(setup, station, turn, targets)
        if not all(within(misfit, 1.0) for misfit in rest):
            return None
        # A short base carries its points' own errors far.
        base = max(
            (distance(*pair) for pair in combinations([*targets.values(), *filter(None, [known])], 2)), default=0
        )
        reach = max((distance(self.control.placed[point].position, place) for place in targets.values()), default=0)
        sigma = math.sqrt(2) * self._index.weights.given
        noise = sigma * min(reach, 2 * (sight.length or reach)) / max(base, 0.1)
        slack = max(1.0, SIGNIFICANT * noise / self._limit)
        return GivenCheck(
            ("station", setup.station),
            lambda place: [misfit / slack for misfit in self._misfits(setup, station, turn, {point: place})],
            (setup.station,),
            sight.entries,
            polar(station, turn + sight.direction, sight.length) if sight.length else None,
            is_shot=len(rest) > (1 if known else 3),
        )

    def _closure(self, traverse: TraverseResult, point: str) -> GivenCheck:
        index, route = self._index, traverse.route
        backsights = traverse.working.backsights if traverse.working else {}
        observed = RouteObservations(index, route)

        def misfits(place: Position) -> list[float]:
            def at(name: str) -> Location:
                location = self.control.placed[name]
                return replace(location, position=place) if name == point else location

            def orienter(setup: Setup, _without: Sequence[str], reach: float) -> Oriented | None:
                known = {target: at(target) for target in backsights[setup.station] if target in setup.sights}
                if known or setup.opening.entry.orientation is not None or index.azimuths_sighted(setup):
                    return orient(index, setup, at(setup.station), known, reach=reach)
                return None

            measured = observed.orient(orienter)
            if not (closure := measured and compass_rule(at(route[0]).position, at(route[-1]).position, measured)):
                return [2.0] * 3
            limit, angular = traverse.linear_limit or self._limit, closure.angular
            turn = angular.value / traverse.angular_limit if angular and traverse.angular_limit else 0.0
            return [closure.east / limit, closure.north / limit, turn]

        # To one of several backsights, the closure says nothing that their set-up's orientation does not.
        oriented = [station for station, targets in backsights.items() if point in targets and len(targets) > 1]
        key = ("station", oriented[0]) if oriented and point not in backsights else ("traverse", *route)
        return GivenCheck(key, misfits, tuple(end for end in backsights if end != point), traverse.entries)

    def _sides(self, point: str) -> Iterator[GivenCheck]:
        """The taped lengths of lines, and entered distances and bearings."""
        index = self._index
        for ref in index.lines_at.get(point, ()):
            line, version, *_ = index.lines[ref]
            partner = line.end if line.start == point else line.start
            if line.length and (there := self._standing(partner, point)):
                length = line.length * index.line_factors.get(ref, 1.0)
                yield length_check("line", partner, there, length, index.limits["boundary"], (version,))
        for link, version, *_ in index.links.get(point, ()):
            if there := self._standing(partner := other_end(link, point), point):
                if isinstance(link, Azimuth):
                    ray = Ray(there, link.bearing + (0 if link.start == partner else math.pi))
                    yield self._bearing_check(partner, ray, version)
                else:
                    yield length_check("distance", partner, there, link.length, self._limit, (version,))

    def _bearing_check(self, partner: str, ray: Ray, version: Ref) -> GivenCheck:
        def misfits(place: Position) -> list[float]:
            return [signed(bearing(ray.centre, place) - ray.bearing) * distance(ray.centre, place) / self._limit]

        return GivenCheck(("azimuth", partner), misfits, (partner,), (version,))

    def _positions(self, point: str) -> Iterator[GivenCheck]:
        """The point's determinations by GNSS and from lines."""
        here = self.control.placed[point].position
        for found, source, _, entries, _ in self.control.determinations(point):
            if source.method == "gnss":
                miss = Position(found.east - here.east, found.north - here.north)
                others = self._misses.get("".join(source.origin[1:]), {}).items()
                alike = (its for other, misses in others if other != point for its in misses)
                # A session that misses another given point alike is shifted itself.
                shifted = any(within(distance(miss, its), self._limit) for its in alike)
                if not shifted or within(math.hypot(*miss), self._limit):
                    yield self._position_check(source.origin, found, (), entries)
            elif source.method == "orthogonal" and all(self._standing(base, point) for base in source.bases):
                yield self._position_check(source.origin, found, source.bases, entries)

    def _position_check(
        self, key: tuple[str, ...], found: Position, partners: tuple[str, ...], entries: tuple[Ref, ...]
    ) -> GivenCheck:
        def misfits(place: Position) -> list[float]:
            return [(found.east - place.east) / self._limit, (found.north - place.north) / self._limit]

        return GivenCheck(key, misfits, partners, entries, found)
