"""Divides and merges parcels whose sides are straight or arcs, and which may have holes. Metres and radians.

A cut is a list of vertices from boundary to boundary. The part that it cuts off lies to its right.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.geometry.angles import signed
from jalon.geometry.areas import crossings
from jalon.geometry.axis import Axis
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position, bearing, distance, polar
from jalon.translation import _

# A point this near to a corner is that corner, and one this near to a side lies on it.
SNAP = 0.0015


class Vertex(NamedTuple):
    """A corner, and the radius of the side that leaves it. A point that does not exist yet has an empty id."""

    id: str
    position: Position
    radius: float | None = None


Ring = tuple[Vertex, ...]


class _Side(Arc):
    """A side, whose places are counted from 0 at its start to 1 at its end."""

    def at(self, share: float) -> Position:
        if not self.turn:
            return polar(self.start, self.bearing, share * self.chord)
        swept = self.angle * share / 2
        return polar(self.start, self.bearing - self.angle / 2 + swept, 2 * self.radius * math.sin(abs(swept)))

    def share(self, point: Position) -> float:
        """The place nearest to a point."""
        if self.turn:
            share = 0.5 + signed(bearing(self.centre, point) - bearing(self.centre, self.middle)) / self.angle
        else:
            share = Axis(self.start, self.bearing).offsets(point).along / (self.chord or 1)
        return min(max(share, 0), 1)

    def gap(self, point: Position) -> float:
        return distance(point, self.at(self.share(point)))

    def meets(self, line: Axis) -> list[float]:
        """The places at which the side crosses a line, in order."""
        # The offset is monotonic on either side of the place where an arc runs parallel to the line.
        ends = [0.0, 1.0]
        if self.turn:
            parallel = 0.5 + math.remainder(line.bearing - self.bearing, math.pi) / self.angle
            ends[1:1] = [parallel] if 0 < parallel < 1 else []
        roots = (_root(lambda share: line.offsets(self.at(share)).across, *span) for span in pairwise(ends))
        return [root for root in roots if root is not None]

    def swept_area(self, origin: Position, low: float = 0.0, high: float = 1.0) -> float:
        """The area that a ray from `origin` sweeps clockwise between two places."""
        start, end, angle = self.at(low), self.at(high), self.angle * (high - low)
        cross = (end.east - origin.east) * (start.north - origin.north)
        cross -= (start.east - origin.east) * (end.north - origin.north)
        return (cross + self.radius**2 * (angle - math.sin(angle))) / 2

    def swept_angle(self, point: Position) -> float:
        """The angle through which a ray from `point` turns clockwise along the side."""
        angle = signed(bearing(point, self.end) - bearing(point, self.start))
        # Seen from inside its circle, an arc always turns its own way.
        if self.turn and distance(point, self.centre) < self.radius and angle * self.turn < 0:
            return angle + self.turn * math.tau
        return angle


class Shape(NamedTuple):
    """A parcel's boundary, clockwise, and its holes, anticlockwise: the land is always to the right."""

    outer: Ring
    holes: tuple[Ring, ...] = ()

    @classmethod
    def of(cls, outer: Ring, holes: Iterable[Ring] = ()) -> "Shape":
        """The shape of rings that run either way."""
        return cls(
            outer if _area(outer) > 0 else _reversed(outer),
            tuple(hole if _area(hole) < 0 else _reversed(hole) for hole in holes),
        )

    @property
    def rings(self) -> tuple[Ring, ...]:
        return self.outer, *self.holes

    @property
    def area(self) -> float:
        return math.fsum(map(_area, self.rings))

    def holds(self, point: Position) -> bool:
        return _encloses(self.outer, point) and not any(_encloses(hole, point) for hole in self.holes)

    def with_corners(self, points: Iterable[Vertex]) -> "Shape":
        """The same shape, in which those of these points that lie on a side are corners."""
        rings = list(self.rings)
        for point in points:
            rings = [_with_corner(ring, point) for ring in rings]
        return Shape(rings[0], tuple(rings[1:]))


def on_boundary(shape: Shape, point: Vertex) -> Vertex:
    """The corner that a point falls on, or else the point itself. InputError if it is off the outer boundary."""
    corner = min(shape.outer, key=lambda corner: distance(corner.position, point.position))
    if distance(corner.position, point.position) <= SNAP:
        return Vertex(corner.id, corner.position)
    if (gap := _gap(shape.outer, point.position)) > SNAP:
        raise InputError(
            _("{point} lies {gap} m off the parcel's outer boundary; a cut must end on it").format(
                point=cite(point.id or "{:.3f}:{:.3f}".format(*point.position)), gap=f"{gap:.3f}"
            )
        )
    return point


def parallel_cut(shape: Shape, line: Axis, area: float) -> list[Vertex]:
    """The cut parallel to a line that cuts off `area` on the line's side.

    If the line crosses the parcel, the part cut off holds the smaller of the two pieces that the line itself makes.
    """
    total, sides = _require_area(shape, area), [side for ring in shape.rings for side in _sides(ring)]
    if _area_right(sides, line) > total / 2:
        line = Axis(line.start, line.bearing + math.pi)
    if (least := _area_right(sides, line)) > area + 0.01:
        raise InputError(
            _("the line crosses the parcel, and cuts off {area} m² itself; ask for at least that").format(
                area=f"{least:.2f}"
            )
        )
    reach = max(distance(line.start, side.start) + side.length for side in sides)
    line = line.parallel(_root(lambda shift: _area_right(sides, line.parallel(shift)) - area, -reach, reach) or 0.0)
    places = [side.at(share) for side in _sides(shape.outer) for share in side.meets(line)]
    places += [corner.position for corner in shape.outer if abs(line.offsets(corner.position).across) <= SNAP / 2]
    places.sort(key=lambda place: line.offsets(place).along)
    cuts = [ends for ends in pairwise(places) if _well_inside(shape.outer, Arc(*ends, None).middle)]
    if len(cuts) > 1:
        raise InputError(
            _("this cut would leave the parcel in {count} pieces; cut through a point, or along points").format(
                count=len(cuts) + 1
            )
        )
    if not cuts:
        raise InputError(_("this cut would run along the boundary, and cut nothing off"))
    return [on_boundary(shape, Vertex("", place)) for place in cuts[0]]


def cut_through(shape: Shape, start: Vertex, area: float) -> list[Vertex]:
    """The straight cut from a point of the boundary that cuts off `area` to its right."""
    _require_area(shape, area)
    start = on_boundary(shape, start)
    origin = start.position
    ring = _from(_with_corner(shape.outer, start), origin)
    sides, holes = _sides(ring), [(_sides(hole)[0].middle, _area(hole)) for hole in shape.holes]
    beyond, refusal = _area(ring), None
    for index, side in enumerate(sides):
        beyond -= side.swept_area(origin)
        # Between these places the area is monotonic, and no hole changes sides.
        stops = {0.0, 1.0, *_tangents(side, origin)}
        stops.update(share for place, _size in holes for share in side.meets(Axis(origin, bearing(origin, place))))
        for low, high in pairwise(sorted(stops)):
            part = (Vertex("", side.at((low + high) / 2), ring[index].radius), *ring[index + 1 :], start)
            rest = beyond + sum(size for place, size in holes if _encloses(part, place)) - area
            share = _root(lambda share: rest + side.swept_area(origin, share), low, high)  # noqa: B023
            if share is not None:
                cut = [start, on_boundary(shape, Vertex("", side.at(share)))]
                if (refusal := _fault(shape, cut)) is None:
                    return cut
    cause = refusal or _("the cut would leave the parcel, or touch its boundary between its ends")
    raise InputError(_("no straight cut from this point gives that area: {cause}").format(cause=cause))


def split(shape: Shape, cut: Sequence[Vertex]) -> tuple[Shape, Shape]:
    """The parts to the right and to the left of a cut, whose ends are `on_boundary`. Each keeps its holes."""
    if fault := _fault(shape, cut):
        raise InputError(fault)
    ring = _from(_with_corner(_with_corner(shape.outer, cut[0]), cut[-1]), cut[0].position)
    end = [corner.position for corner in ring].index(cut[-1].position)
    right, left = (*cut[:-1], *ring[end:]), (*ring[:end], *cut[:0:-1])
    if len(cut) > 3 and crossings([corner.position for corner in right], [corner.radius for corner in right]):
        raise InputError(_("the cut crosses itself"))
    held = tuple(hole for hole in shape.holes if _encloses(right, _sides(hole)[0].middle))
    return _listable(right, held), _listable(left, tuple(hole for hole in shape.holes if hole not in held))


def merged(one: Shape, other: Shape) -> Shape:
    """Two parcels as one, without the sides that they share. Land that they enclose together becomes a hole."""
    first = one.with_corners(corner for ring in other.rings for corner in ring)
    second = other.with_corners(corner for ring in one.rings for corner in ring)
    sides: dict[tuple[str, str], list[tuple[Vertex, Position]]] = {}
    shared = False
    for ring in (*first.rings, *second.rings):
        for corner, after, side in zip(ring, (*ring[1:], ring[0]), _sides(ring), strict=True):
            opposite = sides.get((after.id, corner.id), [])
            if twin := next((twin for twin in opposite if distance(twin[1], side.middle) <= 2 * SNAP), None):
                opposite.remove(twin)
                shared = True
            else:
                sides.setdefault((corner.id, after.id), []).append((corner, side.middle))
    if not shared:
        raise InputError(_("they have no side in common"))
    onward: dict[str, tuple[Vertex, str]] = {}
    for (start, end), kept in sides.items():
        for corner, _middle in kept:
            if start in onward:
                raise InputError(_("the boundary would touch itself at {point}").format(point=cite(start)))
            onward[start] = corner, end
    rings = []
    while onward:
        corners, point = [], next(iter(onward))
        while point in onward:
            corner, point = onward.pop(point)
            corners.append(corner)
        rings.append(tuple(corners))
    outer = max(rings, key=_area)
    return _listable(outer, tuple(ring for ring in rings if ring is not outer))


def _listable(outer: Ring, holes: tuple[Ring, ...]) -> Shape:
    """The shape with a corner in the middle of an arc, where a ring would have only two."""

    def filled(ring: Ring) -> Ring:
        if len(ring) > 2:
            return ring
        return _with_corner(ring, Vertex("", max(_sides(ring), key=lambda side: side.sagitta).middle))

    return Shape(filled(outer), tuple(map(filled, holes)))


def _fault(shape: Shape, cut: Sequence[Vertex]) -> str | None:
    """Why a cut does not make exactly two parts, if it does not."""
    ends = cut[0].position, cut[-1].position
    legs = _sides(tuple(cut))[:-1]
    if distance(*ends) <= SNAP or any(leg.chord <= SNAP for leg in legs):
        return _("two points of the cut lie on one spot")
    for leg in legs:
        line = Axis(leg.start, leg.bearing)
        for ring in shape.rings:
            places = [side.at(share) for side in _sides(ring) for share in side.meets(line)]
            touching = [place for place in (*places, *(v.position for v in ring)) if leg.gap(place) <= SNAP / 3]
            if ring is not shape.outer:
                if touching or _encloses(ring, leg.middle):
                    return _("the cut would cross a hole in the parcel")
            elif not _well_inside(ring, leg.middle) or not all(_at_end(ring, place, ends) for place in touching):
                return _("the cut would leave the parcel, or touch its boundary between its ends")
    return None


def _at_end(ring: Ring, place: Position, ends: Iterable[Position]) -> bool:
    """Whether a cut meets the boundary at one of its ends. At a glancing angle, rounding moves that place far."""
    return any(distance(place, end) < 0.5 and _gap(ring, Arc(place, end, None).middle) <= SNAP for end in ends)


def _require_area(shape: Shape, area: float) -> float:
    if not 0 < area < (total := shape.area):
        raise InputError(
            _("{area} m² cannot be cut off: the area must be more than 0 and less than {total} m²").format(
                area=f"{area:.2f}", total=f"{shape.area:.2f}"
            )
        )
    return total


def _root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """Where a monotonic function is zero, by bisection. None if it keeps its sign."""
    first, last = function(low), function(high)
    if first * last > 0 or first == last:
        return None
    for _step in range(44):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) < 0) == (first < last) else (low, middle)
    return (low + high) / 2


def _area_right(sides: Iterable[_Side], line: Axis) -> float:
    """The area to the right of a line. It is swept from a point of the line, so that the cut itself adds nothing."""
    return math.fsum(
        side.swept_area(line.start, low, high)
        for side in sides
        for low, high in pairwise([0.0, *side.meets(line), 1.0])
        if line.offsets(side.at((low + high) / 2)).across > 0
    )


def _tangents(side: _Side, point: Position) -> Iterator[float]:
    if side.turn and (apart := distance(side.centre, point)) > side.radius:
        for way in (-1, 1):
            towards = bearing(side.centre, point) + way * math.acos(side.radius / apart)
            yield side.share(polar(side.centre, towards, side.radius))


def _sides(ring: Ring) -> list[_Side]:
    return [_Side(start.position, end.position, start.radius) for start, end in pairwise((*ring, ring[0]))]


def _area(ring: Ring) -> float:
    """Positive for a clockwise ring."""
    return math.fsum(side.swept_area(ring[0].position) for side in _sides(ring))


def _reversed(ring: Ring) -> Ring:
    turned = [end._replace(radius=start.radius and -start.radius) for start, end in pairwise((*ring, ring[0]))]
    return tuple(turned[::-1])


def _from(ring: Ring, first: Position) -> Ring:
    index = [corner.position for corner in ring].index(first)
    return *ring[index:], *ring[:index]


def _gap(ring: Ring, point: Position) -> float:
    return min(side.gap(point) for side in _sides(ring))


def _encloses(ring: Ring, point: Position) -> bool:
    return abs(sum(side.swept_angle(point) for side in _sides(ring))) > math.pi


def _well_inside(ring: Ring, point: Position) -> bool:
    return _encloses(ring, point) and _gap(ring, point) > SNAP


def _with_corner(ring: Ring, point: Vertex) -> Ring:
    for index, (start, end) in enumerate(pairwise((*ring, ring[0]))):
        # No point of a minor arc is farther from its start than its end is.
        if distance(start.position, point.position) > distance(start.position, end.position) + SNAP:
            continue
        side = _Side(start.position, end.position, start.radius)
        if side.gap(point.position) <= SNAP:
            if any(distance(corner.position, point.position) <= SNAP for corner in ring):
                break
            radius = side.turn * side.radius or None
            return *ring[:index], start._replace(radius=radius), point._replace(radius=radius), *ring[index + 1 :]
    return ring
