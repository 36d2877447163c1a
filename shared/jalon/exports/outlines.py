"""The parcels and tapes that go with an export's points, as figures to draw."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from jalon.engine.result import ParcelResult, PointResult, TapeResult
from jalon.exports.selection import Selection, about
from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position

# How far a chord may lie from the arc that it stands for, in formats without arcs.
SAGITTA = 0.001


class Outline(NamedTuple):
    name: str
    parcel: ParcelResult
    sides: list[Arc]

    def ring(self) -> list[Position]:
        """The boundary as a closed, anticlockwise polygon, with chords for its arcs."""
        ring = [vertex for side in self.sides for vertex in side.vertices(_chords(side))]
        ring.append(origin := ring[0])
        twice_area = math.fsum(
            (one.east - other.east) * (one.north + other.north - 2 * origin.north) for one, other in pairwise(ring)
        )
        return ring if twice_area > 0 else ring[::-1]


def place(point: PointResult) -> Position:
    return Position(point.east, point.north)


def label_place(ring: list[Position]) -> Position:
    """The middle of the widest stretch across a parcel, half-way up. Its centroid may lie in a neighbour."""
    north = (min(vertex.north for vertex in ring) + max(vertex.north for vertex in ring)) / 2
    cuts = sorted(
        one.east + (other.east - one.east) * (north - one.north) / (other.north - one.north)
        for one, other in pairwise(ring)
        if (one.north > north) != (other.north > north)
    )
    stretches = zip(cuts[::2], cuts[1::2], strict=True)
    west, east = max(stretches, key=lambda stretch: stretch[1] - stretch[0], default=(ring[0].east, ring[0].east))
    return Position((west + east) / 2, north)


def outlines(selection: Selection) -> list[Outline]:
    """The parcels to draw. Adds the notices about parcels to the selection."""
    parcels = selection.result.parcels
    closed = {name: parcel for name, parcel in parcels.items() if parcel.area is not None}
    unsound = (name for name in parcels if name not in closed)
    doubtful = (name for name, parcel in closed.items() if not parcel.accepted)
    fate = "left out" if selection.only_accepted else "written and marked so"
    selection.notices.extend(about(unsound, "parcel", "with a missing corner or a faulty boundary, left out"))
    selection.notices.extend(about(doubtful, "parcel", f"not accepted, {fate}"))
    return [
        Outline(name, parcel, parcel_sides(parcel, selection.points))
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
    return [
        Arc(place(points[corner.id]), place(points[following.id]), corner.radius or None)
        for corner, following in pairwise((*parcel.corners, parcel.corners[0]))
    ]


def _chords(side: Arc) -> int:
    """How many chords stay within SAGITTA of an arc."""
    return max(math.ceil(abs(side.angle) * math.sqrt(side.radius / (8 * SAGITTA))), 2)
