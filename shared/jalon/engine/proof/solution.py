"""Solves the proof's equations in two steps: the measurements place the points, and then the tapes correct them.

Most points are shot once and carry nothing, so that this lone shot gives their place directly. That leaves two small
matrices to invert, one for the shared unknowns and one for the tapes, instead of one for all unknowns.
"""

from jalon.adjustment.solver.triangular import inverse_of_lower
from jalon.engine.proof.equations import Equations
from jalon.engine.proof.linearised import Array

# isort: split
import numpy as np


class Solution:
    """The least-squares solution of some equations, for any misfits.

    It is given in *factors*: unknowns that the measurements alone leave independent, each with a σ of 1. The first of
    them are the values of the lone measurements. A factor's row in `effects` is what it adds to each unknown.
    The factors' covariance is the identity less `checks`.T @ `checks`, which has a row for each tape.
    """

    def __init__(self, equations: Equations) -> None:
        self._order, self._lone = (~equations.is_lone).argsort(kind="stable"), np.count_nonzero(equations.is_lone)
        measurements, shared = equations.measurements.take(self._order, axis=0), equations.shared
        by_shared, direct = measurements.take(shared, axis=1), measurements[: self._lone]
        # The two rows of a lone measurement are at right angles at its end, so each moves that point on its own.
        direct[:, shared] = 0.0
        direct *= 1 / np.vecdot(direct, direct)[:, None]
        # A shared unknown carries the ends of lone measurements along.
        carried, others = -by_shared[: self._lone].T @ direct, by_shared[self._lone :]
        carried[np.arange(len(shared)), shared] = 1.0
        root = _root_of_inverse(others.T @ others + carried * equations.priors @ carried.T)
        self.effects: Array = np.concatenate([direct, root @ carried])
        self._others = others @ root.T

        tapes = equations.tapes @ self.effects.T
        self._tape_root = _root_of_inverse(tapes @ tapes.T + np.eye(len(tapes)))
        self.checks: Array = self._tape_root @ tapes

    def solve(self, misfits: Array, tape_misfits: Array) -> tuple[Array, Array]:
        """The factors and the residuals for each row of the measurements' misfits. Only the last has `tape_misfits`."""
        lone, misfits = self._lone, misfits.take(self._order, axis=1)
        factors = np.concatenate([misfits[:, :lone], misfits[:, lone:] @ self._others], axis=1)
        gaps = factors @ self.checks.T.copy()
        gaps[-1] -= self._tape_root @ tape_misfits
        factors -= (taken_back := gaps @ self.checks)
        of_others = misfits[:, lone:] - factors[:, lone:] @ self._others.T
        return factors, np.concatenate([taken_back[:, :lone], of_others, gaps @ -self._tape_root], axis=1)


def _root_of_inverse(matrix: Array) -> Array:
    """The inverse of a matrix's Cholesky factor."""
    return inverse_of_lower(np.linalg.cholesky(matrix).astype(np.float64, copy=False))
