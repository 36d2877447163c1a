"""Which of many places agree with each other. A set of places is a number, with a bit for the index of each."""

import math
from collections.abc import Iterator, Sequence

from jalon.book.tolerances import within
from jalon.geometry.plane import Position

# The exact search for groups can take exponential time, so a larger crowd is grown greedily from each member.
_MOST_SEARCHED = 16
# A wide crowd has about as many groups as members. Once those found hold each place this many times on average, the
# search is cut short: a group is grown only from a place that is in none, and takes such places first.
_MOST_GROUPS = 40


def near_sets(places: Sequence[Position], tolerance: float) -> list[int]:
    """For each place, those within the tolerance of it, and itself."""
    if len(places) <= _MOST_SEARCHED:
        rows = ((at for at, other in enumerate(places) if within(math.dist(one, other), tolerance)) for one in places)
        return [sum(1 << at for at in row) for row in rows]
    # Importing numpy takes longer than most jobs take to compute.
    import numpy as np

    # This is as far as `within` rounds down to the tolerance.
    (easts, norths), reach = np.array(places).T.copy(), round(tolerance, 5) + 0.5e-5
    near = ((easts - east) ** 2 + (norths - north) ** 2 < reach**2 for east, north in places)
    return [int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little") for row in near]


def agreeing_groups(places: Sequence[Position], tolerance: float) -> tuple[list[tuple[int, ...]], bool]:
    """The indices of the largest sets whose members agree pairwise, in order, and whether the search was cut short."""
    easts, norths = zip(*places, strict=True)
    if math.hypot(max(easts) - min(easts), max(norths) - min(norths)) <= tolerance:
        return [tuple(range(len(places)))], False
    near = near_sets(places, tolerance)
    # Places that agree with the same others are in the same groups, so a tight crowd is taken in one step.
    alike: dict[int, int] = {}
    for at, others in enumerate(near):
        alike[others] = alike.get(others, 0) | 1 << at
    if len(alike) == 1:
        return [tuple(range(len(places)))], False
    if len(places) <= _MOST_SEARCHED:
        found, spare = set(_cliques(near, 0, (1 << len(places)) - 1, 0)), 1
    else:
        twins, found, covered, spare = [alike[others] for others in near], set(), 0, _MOST_GROUPS * len(places)
        for others, members in alike.items():
            if spare > 0 or members & ~covered:
                found.add(group := _grown(near, twins, others, 0 if spare > 0 else ~covered))
                covered, spare = covered | group, spare - group.bit_count()
    return sorted(tuple(_indices(members)) for members in found), spare <= 0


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


def _grown(near: list[int], twins: list[int], open_: int, first: int) -> int:
    """The group that takes each open place in turn, beginning with the `first`, if it agrees with all that it has."""
    members = 0
    while open_:
        left = open_ & first or open_
        at = (left & -left).bit_length() - 1
        members |= twins[at]
        open_ &= near[at] & ~twins[at]
    return members
