"""Says which set-ups, lines, chains, traverses and points of the control must be computed together.

A point that others may rest on joins all that names it. Given control joins nothing, as no observation moves it.
"""

from collections.abc import Container, Iterable, Iterator
from itertools import pairwise
from typing import Literal, TypeAlias

from jalon.engine.observations.index import NamedRoute, ObservationIndex, Setup
from jalon.engine.reliability.tapes import other_end

# A `round` is a given station, whose set-ups the station adjustment may join into one round of directions.
MemberKind: TypeAlias = Literal["setup", "line", "chain", "route", "point", "round"]
# With its REF, name or id.
Member: TypeAlias = tuple[MemberKind, str]


class Partition:
    """The graph of the control's members. Its connected components are the least parts that can be computed alone."""

    def __init__(self, index: ObservationIndex, bases: set[str], signals: set[str]) -> None:
        self._index, self._bases, self._signals = index, bases, signals
        # The bases, the signals and the points of kind `control`, without given control.
        self.joints: set[str] = set()
        self._routes: dict[str, NamedRoute] = {}
        # By point and by name, its neighbours on each named route.
        self._on_routes: dict[str, dict[str, set[str]]] = {}
        self._inside_routes: dict[str, set[str]] = {}

    def update_routes(self) -> tuple[set[str], set[str]]:
        """Follows the named routes. Returns the names of those that changed, and the points that they have or had."""
        old, new = self._routes, self._index.routes
        if old == new:
            return set(), set()
        names = {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}
        points = {point for routes in (old, new) for name in names & routes.keys() for point in routes[name].route}
        for name in names:
            for point in old[name].route if name in old else ():
                self._on_routes[point].pop(name, None)
                self._inside_routes.get(point, set()).discard(name)
            route = new[name].route if name in new else ()
            for start, end in (*pairwise(route), *pairwise(route[::-1])):
                self._on_routes.setdefault(start, {}).setdefault(name, set()).add(end)
            for point in route[1:-1]:
                self._inside_routes.setdefault(point, set()).add(name)
        self._routes = dict(new)
        return names, points

    def update_points(self, points: set[str]) -> set[str]:
        """Decides again which of these are bases, signals and joints. Returns those that are any of them."""
        index = self._index
        given = points & index.given.keys()
        sighted, control = (
            points & index.sighted_from.keys(),
            {p for p in points & index.kinds.keys() if index.kinds[p] == "control"},
        )
        stations = points & index.setups_at.keys() | points & index.links.keys()
        stations.update(filter(self._on_routes.get, points & self._on_routes.keys()))
        bases = stations | given & sighted | points & index.lines_at.keys() | points & index.chains_at.keys()
        # These serve as backsights by right; other points only where they are needed.
        signals = stations | sighted & (given | control)
        aimed = (sighted & index.once_without_distance) - signals
        signals.update(p for p in aimed for setup in index.sighted_from[p] if setup.sights[p].length is None)
        if index.settings.kind == "control":
            control |= {point for point in points if point in index.named and point not in index.kinds}
        found = bases | signals | control
        joints = found - {point for point in given if index.is_control(point)}
        for held, now in ((self._bases, bases), (self._signals, signals), (self.joints, joints)):
            held.difference_update(points)
            held.update(now)
        return found

    def exists(self, member: Member) -> bool:
        (kind, key), index = member, self._index
        if kind == "point":
            return key in self.joints
        # A round is nothing without its set-ups, and is found from them.
        tables: dict[str, Container[str]] = {
            "setup": index.setups,
            "line": index.lines,
            "chain": index.chains,
            "route": index.routes,
        }
        return key in tables.get(kind, ())

    def naming(self, point: str) -> Iterator[Member]:
        """The members that name a point. An entered bearing or distance stands for its other end."""
        index = self._index
        for setup in (*index.setups_at.get(point, ()), *index.sighted_from.get(point, ())):
            yield "setup", setup.ref
        for ref in index.lines_at.get(point, ()):
            yield "line", ref
        for ortho in index.orthos.get(point, ()):
            if ortho.entry.line in index.lines:
                yield "line", ortho.entry.line
        for ref in (*index.chains_at.get(point, ()), *index.chains_over.get(point, ())):
            yield "chain", ref
        for name in self._on_routes.get(point, ()):
            yield "route", name
        for link in index.links.get(point, ()):
            if (other := other_end(link.entry, point)) in self.joints:
                yield "point", other

    def points_of(self, member: Member) -> Iterable[str]:
        """The points that a member names."""
        (kind, key), index = member, self._index
        match kind:
            case "setup":
                return index.setups[key].station, *index.setups[key].sights
            case "line":
                line = index.lines[key].entry
                return line.start, line.end, *(ortho.entry.id for ortho in index.on_line.get(key, ()))
            case "chain":
                return index.chains[key].entry.walls.route
            case "route":
                return index.routes[key].route
            case _:
                return key, *(other_end(link.entry, key) for link in index.links.get(key, ()) if kind == "point")

    def neighbours(self, member: Member) -> Iterator[Member]:
        (kind, key), index = member, self._index
        if kind == "point":
            yield from self.naming(key)
        elif kind == "round":
            yield from (("setup", setup.ref) for setup in index.setups_at[key] if self._may_be_adjusted(setup))
        else:
            yield from [("point", point) for point in self.joints.intersection(self.points_of(member))]
        if kind == "setup" and (setup := index.setups[key]).station not in self.joints:
            if self._may_be_adjusted(setup):
                yield "round", setup.station
            for name, beside in self._on_routes.get(setup.station, {}).items():
                if not beside.isdisjoint(setup.sights):
                    yield "route", name
        elif kind == "route":
            # No joint leads to the set-ups that measured a leg between two given points.
            route = index.routes[key].route
            for station, target in (*pairwise(route), *pairwise(route[::-1])):
                if station not in self.joints:
                    yield from (("setup", setup.ref) for setup, _ in index.sights_between(station, target))

    def _may_be_adjusted(self, setup: Setup) -> bool:
        """Whether a set-up sights a joint that no named traverse has the first call on."""
        return not all(map(self._inside_routes.get, self.joints.intersection(setup.sights)))
