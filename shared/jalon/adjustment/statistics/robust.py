"""Huber's estimate, with each observation's influence capped where its standardised residual reaches the limit."""

from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.design import Floats
from jalon.adjustment.solver.equations import ORIENTATION
from jalon.adjustment.solver.gauss_newton import SETTLED, Solution, normals_at, not_converged
from jalon.adjustment.statistics.accuracy import W_LIMIT
from jalon.errors import InputError

_STEPS = 200


class RobustFit(NamedTuple):
    """The robust solution. `residual` is in σ."""

    state: Floats
    residual: Floats
    weight: Floats
    iterations: int


def fit_robustly(solution: Solution, testability: Floats) -> RobustFit:
    """Iterates from the ordinary solution, which it leaves alone if no w exceeds the limit."""
    equations, state, residual = solution.normals.equations, solution.state.copy(), solution.residual
    cap = np.where(testability > 0, W_LIMIT * np.sqrt(testability), np.inf)
    if (np.abs(solution.normals.design.weigh(residual)) <= cap).all():
        return RobustFit(state, residual, np.ones(len(cap)), 0)
    if equations.blocks:
        raise InputError("the robust fit cannot reweight a network with correlated observations; adjust without it")
    for iteration in range(_STEPS):
        design = equations.linearise(state)
        weight = _weights(design.misclosure, cap)
        # Plain reweighting creeps. Capped observations have no stiffness, so taking it away by degrees
        # turns the steps into Newton's.
        stiffness = np.where(weight < 1, np.maximum(weight * 0.3 ** min(iteration, 6), 1e-8), 1.0)
        normals = normals_at(equations, state, stiffness)
        step = normals.factor.solve(design.gather(np.clip(design.misclosure, -cap, cap)[:, None]))
        change = design.times(step)[:, 0]
        length = _best_length(design.misclosure, change, cap)
        step = normals.onto_datum(step * length, state)
        state[equations.slot] += step[:, 0]
        # Where rivals share a misfit, a whole range of positions fits equally well, and steps gain nothing.
        gain = length * float(change @ np.clip(design.misclosure, -cap, cap))
        if np.abs(step[equations.axis != ORIENTATION]).max(initial=0.0) < SETTLED or gain < 1e-10:
            residual = -equations.linearise(state).misclosure
            return RobustFit(state, residual, _weights(residual, cap), iteration + 1)
    raise not_converged(equations, equations.start())


def _weights(residual: Floats, cap: Floats) -> Floats:
    return np.minimum(1.0, cap / np.maximum(np.abs(residual), 1e-100))


def _best_length(misclosure: Floats, change: Floats, cap: Floats) -> float:
    """The best share of a step. Huber's sum is convex along it, so halving finds where it stops falling."""

    def falling(length: float) -> bool:
        return float(change @ np.clip(misclosure - length * change, -cap, cap)) > 0

    low, high = 0.0, 1.0
    if falling(high):
        return high
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) else (low, middle)
    return high
