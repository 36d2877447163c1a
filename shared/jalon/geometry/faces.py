"""Lays new parcels over old ones: the land that each pair shares, and the land that is not accounted for.

Shapely knows no arcs and no tolerance. So every corner is first put into the sides on which it lies, and each side
becomes the same chords for all parcels that share it. The segments over those chords are added back to every area.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from jalon.geometry.areas import Box, Ring
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position, distance

# What lies this near to a boundary is on it: the point and both ends of the side are rounded to the millimetre.
ON_BOUNDARY = 0.002
_SAGITTA = 0.0005
_MOST_CHORDS = 2000


class Face(NamedTuple):
    """A connected piece of land, with its area, a place `inside` it, and its outer ring before its holes."""

    area: float
    inside: Position
    rings: tuple[tuple[Position, ...], ...]


class Overlay(NamedTuple):
    """New parcels over the `old` ones that they overlap or are named after.

    `parts` is by old and new name. The other faces come with the names of the parcels that hold them.
    `on_sides` gives the ends of the old sides on which a new corner lies.
    """

    old: list[str]
    parts: dict[tuple[str, str], list[Face]]
    left_over: list[tuple[tuple[str, ...], Face]]
    given_twice: list[tuple[tuple[str, ...], Face]]
    outside: list[tuple[tuple[str, ...], Face]]
    on_sides: dict[Position, set[Position]]


def overlay(near: Mapping[str, Sequence[Ring]], new: Mapping[str, Sequence[Ring]]) -> Overlay:
    """Compares new parcels with the legal ones `near` them. Each is its outer ring and its holes, all sound."""
    edges = _Edges(
        corner for parcels in (near, new) for rings in parcels.values() for ring in rings for corner in ring.corners
    )
    before = {name: edges.polygon(rings) for name, rings in near.items()}
    on_sides = {corner: set(ends) for corner, ends in edges.on_sides.items()}
    after = {name: edges.polygon(rings) for name, rings in new.items()}
    covered = shapely.union_all(list(after.values()))
    # Legal parcels may overlap by a hair, which does not draw a neighbour in.
    gained = covered.difference(shapely.union_all([before[name] for name in before if name in new]))
    old = {name: land for name, land in before.items() if name in new or edges.faces(land.intersection(gained))}
    held = shapely.union_all(list(old.values()))
    parts = {(a, b): faces for a, b in _meeting(old, after) if (faces := edges.faces(old[a].intersection(after[b])))}
    order = {name: at for at, name in enumerate(after)}
    new_pairs = ((one, other) for one, other in _meeting(after, after) if order[one] < order[other])

    def named(lands: Iterable[tuple[tuple[str, ...], BaseGeometry]]) -> list[tuple[tuple[str, ...], Face]]:
        return [(names, face) for names, land in lands for face in edges.faces(land)]

    def shared_anew(one: str, other: str) -> BaseGeometry:
        shared = after[one].intersection(after[other])
        return shared.difference(old[one].intersection(old[other])) if one in old and other in old else shared

    return Overlay(
        list(old),
        parts,
        named(((name,), old[name].difference(covered)) for name in _uncovered(old, after)),
        named((pair, shared_anew(*pair)) for pair in new_pairs),
        named(((name,), after[name].difference(held)) for name in _uncovered(after, old)),
        on_sides,
    )


def _meeting(first: Mapping[str, BaseGeometry], second: Mapping[str, BaseGeometry]) -> Iterator[tuple[str, str]]:
    """The pairs of names whose bounds meet, in the order of the first and then of the second."""
    names, tree = list(second), shapely.STRtree(list(second.values()))
    return ((name, names[at]) for name, land in first.items() for at in sorted(tree.query(land)))


def _uncovered(lands: Mapping[str, BaseGeometry], covers: Mapping[str, BaseGeometry]) -> list[str]:
    """The names of the lands that the covers leave partly bare. Only these need be laid against all covers at once."""
    over: dict[str, list[BaseGeometry]] = {name: [] for name in lands}
    for name, cover in _meeting(lands, covers):
        over[name].append(covers[cover])
    return [name for name, land in lands.items() if not land.difference(shapely.union_all(over[name])).is_empty]


class BoxIndex:
    """Named boxes, to be looked up by place."""

    def __init__(self, boxes: Mapping[str, Box]) -> None:
        self._names, self._tree = list(boxes), shapely.STRtree(_rectangles(boxes.values()))

    def meeting(self, boxes: Iterable[Box]) -> set[str]:
        """The names of those that meet any of these boxes."""
        return {self._names[at] for at in self._tree.query(_rectangles(boxes))[1]}


def _rectangles(boxes: Iterable[Box]) -> NDArray[np.object_]:
    west, east, south, north = np.array(list(boxes), dtype=float).reshape(-1, 4).T
    return np.asarray(shapely.box(west, south, east, north))


def shared_faces(one: Face, other: Face) -> list[Face]:
    """The land that two faces have in common. Its area follows their chords."""
    first, second = (Polygon(face.rings[0], face.rings[1:]) for face in (one, other))
    return _Edges(()).faces(first.intersection(second))


class _Edges:
    """The sides of parcels as chords, which are the same for every parcel along them."""

    def __init__(self, corners: Iterable[Position]) -> None:
        self._corners = list(dict.fromkeys(corners))
        self._tree = shapely.STRtree([shapely.Point(corner) for corner in self._corners])
        self._merged = {corner: self._near(shapely.Point(corner))[0] for corner in self._corners}
        self._drawn: dict[tuple[Position, Position], list[tuple[float, list[Position]]]] = {}
        self._segments: dict[tuple[Position, Position], float] = {}
        self.on_sides: dict[Position, set[Position]] = {}

    def polygon(self, rings: Sequence[Ring]) -> BaseGeometry:
        lines = ([vertex for side in ring.sides() for vertex in self._along(side)] for ring in rings)
        drawn = (Polygon(line if len(line) > 2 else None) for line in lines)
        # Chords may cross by a hair where an arc leaves a corner along its neighbour.
        outer, *holes = (shapely.make_valid(one, method="structure", keep_collapsed=False) for one in drawn)
        return outer.difference(shapely.union_all(holes)) if holes else outer

    def faces(self, land: BaseGeometry) -> list[Face]:
        """The connected pieces of some land, without those that are nowhere wider than rounding."""
        pieces = (piece for piece in shapely.get_parts(land) if isinstance(piece, Polygon))
        return [self._face(piece) for piece in pieces if not piece.buffer(-ON_BOUNDARY / 2).is_empty]

    def _face(self, piece: Polygon) -> Face:
        clockwise = shapely.orient_polygons(piece, exterior_cw=True)
        rings = [[Position(*vertex) for vertex in ring.coords] for ring in (clockwise.exterior, *clockwise.interiors)]
        segments = math.fsum(self._segments.get(chord, 0.0) for ring in rings for chord in pairwise(ring))
        inside = piece.representative_point()
        return Face(piece.area + segments, Position(inside.x, inside.y), tuple(tuple(ring[:-1]) for ring in rings))

    def _near(self, figure: BaseGeometry) -> list[Position]:
        return [self._corners[at] for at in sorted(self._tree.query(figure, "dwithin", ON_BOUNDARY))]

    def _along(self, side: Arc) -> Iterator[Position]:
        """The vertices of a side without its end, through every corner that lies on it."""
        start, end = self._merged[side.start], self._merged[side.end]
        near = self._near(shapely.LineString(_vertices(side)))
        between = [corner for corner in near if self._merged[corner] not in (start, end)]
        for corner in between:
            self.on_sides.setdefault(corner, set()).update((side.start, side.end))
        # On a minor arc, the distance from the start only grows.
        stops = sorted({self._merged[corner] for corner in between}, key=lambda corner: distance(start, corner))
        for one, other in pairwise((start, *stops, end)):
            if one != other:
                yield from self._chords(Arc(one, other, side.turn * side.radius or None))[:-1]

    def _chords(self, side: Arc) -> list[Position]:
        bulge = side.turn * side.sagitta
        for known, vertices in self._drawn.get((side.start, side.end), ()):
            if abs(known - bulge) <= ON_BOUNDARY:
                return vertices
        vertices = _vertices(side)
        self._drawn.setdefault((side.start, side.end), []).append((bulge, vertices))
        self._drawn.setdefault((side.end, side.start), []).append((-bulge, vertices[::-1]))
        for one, other in pairwise(vertices) if side.turn else ():
            segment = Arc(one, other, side.turn * side.radius).segment
            self._segments[one, other], self._segments[other, one] = segment, -segment
        return vertices


def _vertices(side: Arc) -> list[Position]:
    parts = math.ceil(abs(side.angle) * math.sqrt(side.radius / (8 * _SAGITTA)))
    return [*side.vertices(min(max(parts, 1), _MOST_CHORDS)), side.end]
