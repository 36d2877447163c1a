"""Writes points, parcels and outlines as GeoJSON (RFC 7946): WGS84, longitude first."""

import json
from collections.abc import Mapping
from pathlib import Path

from jalon.errors import InputError, cite
from jalon.exports.attributes import Attributes, outline_attributes, parcel_attributes, point_attributes
from jalon.exports.computed_job import ComputedJob
from jalon.exports.outlines import drawn_outlines, outlines, place, projected_outlines
from jalon.exports.selection import POINTS, about_kinds, select
from jalon.geometry.grid import grid_for
from jalon.readers.text import printable
from jalon.version import PROGRAM

OPTIONS = (POINTS,)


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    from jalon.exports.wgs84 import Wgs84

    selection = select(work, options, "with accepted = false")
    settings, points = selection.result.settings, selection.points
    if (crs := settings.crs) == "local":
        raise InputError(
            "GeoJSON is in WGS84, and this job is on a local plane; if its coordinates are on a map grid, "
            "name that with an entry like: job crs=EPSG:2056. Otherwise export a GeoPackage or DXF"
        )
    for name, point in points.items():
        if not grid_for(crs).holds(place(point)):
            raise InputError(f"point {cite(name)} lies outside {crs}, so it has no place in WGS84")
    wgs84 = Wgs84(crs, place(next(iter(points.values()))))
    # Heights stay properties: a third coordinate would be above the ellipsoid.
    features = []
    for name, point in points.items():
        attributes = point_attributes(name, point, selection.kinds[name], settings)
        features.append(_feature("point", "Point", wgs84.of([place(point)], f"point {cite(name)}")[0], attributes))
    for outline in outlines(selection) + projected_outlines(selection):
        rings = [wgs84.of(ring, f"parcel {cite(outline.name)}") for ring in outline.rings()]
        if max(rings[0])[0] - min(rings[0])[0] > 180:
            raise InputError(f"parcel {cite(outline.name)} crosses the 180th meridian; export a GeoPackage")
        what = "parcel" if outline.mutation is None else "projected parcel"
        attributes = parcel_attributes(outline.name, outline.parcel, outline.mutation)
        features.append(_feature(what, "Polygon", rings, attributes))
    for drawn in drawn_outlines(selection):
        line, attributes = wgs84.of(drawn.vertices(), f"outline {cite(drawn.name)}"), outline_attributes(*drawn[:2])
        if max(line)[0] - min(line)[0] > 180:
            raise InputError(f"outline {cite(drawn.name)} crosses the 180th meridian; export a GeoPackage")
        geometry, coordinates = ("LineString", line) if drawn.result.area is None else ("Polygon", [line])
        features.append(_feature("outline", geometry, coordinates, attributes))
    document = {
        "type": "FeatureCollection",
        "name": printable(work.name),
        "generator": PROGRAM,
        "grid": crs,
        "transformation": wgs84.description,
        "features": features,
    }
    path.write_bytes(f"{json.dumps(document, ensure_ascii=False, allow_nan=False)}\n".encode())
    advice = f"{wgs84.description}; for survey work use the properties east and north, in {crs}"
    return [*selection.notices, *about_kinds(selection), advice]


def _feature(what: str, geometry: str, coordinates: object, attributes: Attributes) -> dict[str, object]:
    shape = {"type": geometry, "coordinates": coordinates}
    return {"type": "Feature", "geometry": shape, "properties": {"feature": what, **attributes}}
