"""A closed boundary of straight sides and arcs: its area, its perimeter, and whether it is sound.

Metres. `radii[i]` belongs to the side from corner i to the next, and the last side closes the boundary.
None is a straight side. A radius makes it the minor arc, curving right as travelled if positive.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.curves import Arc
from jalon.geometry.intersections import intersect_bearings, intersect_circles, intersect_line_circle
from jalon.geometry.plane import Position, bearing, distance, polar

# What coordinates and radii that were rounded to the millimetre may be out by.
_ROUNDING = 0.001
_TOUCH = 0.0001


class Extent(NamedTuple):
    """An area and its perimeter, in square metres and metres."""

    area: float
    perimeter: float


class Box(NamedTuple):
    west: float
    east: float
    south: float
    north: float

    def meets(self, other: "Box") -> bool:
        across = self.west <= other.east and other.west <= self.east
        return across and self.south <= other.north and other.south <= self.north


class Ring(NamedTuple):
    """A closed boundary: a parcel's outer one, or a hole."""

    corners: tuple[Position, ...]
    radii: tuple[float | None, ...]

    def sides(self) -> "list[_Side]":
        ends = zip(self.corners, self.corners[1:] + self.corners[:1], self.radii, strict=True)
        return [_Side(index, *side) for index, side in enumerate(ends)]

    def box(self) -> Box:
        west, east, south, north = zip(*(side.box() for side in self.sides()), strict=True)
        return Box(min(west), max(east), min(south), max(north))

    def encloses(self, point: Position) -> bool:
        """Whether a point that is not on the boundary lies inside it, by the angle that the sides subtend."""
        total = 0.0
        for side in self.sides():
            angle = math.remainder(bearing(point, side.end) - bearing(point, side.start), math.tau)
            # From inside its circle, an arc is seen to turn its own way.
            in_circle = side.turn and distance(point, side.centre) < side.radius
            total += angle % (side.turn * math.tau) if in_circle else angle
        return abs(total) > math.pi


def misplaced_hole(rings: Sequence[Ring]) -> int | None:
    """The index of a hole that is not inside the first ring, or not clear of the others. Rings may share a corner."""
    sides = [[(side, side.box()) for side in ring.sides() if side.chord > _TOUCH] for ring in rings if rings[1:]]
    for earlier, hole in combinations(range(len(sides)), 2):
        for (one, box), (other, other_box) in product(sides[earlier], sides[hole]):
            if box.meets(other_box) and _meet(one, other, [*{one.start, one.end} & {other.start, other.end}]):
                return hole
        inside = rings[earlier].encloses(rings[hole].sides()[0].middle)
        if inside != (earlier == 0) or rings[hole].encloses(rings[earlier].sides()[0].middle):
            return hole
    return None


def area_and_perimeter(corners: Sequence[Position], radii: Sequence[float | None]) -> Extent:
    """Gauss's trapezoid sum, plus or minus each arc's segment. The area is positive in either direction of travel.

    A radius up to 1 mm short makes a half circle; one in `short_radii` is an InputError.
    The area means nothing if there are `crossings`.
    """
    if short := short_radii(corners, radii):
        raise InputError(f"the radius of side {short[0] + 1} is less than half its chord")
    sides = _sides(corners, radii)
    clockwise = math.fsum(
        (side.end.east * side.start.north - side.start.east * side.end.north) / 2 + side.segment for side in sides
    )
    return Extent(abs(clockwise), math.fsum(side.length for side in sides))


def short_radii(corners: Sequence[Position], radii: Sequence[float | None]) -> list[int]:
    """The sides whose radius is less than half their chord by more than 1 mm."""
    return [
        index
        for index, (start, end, radius) in enumerate(zip(corners, [*corners[1:], *corners[:1]], radii, strict=True))
        if radius is not None and round(distance(start, end) / 2 - abs(radius), 7) > _ROUNDING
    ]


def crossings(corners: Sequence[Position], radii: Sequence[float | None]) -> list[tuple[int, int]]:
    """The sorted pairs of sides that cross, overlap or come within 0.1 mm, other than at their shared corner.

    A corner repeated at once counts as one, and a short radius as a half circle.
    """
    sides = [side for side in _sides(corners, radii) if side.chord > _TOUCH]
    boxes = [side.box() for side in sides]
    found = []
    reaching: list[int] = []
    # A sweep from west to east, so that only sides whose boxes overlap are compared.
    for one in sorted(range(len(sides)), key=boxes.__getitem__):
        west, _, south, north = boxes[one]
        reaching = [other for other in reaching if boxes[other][1] >= west]
        for other in reaching:
            if boxes[other][2] <= north and boxes[other][3] >= south:
                low, high = min(one, other), max(one, other)
                shared = [sides[low].end] * (high == low + 1) + [sides[low].start] * (high - low == len(sides) - 1)
                if _meet(sides[low], sides[high], shared):
                    found.append((sides[low].index, sides[high].index))
        reaching.append(one)
    return sorted(found)


class _Side(Arc):
    """A numbered side of a boundary, with the tests that find crossings."""

    def __init__(self, index: int, start: Position, end: Position, radius: float | None) -> None:
        super().__init__(start, end, radius)
        self.index, self.curvature = index, self.turn and self.turn / self.radius

    def box(self) -> Box:
        margin = self.sagitta + _TOUCH
        (west, east), (south, north) = map(sorted, zip(self.start, self.end, strict=True))
        return Box(west - margin, east + margin, south - margin, north + margin)

    def offset(self, point: Position) -> float:
        """How far a point lies to the right of the chord."""
        east, north = point.east - self.start.east, point.north - self.start.north
        return (east * (self.end.north - self.start.north) - north * (self.end.east - self.start.east)) / self.chord

    def clears(self, other: "_Side") -> bool:
        """Whether `other` keeps to one side of this one: a quick answer for most pairs."""
        first, second = self.offset(other.start), self.offset(other.end)
        return first * second > 0 and min(abs(first), abs(second)) > self.sagitta + other.sagitta + _TOUCH

    def holds(self, point: Position) -> bool:
        to_start, to_end = distance(self.start, point), distance(self.end, point)
        if min(to_start, to_end) <= _TOUCH:
            return True
        if max(to_start, to_end) > self.chord:
            return False
        if not self.turn:
            return abs(self.offset(point)) <= _TOUCH
        on_circle = abs(distance(self.centre, point) - self.radius) <= _TOUCH
        return on_circle and self.turn * self.offset(point) <= _TOUCH


def _sides(corners: Sequence[Position], radii: Sequence[float | None]) -> list[_Side]:
    # Products of national coordinates would lose the square centimetres.
    near = [Position(corner.east - corners[0].east, corner.north - corners[0].north) for corner in corners]
    return [_Side(index, *side) for index, side in enumerate(zip(near, near[1:] + near[:1], radii, strict=True))]


def _meet(one: _Side, other: _Side, shared: Sequence[Position]) -> bool:
    if one.clears(other) or other.clears(one):
        return False
    # A side that ends on the other, or runs along it, has one of these points there.
    for side, against in ((one, other), (other, one)):
        for point in (side.start, side.middle, side.end):
            if against.holds(point) and all(distance(point, corner) > _TOUCH for corner in shared):
                return True
    # Where an arc leaves a corner back along its neighbour, rounding makes the two cross by a hair.
    bend = abs(one.curvature + other.curvature)
    return any(
        one.holds(point)
        and other.holds(point)
        and all(distance(point, corner) ** 2 * bend / 8 > _ROUNDING for corner in shared)
        for point in _meeting_places(one, other)
    )


def _meeting_places(one: _Side, other: _Side) -> Iterator[Position]:
    """Where the whole lines or circles cross, or come closest."""
    if one.turn and other.turn:
        yield from intersect_circles(one.centre, one.radius, other.centre, other.radius)
        arc, closest = one, bearing(one.centre, other.centre)
    elif one.turn or other.turn:
        arc, line = (one, other) if one.turn else (other, one)
        yield from intersect_line_circle(line.start, line.bearing, arc.centre, arc.radius)
        closest = line.bearing + math.pi / 2
    else:
        if point := intersect_bearings(one.start, one.bearing, other.start, other.bearing):
            yield point
        return
    yield polar(arc.centre, closest, arc.radius)
    yield polar(arc.centre, closest, -arc.radius)
