"""Moves a boundary parallel to itself until a parcel gains or loses a given area."""

import math
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.axis import ONE_SPOT, Axis
from jalon.geometry.plane import Position, distance


class ShiftedBoundary(NamedTuple):
    """The new ends, and the metres between the old and the new boundary, with the sign of the area."""

    start: Position
    end: Position
    shift: float


def shift_boundary(before: Position, start: Position, end: Position, after: Position, area: float) -> ShiftedBoundary:
    """Moves side `start`–`end` of four successive corners; its ends slide along the lines of the other two sides.

    A positive `area`, in square metres, moves it away from `before` and `after`; a negative one towards them,
    but not past either. The strip is a trapezoid: area = L·s + k·s²/2, for a length L that grows by k per metre.
    """
    axis, length = Axis.through(start, end), distance(start, end)
    first, last = axis.offsets(before), axis.offsets(after)
    depth = min(abs(first.across), abs(last.across))
    if depth < 2 * ONE_SPOT:
        raise InputError("a neighbouring side is in line with the boundary, so the boundary cannot slide along it")
    if first.across * last.across < 0:
        raise InputError("the neighbouring sides leave the boundary on opposite sides")
    start_slide, end_slide = -first.along / abs(first.across), (length - last.along) / abs(last.across)
    growth = end_slide - start_slide
    new_square = length**2 + 2 * growth * area
    if new_square < 0:
        raise InputError(f"the neighbouring sides meet after {length**2 / abs(2 * growth):.2f} m²")
    # This form of the root also holds for parallel sides, where k is zero.
    shift = 2 * area / (length + math.sqrt(new_square))
    if -shift > depth + 1e-6:
        raise InputError(f"the boundary reaches the next corner after {length * depth - growth * depth**2 / 2:.2f} m²")
    across = -shift * math.copysign(1, first.across)
    return ShiftedBoundary(
        axis.point(start_slide * shift, across), axis.point(length + end_slide * shift, across), shift
    )
