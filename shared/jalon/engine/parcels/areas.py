"""Areas of parcels, once their corners have coordinates."""

import math
from collections.abc import Mapping
from dataclasses import replace

from jalon.book.entries import Parcel
from jalon.engine.observations.index import Indexed
from jalon.engine.result import Finding, ParcelResult, PointResult
from jalon.geometry.areas import Ring, area_and_perimeter, crossings, misplaced_hole, short_radii
from jalon.geometry.plane import Position

# Half a square metre, and a little for coordinates and radii that were rounded after the area was registered.
_ROUNDING = 0.55


def rings_of(parcel: Parcel, points: Mapping[str, PointResult]) -> tuple[Ring, ...]:
    """A parcel's boundary and its holes in the plane. Empty while a corner has no coordinates."""
    if not all(point in points for point in parcel.points):
        return ()
    return tuple(
        Ring(tuple(Position(points[p].east, points[p].north) for p, _ in ring), tuple(radius for _, radius in ring))
        for ring in parcel.rings
    )


def measure(parcel: Indexed[Parcel], points: Mapping[str, PointResult]) -> tuple[ParcelResult, Finding | None]:
    """A parcel's area and perimeter, and its finding. A boundary that is no simple closed line gets no area."""
    entry, entries = parcel.entry, (parcel.version,)
    name = entry.name if entry.mutation is None else f"{entry.name} (mutation={entry.mutation})"
    result = ParcelResult(entry.corners, None, None, False, entries, entry.holes, entry.area)
    if not (rings := rings_of(entry, points)):
        return result, None
    sides = [[(one.id, other.id) for one, other in zip(ring, ring[1:] + ring[:1], strict=True)] for ring in entry.rings]
    for ring, ends in zip(rings, sides, strict=True):
        if short := short_radii(*ring):
            return result, Finding("parcel-radius", ends[short[0]], {"name": name}, entries=entries)
    areas, perimeters = zip(*(area_and_perimeter(*ring) for ring in rings), strict=True)
    result = replace(result, perimeter=math.fsum(perimeters))
    for ring, ends in zip(rings, sides, strict=True):
        if crossed := crossings(*ring):
            one, other = (ends[at] for at in crossed[0])
            values = {"name": name, "one": "–".join(one), "other": "–".join(other)}
            return result, Finding("boundary-crosses", tuple(dict.fromkeys((*one, *other))), values, entries=entries)
    if hole := misplaced_hole(rings):
        corners = tuple(corner.id for corner in entry.rings[hole])
        return result, Finding("boundary-crosses", corners, {"name": name}, "hole", entries)
    area, finding = areas[0] - math.fsum(areas[1:]), None
    if entry.area is not None and abs(area - entry.area) > _ROUNDING:
        finding = Finding("area-mismatch", (), {"name": name, "area": area, "registered": entry.area}, entries=entries)
    accepted = not parcel.contested and all(points[point].accepted for point in entry.points)
    return replace(result, area=area, accepted=accepted), finding
