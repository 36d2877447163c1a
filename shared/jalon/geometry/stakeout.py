"""Stake-out: the readings that lead to a point, and a prism's offsets from an axis."""

import math
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.angles import wrap
from jalon.geometry.axis import Axis, Offsets
from jalon.geometry.plane import Position, distance, polar


class PolarStakeout(NamedTuple):
    """The readings to a point. `distance` is on the grid; `ground` (horizontal) and `slope` are as measured."""

    bearing: float
    direction: float
    distance: float
    ground: float
    zenith: float | None
    slope: float | None


def polar_stakeout(
    station: Position, target: Position, orientation: float = 0.0, *, rise: float | None = None, scale: float = 1.0
) -> PolarStakeout:
    """The face I readings that lead to `target`, by the inverse of the polar point: bearing = direction + orientation.

    `rise` is the metres from the instrument's horizon up to the prism; without it there is no zenith or slope.
    `scale` is grid length over ground length.
    """
    towards, length = Axis.through(station, target).bearing, distance(station, target)
    ground = length / scale
    zenith, slope = (None, None) if rise is None else (math.atan2(ground, rise), math.hypot(ground, rise))
    return PolarStakeout(towards, wrap(towards - orientation), length, ground, zenith, slope)


def axis_stakeout(
    axis: Axis,
    station: Position,
    orientation: float,
    direction: float,
    length: float,
    zenith: float | None = None,
    *,
    scale: float = 1.0,
) -> Offsets:
    """How far along `axis`, and to its right, a sighted prism stands. Metres and radians.

    With a `zenith`, `length` is a slope distance, and a zenith past half a circle is face II.
    `scale` is grid length over ground length.
    """
    if length < 0:
        raise InputError("a distance cannot be negative")
    # In face II the sine is negative, which undoes the half turn in the direction.
    level = length if zenith is None else length * math.sin(zenith)
    return axis.offsets(polar(station, direction + orientation, level * scale))
