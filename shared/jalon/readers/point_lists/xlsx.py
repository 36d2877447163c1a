"""Point lists in Excel workbooks. A line is a row of the sheet."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

from jalon.errors import InputError, cite
from jalon.readers.options import Hints
from jalon.readers.point_lists.cells import LostCell, NumberCell, Row, first_pair
from jalon.readers.point_lists.headings import is_header
from jalon.readers.point_lists.rows import read_rows
from jalon.readers.records import ParsedFile, Remark
from jalon.readers.signatures import OLD_OFFICE

_UNCOMPUTED = LostCell("a formula without a value; open the workbook in a spreadsheet and save it")
_DATE = LostCell("a date, as a spreadsheet makes of 1-2 or 1.2; format the column as text and type it again")
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|([- ])|(0)')


class _Sheet(NamedTuple):
    name: str
    rows: list[Row]


def read(data: bytes, hints: Hints) -> ParsedFile:
    if data.startswith(OLD_OFFICE):
        cause = "this is an office document in the old format (.xls, .doc), or one with a password"
        raise InputError(f"{cause}; save it as .xlsx without a password, or as CSV")
    sheets, names = _sheets(data, hints.sheet)
    listing = [s for s in sheets if any(first_pair(r.cells) is not None or is_header(r.cells) for r in s.rows)]
    if len(listing) > 1:
        rivals = ", ".join(cite(sheet.name) for sheet in listing[:10])
        raise InputError(f"several sheets may hold points ({rivals}); choose one with --assume sheet=NAME")
    chosen = (listing or sheets)[:1]
    others = ", ".join([text for name, text in names.items() if not chosen or name != chosen[0].name][:10])
    if not listing and not hints.sheet and (others or not chosen):
        raise InputError(f"no visible sheet holds points; to try another ({others}), pass --assume sheet=NAME")
    parsed = read_rows(chosen[0].rows, hints)
    if others and not hints.sheet:
        text = f"only the sheet {cite(chosen[0].name)} is read; for another ({others}) pass --assume sheet=NAME"
        parsed.assumptions.insert(0, Remark(1, text))
    return parsed


def _sheets(data: bytes, wanted: str | None) -> tuple[list[_Sheet], dict[str, str]]:
    """The visible sheets or the wanted one, and how a message names each sheet of the workbook."""
    from openpyxl import load_workbook

    from jalon.readers.point_lists.xlsx_archive import DAMAGED, checked, require_small

    archive, extents = checked(data)
    try:
        # openpyxl warns of every extension that it passes over.
        with (
            warnings.catch_warnings(action="ignore"),
            closing(load_workbook(archive, read_only=True, data_only=True, keep_links=False)) as workbook,
        ):
            found: dict[str, Any] = {sheet.title: sheet for sheet in workbook.worksheets}
            visible = [name for name, sheet in found.items() if sheet.sheet_state == "visible"]
            names = {name: cite(name) + " (hidden)" * (name not in visible) for name in found}
            sheets, cells = [], 0
            for name in [_named(wanted, names)] if wanted else visible:
                extent = extents[found[name]._worksheet_path]
                require_small(extent, cells)
                cells += extent.rows * extent.columns
                rows = found[name].iter_rows(1, extent.rows, 1, extent.columns) if extent.rows else ()
                sheets.append(_Sheet(name, list(_rows(rows, extent.uncomputed))))
            return sheets, names
    except InputError:
        raise
    except Exception:
        # openpyxl meets a damaged part with whatever error its code happens to raise.
        raise InputError(DAMAGED) from None


def _named(wanted: str, names: Mapping[str, str]) -> str:
    spellings = {str(number): name for number, name in enumerate(names, 1)} | {n.strip().casefold(): n for n in names}
    if (name := spellings.get(wanted.casefold())) is None:
        raise InputError(f"there is no sheet {cite(wanted)}; the sheets are {', '.join(list(names.values())[:20])}")
    return name


def _rows(rows: Any, uncomputed: set[tuple[int, int]]) -> Iterator[Row]:
    for line, row in enumerate(rows, 1):
        cells = [_UNCOMPUTED if (line, at) in uncomputed else _cell(cell) for at, cell in enumerate(row, 1)]
        if any(cells):
            yield Row(line, cells)


def _cell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return LostCell(f"the error {cite(str(value))}")
    if isinstance(value, str | bool):
        return str(value).strip()
    if not isinstance(value, int | float):
        return _DATE
    if not math.isfinite(value) or abs(value) >= 1e15:
        return LostCell("a number too long for a spreadsheet to keep its digits")
    # Seven decimals lose nothing that was measured, and all that binary fractions added.
    number = NumberCell(f"{round(value, 7) + 0:.7f}".rstrip("0").rstrip("."))
    number.exact = f"{value:.11f}".rstrip("0").rstrip(".")
    number.shown = _shown(str(number), cell.number_format or "")
    return number


def _shown(number: str, pattern: str) -> str:
    """An id as its number format shows it: 7 as 007, 12.1 as 12.10, 1203 as P12-03. No digit is rounded away."""
    if len(pattern) > 40 or "0" not in pattern or number.startswith("-"):
        return number
    whole, _, fraction = number.partition(".")
    if padded := re.fullmatch(r"(0+)\.(0+)", pattern):
        # A whole column is often given the coordinates' decimals, and 101.000 is still point 101.
        return f"{whole.zfill(len(padded[1]))}.{fraction.ljust(len(padded[2]), '0')}" if fraction else whole
    if fraction or _FORMAT_PART.sub("", pattern):
        return number
    parts = _FORMAT_PART.findall(pattern)
    places = sum(bool(part[3]) for part in parts)
    whole = whole.zfill(places)
    digits = iter([whole[: len(whole) - places + 1], *whole[len(whole) - places + 1 :]])
    return "".join(next(digits) if part[3] else "".join(part) for part in parts).strip() if places else number
