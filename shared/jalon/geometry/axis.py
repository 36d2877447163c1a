"""A directed straight line, and points measured along it and square to it. Metres and radians."""

import math
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry import plane
from jalon.geometry.angles import wrap
from jalon.geometry.plane import Position

# Points closer than this are one mark, and give no direction.
ONE_SPOT = 0.0005


class Offsets(NamedTuple):
    """Metres from the start of an axis: `along` is negative behind it, `across` is positive to the right."""

    along: float
    across: float


class Axis(NamedTuple):
    """The line through `start` on `bearing`, clockwise from grid north. It has no end either way.

    These are Sporrer's formulas (1912, doi:10.5169/seals-182155) at scale 1, as there is no taped length.
    """

    start: Position
    bearing: float

    @classmethod
    def through(cls, start: Position, end: Position) -> "Axis":
        """The axis from `start` towards `end`. InputError if they are on one spot."""
        if plane.distance(start, end) < ONE_SPOT:
            raise InputError("two points on one spot give no direction")
        return cls(start, plane.bearing(start, end))

    def point(self, along: float, across: float = 0.0) -> Position:
        """The point `along` metres from the start and `across` metres to the right."""
        sine, cosine = math.sin(self.bearing), math.cos(self.bearing)
        return Position(
            self.start.east + (along * sine + across * cosine), self.start.north + (along * cosine - across * sine)
        )

    def offsets(self, point: Position) -> Offsets:
        """The orthogonal stake-out of `point`: the inverse of `point`."""
        sine, cosine = math.sin(self.bearing), math.cos(self.bearing)
        east, north = point.east - self.start.east, point.north - self.start.north
        return Offsets(east * sine + north * cosine, east * cosine - north * sine)

    def foot(self, point: Position) -> Position:
        """The projection of `point` on the axis: the foot of its perpendicular."""
        return self.point(self.offsets(point).along)

    def parallel(self, across: float) -> "Axis":
        """The axis `across` metres to the right; to the left if negative."""
        return Axis(self.point(0, across), self.bearing)

    def perpendicular(self, along: float) -> "Axis":
        """The axis that leaves this one to the right, `along` metres from its start."""
        return Axis(self.point(along), wrap(self.bearing + math.pi / 2))
