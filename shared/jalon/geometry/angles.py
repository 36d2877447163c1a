"""Angles in radians: units, wrapping and means across zero."""

import math
from collections.abc import Sequence

GON = math.pi / 200
DEGREE = math.pi / 180
ARC_SECOND = DEGREE / 3600


def wrap(angle: float) -> float:
    """The same direction, from 0 up to a full circle."""
    wrapped = angle % math.tau
    # A tiny negative angle rounds up to the full circle itself.
    return 0.0 if wrapped == math.tau else wrapped


def signed(angle: float) -> float:
    """The same direction, within half a circle either side of zero."""
    return math.remainder(angle, math.tau)


def mean_angle(angles: Sequence[float], weights: Sequence[float] | None = None) -> float:
    """The weighted mean of directions that may lie either side of zero. Their order plays no part."""
    if len(angles) == 1:
        return wrap(angles[0])
    weights = weights or [1.0] * len(angles)
    centre = math.atan2(math.fsum(map(math.sin, angles)), math.fsum(map(math.cos, angles)))
    turn = math.fsum([weight * signed(angle - centre) for angle, weight in zip(angles, weights, strict=True)])
    return wrap(centre + turn / math.fsum(weights))
