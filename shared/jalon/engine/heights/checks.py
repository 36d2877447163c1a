"""Tells which heights are checked: those that no single station or GNSS session can have falsified.

One wrong `hi`, inherited `ht` or antenna height moves all that was measured with it. So each station's instrument and
each session is one node of a graph, joined to the points that it ties together in height.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, product
from typing import TypeAlias

from jalon.book.entries import Gnss
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.connected import reached
from jalon.engine.control.determinations import SAME_MARK, UNNAMED_SESSION, Location, Origin, independent
from jalon.engine.heights.levelling import Levelling
from jalon.engine.observations.index import ObservationIndex
from jalon.engine.observations.sessions import counted_sessions
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position, distance

# A point's id, or the origin of some measurements.
_Node: TypeAlias = str | Origin
_DATUM: Origin = ()


class HeightChecks:
    """The `checked` heights of the control network, and what each further measurement of a height would hang on.

    An origin that is tied straight to the datum divides the graph, and only a part that changed is searched again.
    """

    def __init__(self, index: ObservationIndex, placed: Mapping[str, Location], levelling: Levelling) -> None:
        self._index, self._placed, self._levelling = index, placed, levelling
        self._gap = index.settings.session_gap
        self._instruments = _Instruments()
        self.checked: set[str] = set()
        self._hangs_on: dict[str, Origin | None] = {}
        # By session, the placed points that it has a height for, and those of them whose height it misses.
        self._measured: dict[str, set[str]] = {}
        self._missed: dict[str, set[str]] = {}
        self._sessions_of: dict[str, set[str]] = {}
        # The graph. Given heights that are not in doubt count as the datum itself.
        self._origins: dict[str, set[Origin]] = {}
        self._given: set[str] = set()
        self._tied: dict[Origin, set[str]] = {}
        self._ties_to_given: Counter[Origin] = Counter()

    def update(self, points: set[str]) -> tuple[set[str], set[str]]:
        """Follows the heights and rises at these points.

        Returns the points that may be checked otherwise now, and the placed ones that it looked at.
        """
        index, levelling = self._index, self._levelling
        points = {p for p in points if p in levelling.heights or p in self._origins}
        flipped = {point for point in points if (point in levelling.heights) != (point in self._origins)}
        stations = {
            p: self._placed[p].position if p in levelling.heights and p in index.setups_at else None for p in points
        }
        renamed = self._instruments.update(stations)
        of_sessions = self._update_sessions(points)
        points.update(renamed, of_sessions & self._origins.keys())
        points.update(link.end for station in renamed for link in levelling.at.get(station, ()))
        nodes = reached([node for point in points for node in self._tie(point)], self._beyond)
        nearby = {node for node in nodes if isinstance(node, str)}
        ties: list[tuple[Origin, _Node]] = [(_DATUM, point) for point in nearby & self._given]
        ties += ((origin, point) for point in nearby - self._given for origin in self._origins.get(point, ()))
        ties += ((origin, _DATUM) for origin in {origin for origin, _ in ties} if self._is_on_datum(origin))
        hangs_on, before = _sole_origins(ties), self.checked & nearby
        for point in nearby:
            self._hangs_on.pop(point, None)
        self._hangs_on |= {point: hangs_on[point] for point in nearby if point in hangs_on}
        now = {point for point in nearby if point in hangs_on and hangs_on[point] is None}
        self.checked ^= before ^ now
        return (before ^ now) | of_sessions | flipped, nearby | renamed

    def station_origin(self, station: str) -> Origin | None:
        """The one origin whose mistake would falsify every height that is measured from a station."""
        return (self._hangs_on[station] or self._instruments.origins[station]) if station in self._hangs_on else None

    def _update_sessions(self, points: Iterable[str]) -> set[str]:
        """Notes the sessions at these points. Returns the points whose sessions now count otherwise."""
        index, had_unnamed, had_missed = self._index, bool(self._measured.get("")), dict[str, bool]()
        for point in points:
            agrees = list(self._positions(point))
            for session in self._sessions_of.pop(point, set()).union(session for session, _ in agrees):
                had_missed.setdefault(session, bool(self._missed.get(session)))
                self._measured.setdefault(session, set()).discard(point)
                self._missed.setdefault(session, set()).discard(point)
            for session, ok in agrees:
                self._sessions_of.setdefault(point, set()).add(session)
                self._measured[session].add(point)
                self._missed[session].update([] if ok else [point])
        flipped = [session for session, missed in had_missed.items() if missed != bool(self._missed[session])]
        found = {gnss.entry.id for session in flipped for gnss in index.sessions.get(session, ())}
        return found.union(self._sessions_of) if had_unnamed != bool(self._measured.get("")) else found

    def _positions(self, point: str) -> Iterator[tuple[str, bool]]:
        """The session of each GNSS height of a point, and whether that agrees with the height that it has."""
        if (height := self._levelling.heights.get(point)) is not None:
            for gnss, *_ in self._index.gnss.get(point, ()):
                if gnss.height is not None:
                    yield gnss.session or "", within(gnss.height - height, self._index.limits["control"])

    def _tie(self, point: str) -> list[_Node]:
        """Ties a point into the graph afresh. Returns the nodes from which a difference may spread."""
        before, was_given = self._origins.pop(point, None), point in self._given
        origins, is_given = self._ties_of(point)
        if point in self._levelling.heights:
            self._origins[point] = origins
        if (self._origins.get(point), is_given) == (before, was_given):
            return []
        on_datum = {origin: self._is_on_datum(origin) for origin in origins.union(before or ())}
        for origin in before or ():
            self._tied[origin].discard(point)
            self._ties_to_given[origin] -= was_given
        for origin in origins:
            self._tied.setdefault(origin, set()).add(point)
            self._ties_to_given[origin] += is_given
        self._given.difference_update([point])
        self._given.update([point] * is_given)
        flipped = (origin for origin, was in on_datum.items() if was != self._is_on_datum(origin))
        return [point, *on_datum, *(other for origin in flipped for other in self._tied[origin])]

    def _ties_of(self, point: str) -> tuple[set[Origin], bool]:
        """The origins that a point is tied to, and whether its height is given. One that is in doubt has neither."""
        index, levelling = self._index, self._levelling
        rises, is_given = levelling.at.get(point, ()), _is_given(index, point)
        if point not in levelling.heights or any(link in levelling.misfits for link in rises):
            return set(), False
        # If GNSS misses a given height, it is the session that is in doubt.
        if not is_given and not all(ok for _, ok in self._positions(point)):
            return set(), False
        origins = {self._instruments.origins[link.start] for link in rises if link in levelling.closes}
        sessions = self.session_origins(gnss.entry for gnss in index.gnss.get(point, ()))
        # The unnamed session may be any of the named ones.
        return origins.union([UNNAMED_SESSION] if sessions and self._measured.get("") else sessions), is_given

    def _is_on_datum(self, origin: Origin) -> bool:
        return origin[:1] == UNNAMED_SESSION or self._ties_to_given[origin] > 0

    def _beyond(self, node: _Node) -> Iterable[_Node]:
        """A node's neighbours, unless it is tied straight to the datum."""
        if isinstance(node, str):
            return () if node in self._given else self._origins.get(node, ())
        return () if self._is_on_datum(node) else self._tied[node]

    def session_origins(self, positions: Iterable[Gnss]) -> list[Origin]:
        """What one point's GNSS heights hang on. A session that misses a known height confirms no other."""
        sound = [p for p in positions if p.height is not None and not self._missed.get(p.session or "")]
        return [("session", name) if name else UNNAMED_SESSION for name in counted_sessions(sound, self._gap)]


def found_twice(origins: Iterable[Origin | None]) -> bool:
    return any(independent(one, other) for one, other in combinations(set(filter(None, origins)), 2))


def _is_given(index: ObservationIndex, point: str) -> bool:
    given = index.given.get(point)
    return bool(
        given and given.entry.height is not None and given.entry.grade < PointClass.UNCHECKED and not given.contested
    )


class _Instruments:
    """Each station's origin. Stations on one mark share it, as the tripod may not have moved between them."""

    def __init__(self) -> None:
        self.origins: dict[str, Origin] = {}
        self._places: dict[str, Position] = {}
        self._cells: defaultdict[tuple[int, int], set[str]] = defaultdict(set)

    def update(self, places: Mapping[str, Position | None]) -> set[str]:
        """Takes these stations' places, or None for a point that is no station. Returns those with another origin."""
        moved = {station: place for station, place in places.items() if place != self._places.get(station)}
        around = [other for station in moved.keys() & self._places.keys() for other in self._on_same_mark(station)]
        for station, place in moved.items():
            if old := self._places.pop(station, None):
                self._cells[_cell(old)].remove(station)
            if place:
                self._places[station] = place
                self._cells[_cell(place)].add(station)
        stations = reached(filter(self._places.__contains__, (*moved, *around)), self._on_same_mark)
        before = {station: self.origins.pop(station, None) for station in stations.union(moved)}
        for station in sorted_ids(stations):
            same = (self.origins[other] for other in self._on_same_mark(station) if other in self.origins)
            self.origins[station] = min(same, default=("station", station))
        return {station for station, origin in before.items() if origin != self.origins.get(station)}

    def _on_same_mark(self, station: str) -> Iterator[str]:
        column, row = _cell(here := self._places[station])
        around = product((column - 1, column, column + 1), (row - 1, row, row + 1))
        near = (other for cell in around for other in self._cells.get(cell, ()))
        return (other for other in near if within(distance(here, self._places[other]), SAME_MARK))


def _cell(place: Position) -> tuple[int, int]:
    return math.floor(place.east), math.floor(place.north)


def _sole_origins(ties: Iterable[tuple[Origin, _Node]]) -> dict[_Node, Origin | None]:
    """For each node that is tied to the datum, the origin nearest to the datum that every way there passes, if any.

    These are cut vertices, found by Hopcroft and Tarjan's depth-first search.
    """
    neighbours: defaultdict[_Node, list[_Node]] = defaultdict(list)
    for one, other in ties:
        neighbours[one].append(other)
        neighbours[other].append(one)
    order: dict[_Node, int] = {_DATUM: 0}
    lowest, parents = dict(order), dict[_Node, _Node]()
    stack: list[tuple[_Node, Iterator[_Node]]] = [(_DATUM, iter(neighbours[_DATUM]))]
    while stack:
        node, rest = stack[-1]
        if (following := next(rest, None)) is None:
            stack.pop()
            if node in parents:
                lowest[parents[node]] = min(lowest[parents[node]], lowest[node])
        elif following in order:
            lowest[node] = min(lowest[node], order[following])
        else:
            order[following] = lowest[following] = len(order)
            parents[following] = node
            stack.append((following, iter(neighbours[following])))
    sole: dict[_Node, Origin | None] = {_DATUM: None}
    for node, parent in parents.items():
        cut = parent if isinstance(parent, tuple) and lowest[node] >= order[parent] else None
        sole[node] = sole[parent] or cut or None
    return sole
