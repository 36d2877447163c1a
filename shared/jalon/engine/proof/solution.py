"""Solves the proof's equations in two steps: the measurements place the points, and then the tapes correct them.

Most points are shot once and carry nothing, so that this lone shot gives their place directly. That leaves two small
matrices to invert, one for the shared unknowns and one for the tapes, instead of one for all unknowns.
"""

from jalon.adjustment.solver.triangular import factor_and_inverse
from jalon.engine.proof.equations import Equations
from jalon.engine.proof.linearised import Array

# isort: split
import numpy as np


class Solution:
    """The least-squares solution of some equations, for any misfits.

    It is given in *factors*: unknowns that the measurements alone leave independent, each with a σ of 1. The first of
    them are the values of the lone measurements. The tapes' misfits add `of_tapes` to the factors.
    """

    def __init__(self, equations: Equations) -> None:
        self._lone = lone = equations.lone
        design = equations.measurements
        # A shared unknown carries the ends of lone measurements along, and so takes on their priors.
        weights = np.concatenate([equations.priors[:lone], np.ones(len(design) - lone)])
        root = _root_of_inverse(design.T * weights @ design, equations.priors[lone:]).T
        shared = design @ root
        # By the shared factors: the unknowns, the other measurements, and all that has a residual.
        self._unknowns, self._others = np.concatenate([-shared[:lone], root]), shared[lone:]
        self._fitted = np.concatenate([self._others, self._unknowns[equations.bounded]])

        tapes = self.by_factor(equations.tapes)
        root = _root_of_inverse(tapes @ tapes.T, 1.0)
        # The factors' covariance is the identity less checks.T @ checks.
        self._checks, self._gaps = root @ tapes, root @ equations.tape_misfits
        self.of_tapes: Array = self._gaps @ self._checks

    def by_factor(self, design: Array) -> Array:
        """Turns the rows of a design into derivatives by the factors, in place."""
        design[:, self._lone :] = design @ self._unknowns
        return design

    def checked(self, by_factor: Array) -> Array:
        """What the tapes leave of such derivatives. Its product with others is their covariance."""
        return by_factor - by_factor @ self._checks.T @ self._checks

    def solve(self, misfits: Array) -> tuple[Array, Array]:
        """For each row of the measurements' misfits, the factors before the tapes, and the residuals of both steps.

        Only the last row has the tapes' misfits too.
        """
        lone, others = misfits[:, : self._lone], misfits[:, self._lone :]
        factors = np.concatenate([lone, shared := others @ self._others], axis=1)
        residuals = np.empty((len(misfits), len(self._fitted) + len(self._checks)))
        fitted, gaps = residuals[:, : len(self._fitted)], residuals[:, len(self._fitted) :]
        np.matmul(shared, self._fitted.T, out=fitted)[:, : len(self._others)] -= others
        np.matmul(factors, self._checks.T, out=gaps)[-1] -= self._gaps
        return factors, residuals


def _root_of_inverse(matrix: Array, diagonal: Array | float) -> Array:
    """The inverse of the Cholesky factor of a matrix, after adding to its diagonal."""
    matrix.flat[:: len(matrix) + 1] += diagonal
    return factor_and_inverse(matrix)[1]
