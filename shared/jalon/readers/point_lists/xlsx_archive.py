"""Checks a workbook's ZIP archive before openpyxl sees it, and packs what passed into a new one."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from xml.parsers import expat

from jalon.errors import InputError
from jalon.readers.point_lists.rows import MAX_COLUMNS

MAX_UNPACKED_MEGABYTES, MAX_MEMBERS, MAX_ROWS, MAX_CELLS = 100, 2000, 200_000, 4_000_000
# openpyxl keeps styles and other parts in memory whole, at a thousand bytes an element.
_MAX_OTHER_ELEMENTS, _DEEPEST = 500_000, 64
_STREAMED = frozenset({"row", "c", "v", "f", "is", "si", "t"})
_REFERENCE = re.compile(r"([A-Za-z]{1,3})[0-9]{1,7}")
_SMALLER = "save the points alone, or as CSV"
DAMAGED = "the workbook is damaged; open it in a spreadsheet and save it again"


@dataclass(slots=True)
class Extent:
    """How far a sheet's values reach, whatever its dimension record says, and its formulas without a value."""

    rows: int = 0
    columns: int = 0
    uncomputed: set[tuple[int, int]] = field(default_factory=set)


def checked(data: bytes) -> tuple[io.BytesIO, dict[str, Extent]]:
    """An archive of the members that are XML without a DTD, and the extent of each by its name."""
    # Counted first, since opening an archive builds an object for every member.
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise InputError(f"the archive has more than {MAX_MEMBERS} members, the most that Jalon opens; {_SMALLER}")
    packed, extents, scan = io.BytesIO(), {}, _Scan()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(packed, "w") as copy:
            _check_directory(archive)
            for name in dict.fromkeys(archive.namelist()):
                content = _unpacked(archive, name)
                if (extent := scan.member(name, content)) is not None:
                    extents[name] = extent
                    copy.writestr(name, content)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError):
        raise InputError("this ZIP archive or workbook is damaged or cut short") from None
    return packed, extents


def _check_directory(archive: zipfile.ZipFile) -> None:
    names, members = archive.namelist(), archive.infolist()
    if "xl/workbook.bin" in names:
        raise InputError("this is a binary workbook (.xlsb); save it as .xlsx or CSV")
    if "content.xml" in names:
        raise InputError("this is an OpenDocument file; save a spreadsheet as .xlsx or CSV")
    if not any(name.startswith("xl/") for name in names):
        raise InputError("this is a ZIP archive or an office document, but no workbook; unpack it, or save it as text")
    if sum(member.file_size for member in members) > MAX_UNPACKED_MEGABYTES * 1_000_000:
        raise InputError(f"the workbook unpacks to more than {MAX_UNPACKED_MEGABYTES} MB; {_SMALLER}")
    if any(m.flag_bits & 1 or m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("the workbook is encrypted, or packed in a way that spreadsheets do not use")


def _unpacked(archive: zipfile.ZipFile, name: str) -> bytes:
    # Asked for no more than its stated size, a member that lies about it cannot swell.
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


class _Scan:
    def __init__(self) -> None:
        self._elements = self._others = 0
        self._extent = Extent()
        self._path: list[str] = []
        self._row = self._column = 0
        self._text_cell = False

    def member(self, name: str, content: bytes) -> Extent | None:
        """The extent of a member's cells. None for a picture, or anything else that is not XML."""
        self._extent, self._path, self._row, self._column = Extent(), [], 0, 0
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, lambda _name: self._path.pop()
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text, self._doctype
        try:
            parser.Parse(content, True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError):
            if name.lower().endswith((".xml", ".rels")) and name.startswith(("xl/", "[")):
                raise InputError(f"a part is not XML in UTF-8 or UTF-16: {DAMAGED}") from None
            return None
        return self._extent

    def _doctype(self, *_declaration: object) -> None:
        raise InputError("the workbook holds a DTD, which is refused with the entities that it may define")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        self._path.append(name := qualified.rpartition(":")[2])
        self._elements += 1
        self._others += name not in _STREAMED
        if self._elements > 3 * MAX_CELLS or self._others > _MAX_OTHER_ELEMENTS or len(self._path) > _DEEPEST:
            raise InputError(f"the workbook holds too many cells, styles or drawings; {_SMALLER}")
        if self._path[1:2] != ["sheetData"]:
            return
        if name == "row":
            row = int(attributes.get("r", self._row + 1))
            # openpyxl would pass over a row that is out of order without a word.
            if row <= self._row:
                raise InputError(DAMAGED)
            self._row, self._column = row, 0
        elif name == "c":
            found = _REFERENCE.fullmatch(attributes.get("r", ""))
            self._column = _column_number(found[1]) if found else self._column + 1
            self._text_cell = attributes.get("t") == "str"
        elif name == "f":
            self._extent.uncomputed.add((self._row, self._column))
            self._reach()
        elif name == "v" and self._text_cell:
            # A formula may well give an empty text.
            self._extent.uncomputed.discard((self._row, self._column))

    def _text(self, _text: str) -> None:
        if self._path[1:2] == ["sheetData"] and self._path[-1] in ("v", "t"):
            self._extent.uncomputed.discard((self._row, self._column))
            self._reach()

    def _reach(self) -> None:
        extent = self._extent
        extent.rows, extent.columns = self._row, max(extent.columns, self._column)


def require_small(extent: Extent, cells_before: int) -> None:
    """Raises InputError if a sheet, with the cells of those before, is beyond the limits."""
    cells = cells_before + extent.rows * extent.columns
    if extent.rows > MAX_ROWS or extent.columns > MAX_COLUMNS or cells > MAX_CELLS:
        raise InputError(
            f"the workbook has values beyond {MAX_ROWS} rows, {MAX_COLUMNS} columns or {MAX_CELLS} cells; {_SMALLER}"
        )


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
