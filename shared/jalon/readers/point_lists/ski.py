"""Leica SKI ASCII with grid coordinates, in which `@%` begins a setting and `@#` a point."""

import re
from collections.abc import Sequence

from jalon.errors import InputError, cite
from jalon.readers.options import Hints
from jalon.readers.point_lists.layout import IN_DEGREES
from jalon.readers.point_lists.points import checked_point
from jalon.readers.point_lists.solutions import named_solution, not_fixed
from jalon.readers.records import FAILED, LineError, ParsedFile
from jalon.readers.units import foot, metres

_VALUE = r"\s+(-?[0-9]+\.[0-9]{3,})"
_POINT = re.compile(rf"@#(.{{1,16}}?){_VALUE}{_VALUE}(?:{_VALUE})?(\s.*)?")
_UNITS = {"m": "m", "fti": "ft", "fts": "usft"}


def is_ski(lines: Sequence[str]) -> bool:
    """Whether most of these filled lines are records of the format."""
    return any(line.startswith(("@#", "@%")) for line in lines) and 2 * sum(x[0] == "@" for x in lines) > len(lines)


def read(lines: Sequence[tuple[int, str]], hints: Hints) -> ParsedFile:
    parsed, unit = ParsedFile(), hints.lengths or "m"
    for number, line in lines:
        key, _, value = (part.strip().lower() for part in line.partition(":"))
        if key == "@%unit":
            unit = _unit(value, number, hints, parsed)
        elif key == "@%coordinate type" and value != "grid":
            raise LineError(f"this SKI ASCII file has {cite(value)} coordinates; {IN_DEGREES}", number)
        elif line.startswith("@#"):
            with parsed.skipping(number):
                _add_point(number, line.rstrip(), unit, hints, parsed)
        elif not line.startswith("@%"):
            parsed.skip(number, f"not a point: {cite(line)}")
    if parsed.records:
        order = "north" if hints.order == "ne" else "east"
        text = f"SKI ASCII is read as id, {order} first, and height; check that the heights are not ellipsoidal"
        parsed.note(parsed.records[0].line, text)
    return parsed


def _unit(stated: str, number: int, hints: Hints, parsed: ParsedFile) -> str:
    if stated == "ft":
        unit, notice = foot(hints.lengths)
        if notice:
            parsed.note(number, notice)
        return unit
    if known := _UNITS.get(stated, hints.lengths):
        return known
    raise LineError(f"the unit {cite(stated)} is not known; pass --assume lengths=m, ft or usft", number)


def _add_point(number: int, line: str, unit: str, hints: Hints, parsed: ParsedFile) -> None:
    if not (found := _POINT.fullmatch(line)):
        raise InputError("this SKI ASCII point does not hold an id and two grid coordinates")
    east, north, height = (metres(found[at], unit, "a coordinate") for at in (2, 3, 4))
    if hints.order == "ne":
        east, north = north, east
    point = checked_point(number, found[1].strip(), east, north, height)
    if solution := named_solution((found[5] or "").split()):
        point = point._replace(grade=FAILED)
        parsed.note(number, f"{cite(point.id)} {not_fixed(solution)}; it is taken as class 5 (unchecked)")
    parsed.records.append(point)
