"""Writes points as a coordinate file for swisstopo's LTOP."""

from collections.abc import Mapping
from pathlib import Path

from jalon.engine.result import PointResult
from jalon.errors import InputError, cite
from jalon.exports.attributes import has_unchecked_height, standing_text
from jalon.exports.computed_job import ComputedJob
from jalon.exports.selection import ANOTHER_ID, POINTS, about, about_heights, select
from jalon.readers.point_lists.koo import HEIGHT_UNCHECKED
from jalon.readers.text import decode, printable
from jalon.version import PROGRAM

OPTIONS = (POINTS,)
# One byte to a character, or the columns would shift.
_ENCODING = "cp1252"
_NAME_WIDTH = 10


def write(work: ComputedJob, path: Path, options: Mapping[str, str]) -> list[str]:
    selection = select(work, options, None)
    result, points, notices = selection.result, selection.points, selection.notices
    lines = [f"$$PK {printable(work.name)}", f"** Grid: {result.settings.crs}, written by {PROGRAM}"]
    for name, point in points.items():
        row = _row(name, point)
        # The comment on acceptance stays next to its row, where every release looks for it.
        lines += [f"** {name}: {HEIGHT_UNCHECKED}"] * has_unchecked_height(point)
        lines += [row] if point.accepted else [f"** {name}: {standing_text(point)}", row]
    # Only the title can hold a character that has to be replaced.
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode(_ENCODING, "replace"))
    notices.append("KOO has no column for a point's class or acceptance")
    notices += about_heights(points, "in a comment")
    return notices + about((name for name in points if not name.isascii()), "id", f"written in {_ENCODING}")


def _row(name: str, point: PointResult) -> str:
    """A point's line: name in columns 1 to 10, east in 33 to 44, north in 45 to 56, height in 61 to 70."""
    if len(name) > _NAME_WIDTH:
        raise _misfit(name, f"its id is longer than {_NAME_WIDTH} characters")
    if name.startswith(("**", "$$")):
        raise _misfit(name, "its id begins like a comment or a title")
    if not name.isascii() and decode(name.encode(_ENCODING, "replace"), "") != name:
        raise _misfit(name, f"its id cannot be written in {_ENCODING}")
    row = f"{name:32}{_number(name, 'east', point.east, 12)}{_number(name, 'north', point.north, 12)}"
    return row if point.height is None else f"{row:60}{_number(name, 'height', point.height, 10)}"


def _number(name: str, what: str, metres: float, width: int) -> str:
    text = f"{metres:z{width}.3f}"
    if len(text) > width:
        raise _misfit(name, f"its {what} {text} is wider than {width} columns")
    return text


def _misfit(name: str, cause: str) -> InputError:
    return InputError(f"point {cite(name)} does not fit KOO: {cause}{ANOTHER_ID if cause.startswith('its id') else ''}")
