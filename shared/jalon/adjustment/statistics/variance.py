"""The variance found against the variance stated: for the whole network, and for each kind of observation."""

import math
from functools import lru_cache

import numpy as np

from jalon.adjustment.outcome import GlobalTest, KindRatio
from jalon.adjustment.solver.arrays import KINDS
from jalon.adjustment.solver.design import Floats, Indices

_NORMAL_QUANTILE = 1.959963984540054
_TAIL = 0.025


def global_test(m0: float, dof: int) -> GlobalTest:
    low, high = _interval(dof)
    return GlobalTest(low, high, low <= m0 <= high)


def kind_ratios(kind: Indices, squared: Floats, redundancy: Floats) -> dict[str, KindRatio]:
    """The variance ratio of each kind of observation, from each residual in σ times its weighted residual."""
    counts, shares, squares = (np.bincount(kind, weights).tolist() for weights in (None, redundancy, squared))
    return {
        name: KindRatio(count, share, square / share if share > 1e-6 else None)
        for name, count, share, square in zip(KINDS, counts, shares, squares, strict=False)
        if count
    }


@lru_cache(maxsize=256)
def _interval(dof: int) -> tuple[float, float]:
    low, high = _chi_square(dof, _TAIL, -_NORMAL_QUANTILE), _chi_square(dof, 1 - _TAIL, _NORMAL_QUANTILE)
    return math.sqrt(low / dof), math.sqrt(high / dof)


def _chi_square(dof: int, probability: float, normal: float) -> float:
    """A quantile of χ², by Newton's method on the incomplete gamma series from Wilson and Hilferty's guess.

    Importing scipy for this would take longer than adjusting a thousand points.
    """
    shape, spread = dof / 2, 2 / (9 * dof)
    half = shape * max(1 - spread + normal * math.sqrt(spread), 0.05) ** 3
    for _ in range(30):
        term = total = 1 / shape
        denominator = shape
        while term > 1e-16 * total:
            denominator += 1
            term *= half / denominator
            total += term
        density = math.exp(shape * math.log(half) - half - math.lgamma(shape))
        step = probability / density - total
        half *= math.exp(step)
        if abs(step) < 1e-11:
            break
    return 2 * half
