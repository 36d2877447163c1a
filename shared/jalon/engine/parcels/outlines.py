"""Lengths and areas of outlines, whether they were entered or joined from codes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from jalon.book.entries import Corner, Outline, Parcel, Ref
from jalon.book.values import MAX_POINTS
from jalon.engine.observations.index import Indexed, ObservationIndex
from jalon.engine.observations.linework import CodedLine
from jalon.engine.parcels.areas import measure
from jalon.engine.result import Finding, OutlineResult, PointResult
from jalon.errors import InputError
from jalon.geometry.areas import short_radii
from jalon.geometry.curves import Arc, circle_through
from jalon.geometry.plane import Position


def all_outlines(
    index: ObservationIndex, points: Mapping[str, PointResult]
) -> Iterator[tuple[Indexed[Outline], tuple[Ref, ...]]]:
    """Every outline with its entries. One from codes is named after its code and its first point, like MUR1/204."""
    yield from ((outline, (outline.version,)) for outline in index.outlines.values())
    taken = set(index.outlines)
    for line in index.linework.lines():
        name = f"{line.code}/{line.points[0]}"
        while name in taken:
            name += "+"
        taken.add(name)
        yield Indexed(Outline(name, _corners(line, points), line.code), line.entries[0], "", False), line.entries


def measure_outline(
    outline: Indexed[Outline], points: Mapping[str, PointResult]
) -> tuple[OutlineResult, Finding | None]:
    """An outline's length and any area, and its finding. A closed one that crosses itself gets no area."""
    (entry, version, crew, contested), finding = outline, None
    corners = entry.corners[:-1] if entry.closed else entry.corners
    unmeasured = OutlineResult(corners, entry.code, entry.closed, None, None, False, (version,))
    if not all(corner.id in points for corner in corners):
        return unmeasured, None
    if entry.closed and len(corners) <= MAX_POINTS:
        ring, finding = measure(Indexed(Parcel(entry.name, corners), version, crew, contested), points)
        result = replace(unmeasured, length=ring.perimeter, area=ring.area, accepted=ring.accepted)
        return result, finding and replace(finding, cause="outline")
    ids, radii = zip(*entry.corners, strict=True)
    places = [Position(points[point].east, points[point].north) for point in ids]
    if short := short_radii(places, radii):
        side = ids[short[0] : short[0] + 2]
        return unmeasured, Finding("parcel-radius", side, {"name": entry.name}, "outline", (version,))
    length = math.fsum(Arc(*ends, radius).length for ends, radius in zip(pairwise(places), radii, strict=False))
    return replace(unmeasured, length=length, accepted=not contested and all(points[p].accepted for p in ids)), None


def _corners(line: CodedLine, points: Mapping[str, PointResult]) -> tuple[Corner, ...]:
    radii: dict[int, float] = {}
    for start in line.arcs:
        three = [Position(points[p].east, points[p].north) for p in line.points[start : start + 3] if p in points]
        for side, radius in _arc_sides(*three) if len(three) == 3 else ():
            radii.setdefault(start + side, radius)
    return tuple(Corner(point, radii.get(at)) for at, point in enumerate(line.points))


def _arc_sides(first: Position, middle: Position, last: Position) -> Iterator[tuple[int, float]]:
    """The signed radius of each side of an arc. A side of more than half a circle has none, like points in line."""
    try:
        radius = circle_through(first, middle, last).radius
    except InputError:
        return
    a, b, c = (complex(*place) for place in (first, middle, last))
    turns_left = ((c - b) / (b - a)).imag > 0
    for side, opposite_angle in enumerate(((a - c) / (b - c), (b - a) / (c - a))):
        if opposite_angle.real >= 0:
            yield side, -radius if turns_left else radius
