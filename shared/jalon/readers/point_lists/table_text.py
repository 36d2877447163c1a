"""Point lists as text: CSV from a spreadsheet, or columns that someone typed."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from jalon.readers.options import Hints
from jalon.readers.point_lists import geographic, ski
from jalon.readers.point_lists.cells import Row, first_pair
from jalon.readers.point_lists.headings import is_other_header, is_own_header
from jalon.readers.point_lists.layout import NAME_THEM
from jalon.readers.point_lists.rows import read_rows
from jalon.readers.point_lists.separators import (
    ALIGNED,
    SEPARATORS,
    find_separator,
    header_cells,
    is_torn,
    pair_column,
    split,
)
from jalon.readers.records import LineError, ParsedFile

_SAMPLE, _LONGEST_LINE, _LINES_IN_A_CELL = 200, 20_000, 10
_STATED = re.compile(r'"?sep=(.)"?[;,\t]*', re.IGNORECASE)


def claims(line: str) -> bool:
    return is_heading(line) or any(pair_column(line, name) is not None for name in SEPARATORS)


def is_heading(line: str) -> bool:
    return bool(_STATED.fullmatch(line)) or any(header_cells(line, name) for name in SEPARATORS)


def read(lines: Sequence[str], hints: Hints) -> ParsedFile:
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    if ski.is_ski([line for _, line in filled[:_SAMPLE]]):
        return ski.read(filled, hints)
    separator = hints.separator
    if filled and (stated := _STATED.fullmatch(filled[0][1].strip("\r\n"))):
        separator = next((name for name, mark in SEPARATORS.items() if mark == stated[1]), separator)
        del filled[0]
    usable = ((number, line) for number, line in filled if len(line) <= _LONGEST_LINE and line.strip(";,|\t "))
    sample = [(number, line[:2000]) for number, line in islice(usable, _SAMPLE)]
    separator = separator or _geographic_separator(sample) or find_separator(sample)
    rows, name = list(_rows(filled, separator)), "blank" if separator == ALIGNED else separator
    if name in ("comma", "blank") and not hints.columns and not _geographic_separator(sample):
        _refuse_torn(rows, name)
    comments = [Row(number, [line]) for number, line in filled[:_SAMPLE] if line.lstrip().startswith("#")]
    return read_rows(rows, hints, name, comments)


def _geographic_separator(sample: Sequence[tuple[int, str]]) -> str | None:
    """The separator of a list of latitudes and longitudes alone. Their own blanks would mislead `find_separator`."""
    headers = [
        (name, cells)
        for _, line in sample
        for name in SEPARATORS
        if name != "blank" and (cells := header_cells(line, name))
    ]
    return headers[0][0] if headers and all(geographic.is_geographic(cells) for _, cells in headers) else None


def _rows(lines: Sequence[tuple[int, str]], separator: str) -> Iterator[Row]:
    at, comments = 0, True
    while at < len(lines):
        number, line = lines[at]
        at += 1
        if len(line) > _LONGEST_LINE:
            yield Row(number, (), f"the line is longer than {_LONGEST_LINE} characters")
            continue
        cells = split(line, separator)
        if cells is None and (joined := _continued(lines[at - 1 : at + _LINES_IN_A_CELL], separator)):
            cells, at = joined[0], at + joined[1]
        if cells is None:
            yield Row(number, (), "a quotation mark is not closed, or has text behind it")
        elif first_pair(cells) is None and (header := header_cells(line, separator)):
            # In Jalon's own export, a row that begins with # is a point.
            comments = not is_own_header(header)
            yield Row(number, header)
        elif not (comments and line.lstrip().startswith("#")):
            yield Row(number, cells)
        elif first_pair(cells) is not None:
            yield Row(number, (), "the row begins with #, and so is a comment; put an id that begins so in quotes")
        elif is_other_header(header := split(line.lstrip("# "), separator) or [], measured=True):
            yield Row(number, header)


def _continued(lines: Sequence[tuple[int, str]], separator: str) -> tuple[list[str], int] | None:
    """The cells of a row with line breaks inside quotes, and the number of further lines that it takes."""
    text, points = "", 0
    for count, (_, line) in enumerate(lines):
        if len(text := f"{text}\n{line}" if count else line) > _LONGEST_LINE:
            break
        # A stray quotation mark must not swallow the next point.
        if (points := points + (pair_column(line.replace('"', ""), separator) is not None)) > 1:
            break
        if count and '"' in line and (cells := split(text, separator)):
            return cells, count
    return None


def _refuse_torn(rows: Sequence[Row], separator: str) -> None:
    sample = list(islice((row for row in rows if first_pair(row.cells) is not None), _SAMPLE))
    torn = [row for row in sample if is_torn(row.cells, separator)]
    if 2 * len(torn) > len(sample):
        raise LineError(
            f"{separator}s seem to stand both between the numbers and inside them; save the list with semicolons, "
            f"or if each cell is a whole value, {NAME_THEM}",
            torn[0].line,
        )
