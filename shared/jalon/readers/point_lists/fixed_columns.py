"""Lists whose values stand in fixed columns, as those of LTOP and PTP do."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.swiss import NAMES
from jalon.readers.options import Hints
from jalon.readers.point_lists.plausible import pairs_of, refuse_degrees, swiss_order, without_strays
from jalon.readers.point_lists.points import position
from jalon.readers.records import ParsedFile, RawPoint
from jalon.readers.units import metres

COMMENT = "**"
_ACROSS = re.compile(r"[-0-9.][0-9.]")


class Columns(NamedTuple):
    """Counted from 1, both ends included."""

    first: int
    last: int

    def text(self, line: str) -> str:
        return line[self.first - 1 : self.last].strip()

    def overrun(self, line: str, edge: int) -> bool:
        return bool(_ACROSS.fullmatch(line[edge - 1 : edge + 1]))


class Form(NamedTuple):
    name: Columns
    east: Columns
    north: Columns
    height: Columns


def filled(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Numbered, and without blank lines and comments."""
    return ((n, line.rstrip()) for n, line in enumerate(lines, 1) if line.strip() and not line.startswith(COMMENT))


def read_form(lines: Iterable[tuple[int, str]], form: Form, hints: Hints) -> ParsedFile:
    reading, points, numbered = ParsedFile(), list[RawPoint](), list(lines)
    # Numbers that are set flush right show where a line was cut.
    flush = Counter(own for _, line in numbered for own in form[1:] if line[own.last - 1 : own.last].isdigit())
    for number, line in numbered:
        try:
            _check(line, form, [own for own in form[2:] if flush[own] or flush[form.east]])
            values = zip(("east", "north", "the height"), form[1:], strict=True)
            east, north, height = (metres(own.text(line), "m", what) for what, own in values)
            points.append(position(number, form.name.text(line), east, north, height))
        except InputError as error:
            reading.skip(number, error.cause)
    if not points:
        return reading
    if not hints.lengths:
        refuse_degrees(points)
    swiss = swiss_order(pairs_of(points))
    if hints.order == "ne":
        points = [point._replace(east=point.north, north=point.east) for point in points]
        reading.note(points[0].line, "north is taken first, as --assume order says")
    elif swiss and swiss[1] and not hints.order:
        cause = f"east is taken first, but the values would lie in {NAMES[swiss[0]]} the other way round"
        reading.note(points[0].line, f"{cause}; if so, pass --assume order=ne")
    reading.records += without_strays(points, reading.skipped)
    reading.skipped.sort()
    return reading


def _check(line: str, form: Form, flush: Sequence[Columns]) -> None:
    if "\t" in line[: form.height.last]:
        raise InputError("a tab stands where the columns are counted in blanks")
    edges = {edge for own in form[1:] for edge in (own.first - 1, own.last)}
    # East may fill its columns and touch north, unless the format keeps a blank between them.
    if form.east.last + 1 == form.north.first and " " not in line[form.east.last : form.north.last]:
        edges.remove(form.east.last)
    if any(form.east.overrun(line, edge) for edge in edges):
        raise InputError("a number runs over the edge of its columns, as if the line was shifted")
    if any(own.first <= len(line) < own.last for own in flush):
        raise InputError("the line ends inside a number's columns, as if it was cut or shifted")
