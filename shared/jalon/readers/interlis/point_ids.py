"""One id for each point of a cadastral transfer, where numbers may be missing or may recur."""

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from jalon.book.values import MAX_ID
from jalon.readers.records import RawPoint

UNNUMBERED = re.compile(r"_[A-Z2-7]{9}")
# Copies of a point in two topics may have been rounded differently. In millimetres.
_SAME = 2


class Listed(NamedTuple):
    """The position's id is the point's number, or empty. `area` is its NBIdent, and `doubt` its cause for class 5."""

    position: RawPoint
    area: str | None
    crs: str
    doubt: str | None
    projected: bool
    remarks: tuple[str, ...]

    @property
    def spot(self) -> tuple[int, int]:
        return round(float(self.position.east) * 1000), round(float(self.position.north) * 1000)


def distinct(points: Sequence[Listed], contagious: str) -> list[Listed]:
    """Drops the copies of a point: those on its spot with its number, or with none.

    Valid control is kept before any other copy, but takes over a valid copy's doubt if that is `contagious`.
    """
    kept: list[Listed] = []
    numbered: dict[tuple[str, int, int], int] = {}
    on_spot: dict[tuple[int, int], int] = {}
    numbers = set[str]()
    for own in sorted(points, key=lambda own: (own.projected, not own.position.id, own.position.kind != "control")):
        number, (east, north) = own.position.id, own.spot
        first = None if number else on_spot.get((east, north))
        if number in numbers:
            around = product([number], range(east - _SAME, east + _SAME + 1), range(north - _SAME, north + _SAME + 1))
            first = next((numbered[key] for key in around if key in numbered), None)
        if first is None:
            on_spot.setdefault((east, north), len(kept))
            if number:
                numbered[number, east, north] = len(kept)
                numbers.add(number)
            kept.append(own)
        elif own.doubt == contagious and not kept[first].doubt:
            kept[first] = kept[first]._replace(doubt=contagious)
    return sorted(kept, key=lambda own: own.position.line)


def named(points: Sequence[Listed]) -> list[Listed]:
    """A number that two points share goes to neither, so that a crew cannot set up on the wrong one."""
    numbers = Counter(own.position.id for own in points)
    in_area = Counter((own.area, own.position.id) for own in points)
    found, taken = [], {number for number, count in numbers.items() if count == 1}
    for own in points:
        number = own.position.id
        if number and numbers[number] == 1:
            found.append(own)
            continue
        name, remark = f"{own.area}:{number}", "whose number recurs, named NBIdent:number"
        if not number:
            name, remark = _spot_name(own), "without a number, named after the coordinates"
        if name in taken or len(name) > MAX_ID or (number and (not own.area or in_area[own.area, number] > 1)):
            name = f"{number[:30]}@{own.spot[0] / 1000:.3f}/{own.spot[1] / 1000:.3f}"
            remark = "whose number recurs under one NBIdent, named with the coordinates"
        taken.add(name)
        found.append(own._replace(position=own.position._replace(id=name), remarks=(*own.remarks, remark)))
    return found


def _spot_name(point: Listed) -> str:
    """The same from every file, and short enough for an instrument and for LTOP."""
    digest = hashlib.sha256("{} {}".format(*point.spot).encode()).digest()
    return "_" + base64.b32encode(digest).decode()[:9]
