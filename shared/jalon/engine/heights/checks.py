"""Tells which heights are checked: those that no single station or GNSS session can have falsified.

One wrong `hi`, inherited `ht` or antenna height moves all that was measured with it. So each station's instrument and
each session is one node of a graph, joined to the points that it ties together in height.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, product
from typing import TypeAlias

from jalon.book.entries import Gnss
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.determinations import SAME_MARK, UNNAMED_SESSION, Location, Origin, independent
from jalon.engine.observations.index import ObservationIndex
from jalon.engine.observations.sessions import counted_sessions
from jalon.engine.result import PointClass
from jalon.geometry.plane import distance

# A point's id, or the origin of some measurements.
_Node: TypeAlias = str | Origin
_DATUM: Origin = ()


class HeightChecks:
    """The checked heights of the control network, and what each further measurement of a height would hang on.

    `sides` are the station and target of each rise that closes. `doubted` are the points with a `height-mismatch`.
    """

    def __init__(
        self,
        index: ObservationIndex,
        placed: Mapping[str, Location],
        heights: Mapping[str, float],
        sides: Iterable[tuple[str, str]],
        doubted: set[str],
    ) -> None:
        given = {point for point in heights if _is_given(index, point)}
        positions = [
            (point, gnss.entry.session or "", within(gnss.entry.height - heights[point], index.limits["control"]))
            for point in heights
            for gnss in index.gnss.get(point, ())
            if gnss.entry.height is not None
        ]
        self.missed_sessions = {session for _, session, agrees in positions if not agrees}
        doubted = doubted | {point for point, _, agrees in positions if not agrees and point not in given}
        instruments = _instruments({point: placed[point] for point in heights if point in index.setups_at})
        ties: list[tuple[Origin, _Node]] = [(_DATUM, point) for point in given]
        ties += ((instruments[start], end) for start, target in sides for end in (start, target))
        # The unnamed session may be any of the named ones.
        unnamed = any(not session for _, session, _ in positions)
        self._gap = index.settings.session_gap
        for point in dict.fromkeys(point for point, _, _ in positions):
            for origin in self.session_origins(gnss.entry for gnss in index.gnss[point]):
                ties += ((UNNAMED_SESSION if unnamed else origin, end) for end in (point, _DATUM))
        hangs_on = _sole_origins(tie for tie in ties if tie[1] not in doubted)
        self.checked = {point for point in heights if point in hangs_on and hangs_on[point] is None}
        # By station, the one origin whose mistake would falsify every height that is measured from there.
        self.station_origins = {
            station: hangs_on[station] or instrument
            for station, instrument in instruments.items()
            if station in hangs_on
        }

    def session_origins(self, positions: Iterable[Gnss]) -> list[Origin]:
        """What one point's GNSS heights hang on. A session that misses a known height confirms no other."""
        sound = [p for p in positions if p.height is not None and (p.session or "") not in self.missed_sessions]
        return [("session", name) if name else UNNAMED_SESSION for name in counted_sessions(sound, self._gap)]


def found_twice(origins: Iterable[Origin | None]) -> bool:
    return any(independent(one, other) for one, other in combinations(set(filter(None, origins)), 2))


def _is_given(index: ObservationIndex, point: str) -> bool:
    given = index.given.get(point)
    return bool(
        given and given.entry.height is not None and given.entry.grade < PointClass.UNCHECKED and not given.contested
    )


def _instruments(stations: Mapping[str, Location]) -> dict[str, Origin]:
    """Each station's origin. Stations on one mark share it, as the tripod may not have moved between them."""
    origins: dict[str, Origin] = {}
    cells: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    for station in sorted_ids(stations):
        here = stations[station].position
        column, row = math.floor(here.east), math.floor(here.north)
        around = product((column - 1, column, column + 1), (row - 1, row, row + 1))
        near = (other for cell in around for other in cells.get(cell, ()))
        same = (origins[other] for other in near if within(distance(here, stations[other].position), SAME_MARK))
        origins[station] = min(same, default=("station", station))
        cells[column, row].append(station)
    return origins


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
