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
SAME = 2


class ClassedPoint(NamedTuple):
    """A point to be named. Its id is its number or empty, `area` its NBIdent, and `doubt` why it is class 5."""

    position: RawPoint
    area: str | None
    crs: str
    doubt: str | None
    projected: bool
    remarks: tuple[str, ...]

    @property
    def spot(self) -> tuple[int, int]:
        return round(float(self.position.east) * 1000), round(float(self.position.north) * 1000)


def distinct(points: Sequence[ClassedPoint], contagious: str) -> list[ClassedPoint]:
    """Drops the copies of a point: those on its spot with its number, or with none.

    Valid control is kept before any other copy, but takes over a valid copy's doubt if that is `contagious`.
    """
    kept: list[ClassedPoint] = []
    numbered: dict[tuple[str, int, int], int] = {}
    on_spot: dict[tuple[int, int], int] = {}
    numbers = set[str]()
    for point in sorted(
        points, key=lambda point: (point.projected, not point.position.id, point.position.kind != "control")
    ):
        number, (east, north) = point.position.id, point.spot
        first = None if number else on_spot.get((east, north))
        if number in numbers:
            around = product([number], range(east - SAME, east + SAME + 1), range(north - SAME, north + SAME + 1))
            first = next((numbered[key] for key in around if key in numbered), None)
        if first is None:
            on_spot.setdefault((east, north), len(kept))
            if number:
                numbered[number, east, north] = len(kept)
                numbers.add(number)
            kept.append(point)
        elif point.doubt == contagious and not kept[first].doubt:
            kept[first] = kept[first]._replace(doubt=contagious)
    return sorted(kept, key=lambda point: point.position.line)


def named(points: Sequence[ClassedPoint]) -> list[ClassedPoint]:
    """Gives each point an id. A number that two share goes to neither, lest a crew set up on the wrong one."""
    numbers = Counter(point.position.id for point in points)
    in_area = Counter((point.area, point.position.id) for point in points)
    found, taken = [], {number for number, count in numbers.items() if count == 1}
    for point in points:
        number = point.position.id
        if number and numbers[number] == 1:
            found.append(point)
            continue
        name, remark = f"{point.area}:{number}", "whose number recurs, named NBIdent:number"
        if not number:
            name, remark = spot_name(*point.spot), "without a number, named after the coordinates"
        if name in taken or len(name) > MAX_ID or (number and (not point.area or in_area[point.area, number] > 1)):
            name = f"{number[:30]}@{point.spot[0] / 1000:.3f}/{point.spot[1] / 1000:.3f}"
            remark = "whose number recurs under one NBIdent, named with the coordinates"
        taken.add(name)
        found.append(point._replace(position=point.position._replace(id=name), remarks=(*point.remarks, remark)))
    return found


def spot_name(*millimetres: int) -> str:
    """A name from the coordinates: the same from every file, and short enough for an instrument and for LTOP."""
    digest = hashlib.sha256(" ".join(map(str, millimetres)).encode()).digest()
    return "_" + base64.b32encode(digest).decode()[:9]
