"""Places the points that others rest on: control, stations and the ends of lines.

It works in waves, from the most trusted evidence down. A point is frozen once it is placed, so no
determination can count for a point that it was derived from. Within a wave, order plays no part.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from jalon.book.entries import Ref
from jalon.book.ids import id_order
from jalon.engine import lines
from jalon.engine.determinations import (
    CONFLICT,
    GIVEN,
    NO_MARKS,
    UNNAMED_SESSION,
    Determination,
    Location,
    Source,
    Trust,
    mean_position,
    merge,
)
from jalon.engine.observations import NamedRoute, Observations, Setup
from jalon.engine.result import Finding, TraverseResult
from jalon.engine.setups import SHORTEST_BACKSIGHT, Oriented, orient, polar_determinations
from jalon.engine.traverses import Span
from jalon.geometry.plane import Position, distance

_CONTROL = Source("control", "given", GIVEN)
_UNCHECKED = Source("given", "given", GIVEN, loose=True)
_RECORDED = Source("recorded", "recorded", GIVEN, loose=True)


@dataclass(frozen=True)
class Doubts:
    """What tapes and later sights showed about the frame's points, for the next computation to start from."""

    failed: frozenset[str] = frozenset()
    suspect: frozenset[str] = frozenset()
    rescued: Mapping[str, Position] = field(default_factory=dict)


class Frame:
    def __init__(self, book: Observations, doubts: Doubts) -> None:
        self.book = book
        self.doubts = doubts
        self.placed: dict[str, Location] = {}
        self.oriented: dict[Ref, Oriented] = {}
        self.laid: dict[Ref, lines.Laid] = {}
        self.traverses: list[TraverseResult] = []
        self.findings: list[Finding] = []
        self._sessions: dict[str | None, Source] = {}
        self._rank: dict[str, int] = {}
        self._trust = Trust.STRONG
        self._routes = sorted(book.routes, key=lambda named: id_order(named.name))
        self._closed: set[tuple[str, str]] = set()
        self._carried: set[str] = set()
        self._on_route = {point for named in book.routes for point in named.route[1:-1]}
        self._route_ends = {point for named in book.routes for point in (named.route[0], named.route[-1])}
        # These serve as backsights by right; other points only where they are needed.
        self._marks_of_control = {*book.setups_at, *(point for named in book.routes for point in named.route)}
        for setup in book.setups.values():
            for target, sight in setup.sights.items():
                if sight.length is None or target in book.given or book.kinds.get(target) == "control":
                    self._marks_of_control.add(target)
        self._bases = {*book.setups_at, *book.lines_at, *(point for named in book.routes for point in named.route)}
        self._bases.update(point for point in book.given if point in book.sighted_from)
        self._offered: dict[str, Location] = {}
        self._waiting = set(book.setups)
        self._woken_setups: set[Ref] = set()
        self._woken_lines: set[Ref] = set()
        self._solve()

    def determinations(self, point: str) -> list[Determination]:
        """From every source that is ready, except set-ups that use this point as a backsight."""
        book = self.book
        found: list[Determination] = []
        for setup in book.sighted_from.get(point, ()):
            oriented = self.oriented.get(setup.ref)
            if oriented and point not in oriented.backsights:
                found += polar_determinations(book, oriented, setup.sights[point])
        for ortho, version, crew, _ in book.orthos.get(point, ()):
            laid = self.laid.get(ortho.line)
            if laid and laid.axis:
                found.append(
                    Determination(laid.axis.point(ortho.abscissa, ortho.offset), laid.source, crew, (version,))
                )
        for gnss, version, crew, _ in book.gnss.get(point, ()):
            found.append(Determination(Position(gnss.east, gnss.north), self._session(gnss.session), crew, (version,)))
        if (given := book.given.get(point)) and given.entry.grade == 5:
            position = Position(given.entry.east, given.entry.north)
            found.append(Determination(position, _UNCHECKED, given.crew, (given.version,)))
        return found

    def tolerance(self, point: str) -> float:
        """A base may not pass on the looser tolerance of its kind."""
        own = self.book.tolerance(point)
        return min(own, self.book.settings.limit("control")) if point in self._bases else own

    def ancestry(self, source: Source, *, since: str | None = None) -> Iterator[tuple[str, Location]]:
        """The points that a source rests on: back to checked ones, or to those placed before `since`."""
        seen, stack = set(source.bases), list(source.bases)
        while stack:
            point = stack.pop()
            location = self.placed[point]
            yield point, location
            if location.as_base is Trust.STRONG if since is None else self._rank[point] < self._rank[since]:
                continue
            for determination in location.used:
                stack += (fresh := set(determination.source.bases) - seen)
                seen |= fresh

    def derives_from(self, source: Source, point: str) -> bool:
        return point in self.placed and any(base == point for base, _ in self.ancestry(source, since=point))

    def _solve(self) -> None:
        for point, given in self.book.given.items():
            if given.entry.grade <= 3:
                position = Position(given.entry.east, given.entry.north)
                used = (Determination(position, _CONTROL, given.crew, (given.version,)),)
                self._place({point: Location(position, given.entry.grade, used)}, rank=0)
        self._offer(self._bases | self._marks_of_control)
        for self._trust in Trust:
            self._woken_setups |= self._waiting
            self._woken_lines |= self.book.lines.keys() - self.laid.keys()
            while self._advance():
                pass
        for named in self._routes:
            self.traverses += self._open_parts(named)

    def _advance(self) -> bool:
        """Takes the most trusted step that is possible."""
        weak = self._trust is not Trust.STRONG
        return (
            self._settle(self._marks_of_control, checked=True)
            or self._close_traverses(anchors=2)
            or self._close_traverses(anchors=1)
            or self._open_sources()
            or self._close_traverses(anchors=0)
            or self._settle(self._bases, checked=not weak)
            or self._borrow_backsights(placed=True)
            or self._carry_traverses()
            or self._borrow_backsights(placed=False)
            or (weak and (self._take_recorded_stations() or self._assume_orientations()))
        )

    def _place(self, locations: Mapping[str, Location], rank: int | None = None) -> bool:
        rank = len(self._rank) + 1 if rank is None else rank
        for point, location in locations.items():
            self.placed[point], self._rank[point] = self._doubted(point, location), rank
            self._offered.pop(point, None)
            setups = (*self.book.setups_at.get(point, ()), *self.book.sighted_from.get(point, ()))
            self._woken_setups.update(setup.ref for setup in setups)
            self._woken_lines.update(self.book.lines_at.get(point, ()))
        return bool(locations)

    def _doubted(self, point: str, location: Location) -> Location:
        marks = location.marks | (CONFLICT if point in self.book.contested else NO_MARKS)
        if point in self.doubts.suspect:
            marks |= {"suspect-control"}
        return replace(location, marks=marks, grade=6 if point in self.doubts.failed else location.grade)

    def _offer(self, points: Iterable[str]) -> None:
        """Notes where these points would be placed now."""
        for point in points:
            if point not in self.placed and (location := self._merged(point)):
                self._offered[point] = location

    def _merged(self, point: str) -> Location | None:
        if not (found := self.determinations(point)):
            return None
        location = merge(found, self.tolerance(point))
        if location.rivals and (chosen := self.doubts.rescued.get(point)):
            return location.choosing(min(location.rivals, key=lambda group: distance(mean_position(group), chosen)))
        return location

    def _usable(self, location: Location) -> bool:
        return location.as_base <= self._trust

    def _settle(self, among: set[str], *, checked: bool) -> bool:
        ready = {
            point: location
            for point, location in self._offered.items()
            if point in among
            and point not in self._on_route
            and self._usable(location)
            and (location.grade == 3 or not checked)
        }
        # The far end of an open route does not close it.
        self._carried.update(
            p for p, location in ready.items() if p in self._route_ends and self._along_route(p, location)
        )
        return self._place(ready)

    def _session(self, name: str | None) -> Source:
        if name not in self._sessions:
            origin = (*UNNAMED_SESSION, name) if name else UNNAMED_SESSION
            self._sessions[name] = Source(f"session {name or ''}", "gnss", origin, loose=True)
        return self._sessions[name]

    # Set-ups and lines

    def _orient(self, setup: Setup, without: Sequence[str] = (), reach: float | None = None) -> Oriented | None:
        station = self.placed.get(setup.station)
        if not station or not self._usable(station):
            return None
        position = self._standpoint(setup)
        known = {
            target: location
            for target in setup.sights
            if (location := self.placed.get(target))
            and target not in without
            and self._usable(location)
            and distance(position, location.position) >= SHORTEST_BACKSIGHT
        }
        if setup.opening.entry.orientation is None and not known:
            return None
        best = min(location.as_base for location in known.values()) if known else Trust.STRONG
        trust = max(station.as_base, best if setup.opening.entry.orientation is None else Trust.STRONG)
        known = {target: location for target, location in known.items() if location.as_base <= trust}
        control = {target: location for target, location in known.items() if target in self._marks_of_control}
        return orient(self.book, setup, station, control if len(control) > 1 else known, position=position, reach=reach)

    def _standpoint(self, setup: Setup) -> Position:
        # Free stations often reuse one name, each with coordinates of its own.
        station = self.placed[setup.station]
        return setup.recorded if setup.recorded and station.used[0].source is _RECORDED else station.position

    def _open_sources(self) -> bool:
        setups = [self.book.setups[ref] for ref in self._woken_setups & self._waiting]
        woken, self._woken_setups, self._woken_lines = self._woken_lines - self.laid.keys(), set(), set()
        targets: set[str] = set()
        for ref in woken:
            line = self.book.lines[ref].entry
            start, end = self.placed.get(line.start), self.placed.get(line.end)
            if start and end and self._usable(start) and self._usable(end):
                self.laid[ref] = lines.lay(self.book, ref, start, end)
                targets.update(ortho.entry.id for ortho in self.book.on_line.get(ref, ()))
        self._offer(point for point in targets if point in self._bases or point in self._marks_of_control)
        return self._open_setups([oriented for setup in setups if (oriented := self._orient(setup))]) or bool(targets)

    def _open_setups(self, ready: list[Oriented]) -> bool:
        for oriented in ready:
            self.oriented[oriented.setup.ref] = oriented
            self._waiting.remove(oriented.setup.ref)
        targets = {target for oriented in ready for target in oriented.setup.sights}
        self._offer(point for point in targets if point in self._bases or point in self._marks_of_control)
        return bool(ready)

    def _borrow_backsights(self, *, placed: bool) -> bool:
        """A set-up that sees no control makes do with whatever points are known."""
        borrowed = {}
        for setup in map(self.book.setups.__getitem__, self._waiting):
            station = self.placed.get(setup.station)
            if (station is not None and self._usable(station)) if placed else station is None:
                for target in setup.sights.keys() - self.placed.keys() - self._on_route:
                    location = self._merged(target)
                    # An instrument that knew where it stood was oriented on something better than one shot.
                    if location and self._usable(location) and (location.grade == 3 or not setup.recorded):
                        borrowed[target] = location
        return self._place(borrowed)

    def _take_recorded_stations(self) -> bool:
        recorded: dict[str, list[Determination]] = {}
        for setup in map(self.book.setups.__getitem__, self._waiting):
            if setup.recorded and setup.station not in self.placed and setup.station not in self._offered:
                opening = setup.opening
                determination = Determination(setup.recorded, _RECORDED, opening.crew, (opening.version,))
                recorded.setdefault(setup.station, []).append(determination)
        # A station that another one measured can wait for that.
        first = [point for point in recorded if not any(sight.length for _, sight in self.book.sights_to(point))]
        return self._place({point: merge(recorded[point], self.tolerance(point)) for point in first or recorded})

    def _assume_orientations(self) -> bool:
        ready = []
        for setup in map(self.book.setups.__getitem__, self._waiting):
            if setup.recorded and (station := self.placed.get(setup.station)):
                if station.used[0].source is _RECORDED:
                    station = replace(station, grade=5)
                if self._usable(station):
                    ready.append(orient(self.book, setup, station, {}, position=self._standpoint(setup)))
        return self._open_setups(ready)

    # Named traverses

    def _spans(self, named: NamedRoute) -> Iterator[tuple[str, ...]]:
        """The parts of a route from one known point to the next."""
        known = [at for at, point in enumerate(named.route) if point in self.placed and point not in self._carried]
        return (named.route[first : last + 1] for first, last in pairwise(known))

    def _close_traverses(self, *, anchors: int) -> bool:
        closed_any = False
        for named in self._routes:
            for route in list(self._spans(named)):
                start, end = self.placed[route[0]], self.placed[route[-1]]
                if (named.name, route[0]) in self._closed or not (self._usable(start) and self._usable(end)):
                    continue
                span = Span(self.book, route, self._orient)
                if span.anchors >= anchors and (closed := span.close(named, start, end)):
                    self._closed.update((named.name, point) for point in route[:-1])
                    self._place({p: location for p, location in closed.locations.items() if p not in self.placed})
                    self.traverses.append(closed.result)
                    self.findings += closed.findings
                    closed_any = True
        return closed_any

    def _carry_traverses(self) -> bool:
        """Where a route cannot close, its next stations are placed like any other point."""
        ready = {p: place for p, place in self._offered.items() if p in self._on_route and self._usable(place)}
        # A station that is known apart from the route may yet close a part of it.
        along = {point for point, location in ready.items() if self._along_route(point, location)}
        if apart := ready.keys() - along:
            return self._place({point: ready[point] for point in apart})
        self._carried |= along
        return self._place(ready)

    def _along_route(self, point: str, location: Location) -> bool:
        pivots = {determination.source.pivot for determination in location.used}
        legs = (leg for named in self._routes if point in named.route for leg in pairwise(named.route) if point in leg)
        return location.grade != 3 and any(not pivots.isdisjoint(leg) for leg in legs)

    def _open_parts(self, named: NamedRoute) -> Iterator[TraverseResult]:
        part: list[str] = []
        for start, end in (*pairwise(named.route), (None, None)):
            if start is not None and end is not None and (named.name, start) not in self._closed:
                part = [*(part or [start]), end]
            elif part:
                carried = tuple(point for point in part if point in self.placed)
                legs = [leg for leg in pairwise(part) if all(point in self.placed for point in leg)]
                length = sum(distance(*(self.placed[point].position for point in leg)) for leg in legs)
                yield TraverseResult(named.name, tuple(part), carried, length or None, entries=named.entries)
                part = []
