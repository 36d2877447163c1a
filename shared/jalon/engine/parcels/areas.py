"""Areas of parcels, once their corners have coordinates."""

from collections.abc import Mapping

from jalon.book.entries import Parcel
from jalon.engine.observations.index import Indexed
from jalon.engine.result import Finding, ParcelResult, PointResult
from jalon.geometry.areas import area_and_perimeter, crossings, short_radii
from jalon.geometry.plane import Position


def measure(parcel: Indexed[Parcel], points: Mapping[str, PointResult]) -> tuple[ParcelResult, Finding | None]:
    """A parcel's area and perimeter, and its finding. A boundary that is no simple closed line gets no area."""
    name, entries = parcel.entry.name, (parcel.version,)
    ids, radii = zip(*parcel.entry.corners, strict=True)
    unmeasured = ParcelResult(parcel.entry.corners, None, None, False, entries)
    if not all(point in points for point in ids):
        return unmeasured, None
    corners = [Position(points[point].east, points[point].north) for point in ids]
    sides = list(zip(ids, (*ids[1:], ids[0]), strict=True))
    if short := short_radii(corners, radii):
        return unmeasured, Finding("parcel-radius", sides[short[0]], {"name": name}, entries=entries)
    area, perimeter = area_and_perimeter(corners, radii)
    if crossed := crossings(corners, radii):
        one, other = (sides[at] for at in crossed[0])
        values = {"name": name, "one": "–".join(one), "other": "–".join(other)}
        finding = Finding("boundary-crosses", tuple(dict.fromkeys((*one, *other))), values, entries=entries)
        return ParcelResult(parcel.entry.corners, None, perimeter, False, entries), finding
    accepted = not parcel.contested and all(points[point].accepted for point in ids)
    return ParcelResult(parcel.entry.corners, area, perimeter, accepted, entries), None
