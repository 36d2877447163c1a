"""Writes a drawing as DXF: a layer for each class, with the points that are not accepted apart."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from jalon.book.entries import Kind
from jalon.engine.result import PointResult
from jalon.errors import InputError, cite
from jalon.exports.computed_job import ComputedJob
from jalon.exports.outlines import (
    LAYERS,
    DrawnOutline,
    Outline,
    drawn_outlines,
    label_place,
    outlines,
    place,
    projected_outlines,
    tapes,
)
from jalon.exports.selection import POINTS, about, about_heights, about_kinds, select
from jalon.geometry.plane import Position
from jalon.key_values import Option
from jalon.presentation.text.results import class_text
from jalon.translation import N_
from jalon.version import PROGRAM

if TYPE_CHECKING:
    from ezdxf.layouts.layout import Modelspace

_SCALES = ("500", "100", "200", "250", "1000", "2000", "5000")
OPTIONS = (POINTS, Option("scale", _SCALES, N_("Scale of the plot, which sets the size of text")), LAYERS)

_APPLICATION = "JALON"
_NOT_ACCEPTED = "NOT_ACCEPTED_"
# On paper, in metres.
_TEXT_HEIGHT, _SYMBOL = 0.0018, 0.001
_RED, _GREEN, _CYAN, _BLUE, _MAGENTA, _INK, _GREY, _ORANGE = 1, 94, 134, 5, 6, 7, 8, 30
_CLASS_COLOURS = {"1": _INK, "2": _BLUE, "3": _CYAN, "4": _GREEN, "4-5": _GREY, "5": _GREY, "6": _RED}
_CIRCLE_WITH_DOT = 32
_LONGEST_DATUM = 255
_CHARACTER_CODE = re.compile(r"\\(?=[UM]\+)", re.IGNORECASE)


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    import ezdxf.units
    from ezdxf.filemanagement import new

    selection = select(work, options, f"on layers named {_NOT_ACCEPTED}…")
    scale = int(options.get("scale", _SCALES[0]))
    parcels = outlines(selection) + projected_outlines(selection)
    texts = [text for name, point in selection.points.items() for text in (name, point.mark, point.code) if text]
    # GDAL reads the UTF-8 of later versions as Latin-1, so those serve only where the older one lacks a letter.
    latin = max("".join([*texts, *(outline.name + (outline.mutation or "") for outline in parcels)])) <= "\xff"
    if not latin:
        selection.notices.append("some letters need DXF R2010 in UTF-8; for GDAL and QGIS, set DXF_ENCODING=UTF-8")
    document = new("R2000" if latin else "R2010", units=ezdxf.units.M)
    document.appids.add(_APPLICATION)
    document.ezdxf_metadata()["GENERATOR"] = PROGRAM
    # The default font has no letters beyond Western Europe.
    document.styles.get("Standard").dxf.font = "arial.ttf"
    document.header["$PDMODE"], document.header["$PDSIZE"] = _CIRCLE_WITH_DOT, _SYMBOL * scale
    sheet = _Sheet(document.modelspace(), _TEXT_HEIGHT * scale)
    shown = [place(point) for point in selection.points.values()]
    for tape, ends in tapes(selection):
        sheet.tape(ends, passes=bool(tape.ok))
    for outline in parcels:
        shown += (rings := outline.rings())[0]
        sheet.parcel(outline, label_place(*rings))
    for drawn in drawn_outlines(selection):
        shown += drawn.vertices()
        sheet.outline(drawn, drawn.layer_suffix(options))
    for name, point in selection.points.items():
        sheet.point(name, point, selection.kinds[name])
    sheet.frame(shown)
    document.saveas(path)
    selection.notices.extend(about_heights(selection.points, "in the extended data") + about_kinds(selection))
    flat = [name for name, point in selection.points.items() if point.height is None]
    mixed = len(flat) < len(selection.points)
    return selection.notices + about(flat * mixed, "point", "without a height, drawn at height 0")


class _Sheet:
    def __init__(self, space: "Modelspace", text_height: float) -> None:
        self._space, self._text_height = space, text_height

    def point(self, name: str, point: PointResult, kind: Kind) -> None:
        grade = "4-5" if 4 < point.grade < 5 else str(int(point.grade))
        colour = _CLASS_COLOURS[grade] if point.accepted or point.grade == 6 else _ORANGE
        layer = _NOT_ACCEPTED * (not point.accepted) + f"CLASS_{grade}"
        facts = {"id": name, "class": class_text(point.grade), "accepted": "yes" if point.accepted else "no"}
        facts |= {"kind": kind, "mark": point.mark or "", "code": point.code or ""}
        if point.height is not None:
            facts["height_checked"] = "yes" if point.height_checked else "no"
        data = _extended_data(f"point {cite(name)}", facts)
        location = point.east, point.north, point.height or 0.0
        self._space.add_point(location, dxfattribs=self._on(layer, colour)).set_xdata(_APPLICATION, data)
        beside = Position(point.east + self._text_height / 2, point.north + self._text_height / 3)
        self._label(name, beside, f"{layer}_ID", colour)

    def parcel(self, outline: Outline, middle: Position) -> None:
        name, parcel, sides, holes, mutation = outline
        layer = _NOT_ACCEPTED * (not parcel.accepted) + ("PARCELS" if mutation is None else "PROJECTED_PARCELS")
        colour = _RED if mutation is not None else _INK if parcel.accepted else _ORANGE
        registered = "" if parcel.registered is None else f"{parcel.registered:.12g}"
        facts = {"id": name, "area": f"{parcel.area:.4f}", "registered": registered, "mutation": mutation or ""}
        data = _extended_data(f"parcel {cite(name)}", facts)
        for ring, suffix in ((sides, ""), *((hole, "_HOLES") for hole in holes)):
            # A bulge is positive anticlockwise.
            vertices = [(*side.start, -math.tan(side.angle / 4)) for side in ring]
            line = self._space.add_lwpolyline(vertices, "xyb", close=True, dxfattribs=self._on(layer + suffix, colour))
            line.set_xdata(_APPLICATION, data)
        # A parcel that changes little has its old and its new labels on one spot.
        north = middle.north - 3.5 * self._text_height * (mutation is not None)
        self._label(name, Position(middle.east, north), f"{layer}_ID", colour, centred=True)
        if area := registered if mutation is None else f"{math.floor((parcel.area or 0) + 0.5)}":
            below = Position(middle.east, north - 1.5 * self._text_height)
            self._label(f"{area} m2", below, f"{layer}_AREA", colour, centred=True)

    def outline(self, drawn: DrawnOutline, suffix: str) -> None:
        accepted, closed = drawn.result.accepted, drawn.result.closed
        layer = self._on(f"{_NOT_ACCEPTED * (not accepted)}OUTLINES{suffix}", _INK if accepted else _ORANGE)
        vertices = [(*side.start, -math.tan(side.angle / 4)) for side in drawn.sides]
        vertices += [] if closed else [(*drawn.sides[-1].end, 0.0)]
        self._space.add_lwpolyline(vertices, "xyb", close=closed, dxfattribs=layer)

    def tape(self, ends: list[Position], *, passes: bool) -> None:
        layer = self._on("TAPES", _GREY) if passes else self._on("TAPES_FAILED", _MAGENTA)
        self._space.add_line(tuple(ends[0]), tuple(ends[1]), dxfattribs=layer)

    def frame(self, shown: list[Position]) -> None:
        """Sets the extents and the first view. Otherwise the drawing opens at the origin, far from the points."""
        (west, east), (south, north) = ((min(axis), max(axis)) for axis in zip(*shown, strict=True))
        margin = 10 * self._text_height
        self._space.reset_extents((west - margin, south - margin, 0), (east + margin, north + margin, 0))
        size = max(east - west, north - south) + 2 * margin
        self._space.doc.set_modelspace_vport(size, ((west + east) / 2, (south + north) / 2))

    def _label(self, text: str, at: Position, layer: str, colour: int, *, centred: bool = False) -> None:
        from ezdxf.enums import TextEntityAlignment

        # In a text, %%d is a degree sign and %%% a per cent sign.
        literal = _escaped(text.replace("%", "%%%") if "%%" in text else text)
        label = self._space.add_text(literal, height=self._text_height, dxfattribs=self._on(layer, colour))
        label.set_placement(tuple(at), align=TextEntityAlignment.MIDDLE_CENTER if centred else TextEntityAlignment.LEFT)

    def _on(self, layer: str, colour: int) -> dict[str, str]:
        if layer not in self._space.doc.layers:
            self._space.doc.layers.add(layer, color=colour)
        return {"layer": layer}


def _extended_data(what: str, facts: Mapping[str, str]) -> list[tuple[int, str]]:
    data = {key: _escaped(f"{key}={text}") for key, text in facts.items() if text}
    for key, datum in data.items():
        if len(datum.encode()) > _LONGEST_DATUM:
            raise InputError(f"{what} does not fit DXF: its {key} is over {_LONGEST_DATUM} bytes")
    return [(1000, datum) for datum in data.values()]


def _escaped(text: str) -> str:
    """Escapes a text, because DXF reads ^J as a line break, and \\U+0041 as a letter."""
    return _CHARACTER_CODE.sub(r"\\U+005C", text).replace("^", "^ ").replace("\t", "^I")
