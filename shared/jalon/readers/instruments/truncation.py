"""Detects a download that broke off in the middle of a number, which would read as another number."""

import re
from collections.abc import Callable, Sequence

from jalon.errors import InputError

_DECIMALS = re.compile(r"\.([0-9]*)\s*$")


def require_whole(lines: Sequence[str], fields: Callable[[str], Sequence[str]], *, ended: bool) -> None:
    """Raises InputError if the last line stops in a field with fewer decimals than in all lines of its type before.

    A line that has `ended` must also lack fields that all of those have, since a program may have added its end.
    """
    *before, last = (line.lstrip("\x02").partition("\x03")[0] for line in lines)
    cells, earlier = fields(last), [fields(line) for line in before if line.lstrip()[:2] == last.lstrip()[:2]]
    if not cells or (ended and any(len(other) <= len(cells) for other in earlier)):
        return
    above = [cell for other in earlier for cell in other[len(cells) - 1 : len(cells)] if cell.strip()]
    if _decimals(cells[-1]) < min(map(_decimals, above), default=0):
        raise InputError("the file ends in the middle of this record, as if it was cut short")


def between_commas(line: str) -> list[str]:
    """The fields of a line in the formats that separate them with commas."""
    return line.split(",")


def _decimals(cell: str) -> int:
    found = _DECIMALS.search(cell[-60:])
    return len(found[1]) if found else 0
