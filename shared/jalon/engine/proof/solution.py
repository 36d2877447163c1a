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

    Derivatives stand in columns, since a product takes a third longer if its second matrix is transposed.
    """

    def __init__(self, equations: Equations) -> None:
        self._lone = lone = equations.lone
        design = equations.measurements
        # A shared unknown carries the ends of lone measurements along, and so takes on their priors.
        weights = np.concatenate([equations.priors[:lone], np.ones(len(design) - lone)])
        root = _root_of_inverse((design * weights[:, None]).T @ design, equations.priors[lone:])
        shared = design @ root
        # By the shared factors: the unknowns, the other measurements, and all that has a residual.
        self._unknowns, self._others = np.concatenate([-shared[:lone], root]), shared[lone:]
        self._fitted = np.concatenate([self._others, self._unknowns[equations.bounded]]).T.copy()

        tapes = self.by_factor(equations.tapes)
        root = _root_of_inverse(tapes.T @ tapes, 1.0)
        # The factors' covariance is the identity less checks @ checks.T.
        self._checks, self._gaps = tapes @ root, equations.tape_misfits @ root
        self.of_tapes: Array = self._checks @ self._gaps

    def by_factor(self, slopes: Array) -> Array:
        """Turns derivatives by the unknowns into those by the factors, in place."""
        slopes[self._lone :] = self._unknowns.T @ slopes
        return slopes

    def checked(self, by_factor: Array) -> Array:
        """What the tapes leave of such derivatives. Its product with others is their covariance."""
        return by_factor - self._checks @ (self._checks.T @ by_factor)

    def solve(self, misfits: Array) -> tuple[Array, Array]:
        """For each row of the measurements' misfits, the factors before the tapes, and the residuals of both steps.

        Only the last row has the tapes' misfits too.
        """
        lone, others = misfits[:, : self._lone], misfits[:, self._lone :]
        factors = np.concatenate([lone, shared := others @ self._others], axis=1)
        fitted, gaps = shared @ self._fitted, factors @ self._checks
        fitted[:, : len(self._others)] -= others
        gaps[-1] -= self._gaps
        return factors, np.concatenate([fitted, gaps], axis=1)


def _root_of_inverse(matrix: Array, diagonal: Array | float) -> Array:
    """The transposed inverse of the Cholesky factor of a matrix, after adding to its diagonal."""
    matrix.flat[:: len(matrix) + 1] += diagonal
    return factor_and_inverse(matrix)[1].T
