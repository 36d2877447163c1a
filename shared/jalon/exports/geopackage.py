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
from jalon.exports.outlines import LAYERS, DrawnOutline, drawn_outlines, outlines, place, tapes
from jalon.exports.selection import POINTS, about_kinds, select
from jalon.geometry.plane import Position
from jalon.version import PROGRAM

OPTIONS = (POINTS, LAYERS)
# GDAL stores this as the standard's system -1. Without it, a GIS might take local metres for degrees.
_LOCAL = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
_TEXTS = frozenset({"id", "kind", "mark", "code", "from_id", "to_id"})
_FLAGS = frozenset({"accepted", "height_checked", "ok", "blamed"})


class _Layer(NamedTuple):
    name: str
    geometry: str
    features: list[tuple[Sequence[Position], Attributes]]


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    try:
        from pyogrio.errors import DataLayerError, DataSourceError
    except ImportError:
        raise InputError("a GeoPackage needs the extra geopackage; install it with: pip install pyogrio") from None
    selection = select(work, options, "with accepted = false")
    settings, points, kinds = selection.result.settings, selection.points.items(), selection.kinds
    layers = (
        _Layer(
            "points", "Point", [([place(p)], point_attributes(name, p, kinds[name], settings)) for name, p in points]
        ),
        _Layer("parcels", "Polygon", [(o.ring(), parcel_attributes(o.name, o.parcel)) for o in outlines(selection)]),
        _Layer("tapes", "LineString", [(ends, _tape_attributes(tape)) for tape, ends in tapes(selection)]),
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


def _outline_layers(drawn: list[DrawnOutline], options: Mapping[str, str]) -> list[_Layer]:
    layers: dict[str, _Layer] = {}
    for outline in drawn:
        kind, geometry = ("lines", "LineString") if outline.result.area is None else ("areas", "Polygon")
        name = f"outline_{kind}{outline.layer_suffix(options).lower()}"
        layer = layers.setdefault(name, _Layer(name, geometry, []))
        layer.features.append((outline.vertices(), outline_attributes(outline.name, outline.result)))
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


def _well_known_binary(geometry: str, vertices: Sequence[Position]) -> bytes:
    head = {"Point": [1], "LineString": [2, len(vertices)], "Polygon": [3, 1, len(vertices)]}[geometry]
    numbers = [number for vertex in vertices for number in vertex]
    return struct.pack(f"<B{len(head)}I{len(numbers)}d", 1, *head, *numbers)
