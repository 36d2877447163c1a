"""Finds points in order of distance, at a cost that depends on neither the job's size nor its density."""

import math
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from operator import itemgetter
from typing import TypeAlias

from jalon.geometry.plane import Position

_Spot: TypeAlias = tuple[float, float, str]

_LEAF = 10
# After this many points, a crowd that lies in one direction is represented by one of its members.
_SEEN_SINGLY = 120


class _Box:
    """A node of a k-d tree. `first` is its first point, and `left` counts those not yet removed."""

    __slots__ = ("east", "first", "halves", "left", "north", "parent", "south", "spots", "west")

    def __init__(self, spots: list[_Spot], parent: "_Box | None", leaves: "dict[str, _Box]") -> None:
        easts, norths, _ = zip(*spots, strict=True)
        self.west: float = min(easts)
        self.east: float = max(easts)
        self.south: float = min(norths)
        self.north: float = max(norths)
        self.parent, self.left, self.first = parent, len(spots), spots[0]
        self.spots: list[_Spot] = []
        self.halves: tuple[_Box, ...] = ()
        if len(spots) <= _LEAF:
            self.spots = spots
            leaves.update((spot[2], self) for spot in spots)
        else:
            spots.sort(key=itemgetter(0 if self.east - self.west >= self.north - self.south else 1))
            middle = len(spots) // 2
            self.halves = _Box(spots[:middle], self, leaves), _Box(spots[middle:], self, leaves)


class Nearby:
    """A k-d tree of points."""

    def __init__(self, places: Mapping[str, Position]) -> None:
        self._leaves: dict[str, _Box] = {}
        spots = sorted((east, north, point) for point, (east, north) in places.items())
        self._root = _Box(spots, None, self._leaves) if spots else None

    def __iter__(self) -> Iterator[str]:
        """Yields the points with neighbours together, in an order that positions and ids alone decide."""
        return iter(self._leaves)

    def remove(self, point: str) -> None:
        """Takes a point out. Afterwards only the nearest point of a search can be relied on."""
        leaf = self._leaves.pop(point)
        leaf.spots = [spot for spot in leaf.spots if spot[2] != point]
        box: _Box | None = leaf
        while box:
            box.left -= 1
            box = box.parent

    def around(self, place: Position, reach: float = math.inf, too_close: float = 0.0) -> Iterator[str]:
        """The points within `reach` metres, the nearest first. It may leave out those that are `too_close`."""
        east, north = place
        hypot = math.hypot
        boxes: list[tuple[float, int, _Box]] = [(0.0, 0, self._root)] if self._root else []
        found: list[tuple[float, str]] = []
        opened = seen = 0
        while boxes or found:
            if found and (not boxes or found[0][0] <= boxes[0][0]):
                seen += 1
                yield heappop(found)[1]
                continue
            gap, _, box = heappop(boxes)
            if gap < too_close and gap + hypot(box.east - box.west, box.north - box.south) < too_close:
                seen += box.left
                continue
            spots, halves = box.spots, box.halves
            if seen > _SEEN_SINGLY and hypot(box.east - box.west, box.north - box.south) <= max(gap / 2, 0.05):
                spots, halves = [box.first], ()
            for there_east, there_north, point in spots:
                if (length := hypot(there_east - east, there_north - north)) <= reach:
                    heappush(found, (length, point))
            for half in halves:
                across = half.west - east if east < half.west else east - half.east if east > half.east else 0.0
                up = half.south - north if north < half.south else north - half.north if north > half.north else 0.0
                if half.left and (gap := hypot(across, up)) <= reach:
                    # Among equals the newest box goes first, or coincident points would open the whole tree.
                    opened -= 1
                    heappush(boxes, (gap, opened, half))
