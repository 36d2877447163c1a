"""Writes points, parcels, outlines and tapes as a GeoPackage in the job's own grid."""

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from jalon.engine.result import TapeResult
from jalon.errors import InputError
from jalon.exports.attributes import Attributes, outline_attributes, parcel_attributes, point_attributes, rounded
from jalon.exports.computed_job import ComputedJob
from jalon.exports.outlines import (
    LAYERS,
    DrawnOutline,
    Outline,
    drawn_outlines,
    outlines,
    place,
    projected_outlines,
    tapes,
)
from jalon.exports.selection import POINTS, about_kinds, select
from jalon.geometry.plane import Position
from jalon.version import PROGRAM

OPTIONS = (POINTS, LAYERS)
# GDAL stores this as the standard's system -1. Without it, a GIS might take local metres for degrees.
_LOCAL = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
_TEXTS = frozenset({"id", "kind", "mark", "code", "from_id", "to_id", "mutation"})
_FLAGS = frozenset({"accepted", "height_checked", "ok", "blamed"})


class _Layer(NamedTuple):
    """A layer. A feature's shape is a polygon's rings, or else one list of vertices."""

    name: str
    geometry: str
    features: list[tuple[Sequence[Sequence[Position]], Attributes]]


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    try:
        from pyogrio.errors import DataLayerError, DataSourceError
    except ImportError:
        raise InputError("a GeoPackage needs the extra geopackage; install it with: pip install pyogrio") from None
    selection = select(work, options, "with accepted = false")
    settings, points, kinds = selection.result.settings, selection.points.items(), selection.kinds
    layers = (
        _Layer(
            "points", "Point", [([[place(p)]], point_attributes(name, p, kinds[name], settings)) for name, p in points]
        ),
        _parcel_layer("parcels", outlines(selection)),
        _parcel_layer("projected_parcels", projected_outlines(selection)),
        _Layer("tapes", "LineString", [([ends], _tape_attributes(tape)) for tape, ends in tapes(selection)]),
        *_outline_layers(drawn_outlines(selection), options),
    )
    # GDAL wants the extension .gpkg, and reads a meaning into characters such as ! in a folder's name.
    with TemporaryDirectory(prefix="jalon-") as folder:
        draft = Path(folder, "job.gpkg")
        try:
            for layer in layers:
                if layer.features:
                    _write_layer(draft, layer, _LOCAL if settings.crs == "local" else settings.crs)
        except (DataLayerError, DataSourceError) as error:
            raise InputError(f"the GeoPackage cannot be written: {error}") from None
        path.write_bytes(draft.read_bytes())
    return selection.notices + about_kinds(selection)


def _parcel_layer(name: str, drawn: list[Outline]) -> _Layer:
    return _Layer(name, "Polygon", [(o.rings(), parcel_attributes(o.name, o.parcel, o.mutation)) for o in drawn])


def _outline_layers(drawn: list[DrawnOutline], options: Mapping[str, str]) -> list[_Layer]:
    layers: dict[str, _Layer] = {}
    for outline in drawn:
        kind, geometry = ("lines", "LineString") if outline.result.area is None else ("areas", "Polygon")
        name = f"outline_{kind}{outline.layer_suffix(options).lower()}"
        layer = layers.setdefault(name, _Layer(name, geometry, []))
        layer.features.append(([outline.vertices()], outline_attributes(outline.name, outline.result)))
    return list(layers.values())


def _tape_attributes(tape: TapeResult) -> Attributes:
    lengths = {key: rounded(getattr(tape, key)) for key in ("measured", "reduced", "computed")}
    verdict = {"tolerance": rounded(tape.limit), "ok": tape.ok, "blamed": tape.blamed}
    return {"from_id": tape.start, "to_id": tape.end, **lengths, **verdict}


def _write_layer(path: Path, layer: _Layer, crs: str) -> None:
    import numpy
    from pyogrio.raw import write as write_layer

    shapes, rows = zip(*layer.features, strict=True)
    # Among floats None becomes NaN, which is stored as NULL.
    columns = {
        key: numpy.array([row[key] for row in rows], object if key in _TEXTS else bool if key in _FLAGS else float)
        for key in rows[0]
    }
    write_layer(
        str(path),
        numpy.array([_well_known_binary(layer.geometry, shape) for shape in shapes], object),
        list(columns.values()),
        list(columns),
        layer=layer.name,
        driver="GPKG",
        geometry_type=layer.geometry,
        crs=crs,
        layer_metadata={"GENERATOR": PROGRAM},
        # Older programs warn about newer versions.
        dataset_options={"VERSION": "1.2"},
    )


def _well_known_binary(geometry: str, rings: Sequence[Sequence[Position]]) -> bytes:
    head = {"Point": [1], "LineString": [2], "Polygon": [3, len(rings)]}[geometry]
    parts = [struct.pack(f"<B{len(head)}I", 1, *head)]
    for ring in rings:
        parts += [] if geometry == "Point" else [struct.pack("<I", len(ring))]
        parts += (struct.pack("<2d", *vertex) for vertex in ring)
    return b"".join(parts)
