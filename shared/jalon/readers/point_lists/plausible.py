"""Whether a list's values can be what they are taken for: metres, in one grid, with east first."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import median_low

from jalon.geometry.swiss import NAMES, swiss_grid
from jalon.readers.point_lists.layout import NATIONAL
from jalon.readers.records import LineError, RawPoint, Remark

Pair = tuple[float, float]

FAR = 50_000.0
_SWAPPED = "east and north are swapped here, to judge by the other rows"


def pairs_of(points: Sequence[RawPoint]) -> list[Pair]:
    return [(float(point.east), float(point.north)) for point in points]


def swiss_order(pairs: Sequence[Pair]) -> tuple[str, bool] | None:
    """The Swiss grid that half of the pairs or more lie in, and whether they have north first."""
    votes = Counter[tuple[str, bool]]()
    for one, other in pairs:
        if crs := swiss_grid(one, other):
            votes[crs, False] += 1
        elif crs := swiss_grid(other, one):
            votes[crs, True] += 1
    best = max(votes, key=lambda order: (votes[order], not order[1]), default=None)
    return best if 2 * votes.total() >= len(pairs) else None


def refuse_degrees(points: Sequence[RawPoint]) -> None:
    """Refuses latitudes and longitudes. As metres they would make a tiny site, known to a hundredth of a millimetre."""
    small = [p for p in points if max(sizes := (abs(float(p.east)), abs(float(p.north)))) <= 180 and min(sizes) <= 90]
    if 2 * len(small) <= len(points):
        return
    pairs = pairs_of(small)
    east, north = (median_low(axis) for axis in zip(*pairs, strict=True))
    # The median, so that one row that was never filled in hides nothing.
    reach = sorted(math.dist(pair, (east, north)) for pair in pairs)[len(pairs) // 2]
    digits = median_low(max(len(text.partition(".")[2].rstrip("0")) for text in (p.east, p.north)) for p in small)
    swiss = 5.9 <= min(east, north) <= 10.5 and 45.8 <= max(east, north) <= 47.9
    if (digits >= 5 and reach < 5) or (digits >= 2 and ((swiss and reach < 2) or 0 < reach < 0.3)):
        advice = "name the columns, like --assume columns=id,lat,lon,h. If they are metres, pass --assume lengths=m"
        cause = f"these look like latitudes and longitudes; {advice}"
        raise LineError(cause, small[0].line)


def without_strays(points: Sequence[RawPoint], skipped: list[Remark]) -> list[RawPoint]:
    """Leaves out the rows that are swapped, shifted or short of a digit, where a national grid shows it."""
    pairs = pairs_of(points)
    order = swiss_order(pairs)
    crs = order[0] if order and not order[1] else None
    large = [pair for pair in pairs if (swiss_grid(*pair) == crs if crs else min(map(abs, pair)) >= NATIONAL)]
    if not large or (not crs and 2 * len(large) < len(pairs)):
        return list(points)
    middle = median_low(east for east, _ in large), median_low(north for _, north in large)
    kept = []
    for point, pair in zip(points, pairs, strict=True):
        if cause := _stray(pair, middle, crs):
            skipped.append(Remark(point.line, cause))
        else:
            kept.append(point)
    return kept


def _stray(pair: Pair, middle: Pair, crs: str | None) -> str | None:
    grid = swiss_grid(*pair)
    if math.dist(pair, middle) < FAR or (crs and grid == crs):
        return None
    if math.dist(pair[::-1], middle) < FAR or (crs and swiss_grid(*pair[::-1]) == crs):
        return _SWAPPED
    if crs and grid:
        return f"this row is in the range of {NAMES[grid]}, and the others in that of {NAMES[crs]}; import it apart"
    sizes = zip(map(abs, pair), map(abs, middle), strict=True)
    if crs or any(abs(size - usual) > FAR and not usual / 5 < size < usual * 5 for size, usual in sizes):
        return "the coordinates lie far from the other rows', as if a digit or a cell were missing or added"
    return None
