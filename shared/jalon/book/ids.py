"""The order in which point ids are listed."""

import re
from collections.abc import Iterable
from functools import lru_cache

_DIGITS = re.compile(r"([0-9]+)")


def id_order(point: str) -> tuple[str, str]:
    """A sort key that puts P2 before P10, and still tells 007 from 7."""
    if point.isdigit() and point.isascii():
        return point.zfill(20), point
    return _padded(point), point


# The ids of stations are sorted again and again.
@lru_cache(maxsize=4096)
def _padded(point: str) -> str:
    parts = _DIGITS.split(point)
    for at in range(1, len(parts), 2):
        parts[at] = parts[at].zfill(20)
    return "".join(parts)


def sorted_ids(points: Iterable[str]) -> tuple[str, ...]:
    """Each id once, in listing order."""
    return tuple(sorted(set(points), key=id_order))
