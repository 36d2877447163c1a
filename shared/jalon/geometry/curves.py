"""Circles and circular curves, by elementary geometry. Metres and radians."""

import math
from collections.abc import Callable
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.angles import wrap
from jalon.geometry.axis import ONE_SPOT, Axis
from jalon.geometry.plane import Position, bearing, centroid, distance, polar

_IN_LINE = 0.001
_OFF_THE_CIRCLE = 0.1
_MOST_PARTS = 10_000

# Each length of a curve of radius 1, from half its central angle.
_UNIT_CURVE: dict[str, Callable[[float], float]] = {
    "radius": lambda half: 1.0,
    "arc": lambda half: 2 * half,
    "chord": lambda half: 2 * math.sin(half),
    "tangent": math.tan,
    "sagitta": lambda half: 2 * math.sin(half / 2) ** 2,
}


class Circle(NamedTuple):
    centre: Position
    radius: float

    def nearest(self, point: Position) -> Position:
        return polar(self.centre, bearing(self.centre, point), self.radius)


class Curve(NamedTuple):
    """The elements of a curve. `angle` is at the centre. From half a circle on, `tangent` is None."""

    radius: float
    angle: float
    arc: float
    chord: float
    tangent: float | None
    sagitta: float
    segment_area: float


class Arc:
    """The side from `start` to `end`: the minor arc of a radius, or a straight line if the radius is None.

    A positive radius curves right as travelled, and so bulges to the left of the chord. One that is shorter than half
    the chord makes a half circle. `turn` is +1 for right, −1 for left and 0 for straight. `angle` is at the centre,
    and `segment` is the area between chord and arc; both have the sign of `turn`. `bearing` is the chord's.
    """

    def __init__(self, start: Position, end: Position, radius: float | None) -> None:
        self.start, self.end = start, end
        self.chord = self.length = distance(start, end)
        self.bearing = bearing(start, end)
        self.middle = self.centre = centroid((start, end))
        self.turn = self.radius = self.angle = self.sagitta = self.segment = 0.0
        if radius is not None and self.chord:
            half = self.chord / 2
            self.turn, self.radius = math.copysign(1, radius), max(abs(radius), half)
            apothem = math.sqrt((self.radius - half) * (self.radius + half))
            self.angle = self.turn * 2 * math.atan2(half, apothem)
            self.length = self.radius * abs(self.angle)
            self.sagitta = half**2 / (self.radius + apothem)
            self.segment = self.radius**2 * (self.angle - math.sin(self.angle)) / 2
            inwards = self.bearing + self.turn * math.pi / 2
            self.centre = polar(self.middle, inwards, apothem)
            self.middle = polar(self.middle, inwards, -self.sagitta)

    def vertices(self, parts: int) -> list[Position]:
        """The start of each of `parts` equal chords along the arc. A straight side gives only its own start."""
        # Set out from the start, because the centre of a flat arc is far away and would cost digits.
        swept = (self.angle / 2 * part / parts for part in range(1, parts if self.turn else 1))
        chords = ((self.bearing - self.angle / 2 + angle, 2 * self.radius * math.sin(abs(angle))) for angle in swept)
        return [self.start, *(polar(self.start, *chord) for chord in chords)]


def circle_through(first: Position, second: Position, third: Position) -> Circle:
    """The circumscribed circle, in metres. InputError if the points are within 1 mm of a straight line."""
    longest = max(distance(first, second), distance(second, third), distance(third, first))
    east, north = second.east - first.east, second.north - first.north
    far_east, far_north = third.east - first.east, third.north - first.north
    twice_area = east * far_north - north * far_east
    if abs(twice_area) <= _IN_LINE * longest:
        raise InputError("the three points are in line, or two are on one spot, so they give no circle")
    square, far_square = east**2 + north**2, far_east**2 + far_north**2
    to_east = (far_north * square - north * far_square) / (2 * twice_area)
    to_north = (east * far_square - far_east * square) / (2 * twice_area)
    return Circle(Position(first.east + to_east, first.north + to_north), math.hypot(to_east, to_north))


def divide_arc(
    centre: Position,
    start: Position,
    end: Position,
    *,
    parts: int | None = None,
    step: float | None = None,
    clockwise: bool = True,
) -> tuple[Position, ...]:
    """The points between the ends of an arc: for equal `parts`, or every `step` metres of arc from `start`.

    The radius is that of `start`; `end` must lie within 0.1 m of the circle.
    """
    radius, first = distance(centre, start), Axis.through(centre, start).bearing
    if (off := abs(distance(centre, end) - radius)) > _OFF_THE_CIRCLE:
        raise InputError(f"the end lies {off:.3f} m off the circle through the start")
    turn = 1 if clockwise else -1
    length = radius * wrap(turn * (Axis.through(centre, end).bearing - first))
    if min(length, math.tau * radius - length) < ONE_SPOT:
        raise InputError("the arc starts and ends on one spot")
    if parts is not None and step is None:
        if not 2 <= parts <= _MOST_PARTS:
            raise InputError(f"an arc is divided into 2 to {_MOST_PARTS} parts")
        step = length / parts
    elif step is not None and parts is None:
        if not length / _MOST_PARTS <= step < length - ONE_SPOT:
            raise InputError(f"the step must cut the arc of {length:.3f} m into 2 to {_MOST_PARTS} parts")
        parts = math.ceil((length - ONE_SPOT) / step)
    else:
        raise InputError("give either a number of parts or a step")
    return tuple(polar(centre, first + turn * index * step / radius, radius) for index in range(1, parts))


def curve_elements(
    *,
    radius: float | None = None,
    angle: float | None = None,
    arc: float | None = None,
    chord: float | None = None,
    tangent: float | None = None,
    sagitta: float | None = None,
) -> Curve:
    """All elements of a circular curve from any two, in metres and radians, all positive.

    Radius with chord, and arc with sagitta, give the curve of at most half a circle.
    Tangent with sagitta fits two such curves, and is refused.
    """
    named = {"radius": radius, "arc": arc, "chord": chord, "tangent": tangent, "sagitta": sagitta, "angle": angle}
    given = {name: value for name, value in named.items() if value is not None}
    if len(given) != 2:
        raise InputError("give exactly two of radius, angle, arc, chord, tangent and sagitta")
    if not all(0 < value < math.inf for value in given.values()):
        raise InputError("the elements of a curve must be greater than zero")
    half = _half_angle(given) if angle is None else angle / 2
    tangents_meet = half < math.pi / 2 - 1e-7
    if not 1e-7 < half < math.pi - 1e-7 or (tangent is not None and not tangents_meet):
        raise InputError(f"no curve has this {' and this '.join(given)}")
    name, length = next(iter(given.items()))
    radius = length / _UNIT_CURVE[name](half)
    sizes = {name: radius * size(half) for name, size in _UNIT_CURVE.items()}
    return Curve(
        radius,
        2 * half,
        sizes["arc"],
        sizes["chord"],
        sizes["tangent"] if tangents_meet else None,
        sizes["sagitta"],
        radius**2 * (2 * half - math.sin(2 * half)) / 2,
    )


def _half_angle(lengths: dict[str, float]) -> float:
    """Half the central angle, by bisection over the angles where the two lengths' ratio only rises or only falls."""
    if set(lengths) == {"tangent", "sagitta"}:
        raise InputError("a tangent and a sagitta fit two curves; give another element in place of one")
    (first, first_length), (second, second_length) = lengths.items()
    minor = "tangent" in lengths or set(lengths) in ({"radius", "chord"}, {"arc", "sagitta"})

    def excess(half: float) -> float:
        return _UNIT_CURVE[first](half) / _UNIT_CURVE[second](half) * second_length / first_length - 1

    low, high = 1e-6, math.pi / 2 if minor else math.pi
    if abs(excess(high)) < 1e-14:
        return high
    if excess(low) * excess(high) > 0:
        raise InputError(f"no curve{' of up to half a circle' * minor} has this {first} and this {second}")
    rising = excess(high) > 0
    while low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if (excess(middle) > 0) == rising else (middle, high)
    return middle
