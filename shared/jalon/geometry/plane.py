"""Positions on the grid. Bearings run clockwise from grid north."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jalon.frozen import new_tuple
from jalon.geometry.angles import wrap


class Position(NamedTuple):
    """Plane coordinates in metres: Swiss Y, then X."""

    east: float
    north: float


def distance(start: Position, end: Position) -> float:
    """The grid distance in metres."""
    return math.dist(start, end)


def bearing(start: Position, end: Position) -> float:
    """The grid bearing from `start` to `end`, from 0 up to 2π."""
    return wrap(math.atan2(end.east - start.east, end.north - start.north))


def polar(start: Position, towards: float, length: float) -> Position:
    """The point `length` metres from `start` on the bearing `towards`."""
    return new_tuple(Position, (start.east + length * math.sin(towards), start.north + length * math.cos(towards)))


def centroid(positions: Sequence[Position]) -> Position:
    """The plain mean. Its order plays no part."""
    count = len(positions)
    if count == 1:
        return positions[0]
    easts, norths = zip(*positions, strict=True)
    return Position(math.fsum(easts) / count, math.fsum(norths) / count)


def reflect(point: Position, start: Position, end: Position) -> Position:
    """The mirror image of `point` in the line through `start` and `end`."""
    return polar(start, 2 * bearing(start, end) - bearing(start, point), distance(start, point))
