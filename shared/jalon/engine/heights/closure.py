"""A traverse's legs in length and height, and its height misclosure."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from jalon.engine.control.traverses import leg_lengths
from jalon.engine.heights.trigonometric import rise
from jalon.engine.observations.index import ObservationIndex


class Leg(NamedTuple):
    """A leg's mean length and height difference. `discrepancy` is the height difference forward less that back."""

    length: float | None
    rise: float | None
    discrepancy: float | None


def height_closure(index: ObservationIndex, route: Sequence[str]) -> tuple[list[Leg], float | None]:
    """A route's legs, and its height misclosure: known less computed.

    That needs a loop, or given heights at both ends. A computed height would rest on these same legs.
    """
    legs = [_leg(index, start, end) for start, end in pairwise(route)]
    rises = [leg.rise for leg in legs if leg.rise is not None]
    first, last = (index.given[end].entry.height if end in index.given else None for end in (route[0], route[-1]))
    if route[0] == route[-1]:
        first = last = 0.0
    if first is None or last is None or len(rises) < len(legs):
        return legs, None
    return legs, last - first - math.fsum(rises)


def _leg(index: ObservationIndex, start: str, end: str) -> Leg:
    if (length := _mean(leg_lengths(index, start, end))) is None:
        return Leg(None, None, None)
    means = []
    for station, target, sign in ((start, end, 1), (end, start, -1)):
        rises = (
            rise(index.settings, setup, sight, length)
            for setup, sight in index.sights_between(station, target)
            if setup.opening.entry.instrument_height is not None
        )
        if (mean := _mean([sign * found.metres for found in rises if found])) is not None:
            means.append(mean)
    return Leg(length, _mean(means), means[0] - means[1] if len(means) == 2 else None)


def _mean(values: Sequence[float]) -> float | None:
    return math.fsum(values) / len(values) if values else None
