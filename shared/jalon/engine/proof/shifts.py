"""Adjusts some evidence once for each mistake with free values, and gives the shift that each could hide.

All these adjustments follow from one: a mistake's values are further unknowns, which are eliminated one by one.
"""

from collections.abc import Sequence
from typing import TypeVar

from jalon.engine.proof.equations import Array as Array
from jalon.engine.proof.equations import Equations

# isort: split
import numpy as np
from numpy.typing import NDArray

from jalon.engine.proof.free_mistakes import FreeMistakes

N = TypeVar("N", np.float64, np.complex128)

# The weight that keeps a value which nothing determines from being singular: its σ is 1 km.
_LOOSE_MISTAKE = 1e-6


class Shifts:
    """What the `mistakes` could do to the `points`. Arrays have a row for each point and a column for each mistake.

    `shift` is how far the point's coordinates lie from those that the evidence gives if that mistake was made, and
    `sigma` the largest standard deviation of the latter. `plain_sigma` is that without any mistake.
    """

    def __init__(self, equations: Equations, mistakes: FreeMistakes, points: Sequence[str]) -> None:
        self._equations, self.mistakes = equations, mistakes
        design, misfits = equations.design, equations.misfits
        self._inverse = inverse = equations.inverse_normals()
        corrections = inverse @ (misfits @ design)
        residuals = misfits - design @ corrections

        # Each free value is a row: the first of every mistake, and then the second of those that have two.
        # The unknowns would take up part of it, and the observations show the rest.
        self._count = count = len(mistakes.names)
        self._pairs, falsified = np.array(mistakes.pairs, dtype=np.intp), equations.falsified(mistakes)
        self._taken = taken = falsified @ design[: falsified.shape[1]] @ inverse
        shown = taken @ design.T
        shown[:, : falsified.shape[1]] -= falsified
        # Gram–Schmidt makes the values of one mistake independent.
        firsts = shown.take(self._pairs, axis=0)
        overlap = (np.vecdot(firsts, shown[count:]) / (np.vecdot(firsts, firsts) + _LOOSE_MISTAKE))[:, None]
        shown[count:] -= firsts * overlap
        taken[count:] -= taken.take(self._pairs, axis=0) * overlap
        self._sigmas = sigmas = ((np.vecdot(shown, shown) + _LOOSE_MISTAKE) ** -0.5)[:, None]

        # What one σ of each value does to each point, as east + i north.
        self._east = east = 2 * equations.numbers(points)
        columns = np.add.outer(east, (0, 1)).ravel()
        moves = (taken.take(columns, axis=1) * sigmas).view(complex)
        values = (shown @ residuals)[:, None] * sigmas
        self.shift: Array = abs(self._by_mistake(moves * values) + corrections[columns].view(complex)).T
        # The variances along an ellipse's axes are half the sum and half the difference of the trace and |stretch|.
        of_east, of_north = inverse.diagonal()[columns].reshape(-1, 2).T
        trace, stretch = of_east + of_north, of_east - of_north + 2j * inverse[east, east + 1]
        self.plain_sigma: Array = np.sqrt((trace + abs(stretch)) / 2)
        moves *= moves
        self._trace, self._stretch = trace + self._by_mistake(abs(moves)), stretch + self._by_mistake(moves)
        self.sigma: Array = np.sqrt((self._trace + abs(self._stretch)) / 2).T

    def variances_with(
        self, tapes: Sequence[tuple[str, str]], sigma: float, points: NDArray[np.intp], mistakes: NDArray[np.intp]
    ) -> Array:
        """The variances along both axes of pairs of a point and a mistake: first as now, then with each further tape.

        The shape is (2 axes, 1 + tapes, pairs).
        """
        design = np.zeros((len(tapes) + 1, len(self._inverse)))
        design[1:] = self._equations.of_tapes(tapes)
        spread, taken = design @ self._inverse, self._taken * self._sigmas
        sees = taken @ design.T
        variance = (sigma**2 + np.vecdot(spread, design) + self._by_mistake(sees**2)[mistakes]).T
        # For each pair, which rows hold the values of its mistake.
        of_mistake = np.concatenate([np.arange(self._count), self._pairs])[:, None] == mistakes
        east, north = (
            spread[:, columns] + sees.T @ (taken[:, columns] * of_mistake)
            for columns in (self._east[points], self._east[points] + 1)
        )
        gained = (east + 1j * north) ** 2 / variance
        trace, stretch = self._trace[mistakes, points] - abs(gained), abs(self._stretch[mistakes, points] - gained)
        return np.array([trace + stretch, np.maximum(trace - stretch, 0)]) / 2

    def _by_mistake(self, by_value: NDArray[N]) -> NDArray[N]:
        """Sums the rows of each mistake's values, in place."""
        by_value[self._pairs] += by_value[self._count :]
        return by_value[: self._count]
