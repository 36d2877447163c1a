"""The coordinate files of LTOP (KOO, COO)."""

import re
from collections import defaultdict
from collections.abc import Sequence

from jalon.readers.options import Hints
from jalon.readers.point_lists.fixed_columns import COMMENT, Columns, Form, filled, read_form
from jalon.readers.records import LineError, ParsedFile, RawPoint

_FORM = Form(Columns(1, 14), Columns(33, 44), Columns(45, 56), Columns(61, 70))
_NAME, _TYPE = Columns(1, 10), Columns(11, 14)
_HEADER = re.compile(r"\$\$[A-Z0-9]{2}")
_GRID = re.compile(r"\*\* Grid: (EPSG:[1-9][0-9]{0,8})\s*$")
_COORDINATE = re.compile(r" *-?[0-9]+\.[0-9]+")


def claims(line: str) -> bool:
    numbers = _COORDINATE.fullmatch(line, 32, 44) and _COORDINATE.fullmatch(line, 44, 56)
    return opens(line) or line.startswith(COMMENT) or bool(numbers and line[31] == " " and not line[56:57].isdigit())


def opens(line: str) -> bool:
    return bool(_HEADER.match(line))


def read(lines: Sequence[str], hints: Hints) -> ParsedFile:
    rows = []
    for number, line in filled(lines):
        if not opens(line.lstrip()):
            rows.append((number, line))
        elif (kind := line.lstrip()[:4]) != "$$PK":
            raise LineError(f"this is an LTOP file of the kind {kind}; Jalon reads grid coordinates, $$PK", number)
    reading = read_form(rows, _FORM, hints)
    _part_names_and_types(reading, lines)
    _heed_comments(reading, lines)
    return reading


def _heed_comments(reading: ParsedFile, lines: Sequence[str]) -> None:
    """KOO has no columns for the grid or for acceptance, so Jalon's own export states them in comments."""
    grids = {found[1] for line in lines if (found := _GRID.match(line))}
    reading.crs = grids.pop() if len(grids) == 1 else None
    for at, record in enumerate(reading.records):
        before = lines[record.line - 2].rstrip() if record.line > 1 else ""
        if isinstance(record, RawPoint) and before.startswith(COMMENT) and before.endswith("not accepted"):
            reading.mark_not_accepted(at, record, failed=before.endswith("class 6, not accepted"))


def _part_names_and_types(reading: ParsedFile, lines: Sequence[str]) -> None:
    """The id is the name, unless that is not enough: a station and its eccentric mark differ by type alone."""
    types = defaultdict[str, set[str]](set)
    for record in reading.records:
        types[_NAME.text(lines[record.line - 1])].add(_TYPE.text(lines[record.line - 1]))
    for at, record in enumerate(reading.records):
        line = lines[record.line - 1]
        name, kind = _NAME.text(line), _TYPE.text(line)
        # A name that runs on into the type's columns is kept whole.
        if not (name and kind) or " " not in line[_NAME.last - 1 : _TYPE.first]:
            continue
        if len(types[name]) > 1:
            name = f"{name} {kind}"
            reading.note(record.line, f'the name has several types; this point is called "{name}"')
        reading.records[at] = record._replace(id=name)
