"""The design matrix, held as six coefficients for each observation."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# np.float64 or np.float32. Arrays of either pass as Floats.
Precision: TypeAlias = type[Any]

# Products with many columns take so many rows at a time, which then stay in the processor's cache.
_ROWS = 256


class WeightBlocks(NamedTuple):
    """Groups of correlated observations, all of one size: each group's `rows`, and its inverse correlation matrix."""

    rows: Indices
    weights: Floats


class Design(NamedTuple):
    """The design matrix. Rows are divided by their σ, and so is `misclosure`: observed less computed.

    An unused place has a coefficient of 0. `reach` is the square of the most that a row changes when one of its points
    moves a metre, whichever way, and so a measure that does not depend on the axes.
    """

    columns: Indices
    coefficients: Floats
    misclosure: Floats
    reach: Floats
    lever: Floats
    unknowns: int
    blocks: tuple[WeightBlocks, ...] = ()

    def weigh(self, errors: Floats) -> Floats:
        """The weight matrix times a vector or columns of `errors`. Only correlated rows change."""
        if not self.blocks:
            return errors
        weighed = errors.copy()
        for rows, weights in self.blocks:
            weighed[rows] = np.einsum("bij,bj...->bi...", weights, errors[rows])
        return weighed

    def weight_diagonal(self) -> Floats:
        diagonal = np.ones(len(self.columns))
        for rows, weights in self.blocks:
            diagonal[rows] = weights.diagonal(axis1=1, axis2=2)
        return diagonal

    def misfit(self) -> float:
        """The weighted sum of the squared misclosures."""
        return float(self.misclosure @ self.weigh(self.misclosure))

    def times(self, moves: Floats) -> Floats:
        """What each column of `moves` does to the observations."""
        if not moves.size:
            return np.zeros((len(self.columns), moves.shape[1]))
        changes = np.empty((len(self.columns), moves.shape[1]), moves.dtype)
        if moves.shape[1] < 8:
            for at, move in enumerate(moves.T):
                changes[:, at] = np.einsum("ij,ij->i", self.coefficients, move.take(self.columns))
            return changes
        for at in range(0, len(changes), _ROWS):
            rows = slice(at, at + _ROWS)
            np.matmul(self.coefficients[rows, None], moves.take(self.columns[rows], axis=0), out=changes[rows, None])
        return changes

    def gather(self, errors: Floats) -> Floats:
        """The right-hand sides of the normal equations, for each column of `errors`."""
        sides = np.empty((self.unknowns, errors.shape[1]))
        for at, error in enumerate(self.weigh(errors).T):
            terms = (self.coefficients * error[:, None]).ravel()
            sides[:, at] = np.bincount(self.columns.ravel(), terms, self.unknowns)[: self.unknowns]
        return sides

    def weighted(self, weights: Floats) -> "Design":
        roots = np.sqrt(weights)
        return self._replace(
            coefficients=self.coefficients * roots[:, None],
            misclosure=self.misclosure * roots,
            reach=self.reach * weights,
        )


def probes(length: int, count: int) -> Floats:
    """Columns that look random, with unit variance, and are the same on every machine (SplitMix64)."""
    bits = np.arange(1, length * count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits.astype(np.float64) / 2.0**63 - 1) * 3**0.5).reshape(length, count)
