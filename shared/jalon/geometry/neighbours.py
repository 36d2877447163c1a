"""Finds every point's nearest neighbour at once. Importing this module loads numpy."""

import math
from collections.abc import Sequence

import numpy as np

# Surveyed rows often follow the axes, and a row across the sweep is slow. So it runs at an odd angle.
_SWEEP = complex(math.cos(1), math.sin(1))


def nearest_neighbours(
    places: Sequence[tuple[float, float]], reach: float = math.inf, candidates: Sequence[bool] | None = None
) -> tuple[list[float], list[int]]:
    """For each place, the distance to the nearest other and its index; or infinity and -1 if none is under `reach`.

    With `candidates`, only the places marked there count as neighbours.
    """
    count = len(places)
    spots = np.array([complex(east, north) for east, north in places], dtype=complex)
    along = ((spots - spots[:1]) * _SWEEP).real
    order = np.argsort(along, kind="stable")
    spots, along = spots[order], along[order]
    counts = np.ones(count, dtype=bool) if candidates is None else np.array(candidates, dtype=bool)[order]
    gaps, nearest = np.full(count, float(reach)), np.full(count, -1)
    # Each place looks ever further each way along the sweep, until that alone is further than its nearest so far.
    looking = {1: np.arange(count), -1: np.arange(count)}
    for steps in range(1, count):
        for way, at in looking.items():
            other = at + way * steps
            further = (other >= 0) & (other < count) & (abs(along.take(other, mode="clip") - along[at]) < gaps[at])
            looking[way], other = at[further], other[further]
            lengths = abs(spots[other] - spots[looking[way]])
            nearer = (lengths < gaps[looking[way]]) & counts[other]
            found = looking[way][nearer]
            gaps[found], nearest[found] = lengths[nearer], order[other[nearer]]
        if not any(map(len, looking.values())):
            break
    back = np.argsort(order)
    return np.where(nearest < 0, math.inf, gaps)[back].tolist(), nearest[back].tolist()
