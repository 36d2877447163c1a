"""Which of many places agree with each other. A set of places is a number, with a bit for the index of each."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jalon.book.tolerances import within
from jalon.geometry.plane import Position

# The exact search for groups can take exponential time, so a larger crowd is grown greedily from each member.
_MOST_SEARCHED = 16
_SMALL_BOX = 8


class _Box(NamedTuple):
    """The bounds of some places. A box with many has two `halves`."""

    west: float
    south: float
    east: float
    north: float
    members: int
    halves: tuple["_Box", ...]


def near_sets(places: Sequence[Position], tolerance: float) -> list[int]:
    """For each place, those within the tolerance of it, and itself."""

    def near(place: Position, box: _Box) -> int:
        (x, y), (west, south, east, north, members, halves) = place, box
        if math.hypot(max(x - west, east - x), max(y - south, north - y)) <= tolerance:
            return members
        if not within(math.hypot(max(west - x, x - east, 0.0), max(south - y, y - north, 0.0)), tolerance):
            return 0
        if halves:
            return near(place, halves[0]) | near(place, halves[1])
        return sum(1 << at for at in _indices(members) if within(math.dist(place, places[at]), tolerance))

    everything = _box(places, list(range(len(places))))
    return [near(place, everything) | 1 << at for at, place in enumerate(places)]


def agreeing_groups(places: Sequence[Position], tolerance: float) -> list[tuple[int, ...]]:
    """The indices of the largest sets whose members agree pairwise, in order."""
    easts, norths = zip(*places, strict=True)
    if math.hypot(max(easts) - min(easts), max(norths) - min(norths)) <= tolerance:
        return [tuple(range(len(places)))]
    near = near_sets(places, tolerance)
    # Places that agree with the same others are in the same groups, so a tight crowd is taken in one step.
    alike: dict[int, int] = {}
    for at, others in enumerate(near):
        alike[others] = alike.get(others, 0) | 1 << at
    if len(alike) == 1:
        return [tuple(range(len(places)))]
    if len(places) <= _MOST_SEARCHED:
        found = set(_cliques(near, 0, (1 << len(places)) - 1, 0))
    else:
        twins = [alike[others] for others in near]
        found = {_grown(near, twins, others) for others in alike}
    return sorted(tuple(_indices(members)) for members in found)


def _box(places: Sequence[Position], members: list[int]) -> _Box:
    easts, norths = zip(*map(places.__getitem__, members), strict=True)
    west, south, east, north = min(easts), min(norths), max(easts), max(norths)
    if len(members) <= _SMALL_BOX:
        return _Box(west, south, east, north, sum(1 << at for at in members), ())
    axis, middle = north - south > east - west, len(members) // 2
    members.sort(key=lambda at: places[at][axis])
    one, other = _box(places, members[:middle]), _box(places, members[middle:])
    return _Box(west, south, east, north, one.members | other.members, (one, other))


def _indices(members: int) -> Iterator[int]:
    while members:
        yield (lowest := members & -members).bit_length() - 1
        members ^= lowest


def _cliques(near: list[int], members: int, open_: int, closed: int) -> Iterator[int]:
    """Bron and Kerbosch's search, with the first open place as its pivot."""
    if not open_:
        yield from () if closed else (members,)
        return
    pivot = next(_indices(open_))
    for at in _indices(open_ & ~near[pivot] | 1 << pivot):
        open_ ^= 1 << at
        yield from _cliques(near, members | 1 << at, open_ & near[at], closed & near[at])
        closed |= 1 << at


def _grown(near: list[int], twins: list[int], open_: int) -> int:
    """The group that takes each of these places in turn, if it agrees with all that were taken."""
    members = 0
    while open_:
        at = next(_indices(open_))
        members |= twins[at]
        open_ &= near[at] & ~twins[at]
    return members
