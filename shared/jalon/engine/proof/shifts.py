"""Adjusts some evidence once for each mistake with free values, and gives the shift that each could hide.

All these adjustments follow from one: a mistake's values are further unknowns, which are eliminated one by one.
"""

from collections.abc import Sequence
from typing import TypeVar

from jalon.engine.proof.equations import Equations
from jalon.engine.proof.linearised import Array as Array
from jalon.engine.proof.linearised import Complex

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
        self._factors, shown = solution.solve(equations.misfits(mistakes))
        residuals, shown = shown[-1], shown[:-1]
        # Gram–Schmidt makes the values of one mistake independent.
        firsts = shown.take(self._pairs, axis=0)
        self._overlap = (np.vecdot(firsts, shown[count:]) / (np.vecdot(firsts, firsts) + _LOOSE_MISTAKE))[:, None]
        shown[count:] -= firsts * self._overlap
        self._sigmas = ((np.vecdot(shown, shown) + _LOOSE_MISTAKE) ** -0.5)[:, None]
        values = (shown @ -residuals)[:, None] * self._sigmas

        # What one σ of each value does to each point, as east + i north.
        by_factor = solution.by_factor(equations.of_points(points))
        self._effects = effects = solution.checked(by_factor)
        self._moves = self._by_value(effects)
        corrections = self._factors[-1] @ effects + solution.of_tapes @ by_factor
        moves, corrections = self._moves.view(complex), corrections.view(complex)
        self.shift: Array = abs(self._by_mistake(moves * values) + corrections).T

        # An ellipse is the sum of some moves squared, its `stretch`, and that of their lengths squared, its `trace`.
        # The variances along its axes are half of trace ± |stretch|.
        checked, placed = effects.view(complex).T, by_factor.view(complex).T
        # Rounding must not take a variance below zero.
        trace, stretch = np.maximum(np.vecdot(checked, placed).real, 0.0), np.vecdot(checked.conj(), placed)
        self.plain_sigma: Array = np.sqrt((trace + abs(stretch)) / 2)
        squares: Complex = moves * moves
        lengths: Array = np.abs(squares)
        self._trace, self._stretch = trace + self._by_mistake(lengths), stretch + self._by_mistake(squares)
        self.sigma: Array = np.sqrt((self._trace + abs(self._stretch)) / 2).T

    def variances_with(
        self, tapes: Sequence[tuple[str, str]], sigma: float, points: NDArray[np.intp], mistakes: NDArray[np.intp]
    ) -> Array:
        """The variances along both axes of pairs of a point and a mistake: first as now, then with each further tape.

        The shape is (2 axes, 1 + tapes, pairs).
        """
        slopes = np.zeros((len(self._equations.priors), len(tapes) + 1))
        slopes[:, 1:] = self._equations.of_tapes(tapes)
        effects = self._solution.checked(by_factor := self._solution.by_factor(slopes))
        spread, sees = by_factor.T @ self._effects, self._by_value(effects)
        variance = (sigma**2 + np.vecdot(effects.T, by_factor.T) + self._by_mistake(sees**2)[mistakes]).T
        # For each pair, which rows hold the values of its mistake.
        of_mistake = np.concatenate([np.arange(self._count), self._pairs])[:, None] == mistakes
        east, north = (
            spread[:, columns] + sees.T @ (self._moves[:, columns] * of_mistake)
            for columns in (2 * points, 2 * points + 1)
        )
        gained = (east + 1j * north) ** 2 / variance
        trace, stretch = self._trace[mistakes, points] - abs(gained), abs(self._stretch[mistakes, points] - gained)
        return np.array([trace + stretch, np.maximum(trace - stretch, 0)]) / 2

    def _by_value(self, effects: Array) -> Array:
        """What one σ of each independent value does to some functions, given what each factor does to them."""
        found: Array = self._factors[:-1] @ effects
        found[self._count :] -= found.take(self._pairs, axis=0) * self._overlap
        found *= self._sigmas
        return found

    def _by_mistake(self, by_value: NDArray[N]) -> NDArray[N]:
        """Sums the rows of each mistake's values, in place."""
        by_value[self._pairs] += by_value[self._count :]
        return by_value[: self._count]
