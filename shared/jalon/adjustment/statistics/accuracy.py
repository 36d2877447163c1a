"""Variances of the unknowns and redundancy numbers, from the few entries of the inverse that they need."""

from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.design import Floats, probes
from jalon.adjustment.solver.gauss_newton import Normals

W_LIMIT = 3.5
# An error of this many σ of its residual exceeds the limit 95 times in 100.
NON_CENTRALITY = W_LIMIT + 1.6448536269514722


class Accuracy(NamedTuple):
    """Variances, covariances with the next unknown (east with north), and redundancies: exactly 0 if unchecked.

    `testability` is the variance of each weighted residual. It equals the redundancy of an uncorrelated observation.
    `inflation` is the largest product of the diagonals of the normal matrix and its inverse. It tells how many digits
    cancel in a product with that inverse.
    """

    variance: Floats
    covariance: Floats
    redundancy: Floats
    testability: Floats
    inflation: float


def accuracy_of(normals: Normals) -> Accuracy:
    design, datum, factor = normals.design, normals.datum, normals.factor
    variance, covariance = np.zeros(design.unknowns), np.zeros(design.unknowns)
    redundancy = np.ones(len(design.columns))
    correlated, testability = np.zeros(len(redundancy), dtype=bool), design.weight_diagonal()
    for rows, _ in design.blocks:
        correlated[rows] = True
    for at, block in factor.inverse_blocks():
        front = factor.fronts[at]
        variance[front.pivots] = block.diagonal()[: front.size]
        covariance[front.pivots][:-1] = block.diagonal(1)[: front.size - 1]
        terms, places = design.coefficients[front.rows].T.copy(), front.places.T.copy()
        among = block.take(places[:, None] * len(block) + places)
        redundancy[front.rows] -= np.einsum("ji,ji->i", np.einsum("jki,ki->ji", among, terms), terms)
        if front.blocks:
            within, plain, weighted = front.correlated(design)
            moves = weighted @ block
            redundancy[front.rows[within]] = 1 - (moves * plain).sum(axis=1)
            testability[front.rows[within]] -= (moves * weighted).sum(axis=1)
    testability = _with_exact_zeros(normals, np.where(correlated, testability, np.minimum(redundancy, 1.0)))
    redundancy = np.where(correlated & (testability > 0), redundancy, testability)
    inflation = float((variance * normals.equations.reference(design)).max(initial=0.0))
    if datum.parts:
        pull = factor.solve(datum.gauges)
        pull -= datum.drift(pull) / 2
        variance -= 2 * (datum.motions * pull).sum(axis=1)
        covariance[:-1] -= (datum.motions[:-1] * pull[1:] + pull[:-1] * datum.motions[1:]).sum(axis=1)
    return Accuracy(np.maximum(variance, 0.0), covariance, redundancy, testability, inflation)


def _with_exact_zeros(normals: Normals, redundancy: Floats) -> Floats:
    """The redundancies, with 0 where no error leaves a residual. One less nearly one is mostly rounding."""
    if redundancy.min(initial=1.0) < 1e-3:
        errors = probes(len(redundancy), 3)
        left = normals.design.weigh(errors - normals.design.times(normals.respond_finely(errors)))
        found = ((left / normals.design.weight_diagonal()[:, None]) ** 2).mean(axis=1)
        redundancy = np.where(found < 1e-14, 0.0, np.where(redundancy < 1e-11, found, redundancy))
    return redundancy


def standardised(residual: Floats, redundancy: Floats) -> Floats:
    """The standardised residuals, from weighted residuals in σ. NaN where nothing checks the observation."""
    return residual / np.sqrt(np.where(redundancy > 0, redundancy, np.nan))
