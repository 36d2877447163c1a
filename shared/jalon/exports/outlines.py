"""The parcels and tapes that go with an export's points, as figures to draw."""

import math
from itertools import pairwise
from typing import NamedTuple

from jalon.engine.result import ParcelResult, PointResult, TapeResult
from jalon.exports.selection import Selection, about
from jalon.geometry.plane import Position, bearing, centroid, distance, polar

# How far a chord may lie from the arc that it stands for, in formats without arcs.
SAGITTA = 0.001


class Side(NamedTuple):
    """`turn` is the arc's angle at its centre, positive curving right. A straight side has none."""

    start_id: str
    end_id: str
    start: Position
    end: Position
    turn: float

    @property
    def radius(self) -> float:
        return distance(self.start, self.end) / 2 / math.sin(abs(self.turn) / 2)

    @property
    def centre(self) -> Position:
        inwards = bearing(self.start, self.end) + math.copysign(math.pi / 2, self.turn)
        return polar(centroid((self.start, self.end)), inwards, self.radius * math.cos(self.turn / 2))

    def vertices(self) -> list[Position]:
        """From the start up to the end, and without it."""
        if not self.turn:
            return [self.start]
        centre, radius = self.centre, self.radius
        count = max(math.ceil(abs(self.turn) / math.sqrt(8 * SAGITTA / radius)), 2)
        first = bearing(centre, self.start)
        return [self.start, *(polar(centre, first + self.turn * step / count, radius) for step in range(1, count))]


class Outline(NamedTuple):
    name: str
    parcel: ParcelResult
    sides: list[Side]

    def ring(self) -> list[Position]:
        """Closed and anticlockwise, with chords for its arcs."""
        ring = [vertex for side in self.sides for vertex in side.vertices()]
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
    """Adds the notices about parcels to the selection."""
    parcels = selection.result.parcels
    closed = {name: parcel for name, parcel in parcels.items() if parcel.area is not None}
    unsound = (name for name in parcels if name not in closed)
    doubtful = (name for name, parcel in closed.items() if not parcel.accepted)
    fate = "left out" if selection.only_accepted else "written and marked so"
    selection.notices.extend(about(unsound, "parcel", "with a missing corner or a faulty boundary, left out"))
    selection.notices.extend(about(doubtful, "parcel", f"not accepted, {fate}"))
    return [
        Outline(name, parcel, _sides(parcel, selection))
        for name, parcel in closed.items()
        if parcel.accepted or not selection.only_accepted
    ]


def tapes(selection: Selection) -> list[tuple[TapeResult, list[Position]]]:
    """Those between two points that are written, each with its ends."""
    points = selection.points
    return [
        (tape, [place(points[tape.start]), place(points[tape.end])])
        for tape in selection.result.tapes
        if tape.start in points and tape.end in points
    ]


def _sides(parcel: ParcelResult, selection: Selection) -> list[Side]:
    sides, corners = [], parcel.corners
    for corner, following in zip(corners, (*corners[1:], corners[0]), strict=True):
        start, end = place(selection.points[corner.id]), place(selection.points[following.id])
        # As for the area, a radius that is short by a rounding makes a half circle.
        sine = distance(start, end) / 2 / corner.radius if corner.radius else 0.0
        sides.append(Side(corner.id, following.id, start, end, 2 * math.asin(max(min(sine, 1), -1))))
    return sides
