"""Reads the points and the inserted symbols of a DXF drawing's model space, through ezdxf."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from jalon.errors import InputError, cite
from jalon.readers.exchange.points import (
    FOOT,
    METRES_PER,
    US_FOOT,
    Facts,
    GatheredPoints,
    checked_place,
    require_few,
    require_plausible_unit,
)
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.point_lists.headings import IDS, heading
from jalon.readers.records import LineError, ParsedFile
from jalon.readers.signatures import BINARY_DXF
from jalon.readers.text import printable

if TYPE_CHECKING:
    from ezdxf.document import Drawing

MAX_MEGABYTES = 32
_UNITS = {
    1: ("inches", 0.0254),
    2: ("feet", FOOT),
    4: ("millimetres", 0.001),
    5: ("centimetres", 0.01),
    6: ("metres", 1.0),
    7: ("kilometres", 1000.0),
    10: ("yards", 3 * FOOT),
    14: ("decimetres", 0.1),
    21: ("US survey feet", US_FOOT),
}
_REAL_CODES = frozenset(map(str, (*range(10, 60), 210, 220, 230)))
_DEEPEST, _GEOGRAPHIC = 16, 3


class _Found(NamedTuple):
    """A point in the drawing's own unit and world coordinates. `flat` says that a height of 0 stands for none."""

    location: Any
    facts: Facts
    flat: bool = True


def read(data: bytes, hints: Hints = NO_HINTS) -> ParsedFile:
    if len(data) > MAX_MEGABYTES * 1_000_000:
        raise InputError(f"the drawing is larger than {MAX_MEGABYTES} MB; save its points as a drawing of their own")
    parsed = ParsedFile()
    try:
        drawing, lines = _load(data, hints)
        _read_points(drawing, lines, hints, parsed)
    except InputError:
        raise
    except Exception as error:
        # ezdxf meets a damaged drawing with errors of many kinds.
        cause = f"the drawing is damaged or cut short: {printable(str(error).strip()[:200]) or type(error).__name__}"
        place = re.search(r"line:? ([0-9]{1,9})", cause)
        raise (LineError(cause, int(place[1])) if place else InputError(cause)) from None
    return parsed


def _load(data: bytes, hints: Hints) -> tuple["Drawing", dict[str, int]]:
    """The drawing, and the line of each handle. ezdxf's recovery is not used, as it reads 26x0.5 as 26."""
    from ezdxf.document import Drawing
    from ezdxf.filemanagement import dxf_stream_info
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(BINARY_DXF):
        return Drawing.load(binary_tags_loader(data)), {}
    data = data.removeprefix(b"\xef\xbb\xbf")
    encoding = hints.encoding or dxf_stream_info(io.StringIO(data.decode("latin-1"), None)).encoding
    lines, handles = re.split(r"\r*\n|\r", data.decode(encoding, "replace")), dict[str, int]()
    for at in range(1, len(lines), 2):
        if (code := lines[at - 1].strip()) == "5":
            handles[lines[at].strip()] = at - 1
        elif code in _REAL_CODES:
            try:
                float(lines[at])
            except ValueError:
                # So it costs one value, and not the drawing.
                lines[at] = "nan"
    return Drawing.read(io.StringIO("\n".join(lines))), handles


def _read_points(drawing: "Drawing", lines: dict[str, int], hints: Hints, parsed: ParsedFile) -> None:
    space, points, blocks = drawing.modelspace(), GatheredPoints(parsed, hints), _Blocks()
    _require_world_coordinates(drawing, hints, parsed)
    unit, factor = _unit(drawing, hints, parsed)
    entities = list(space.query("POINT INSERT"))
    if not entities:
        raise InputError("the drawing's model space holds no POINT and no inserted block; lines and texts are not read")
    if hints.layer:
        layers = sorted({entity.dxf.layer for entity in entities})
        if not (entities := [entity for entity in entities if hints.takes_layer(entity.dxf.layer)]):
            raise InputError(
                f"no point is on that layer; the layers with points are {', '.join(map(cite, layers[:20]))}"
            )
    for number, entity in enumerate(entities, 1):
        line = lines.get(entity.dxf.handle, number)
        with parsed.skipping(line):
            for (east, north, height), facts, flat in blocks.points_of(entity):
                if factor != 1 and not hints.lengths:
                    require_plausible_unit(east, north, unit, line)
                with parsed.skipping(line):
                    level = None if flat and abs(height) < 1e-9 else height * factor
                    points.add(line, checked_place(parsed, line, east * factor, north * factor, level), facts)
    if blocks.symbols:
        text = "an inserted symbol is read as a point at its insertion point; --assume layer=NAME,NAME picks layers"
        parsed.note(1, text)
    points.finish()


def _unit(drawing: "Drawing", hints: Hints, parsed: ParsedFile) -> tuple[str, float]:
    code = drawing.header.get("$INSUNITS", 0)
    if hints.lengths:
        return hints.lengths, METRES_PER[hints.lengths]
    if not code:
        parsed.note(1, "no length unit is stated, so metres are taken; else pass --assume lengths=ft or usft")
    elif code not in _UNITS:
        raise InputError(
            f"the drawing's unit ($INSUNITS {cite(str(code))}) is not known; pass --assume lengths=m, ft or usft"
        )
    elif code != 6:
        parsed.note(
            1, f"converted from {_UNITS[code][0]}, as $INSUNITS says; if that is wrong, pass --assume lengths=m"
        )
    return _UNITS[code or 6]


def _require_world_coordinates(drawing: "Drawing", hints: Hints, parsed: ParsedFile) -> None:
    header, location = drawing.header, drawing.modelspace().get_geodata()
    if any(header.get("$UCSORG", ())) or tuple(header.get("$UCSXDIR", (1, 0, 0))) != (1, 0, 0):
        parsed.note(1, "world coordinates are read, and not those of the drawing's user coordinate system (UCS)")
    if location is None or hints.crs:
        return
    placed = location.dxf
    if placed.coordinate_type == _GEOGRAPHIC or not placed.design_point.vec2.isclose(
        placed.reference_point, abs_tol=1e-3
    ):
        raise InputError(
            "the drawing has a geographic location (GEODATA) that may move it, which Jalon does not apply; to take its "
            "coordinates as drawn, name their grid with --assume crs=NAME, or pass crs=local"
        )


class _Blocks:
    """Finds the points that an entity stands for. Each block is searched once."""

    def __init__(self) -> None:
        self.symbols = False
        self._contents: dict[str, list[_Found]] = {}
        self._count = 0

    def points_of(self, entity: Any, depth: int = 0) -> Iterator[_Found]:
        if entity.dxftype() == "POINT":
            # CAD programs keep the ends of dimensions on this layer.
            if entity.dxf.layer.lower() == "defpoints":
                return
            if not entity.dxf.hasattr("location"):
                raise InputError("the POINT has no coordinates")
            facts = _facts(entity)
            yield _Found(entity.dxf.location, facts, not facts.height_checked)
            return
        name, block = entity.dxf.name, entity.block()
        if block is not None and block.block_record.is_xref:
            raise InputError(f"the block {cite(name)} is another drawing (XREF), which is not read")
        if not entity.dxf.hasattr("insert"):
            raise InputError(f"the block {cite(name)} has no insertion point")
        facts, inside = _facts(entity), self._inside(name, block or (), depth)
        # A block with an id is one point: the POINT in it, or else where it is inserted.
        symbol = not inside or (facts.id and (len(inside) > 1 or not block.query("POINT")))
        self._count += max(entity.mcount, 1) * (1 if symbol else len(inside))
        require_few(self._count)
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            if symbol:
                self.symbols = True
                yield _Found(copy.ocs().to_wcs(copy.dxf.insert), facts)
                continue
            matrix = copy.matrix44()
            for location, stated, flat in inside:
                merged = stated._replace(verdicts=(*stated.verdicts, *facts.verdicts))
                if len(inside) == 1:
                    merged = merged._replace(id=facts.id or stated.id, code=stated.code or facts.code)
                yield _Found(matrix.transform(location), merged, flat)

    def _inside(self, name: str, block: Iterable[Any], depth: int) -> list[_Found]:
        if depth > _DEEPEST:
            raise LineError(f"the block {cite(name)} holds itself, or blocks are nested more than {_DEEPEST} deep", 1)
        if name not in self._contents:
            members = (entity for entity in block if entity.dxftype() in ("POINT", "INSERT"))
            self._contents[name] = [found for entity in members for found in self.points_of(entity, depth + 1)]
        return self._contents[name]


def _facts(entity: Any) -> Facts:
    """What Jalon's extended data say of an entity, or else its attributes, its block's name and its layer."""
    layer = _plain(entity.dxf.layer)
    # The layer outlives the extended data, which some programs drop.
    verdicts = [("accepted", "no")] * layer.upper().startswith("NOT_ACCEPTED_")
    if entity.has_xdata("JALON"):
        pairs = (_plain(str(tag.value)).partition("=") for tag in entity.get_xdata("JALON"))
        stated = {key: value for key, _equals, value in pairs}
        texts = (stated.get(key, "") for key in ("id", "code", "kind", "mark", "class"))
        name, code, kind, mark, grade = texts
        verdicts.append(("accepted", stated.get("accepted") or "no"))
        return Facts(name, code, kind, mark, grade, verdicts, stated.get("height_checked", ""))
    grade = "6" * (layer.upper() == "NOT_ACCEPTED_CLASS_6")
    if entity.dxftype() == "POINT":
        return Facts(code="" if layer == "0" else layer, grade=grade, verdicts=verdicts)
    tags = {heading(tag.dxf.get("tag", "")).meaning: _plain(tag.dxf.text) for tag in reversed(entity.attribs)}
    name = next((tags[meaning] for meaning in IDS if tags.get(meaning)), "")
    return Facts(
        name, tags.get("code") or tags.get("remark") or _plain(entity.dxf.name), grade=grade, verdicts=verdicts
    )


def _plain(text: str) -> str:
    from ezdxf.lldxf.encoding import decode_dxf_unicode
    from ezdxf.tools.text import caret_decode

    return decode_dxf_unicode(caret_decode(text)) if "^" in text or "\\" in text else text
