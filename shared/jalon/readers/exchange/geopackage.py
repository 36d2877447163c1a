"""Reads the point layers of a GeoPackage, through pyogrio."""

import math
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from jalon.errors import InputError, cite
from jalon.readers.exchange.points import METRES_PER, Facts, GatheredPoints, checked_place, require_few
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.point_lists.headings import IDS, VERDICTS, heading
from jalon.readers.records import ParsedFile
from jalon.readers.signatures import is_geopackage
from jalon.readers.text import printable

# A job is an SQLite file too, with another application id.
_POINT, _MULTIPOINT, _WAL = 1, 4, b"\x02"
_NO_POINTS = "the GeoPackage has no layer of points; lines, areas and tiles are not read"
_REPROJECT = "save the layer in the job's grid with a GIS"


class _Grid(NamedTuple):
    """A layer's grid, like `EPSG:2056`, and the metres in one of its units."""

    crs: str | None = None
    plan: float = 1.0
    height: float = 1.0


def read(data: bytes, hints: Hints = NO_HINTS) -> ParsedFile:
    if not is_geopackage(data):
        raise InputError("this is not a GeoPackage")
    try:
        import pyogrio.raw
    except ImportError:
        raise InputError("a GeoPackage needs the extra geopackage; install it with: pip install pyogrio") from None
    import sqlite3
    from tempfile import TemporaryDirectory

    parsed, layers = ParsedFile(), []
    if data[18:19] == _WAL:
        parsed.note(
            1, "a program may still have this file open; edits in its -wal file are not read, so close it first"
        )
    # A copy, so that GDAL finds no file beside it and changes nothing. Its warnings repeat what is reported here.
    with (
        TemporaryDirectory(prefix="jalon-", ignore_cleanup_errors=True) as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        (path := Path(folder, "points.gpkg")).write_bytes(data)
        try:
            for name in _point_tables(path, hints, parsed):
                try:
                    # The prefix leaves the file to the GPKG driver alone.
                    layers.append((name, pyogrio.raw.read(f'GPKG:"{path}"', layer=name, datetime_as_string=True)))
                except (RuntimeError, ValueError, TypeError, LookupError) as error:
                    cause = printable(str(error).replace(str(path), "the file")[:200])
                    parsed.skip(1, f"the layer {cite(name)} cannot be read: {cause}")
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"the GeoPackage is damaged: {printable(str(error)[:200])}") from None
    points, grids, first = GatheredPoints(parsed, hints), dict[str | None, str](), 1
    for name, (about, _ids, shapes, columns) in layers:
        with parsed.skipping(first):
            if shapes is not None and (grid := _read_layer(name, about, shapes, columns, first, points, parsed, hints)):
                grids[grid.crs] = name
        first += 0 if shapes is None else len(shapes)
    if not (grids or parsed.skipped):
        raise InputError(_NO_POINTS)
    if len(grids) > 1:
        names = " and ".join(map(cite, list(grids.values())[:2]))
        raise InputError(f"the layers {names} are in different grids; pick one with --assume layer=NAME")
    parsed.crs = next(iter(grids), None)
    points.finish()
    return parsed


def _point_tables(path: Path, hints: Hints, parsed: ParsedFile) -> list[str]:
    """The tables that may hold points. Views and virtual tables could run for ever, or open other files."""
    import sqlite3

    with closing(sqlite3.connect(path)) as database:
        schema = {
            str(name).lower(): (kind, page, str(text))
            for name, kind, page, text in database.execute(
                "SELECT name, type, rootpage, sql FROM sqlite_master WHERE type IN ('table', 'view')"
            )
        }
        plain = {name for name, (_kind, page, _text) in schema.items() if page}
        for name, (kind, _page, text) in schema.items():
            index = re.fullmatch(
                r'CREATE VIRTUAL TABLE (?:"[^"]+"|\w+) USING (?:rtree|fts[345])\s*\(.*', text, re.I | re.S
            )
            if name not in plain and (name.startswith(("gpkg", "rtree")) if kind == "view" else not index):
                raise InputError(f"{cite(name)} is not a plain table; save the points as a GeoPackage of their own")
        layers = database.execute("SELECT table_name, upper(geometry_type_name) FROM gpkg_geometry_columns").fetchall()
        names = sorted({str(name) for name, shape in layers if shape in ("POINT", "MULTIPOINT", "GEOMETRY")})
        if not names:
            raise InputError(_NO_POINTS)
        if not (chosen := list(filter(hints.takes_layer, names))):
            raise InputError(
                f"no point is on that layer; the layers with points are {', '.join(map(cite, names[:20]))}"
            )
        tables, count = [], 0
        for name in chosen:
            if name.lower() in plain:
                quoted = name.replace('"', '""')
                require_few(count := count + database.execute(f'SELECT count(*) FROM "{quoted}"').fetchone()[0])
                tables.append(name)
            else:
                parsed.skip(1, f"the layer {cite(name)} is a view or is missing, and is not read")
        return tables


def _read_layer(
    name: str,
    about: dict[str, Any],
    shapes: Sequence[bytes | None],
    columns: Sequence[Any],
    first: int,
    points: GatheredPoints,
    parsed: ParsedFile,
    hints: Hints,
) -> _Grid | None:
    """Adds a layer's points, which are numbered from `first`. Returns its grid, or None if it has no points."""
    places = [list(_vertices(shape)) if shape else [] for shape in shapes]
    if not any(places):
        return None
    try:
        grid = _grid(about["crs"], [vertex for vertices in places for vertex in vertices], hints)
    except InputError as error:
        raise InputError(f"the layer {cite(name)} {error.cause}") from None
    fields: dict[str | None, tuple[str, list[str]]] = {}
    verdicts = []
    for title, column in zip(about["fields"], columns, strict=True):
        meaning = title if title == "height_checked" else heading(title).meaning
        if meaning in VERDICTS:
            verdicts.append((meaning, list(map(_text, column.tolist()))))
        elif meaning and meaning not in fields and any(cells := list(map(_text, column.tolist()))):
            fields[meaning] = title, cells
    ids = next((meaning for meaning in IDS if meaning in fields), None)
    code = "code" if "code" in fields else "remark"
    raised = any(height for vertices in places for _east, _north, height in vertices)
    taken = {"ids": ids, "codes": code, "heights": None if raised else "height"}
    said = [f"{what} from {cite(fields[meaning][0])}" for what, meaning in taken.items() if meaning in fields]
    said += ["heights from the geometry"] * raised + [f"{grid.plan:.9g} m to the unit"] * (grid.plan != 1)
    parsed.note(first, f"the layer {cite(name)} is read with {', '.join(said) or 'its geometry alone'}")
    unit = heading(fields["height"][0]).unit if "height" in fields else None
    for at, vertices in enumerate(places):
        row = {meaning: cells[at] for meaning, (_title, cells) in fields.items()}
        name, text, kind, mark, grade = (row.get(key, "") for key in (ids or "id", code, "kind", "mark", "grade"))
        answers = [(meaning, cells[at]) for meaning, cells in verdicts]
        facts = Facts(name, text, kind, mark, grade, answers, row.get("height_checked", ""))
        if not vertices:
            parsed.skip(first + at, "the feature is not a point, or has no geometry")
        for east, north, height in vertices:
            with parsed.skipping(first + at):
                level = (height * grid.height if height else None) if raised else _height(row.get("height"), unit, grid)
                place = checked_place(parsed, first + at, east * grid.plan, north * grid.plan, level)
                points.add(first + at, place, facts)
    return grid


def _height(cell: str | None, unit: str | None, grid: _Grid) -> float | None:
    factor = {**METRES_PER, "mm": 0.001, "cm": 0.01, "km": 1000.0}.get(unit or "", grid.height)
    try:
        return float(cell.replace(",", ".")) * factor if cell else None
    except ValueError:
        return math.nan


def _grid(stated: str | None, vertices: Sequence[tuple[float, float, float]], hints: Hints) -> _Grid:
    """Raises InputError, which continues "the layer X", unless the coordinates are east and north in a plane."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    assumed = METRES_PER[hints.lengths or "m"]
    try:
        system = CRS(stated) if stated else None
    except CRSError:
        system = None
        if not hints.crs:
            raise InputError("has a coordinate system that is not known; name it with --assume crs=NAME") from None
    if system is None:
        return _Grid(None, assumed, assumed)
    plane, axes = system.sub_crs_list[0] if system.is_compound else system, system.axis_info
    if plane.is_geographic:
        in_degrees = all(not (abs(east) > 360 or abs(north) > 90) for east, north, _height in vertices)
        undefined = plane.name.lower().startswith("undefined")
        if in_degrees and not (undefined and hints.crs):
            raise InputError(f"is in latitude and longitude ({cite(plane.name)}); {_REPROJECT}")
        if not (undefined or hints.crs):
            raise InputError(f"names {cite(plane.name)}, but its values are no degrees; pass --assume crs=NAME")
        return _Grid(None, assumed, assumed)
    upright = {axis.direction for axis in axes[:2]} in ({"east", "north"}, {"unspecified"})
    if not upright or plane.is_geocentric or "pseudo-mercator" in plane.name.lower():
        raise InputError(f"is in {cite(plane.name)}, which is no survey grid of east and north; {_REPROJECT}")
    code = plane.to_epsg() if plane.is_projected else None
    if plane.is_projected and not (code or hints.crs):
        raise InputError(f"is in {cite(plane.name)}, which has no EPSG code; name its grid with --assume crs=NAME")
    if not plane.is_projected and hints.lengths:
        return _Grid(None, assumed, assumed)
    return _Grid(f"EPSG:{code}" if code else None, axes[0].unit_conversion_factor, axes[-1].unit_conversion_factor)


def _vertices(shape: bytes) -> Iterator[tuple[float, float, float]]:
    """The east, north and height (or 0) of each point in well-known binary, as GDAL writes it. None of other shapes."""
    order = "<" if shape[0] else ">"
    (code,) = struct.unpack_from(f"{order}I", shape, 1)
    dimensions, kind = divmod(code & 0xFFFF, 1000)
    if kind == _POINT:
        east, north, *height = struct.unpack_from(f"{order}{2 + bool(code >> 31 or dimensions % 2)}d", shape, 5)
        yield east, north, height[0] if height and not math.isnan(height[0]) else 0.0
    elif kind == _MULTIPOINT and (count := struct.unpack_from(f"{order}I", shape, 5)[0]):
        size = (len(shape) - 9) // count
        for start in range(9, len(shape), size):
            yield from _vertices(shape[start : start + size])


def _text(value: object) -> str:
    """A cell as text. Whole numbers come as floats from a column that has a NULL."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    return "" if value is None or isinstance(value, bytes) else str(value)
