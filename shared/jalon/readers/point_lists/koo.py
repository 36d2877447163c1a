"""The coordinate files of LTOP (KOO, COO)."""

import re
from collections import defaultdict
from collections.abc import Sequence

from jalon.readers.options import Hints
from jalon.readers.point_lists.fixed_columns import COMMENT, Columns, FixedLayout, filled, read_fixed
from jalon.readers.records import LineError, ParsedFile, RawPoint

_LAYOUT = FixedLayout(Columns(1, 14), Columns(33, 44), Columns(45, 56), Columns(61, 70))
_NAME, _TYPE = Columns(1, 10), Columns(11, 14)
_HEADER = re.compile(r"\$\$[A-Z0-9]{2}")
_GRID = re.compile(r"\*\* Grid: (EPSG:[1-9][0-9]{0,8})\s*$")
HEIGHT_UNCHECKED = "height unchecked"
_COORDINATE = re.compile(r" *-?[0-9]+\.[0-9]+")


def claims(line: str) -> bool:
    numbers = _COORDINATE.fullmatch(line, 32, 44) and _COORDINATE.fullmatch(line, 44, 56)
    return (
        is_header(line) or line.startswith(COMMENT) or bool(numbers and line[31] == " " and not line[56:57].isdigit())
    )


def is_header(line: str) -> bool:
    """Whether the line is the header of an LTOP file."""
    return bool(_HEADER.match(line))


def read(lines: Sequence[str], hints: Hints) -> ParsedFile:
    rows = []
    for number, line in filled(lines):
        if not is_header(line.lstrip()):
            rows.append((number, line))
        elif (kind := line.lstrip()[:4]) != "$$PK":
            raise LineError(f"this is an LTOP file of the kind {kind}; Jalon reads grid coordinates, $$PK", number)
    parsed = read_fixed(rows, _LAYOUT, hints)
    _part_names_and_types(parsed, lines)
    _heed_comments(parsed, lines)
    return parsed


def _heed_comments(parsed: ParsedFile, lines: Sequence[str]) -> None:
    """Takes the grid, acceptance and unchecked heights from the comments of Jalon's own export."""
    grids = {found[1] for line in lines if (found := _GRID.match(line))}
    parsed.crs = grids.pop() if len(grids) == 1 else None
    comments = {line.rstrip() for line in lines if line.startswith(COMMENT)}
    for at, record in enumerate(parsed.records):
        if not isinstance(record, RawPoint):
            continue
        unchecked = f"** {record.id}: {HEIGHT_UNCHECKED}" in comments
        parsed.records[at] = point = record._replace(height_unchecked=unchecked)
        before = lines[record.line - 2].rstrip() if record.line > 1 else ""
        if before.startswith(COMMENT) and before.endswith("not accepted"):
            parsed.mark_not_accepted(at, point, failed=before.endswith("class 6, not accepted"))


def _part_names_and_types(parsed: ParsedFile, lines: Sequence[str]) -> None:
    """Makes each name an id, with its type where a station and its eccentric mark differ by that alone."""
    types = defaultdict[str, set[str]](set)
    for record in parsed.records:
        types[_NAME.text(lines[record.line - 1])].add(_TYPE.text(lines[record.line - 1]))
    for at, record in enumerate(parsed.records):
        line = lines[record.line - 1]
        name, kind = _NAME.text(line), _TYPE.text(line)
        # A name that runs on into the type's columns is kept whole.
        if not (name and kind) or " " not in line[_NAME.last - 1 : _TYPE.first]:
            continue
        if len(types[name]) > 1:
            name = f"{name} {kind}"
            parsed.note(record.line, f'the name has several types; this point is called "{name}"')
        parsed.records[at] = record._replace(id=name)
