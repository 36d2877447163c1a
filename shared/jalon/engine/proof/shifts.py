"""Adjusts some evidence once for each mistake with free values, and gives the shift that each could hide.

All these adjustments follow from one: a mistake's values are further unknowns, which are eliminated one by one.
"""

from collections.abc import Sequence
from typing import TypeVar

from jalon.engine.proof.equations import Equations
from jalon.engine.proof.linearised import Array as Array

# isort: split
import numpy as np
from numpy.typing import NDArray

from jalon.engine.proof.free_mistakes import FreeMistakes
from jalon.engine.proof.solution import Solution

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
        self._solution = solution = Solution(equations)
        # Each free value is a row: the first of every mistake, and then the second of those that have two.
        # The unknowns would take up part of it, and the observations show the rest.
        self._count = count = len(mistakes.names)
        self._pairs = np.array(mistakes.pairs, dtype=np.intp)
        taken, shown = solution.solve(equations.misfits(mistakes), equations.tape_misfits)
        corrections, residuals, shown = taken[-1], shown[-1], shown[:-1]
        self._taken = taken = taken[:-1]
        # Gram–Schmidt makes the values of one mistake independent.
        firsts = shown.take(self._pairs, axis=0)
        overlap = (np.vecdot(firsts, shown[count:]) / (np.vecdot(firsts, firsts) + _LOOSE_MISTAKE))[:, None]
        shown[count:] -= firsts * overlap
        taken[count:] -= taken.take(self._pairs, axis=0) * overlap
        self._sigmas = sigmas = ((np.vecdot(shown, shown) + _LOOSE_MISTAKE) ** -0.5)[:, None]

        # What each factor, and one σ of each value, does to each point, as east + i north.
        self._east = east = 2 * equations.numbers(points)
        effects = solution.effects.take(np.array([east, east + 1]).T.ravel(), axis=1)
        moves = (taken @ effects * sigmas).view(complex)
        values = (shown @ -residuals)[:, None] * sigmas
        self.shift: Array = abs(self._by_mistake(moves * values) + (corrections @ effects).view(complex)).T

        # An ellipse is the sum of some moves squared, its `stretch`, and that of their lengths squared, its `trace`.
        # The variances along its axes are half of trace ± |stretch|.
        placed, checked, moves = effects.view(complex) ** 2, (solution.checks @ effects).view(complex) ** 2, moves**2
        # Rounding must not take a variance below zero.
        trace = np.maximum(abs(placed).sum(axis=0) - abs(checked).sum(axis=0), 0.0)
        stretch = placed.sum(axis=0) - checked.sum(axis=0)
        self.plain_sigma: Array = np.sqrt((trace + abs(stretch)) / 2)
        self._trace, self._stretch = trace + self._by_mistake(abs(moves)), stretch + self._by_mistake(moves)
        self.sigma: Array = np.sqrt((self._trace + abs(self._stretch)) / 2).T

    def variances_with(
        self, tapes: Sequence[tuple[str, str]], sigma: float, points: NDArray[np.intp], mistakes: NDArray[np.intp]
    ) -> Array:
        """The variances along both axes of pairs of a point and a mistake: first as now, then with each further tape.

        The shape is (2 axes, 1 + tapes, pairs).
        """
        design = np.zeros((len(tapes) + 1, len(self._equations.priors)))
        design[1:] = self._equations.of_tapes(tapes)
        effects, checks = self._solution.effects, self._solution.checks
        by_factor = design @ effects.T
        spread, taken = (by_factor - by_factor @ checks.T @ checks) @ effects, self._taken @ effects * self._sigmas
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
