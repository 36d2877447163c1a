"""Builds faces from the edges of a cadastral transfer, with their arcs exact. Coordinates are whole millimetres.

Rings are followed from node to node, and shapely says what lies in which. Its `polygonize` would lose each face in
which an arc overlaps its neighbour, as the cadastre allows by up to 5 cm.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from jalon.errors import InputError
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position
from jalon.geometry.swiss import swiss_grid
from jalon.readers import units

Spot: TypeAlias = tuple[int, int]

# In millimetres: the largest radius that an entry holds, and how closely an arc keeps its sagitta.
_LARGEST_RADIUS, _EXACT = 1e9, 0.005


class Side(NamedTuple):
    """A straight side, or a minor arc that curves right if its radius is positive."""

    start: Spot
    end: Spot
    radius: float | None = None

    def reversed(self) -> "Side":
        return Side(self.end, self.start, self.radius and -self.radius)

    def arc(self) -> Arc:
        return Arc(Position(*self.start), Position(*self.end), self.radius)


Ring: TypeAlias = list[Side]


class Face(NamedTuple):
    """An outer ring, clockwise, and its holes."""

    ring: Ring
    holes: list[Ring]


def spot(east: str | None, north: str | None) -> Spot:
    """The coordinates of a vertex. Raises InputError unless they lie in a Swiss grid."""
    east, north = units.metres(east, "m", "east"), units.metres(north, "m", "north")
    if east is None or north is None:
        raise InputError("a vertex has no coordinates")
    if not swiss_grid(float(east), float(north)):
        raise InputError(f"{east}, {north} lies outside LV95 and LV03")
    return round(float(east) * 1000), round(float(north) * 1000)


def sides_between(start: Spot, end: Spot, on_arc: Spot | None) -> list[Side]:
    """The side between two vertices. An arc of more than half a circle gives its two halves."""
    if start > end:
        # Two faces that each state this arc must get the same radius and the same middle.
        return [side.reversed() for side in reversed(sides_between(end, start, on_arc))]
    if on_arc is None or on_arc in (start, end):
        return [Side(start, end)] * (start != end)
    if start == end:
        raise InputError("an arc ends where it begins")
    (ax, ay), (bx, by) = ((east - on_arc[0], north - on_arc[1]) for east, north in (start, end))
    cross, dot, chord = ax * by - ay * bx, ax * bx + ay * by, math.dist(start, end)
    radius = math.hypot(ax, ay) * math.hypot(bx, by) * chord / (2 * cross) if cross else math.inf
    if abs(radius) > _LARGEST_RADIUS:
        if dot > 0:
            raise InputError("the point on an arc lies in line with its ends, and beyond them")
        return [Side(start, end)]
    if dot <= 0:
        return [_rounded(Side(start, end, radius))]
    minor = Side(start, end, -radius).arc()
    bulge = (2 * abs(radius) - minor.sagitta) * minor.turn / chord
    middle = (
        round((start[0] + end[0]) / 2 + bulge * (end[1] - start[1])),
        round((start[1] + end[1]) / 2 - bulge * (end[0] - start[0])),
    )
    return [_rounded(Side(start, middle, radius)), _rounded(Side(middle, end, radius))]


def _rounded(side: Side) -> Side:
    """The arc with a radius of few digits. Near half a circle, a millimetre of radius would move it by centimetres."""
    sagitta = side.arc().sagitta
    shorter = (side._replace(radius=round(side.radius or 0, digits) or None) for digits in range(7))
    return next((short for short in shorter if abs(short.arc().sagitta - sagitta) < _EXACT), side)


def faces_at(sides: Iterable[Side], inner: Sequence[Spot]) -> list[Face | None]:
    """The face of a partition that each inner point lies in. Points in one face get the same object."""
    return _faces(_rings(sides), inner)[1]


def surface(sides: Sequence[Side]) -> Face | str:
    """The one face that these sides bound, in whatever order they come, or why there is none."""
    rings = _rings(sides)
    faces = _faces(rings, ())[0] if len(rings) > 2 else [Face(ring, []) for ring in rings if _area(ring) > 0]
    face = max(faces, key=lambda face: _area(face.ring), default=None)
    distinct = {min(side, side.reversed(), key=_key) for side in sides}
    if face is None or len(face.ring) + sum(map(len, face.holes)) != len(distinct):
        return "its edges do not close around one area"
    return face


def _key(side: Side) -> tuple[Spot, Spot, float]:
    return side.start, side.end, side.radius or 0


def _area(ring: Ring) -> float:
    """Positive if the ring runs clockwise."""
    doubled = sum(side.end[0] * side.start[1] - side.start[0] * side.end[1] for side in ring)
    return doubled / 2 + sum(side.arc().segment for side in ring if side.radius)


def _rings(sides: Iterable[Side]) -> list[Ring]:
    """Every ring that has a face on its right, each from its westernmost corner. Loose ends are left out."""
    leaving = defaultdict[Spot, list[Side]](list)
    for side in dict.fromkeys(way for given in sides for way in (given, given.reversed())):
        leaving[side.start].append(side)
    following: dict[Side, Side] = {}
    for fan in leaving.values():
        ordered = _clockwise(fan) if len(fan) > 2 else fan
        following |= {side.reversed(): ordered[at - 1] for at, side in enumerate(ordered)}
    rings = []
    for first in list(following):
        side, path, passed = first, Ring(), dict[Spot, int]()
        while side in following:
            passed[side.start] = len(path)
            path.append(side)
            if (at := passed.get(side.end)) is not None:
                ring = path[at:]
                del path[at:]
                for closed in ring:
                    del passed[closed.start]
                if ring[0] != ring[-1].reversed():
                    west = ring.index(min(ring, key=_key))
                    rings.append(ring[west:] + ring[:west])
            side = following.pop(side)
    return rings


def _clockwise(fan: Sequence[Side]) -> list[Side]:
    """The sides that leave a node, by their bearing as far out as the shortest reaches: beyond any overlap."""
    reach = min(math.dist(side.start, side.end) for side in fan)

    def bearing(side: Side) -> float:
        straight = math.atan2(side.end[0] - side.start[0], side.end[1] - side.start[1])
        if side.radius:
            straight += math.asin(max(-1, min(1, reach / 2 / side.radius))) - side.arc().angle / 2
        return straight % math.tau

    return sorted(fan, key=bearing)


def _vertices(ring: Ring) -> Iterator[Sequence[float]]:
    for side in ring:
        yield from side.arc().vertices(16) if side.radius else [side.start]


def _faces(rings: Sequence[Ring], inner: Sequence[Spot]) -> tuple[list[Face], list[Face | None]]:
    """All faces with their holes, and the one around each inner point."""
    import shapely

    sized = sorted(((_area(ring), ring) for ring in rings), key=lambda pair: pair[0])
    areas, faces = [area for area, _ in sized if area > 0], [Face(ring, []) for area, ring in sized if area > 0]
    tree = shapely.STRtree([shapely.Polygon(list(_vertices(face.ring))) for face in faces])

    def smallest_around(point: shapely.Point, least: float) -> Face | None:
        around = [at for at in tree.query(point, "intersects") if areas[at] > least]
        return faces[min(around)] if around else None

    for area, ring in sized:
        # A ring that runs the other way is the outside of an island.
        if area < 0 and (face := smallest_around(shapely.Polygon(list(_vertices(ring))).point_on_surface(), 1 - area)):
            face.holes.append(ring)
    for face in faces:
        face.holes.sort(key=lambda hole: _key(hole[0]))
    return faces, [smallest_around(shapely.Point(point), 0) for point in inner]
