"""Lists whose values stand in fixed columns, as those of LTOP and PTP do."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.swiss import NAMES
from jalon.readers.options import Hints
from jalon.readers.point_lists.plausible import pairs_of, refuse_degrees, swiss_order, without_strays
from jalon.readers.point_lists.points import checked_point
from jalon.readers.records import ParsedFile, RawPoint
from jalon.readers.units import metres

COMMENT = "**"
_ACROSS = re.compile(r"[-0-9.][0-9.]")


class Columns(NamedTuple):
    """The columns of one field, counted from 1, both ends included."""

    first: int
    last: int

    def text(self, line: str) -> str:
        return line[self.first - 1 : self.last].strip()

    def overrun(self, line: str, edge: int) -> bool:
        """Whether a number runs across the edge after this column."""
        return bool(_ACROSS.fullmatch(line[edge - 1 : edge + 1]))


class FixedLayout(NamedTuple):
    """Where a format has a point's name and coordinates."""

    name: Columns
    east: Columns
    north: Columns
    height: Columns


def filled(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The lines with their numbers, without blank ones and comments."""
    return ((n, line.rstrip()) for n, line in enumerate(lines, 1) if line.strip() and not line.startswith(COMMENT))


def read_fixed(lines: Iterable[tuple[int, str]], layout: FixedLayout, hints: Hints) -> ParsedFile:
    """Reads numbered lines whose fields stand in the columns of `layout`."""
    parsed, points, numbered = ParsedFile(), list[RawPoint](), list(lines)
    # Numbers that are set flush right show where a line was cut.
    flush = Counter(
        columns for _, line in numbered for columns in layout[1:] if line[columns.last - 1 : columns.last].isdigit()
    )
    for number, line in numbered:
        with parsed.skipping(number):
            _check(line, layout, [columns for columns in layout[2:] if flush[columns] or flush[layout.east]])
            values = zip(("east", "north", "the height"), layout[1:], strict=True)
            east, north, height = (metres(columns.text(line), "m", what) for what, columns in values)
            points.append(checked_point(number, layout.name.text(line), east, north, height))
    if not points:
        return parsed
    if not hints.lengths:
        refuse_degrees(points)
    swiss = swiss_order(pairs_of(points))
    if hints.order == "ne":
        points = [point._replace(east=point.north, north=point.east) for point in points]
        parsed.note(points[0].line, "north is taken first, as --assume order says")
    elif swiss and swiss[1] and not hints.order:
        cause = f"east is taken first, but the values would lie in {NAMES[swiss[0]]} the other way round"
        parsed.note(points[0].line, f"{cause}; if so, pass --assume order=ne")
    parsed.records += without_strays(points, parsed.skipped)
    parsed.skipped.sort()
    return parsed


def _check(line: str, layout: FixedLayout, flush: Sequence[Columns]) -> None:
    if "\t" in line[: layout.height.last]:
        raise InputError("a tab stands where the columns are counted in blanks")
    edges = {edge for columns in layout[1:] for edge in (columns.first - 1, columns.last)}
    # East may fill its columns and touch north, unless the format keeps a blank between them.
    if layout.east.last + 1 == layout.north.first and " " not in line[layout.east.last : layout.north.last]:
        edges.remove(layout.east.last)
    if any(layout.east.overrun(line, edge) for edge in edges):
        raise InputError("a number runs over the edge of its columns, as if the line was shifted")
    if any(columns.first <= len(line) < columns.last for columns in flush):
        raise InputError("the line ends inside a number's columns, as if it was cut or shifted")
