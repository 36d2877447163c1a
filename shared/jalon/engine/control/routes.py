"""Closes the traverses that crews named, and recognises those that they did not."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from jalon.book.entries import Distance
from jalon.book.ids import id_order, sorted_ids
from jalon.engine.control.determinations import Location
from jalon.engine.control.placed_points import PlacedPoints
from jalon.engine.control.traverses import ClosedTraverse, RouteObservations, leg_lengths
from jalon.engine.observations.index import NamedRoute
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import Finding, TraverseResult


class Routes:
    """The traverses of one part of the control, named or recognised, and how far each is closed."""

    def __init__(self, placed_points: PlacedPoints, routes: Iterable[NamedRoute]) -> None:
        self._points, self._index = placed_points, placed_points.index
        self.unclosed = self._named = sorted(routes, key=lambda named: id_order(named.name or ""))
        self._closed: set[tuple[str | None, str]] = set()
        # The routes that wait for a bearing, each with what its ends saw when it was last oriented.
        self._waiting: dict[tuple[str, ...], tuple[RouteObservations, object]] = {}
        self._carried: set[str] = set()
        self._spans: dict[str | None, tuple[int, list[tuple[str, ...]]]] = {}
        self._beside: dict[str, set[str]] = {}
        for named in self._named:
            for start, end in pairwise(named.route):
                self._beside.setdefault(start, set()).add(end)
                self._beside.setdefault(end, set()).add(start)
        # A named traverse has the first call on these.
        self.reserved = {point for named in self._named for point in named.route[1:-1]}
        # Loops hang on these, and can close once they are placed.
        self.junctions: set[str] = set()
        self.findings: list[Finding] = []
        self._results: list[TraverseResult] = []

    def results(self) -> list[TraverseResult]:
        return [*self._results, *(part for named in self._named for part in self._open_parts(named))]

    def close_named(self, *, anchors: int) -> bool:
        """Closes each part of a route that runs between known points, and has this many known bearings."""
        closed_any = False
        for named in self.unclosed:
            for route in self._between_known(named):
                if (named.name, route[0]) not in self._closed and (closed := self._close(named, route, anchors)):
                    self._closed.update((named.name, point) for point in route[:-1])
                    self._place(closed)
                    closed_any = True
        if closed_any:
            self.unclosed = [n for n in self.unclosed if any((n.name, p) not in self._closed for p in n.route[:-1])]
        return closed_any

    def _between_known(self, named: NamedRoute) -> list[tuple[str, ...]]:
        """The parts of a route between known points. They stay while its stations are only carried, one by one."""
        placed = self._points.placed
        if self._spans.get(named.name, (None,))[0] != (count := len(placed) - len(self._carried)):
            known = [at for at, point in enumerate(named.route) if point in placed and point not in self._carried]
            self._spans[named.name] = count, [named.route[first : last + 1] for first, last in pairwise(known)]
        return self._spans[named.name][1]

    def carried(self, ready: Mapping[str, Location]) -> set[str]:
        """The points that are known only from their neighbour on a named route, and so cannot close it."""
        return {
            point
            for point, location in ready.items()
            if point in self._beside
            and location.grade != 3
            and any(self._beside[point].intersection(d.source.origin[1:]) for d in location.used)
        }

    def carry(self, ready: Mapping[str, Location]) -> bool:
        self._carried |= self.carried(ready)
        return self._points.place(ready)

    def recognise(self, unplaced: set[str]) -> list[str]:
        """Places those of these points that are stations on unnamed routes between known points, and returns them.

        Routes that close go first, so that one mistake condemns as few stations as it can.
        """
        before = len(self._points.fresh)
        failing = []
        for reciprocal in (True, False):
            for candidate in self._unnamed_routes(unplaced, reciprocal=reciprocal):
                for closed in self._close_unnamed(candidate):
                    if closed.result.ok and all(f.kind != "traverse-misclosure" for f in closed.findings):
                        self._place(closed)
                    else:
                        failing.append(candidate)
        for candidate in failing:
            for closed in self._close_unnamed(candidate):
                self._place(closed)
        return self._points.fresh[before:]

    def _close(self, named: NamedRoute, route: tuple[str, ...], anchors: int) -> ClosedTraverse | None:
        start, end = self._points.usable(route[0]), self._points.usable(route[-1])
        if not start or not end:
            return None
        # A route that waits for a bearing is oriented again only once its ends see more.
        ends = (setup for point in (route[0], route[-1]) for setup in self._index.setups_at.get(point, ()))
        seen = (
            self._points.trust,
            sum(len(setup.sights.keys() & self._points.placed.keys()) for setup in ends),
        )
        waited = self._waiting.pop(route, None)
        span, seen_before = waited or (RouteObservations(self._index, route), None)
        if seen != seen_before or span.anchors >= anchors:
            span.orient(self._points.orient)
        if span.anchors >= anchors and span.measured:
            return span.close(named, start, end)
        self._waiting[route] = span, seen
        return None

    def _place(self, closed: ClosedTraverse) -> None:
        self._points.place({p: location for p, location in closed.locations.items() if p not in self._points.placed})
        self._results.append(closed.result)
        self.findings += closed.findings

    def _close_unnamed(self, candidate: tuple[str, ...]) -> Iterator[ClosedTraverse]:
        known = [at for at, point in enumerate(candidate) if point in self._points.placed]
        for route in [candidate[first : last + 1] for first, last in pairwise(known) if last > first + 1]:
            # One station between two known points, with no bearing, is a free station.
            if closed := self._close(NamedRoute(None, route, (), False), route, 0 if len(route) > 3 else 1):
                yield closed

    def _legs(self, unplaced: set[str], *, reciprocal: bool) -> dict[str, set[str]]:
        """The measured sides that lead from stations without a place to each other, or to known points."""
        index, placed_points = self._index, self._points
        free = {p for p in unplaced.difference(placed_points.placed) if p in index.setups_at or p in index.links}
        legs: dict[str, set[str]] = {}
        for point in free:
            ahead = {t: s.length for setup in index.setups_at.get(point, ()) for t, s in setup.sights.items()}
            back = {setup.station for setup in index.sighted_from.get(point, ())}
            linked = {other_end(link, point) for link, *_ in index.links.get(point, ()) if isinstance(link, Distance)}
            for other in ((ahead.keys() & back) if reciprocal else (ahead.keys() | back | linked)) - {point}:
                if (other in free or placed_points.usable(other)) and leg_lengths(index, point, other):
                    legs.setdefault(point, set()).add(other)
                    legs.setdefault(other, set()).add(point)
        return legs

    def _unnamed_routes(self, unplaced: set[str], *, reciprocal: bool) -> list[tuple[str, ...]]:
        """Unnamed routes, shortest first.

        Trees grow from the known points, and each leg between two branches is one.
        """
        legs = self._legs(unplaced, reciprocal=reciprocal)
        queue = deque(sorted_ids(point for point in legs if point in self._points.placed))
        parents: dict[str, str | None] = dict.fromkeys(queue)
        done, candidates = set(), []

        def stem(point: str | None) -> Iterator[str]:
            while point is not None:
                yield point
                point = parents[point]

        while queue:
            done.add(point := queue.popleft())
            for other in sorted_ids(legs[point] - done):
                if other not in parents:
                    parents[other] = point
                    queue.append(other)
                    continue
                left, right = list(stem(point)), list(stem(other))
                if len(left) > 1 and left[-2] in right:
                    self.junctions.add(next(shared for shared in left if shared in right))
                else:
                    candidate = (*reversed(left), *right)
                    candidates.append(min(candidate, candidate[::-1], key=lambda route: list(map(id_order, route))))
        return sorted(candidates, key=len)

    def _open_parts(self, named: NamedRoute) -> Iterator[TraverseResult]:
        part: list[str] = []
        for start, end in (*pairwise(named.route), (None, None)):
            if start is not None and end is not None and (named.name, start) not in self._closed:
                part = [*(part or [start]), end]
            elif part:
                yield self._open(named, part)
                part = []

    def _open(self, named: NamedRoute, route: list[str]) -> TraverseResult:
        placed = self._points.placed
        legs = {
            leg: sum(lengths) / len(lengths)
            for leg in pairwise(route)
            if all(point in placed for point in leg) and (lengths := leg_lengths(self._index, *leg))
        }
        reached = {point for leg in legs for point in leg} | ({route[0]} & placed.keys())
        carried = tuple(point for point in route if point in reached)
        return TraverseResult(named.name, tuple(route), carried, sum(legs.values()) or None, entries=named.entries)
