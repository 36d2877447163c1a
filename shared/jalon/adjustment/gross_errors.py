"""Takes the weight from gross errors, as the `tol-abs` of a Gama file asks."""

import math
from dataclasses import replace

import numpy as np

from jalon.adjustment.adjust import adjust, started
from jalon.adjustment.network import ANGULAR, Correlation, Network
from jalon.adjustment.omission import subnetwork
from jalon.adjustment.outcome import KindRatio, Outcome
from jalon.adjustment.solver.equations import Equations
from jalon.adjustment.statistics.variance import global_test

# With its σ this many times larger an observation moves nothing, and still gets its residual.
_WEIGHTLESS = 1e12


def without_gross_errors(network: Network, outcome: Outcome, tolerance: float, unit_angle: float) -> Outcome:
    """The adjustment again, without the blunders of more than `tolerance` metres. They stay listed, with weight 0.

    A blunder must miss the starting coordinates by as much, and have no rival. So neither a poor start nor a guess
    costs a sound observation. As in Gama, an angle whose σ exceeds `unit_angle` may miss by more, in proportion.
    """
    gross = [b for b in outcome.blunders if abs(b.error) * outcome.checks.lever[b.index] > tolerance and not b.rivals]
    if gross:
        equations = Equations(started(network))
        design = equations.linearise(equations.start())
        # The least move of a point that would explain the misclosure: an angle counts on its shorter arm.
        metres = np.abs(design.misclosure) / np.sqrt(design.reach)
        angular = np.array([observation.kind in ANGULAR for observation in network.observations])
        metres[angular] *= np.minimum(unit_angle / equations.table.sigma[angular], 1.0)
        gross = [blunder for blunder in gross if metres[blunder.index] > tolerance]
    if not gross:
        return outcome
    rows, observations = [blunder.index for blunder in gross], list(network.observations)
    kept = sorted(set(range(len(observations))) - set(rows))
    among_kept = subnetwork(network, network.points, kept).correlations
    correlations = [Correlation([kept[at] for at in members], matrix) for members, matrix in among_kept]
    for row in rows:
        observations[row] = observations[row]._replace(sigma=observations[row].sigma * _WEIGHTLESS)
    rest = adjust(Network(network.points, observations, correlations))
    checks, ratios, dof = rest.checks, dict(rest.ratios), rest.dof - len(rows)
    checks.w[rows], checks.detectable[rows] = [blunder.w for blunder in gross], outcome.checks.detectable[rows]
    checks.redundancy[rows], checks.weight[rows], checks.flagged[rows] = 0.0, 0.0, True
    for row in rows:
        count, share, ratio = ratios[kind := observations[row].kind]
        left = max(share - 1, 0.0)
        ratios[kind] = KindRatio(count - 1, left, ratio * share / left if ratio is not None and left > 1e-6 else None)
    m0 = rest.m0 * math.sqrt(rest.dof / dof) if rest.m0 is not None and dof > 0 else None
    test = None if m0 is None else global_test(m0, dof)
    return replace(rest, dof=dof, m0=m0, test=test, ratios=ratios, blunders=(*gross, *rest.blunders))
