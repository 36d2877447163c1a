"""Variances of the unknowns and redundancy numbers, from the few entries of the inverse that they need."""

from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.design import Floats, probes
from jalon.adjustment.solver.gauss_newton import Normals

W_LIMIT = 3.5
# An error of this many σ of its residual exceeds the limit 95 times in 100.
NON_CENTRALITY = W_LIMIT + 1.6448536269514722


class Accuracy(NamedTuple):
    """Variances, covariances with the next unknown (east with north), and redundancies: exactly 0 if unchecked."""

    variance: Floats
    covariance: Floats
    redundancy: Floats


def accuracy_of(normals: Normals) -> Accuracy:
    design, datum, factor = normals.design, normals.datum, normals.factor
    variance, covariance = np.zeros(design.unknowns), np.zeros(design.unknowns)
    redundancy = np.ones(len(design.columns))
    for at, block in factor.inverse_blocks():
        front = factor.fronts[at]
        variance[front.pivots] = block.diagonal()[: front.size]
        covariance[front.pivots][:-1] = block.diagonal(1)[: front.size - 1]
        terms, among = design.coefficients[front.rows], block[front.places[:, :, None], front.places[:, None, :]]
        redundancy[front.rows] -= np.einsum("ij,ij->i", np.einsum("ijk,ik->ij", among, terms), terms)
    if datum.parts:
        pull = factor.solve(datum.gauges)
        pull -= datum.drift(pull) / 2
        variance -= 2 * (datum.motions * pull).sum(axis=1)
        covariance[:-1] -= (datum.motions[:-1] * pull[1:] + pull[:-1] * datum.motions[1:]).sum(axis=1)
    return Accuracy(np.maximum(variance, 0.0), covariance, _with_exact_zeros(normals, redundancy))


def _with_exact_zeros(normals: Normals, redundancy: Floats) -> Floats:
    """The redundancies, with 0 where no error leaves a residual. One less nearly one is mostly rounding."""
    if redundancy.min(initial=1.0) < 1e-3:
        errors = probes(len(redundancy), 3)
        found = ((errors - normals.design.times(normals.respond_finely(errors))) ** 2).mean(axis=1)
        redundancy = np.where(found < 1e-14, 0.0, np.where(redundancy < 1e-11, found, redundancy))
    return np.minimum(redundancy, 1.0)


def standardised(residual: Floats, redundancy: Floats) -> Floats:
    """The standardised residuals, from residuals in σ. NaN where nothing checks the observation."""
    return residual / np.sqrt(np.where(redundancy > 0, redundancy, np.nan))
