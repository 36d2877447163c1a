"""Puts tapes in the order in which a crew would walk them."""

import math
from collections.abc import Callable, Iterable, Iterator

from jalon.engine.planning.nearby import Nearby
from jalon.geometry.plane import Position

_LOOKED_AT = 8


def walking_order(pairs: Iterable[tuple[str, str]], place: Callable[[str], Position]) -> Iterator[tuple[str, str]]:
    """The tapes in walking order.

    From the west, each tape starts where the last one ended, or else at the nearest point that has one left.
    """
    left: dict[str, list[str]] = {}
    for one, other in pairs:
        left.setdefault(one, []).append(other)
        left.setdefault(other, []).append(one)
    places = {point: place(point) for point in left}
    for point, partners in left.items():
        partners[:] = [p for _, p in sorted((math.dist(places[point], places[p]), p) for p in partners)]
    nearby = Nearby(places)
    here = min(places, key=lambda point: (places[point], point), default="")
    while left:
        if here not in left:
            here = next(nearby.around(places[here]))
        # A dead end is taped first, as coming back for it would be a longer walk.
        there = min(left[here][:_LOOKED_AT], key=lambda partner: len(left[partner]) > 1)
        yield here, there
        for point, partner in ((here, there), (there, here)):
            left[point].remove(partner)
            if not left[point]:
                del left[point]
                nearby.remove(point)
        if there in left or here not in left:
            here = there
