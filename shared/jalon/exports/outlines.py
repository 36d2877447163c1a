"""The parcels, outlines and tapes that go with an export's points, as figures to draw."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from jalon.book.entries import Corner
from jalon.engine.result import OutlineResult, ParcelResult, PointResult, TapeResult
from jalon.exports.selection import Selection, about
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position
from jalon.key_values import Option
from jalon.translation import N_

# How far a chord may lie from the arc that it stands for, in formats without arcs.
SAGITTA = 0.001
LAYERS = Option("layers", ("one", "code"), N_("Layers of outlines"))
_LONGEST_LAYER = 60


class Outline(NamedTuple):
    """A parcel with the sides of its boundary and of its holes. A projected one names its `mutation`."""

    name: str
    parcel: ParcelResult
    sides: list[Arc]
    holes: list[list[Arc]]
    mutation: str | None

    def rings(self) -> list[list[Position]]:
        """The boundary anticlockwise, then the holes clockwise, as closed polygons with chords for their arcs."""
        return [polygon(self.sides), *(polygon(hole)[::-1] for hole in self.holes)]


def parcel_outline(
    name: str, parcel: ParcelResult, points: Mapping[str, PointResult], mutation: str | None = None
) -> Outline:
    holes = [_ring_sides(hole, points) for hole in parcel.holes]
    return Outline(name, parcel, parcel_sides(parcel, points), holes, mutation)


def polygon(sides: Sequence[Arc]) -> list[Position]:
    """A ring of sides as a closed, anticlockwise polygon, with chords for its arcs."""
    ring = [vertex for side in sides for vertex in side.vertices(_chords(side))]
    return _anticlockwise([*ring, ring[0]])


class DrawnOutline(NamedTuple):
    """A building, wall or edge with its sides."""

    name: str
    result: OutlineResult
    sides: list[Arc]

    def vertices(self) -> list[Position]:
        """The line with chords for its arcs. One with an area runs anticlockwise."""
        line = [vertex for side in self.sides for vertex in side.vertices(_chords(side))] + [self.sides[-1].end]
        return line if self.result.area is None else _anticlockwise(line)

    def layer_suffix(self, options: Mapping[str, str]) -> str:
        """Its code in the letters that every program allows in a layer's name, if layers are by code."""
        if options.get(LAYERS.key) != "code" or not self.result.code:
            return ""
        letters = "".join(c for c in unicodedata.normalize("NFKD", self.result.code) if not unicodedata.combining(c))
        return "_" + re.sub("[^A-Z0-9]+", "_", letters.upper())[:_LONGEST_LAYER]


def _anticlockwise(ring: list[Position]) -> list[Position]:
    twice_area = math.fsum(
        (one.east - other.east) * (one.north + other.north - 2 * ring[0].north) for one, other in pairwise(ring)
    )
    return ring if twice_area > 0 else ring[::-1]


def drawn_outlines(selection: Selection) -> list[DrawnOutline]:
    """The outlines to draw. Adds the notices about them to the selection."""
    every, points = selection.result.outlines, selection.points
    whole = {name: outline for name, outline in every.items() if outline.length is not None}
    unsound = (name for name in every if name not in whole)
    doubtful = (name for name, outline in whole.items() if not outline.accepted)
    fate = "left out" if selection.only_accepted else "written and marked so"
    selection.notices.extend(about(unsound, "outline", "with a missing corner or too short a radius, left out"))
    selection.notices.extend(about(doubtful, "outline", f"not accepted, {fate}"))
    return [
        DrawnOutline(name, outline, [Arc(place(points[a.id]), place(points[b.id]), a.radius) for a, b in outline.sides])
        for name, outline in whole.items()
        if outline.accepted or not selection.only_accepted
    ]


def place(point: PointResult) -> Position:
    return Position(point.east, point.north)


def label_place(ring: list[Position], *holes: list[Position]) -> Position:
    """The middle of the widest stretch across a parcel, half-way up. Its centroid may lie in a neighbour."""
    north = (min(vertex.north for vertex in ring) + max(vertex.north for vertex in ring)) / 2
    cuts = sorted(
        one.east + (other.east - one.east) * (north - one.north) / (other.north - one.north)
        for boundary in (ring, *holes)
        for one, other in pairwise(boundary)
        if (one.north > north) != (other.north > north)
    )
    stretches = zip(cuts[::2], cuts[1::2], strict=True)
    west, east = max(stretches, key=lambda stretch: stretch[1] - stretch[0], default=(ring[0].east, ring[0].east))
    return Position((west + east) / 2, north)


def outlines(selection: Selection) -> list[Outline]:
    """The legal parcels to draw. Adds the notices about them to the selection."""
    return _drawable(selection, selection.result.parcels, None)


def projected_outlines(selection: Selection) -> list[Outline]:
    """The new parcels of all mutations. Adds the notices about them to the selection."""
    mutations = selection.result.mutations
    unclosed = (name for name, mutation in mutations.items() if not mutation.ok)
    selection.notices.extend(about(unclosed, "mutation", "not closing, written all the same"))
    return [new for name, mutation in mutations.items() for new in _drawable(selection, mutation.parcels, name)]


def _drawable(selection: Selection, parcels: Mapping[str, ParcelResult], mutation: str | None) -> list[Outline]:
    closed = {name: parcel for name, parcel in parcels.items() if parcel.area is not None}
    unsound = (name for name in parcels if name not in closed)
    doubtful = (name for name, parcel in closed.items() if not parcel.accepted)
    fate = "left out" if selection.only_accepted else "written and marked so"
    of = "" if mutation is None else f"of mutation {mutation} "
    selection.notices.extend(about(unsound, "parcel", f"{of}with a missing corner or a faulty boundary, left out"))
    selection.notices.extend(about(doubtful, "parcel", f"{of}not accepted, {fate}"))
    return [
        parcel_outline(name, parcel, selection.points, mutation)
        for name, parcel in closed.items()
        if parcel.accepted or not selection.only_accepted
    ]


def tapes(selection: Selection) -> list[tuple[TapeResult, list[Position]]]:
    """The tapes between two points that are written, each with its ends."""
    points = selection.points
    return [
        (tape, [place(points[tape.start]), place(points[tape.end])])
        for tape in selection.result.tapes
        if tape.start in points and tape.end in points
    ]


def parcel_sides(parcel: ParcelResult, points: Mapping[str, PointResult]) -> list[Arc]:
    """The side that starts at each corner of a parcel."""
    return _ring_sides(parcel.corners, points)


def _ring_sides(corners: Sequence[Corner], points: Mapping[str, PointResult]) -> list[Arc]:
    return [
        Arc(place(points[corner.id]), place(points[following.id]), corner.radius or None)
        for corner, following in pairwise((*corners, corners[0]))
    ]


def _chords(side: Arc) -> int:
    """How many chords stay within SAGITTA of an arc."""
    return max(math.ceil(abs(side.angle) * math.sqrt(side.radius / (8 * SAGITTA))), 2)
