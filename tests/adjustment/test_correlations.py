"""Vectors and correlated observations, against the textbook's formulas in full matrices."""

from dataclasses import replace

import numpy as np
import pytest

from jalon.adjustment.adjust import adjust
from jalon.adjustment.network import Correlation, Network, NetworkPoint, Observation
from jalon.adjustment.statistics.accuracy import NON_CENTRALITY
from jalon.errors import InputError

KINDS = ("east-difference", "north-difference", "rise")


def baselines(count, held, blunder=0.0):
    """A chain of vectors in sessions of one or two, with its true coordinates, design and covariance matrix."""
    chance = np.random.default_rng(count)
    truth = chance.uniform(0, 100, (count, 3)) + np.arange(count)[:, None] * (50, 0, 0)
    ends = [(at, at + step) for at in range(count) for step in (1, 2, 3) if at + step < count]
    design, covariance = np.zeros((3 * len(ends), 3 * count)), np.zeros((3 * len(ends),) * 2)
    for at, (start, end) in enumerate(ends):
        design[3 * at : 3 * at + 3, 3 * start : 3 * start + 3] = -np.eye(3)
        design[3 * at : 3 * at + 3, 3 * end : 3 * end + 3] = np.eye(3)
    groups = [rows for rows in np.split(np.arange(len(design)), np.cumsum([6, 3] * count * 2)) if len(rows)]
    for rows in groups:
        root = chance.normal(0, 0.002, (len(rows), len(rows) + 2))
        covariance[np.ix_(rows, rows)] = root @ root.T
    sigma = np.sqrt(covariance.diagonal())
    values = design @ truth.ravel() + np.linalg.cholesky(covariance) @ chance.uniform(-1, 1, len(design))
    values[13] += blunder
    roles = ["fixed" if at < held else "adjusted" if held else "datum" for at in range(count)]
    network = Network(
        {str(at): NetworkPoint(*truth[at], role, role) for at, role in enumerate(roles)},
        [Observation(KINDS[at % 3], *map(str, ends[at // 3]), value, sigma[at]) for at, value in enumerate(values)],
        [Correlation(rows.tolist(), (covariance / np.outer(sigma, sigma))[np.ix_(rows, rows)]) for rows in groups],
    )
    return network, truth[held:], design[:, 3 * held :], covariance, values - design @ truth.ravel()


# The larger ones take several fronts. With two points held, the first vector joins fixed points.
@pytest.mark.parametrize(("count", "held"), [(6, 2), (6, 0), (90, 2), (90, 0)])
def test_every_statistic_follows_the_full_weight_matrix(count, held):
    network, truth, design, covariance, misclosure = baselines(count, held)
    weights = np.linalg.inv(covariance)
    cofactors = np.linalg.pinv(design.T @ weights @ design, 1e-11, hermitian=True)
    response = cofactors @ design.T @ weights
    residual, shares = design @ response @ misclosure - misclosure, np.eye(len(design)) - design @ response
    spread = np.sqrt((weights @ shares).diagonal())
    moves = (response * NON_CENTRALITY / spread).reshape(len(truth), 3, -1)

    outcome = adjust(network)
    points = list(outcome.points.values())[held:]
    assert np.array([p[:3] for p in points]) == pytest.approx(truth + (response @ misclosure).reshape(-1, 3), abs=1e-8)
    assert outcome.dof == round(shares.trace())
    assert outcome.m0**2 == pytest.approx(residual @ weights @ residual / outcome.dof)
    assert outcome.checks.residual == pytest.approx(residual, abs=1e-9)
    assert outcome.checks.redundancy == pytest.approx(shares.diagonal(), abs=1e-7)
    assert outcome.checks.w == pytest.approx(weights @ residual / spread, abs=1e-6)
    assert outcome.checks.detectable == pytest.approx(NON_CENTRALITY / spread)
    assert [p.height_sigma**2 for p in points] == pytest.approx(cofactors.diagonal()[2::3])
    assert [p.shift for p in points] == pytest.approx(np.hypot(moves[:, 0], moves[:, 1]).max(axis=1))
    assert [p.height_shift for p in points] == pytest.approx(np.abs(moves[:, 2]).max(axis=1))


def test_a_blunder_is_found_in_its_own_component():
    network = baselines(12, 2, blunder=0.2)[0]
    outcome = adjust(network)
    assert [(b.index, b.error) for b in outcome.blunders] == [(13, pytest.approx(0.2, abs=0.01))]
    with pytest.raises(InputError, match="robust fit cannot"):
        adjust(network, robust=True)


@pytest.mark.parametrize(
    ("rows", "matrix"),
    [((0, 1), [[1, 1], [1, 1]]), ((0, 1), [[1, 0], [0.5, 1]]), ((0, 1), [[1]]), ((0, 0), np.eye(2)), ((-1,), [[1]])],
)
def test_an_unusable_correlation_is_refused(rows, matrix):
    with pytest.raises(InputError, match="correlation"):
        adjust(replace(baselines(4, 1)[0], correlations=[Correlation(rows, np.array(matrix))]))
