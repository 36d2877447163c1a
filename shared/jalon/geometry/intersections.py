"""Where lines and circles meet. Metres and radians; bearings run clockwise from grid north.

Everything is worked in differences from the first point, so national coordinates cost no digits.
"""

import math

from jalon.geometry.plane import Position, polar

# Both are a little above what rounding alone does to national coordinates.
_PARALLEL = 1e-9
_TANGENT = 1e-8


def intersect_bearings(
    first: Position, first_bearing: float, second: Position, second_bearing: float
) -> Position | None:
    """Where two lines meet, or None if they are parallel. A ray and its reverse give the same point.

    Burnier 1872 (doi:10.5169/seals-257315), with his tangents multiplied out: they fail due east and west.
    """
    cut = math.sin(first_bearing - second_bearing)
    if abs(cut) < _PARALLEL:
        return None
    east, north = second.east - first.east, second.north - first.north
    return polar(first, first_bearing, (east * math.cos(second_bearing) - north * math.sin(second_bearing)) / cut)


def intersect_line_circle(start: Position, bearing: float, centre: Position, radius: float) -> tuple[Position, ...]:
    """The none, one or two points of a line on a circle, in order along it. The line also runs back from `start`.

    They lie half a chord either side of the foot of the perpendicular from the centre.
    """
    east, north = centre.east - start.east, centre.north - start.north
    foot = east * math.sin(bearing) + north * math.cos(bearing)
    apart = abs(east * math.cos(bearing) - north * math.sin(bearing))
    depth = radius - apart
    if depth < -_TANGENT:
        return ()
    if depth <= _TANGENT:
        return (polar(start, bearing, foot),)
    half_chord = math.sqrt(depth * (radius + apart))
    return polar(start, bearing, foot - half_chord), polar(start, bearing, foot + half_chord)


def intersect_circles(
    first: Position, first_radius: float, second: Position, second_radius: float
) -> tuple[Position, ...]:
    """The none, one or two points on both circles; the one to the right of first→second comes first.

    Circles with one centre give none. The points' offset is the height of the triangle, by Heron's formula.
    """
    east, north = second.east - first.east, second.north - first.north
    base = math.hypot(east, north)
    total, difference = first_radius + second_radius, first_radius - second_radius
    depth = min(total - base, base - abs(difference))
    if base <= _TANGENT or depth < -_TANGENT:
        return ()
    along = (base + total * difference / base) / 2
    offsets: tuple[float, ...] = (0.0,)
    if depth > _TANGENT:
        height = math.sqrt((total + base) * (total - base) * (base + difference) * (base - difference)) / (2 * base)
        offsets = height, -height
    return tuple(
        Position(
            first.east + (along * east + offset * north) / base, first.north + (along * north - offset * east) / base
        )
        for offset in offsets
    )
