"""Adjusts some evidence once for each mistake with free values, and gives the shift that each could hide.

All these adjustments follow from one: a mistake's values are further unknowns, which are eliminated one by one.
"""

from collections.abc import Sequence

from jalon.engine.proof.equations import Array as Array
from jalon.engine.proof.equations import Equations

# isort: split
import numpy as np
from numpy.typing import NDArray

from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import FreeMistake

# The weight that keeps a value which nothing determines from being singular: its σ is 1 km.
_LOOSE_MISTAKE = 1e-6


class Shifts:
    """What the `mistakes` could do to the `points`. Arrays have a row for each point and a column for each mistake.

    `shift` is how far the point's coordinates lie from those that the evidence gives if that mistake was made, and
    `sigma` the largest standard deviation of the latter. `plain_sigma` is that without any mistake.
    """

    def __init__(self, evidence: Evidence, mistakes: Sequence[FreeMistake], points: Sequence[str]) -> None:
        self._equations = equations = Equations(evidence)
        design, misfits = equations.design, equations.misfits
        self._inverse = inverse = equations.inverse_normals()
        corrections = inverse @ (misfits @ design)
        residuals = misfits - design @ corrections

        # Each free value is a row: the first of every mistake, and then the second of those that have two.
        # The unknowns would take up part of it, and the observations show the rest.
        self._count = count = len(mistakes)
        self._pairs, falsified = equations.falsified(mistakes)
        self._taken = taken = falsified @ design[: falsified.shape[1]] @ inverse
        shown = taken @ design.T
        shown[:, : falsified.shape[1]] -= falsified
        # Gram–Schmidt makes the values of one mistake independent, each with a σ of 1.
        firsts = shown[self._pairs]
        overlap = (np.vecdot(firsts, shown[count:]) / (np.vecdot(firsts, firsts) + _LOOSE_MISTAKE))[:, None]
        shown[count:] -= firsts * overlap
        taken[count:] -= taken[self._pairs] * overlap
        lengths = np.sqrt(np.vecdot(shown, shown) + _LOOSE_MISTAKE)
        taken /= lengths[:, None]
        values = (shown @ residuals / lengths)[:, None]

        self._east = east = equations.columns(points)
        north = east + 1
        by_east, by_north = taken[:, east], taken[:, north]
        east_shift = corrections[east] + self._by_mistake(by_east * values)
        north_shift = corrections[north] + self._by_mistake(by_north * values)
        self.shift: Array = np.sqrt(east_shift**2 + north_shift**2).T
        plain = inverse[east, east], inverse[east, north], inverse[north, north]
        added = by_east**2, by_east * by_north, by_north**2
        self._covariance = [(own + self._by_mistake(more)).T for own, more in zip(plain, added, strict=True)]
        self.sigma: Array = np.sqrt(_eigenvalues(*self._covariance)[0])
        self.plain_sigma: Array = np.sqrt(_eigenvalues(*plain)[0])

    def variances_with(
        self, tapes: Sequence[tuple[str, str]], sigma: float, points: NDArray[np.intp], mistakes: NDArray[np.intp]
    ) -> Array:
        """The variances along both axes of pairs of a point and a mistake: first as now, then with each further tape.

        The shape is (2 axes, 1 + tapes, pairs).
        """
        design = np.zeros((len(tapes) + 1, len(self._inverse)))
        self._equations.fill_tapes(design[1:], tapes)
        spread = design @ self._inverse
        sees = self._taken @ design.T
        variance = (sigma**2 + np.vecdot(spread, design) + self._by_mistake(sees**2)[mistakes]).T
        # For each pair, which rows hold the values of its mistake.
        of_mistake = np.concatenate([np.arange(self._count), self._pairs])[:, None] == mistakes
        east, north = (
            spread[:, columns] + sees.T @ (self._taken[:, columns] * of_mistake)
            for columns in (self._east[points], self._east[points] + 1)
        )
        a, b, c = (values[points, mistakes] for values in self._covariance)
        return np.array(_eigenvalues(a - east**2 / variance, b - east * north / variance, c - north**2 / variance))

    def _by_mistake(self, by_value: Array) -> Array:
        """Sums the rows of each mistake's values, in place."""
        by_value[self._pairs] += by_value[self._count :]
        return by_value[: self._count]


def _eigenvalues(a: Array, b: Array, c: Array) -> tuple[Array, Array]:
    mean, half = (a + c) / 2, np.sqrt(((a - c) / 2) ** 2 + b**2)
    return mean + half, np.maximum(mean - half, 0)
