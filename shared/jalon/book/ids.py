"""The order in which point ids are listed."""

import re
from collections.abc import Iterable

_DIGITS = re.compile(r"[0-9]+")


def id_order(point: str) -> tuple[str, str]:
    """A sort key that puts P2 before P10, and still tells 007 from 7."""
    if point.isdigit() and point.isascii():
        return point.zfill(20), point
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), point), point


def sorted_ids(points: Iterable[str]) -> tuple[str, ...]:
    """Each id once, in listing order."""
    return tuple(sorted(set(points), key=id_order))
