"""Least squares by Gauss–Newton steps."""

import math
from typing import NamedTuple

import numpy as np

from jalon.adjustment.network import NotConvergedError, SingularNetworkError
from jalon.adjustment.solver.arrays import describe
from jalon.adjustment.solver.cholesky import Factor
from jalon.adjustment.solver.datum import Datum
from jalon.adjustment.solver.design import Design, Floats, Indices, probes
from jalon.adjustment.solver.equations import ORIENTATION, Equations
from jalon.adjustment.solver.singular import singular_error
from jalon.errors import InputError

# Metres. What is left after such a step is smaller again by orders of magnitude.
SETTLED = 1e-7
_STEPS = 60
_BOLD_STEPS = 8
# With fewer, a factorisation costs no more than a few solutions.
_MANY_FRONTS = 8
# The weakest motion's stiffness over the reference diagonal: where the figure is examined, and where digits run out.
_SUSPECT, _UNRESOLVED = 1e-12, 1e-15


class Normals(NamedTuple):
    """The network linearised at one state. At the next, the figure is examined if it is no stiffer than `suspect`."""

    equations: Equations
    design: Design
    datum: Datum
    factor: Factor
    suspect: float

    def respond(self, errors: Floats) -> Floats:
        """How the unknowns follow errors in the observations, given in σ, before the move onto the datum."""
        return self.factor.solve(self.design.gather(errors))

    def respond_to(self, rows: Indices, sizes: Floats | float = 1.0) -> Floats:
        """How the unknowns follow errors of these `sizes` in a few observations. Each column of `rows` is one case."""
        design, cases = self.design, np.arange(rows.shape[-1])
        if design.blocks:
            errors = np.zeros((len(design.columns), len(cases)))
            errors[rows, cases] = sizes
            return self.respond(errors)
        loads = np.zeros((design.unknowns, len(cases)))
        if design.unknowns:
            cells = design.columns[rows] * len(cases) + cases[:, None]
            np.add.at(loads.ravel(), cells.ravel(), (design.coefficients[rows] * np.asarray(sizes)[..., None]).ravel())
        return self.factor.solve(loads)

    def respond_finely(self, errors: Floats) -> Floats:
        """The result of `respond`, refined until it can tell nothing from very little."""
        moves = self.respond(errors)
        for _ in range(4):
            change = self.respond(errors - self.design.times(moves))
            moves += change
            if np.abs(change).max(initial=0.0) <= 1e-10 * np.abs(moves).max(initial=0.0):
                break
        return moves

    def onto_datum(self, step: Floats, state: Floats) -> Floats:
        """The step that also leaves the datum coordinates as near their given values as they can be."""
        if not self.datum.parts:
            return step
        corrections = (state - self.equations.table.given)[self.equations.slot, None]
        return step - self.datum.drift(step + corrections)


class Solution(NamedTuple):
    """The converged state of a network. `residual` is in σ."""

    normals: Normals
    state: Floats
    residual: Floats
    iterations: int


def normals_at(
    equations: Equations, state: Floats, weights: Floats | None = None, suspect: float = math.inf
) -> Normals:
    """Linearises and factorises the network at a state. Raises SingularNetworkError."""
    design = equations.linearise(state, weights)
    datum, reference = Datum(equations, design, state), equations.reference(design)
    factor, weakest = None, 0.0
    if datum.sufficient and reference.all():
        try:
            factor = Factor(equations.fronts, design, datum.pinned * reference)
            weakest = _weakest_stiffness(factor, design, datum, reference)
        except np.linalg.LinAlgError:
            factor = None
    if not weakest > (suspect := min(suspect, _SUSPECT)):
        if error := singular_error(equations, design, state):
            raise error
        # It is weak but whole, and a figure that degenerates grows much weaker.
        suspect = max(weakest / 2, _UNRESOLVED)
    if factor is None or not weakest > _UNRESOLVED:
        raise equations.table.fault(
            int(design.reach.argmax()), "has a standard deviation too small beside the others to compute with"
        )
    return Normals(equations, design, datum, factor, suspect)


def _weakest_stiffness(factor: Factor, design: Design, datum: Datum, reference: Floats) -> float:
    """The least stiffness, by inverse iteration on the observations: a pivot of mere rounding cannot pass."""
    if not design.unknowns:
        return math.inf
    motion = factor.solve(probes(design.unknowns, 1) * np.sqrt(reference)[:, None])
    motion = factor.solve(motion * reference[:, None])
    squares = reference * motion[:, 0] ** 2
    return float(((design.times(motion) ** 2).sum() + squares[datum.pinned].sum()) / squares.sum())


def solve(equations: Equations, start: Floats, weights: Floats | None = None, *, iterate: bool = True) -> Solution:
    state, is_point = start.copy(), equations.axis != ORIENTATION
    normals = normals_at(equations, state, weights)
    iteration = 0
    while (iteration := iteration + 1) <= _STEPS:
        misclosure = normals.design.misclosure
        step = normals.onto_datum(normals.respond(misclosure[:, None]), state)
        largest = float(np.abs(step[is_point]).max(initial=0.0))
        if largest < SETTLED or not iterate:
            state[equations.slot] += step[:, 0]
            return Solution(normals, state, normals.design.times(step)[:, 0] - misclosure, iteration)
        if not largest < 1e9:
            break
        try:
            if iteration > _BOLD_STEPS and largest > 1e-4:
                step = _shortened(equations, state, step, weights, normals.design.misfit())
            state[equations.slot] += step[:, 0]
            if iteration < _BOLD_STEPS and (further := _step_with_old_factor(normals, state, weights)) is not None:
                state[equations.slot] += further[:, 0]
                iteration += 1
            suspect = normals.suspect
            # Dropped first, so that two factors are never held at once.
            del normals
            normals = normals_at(equations, state, weights, suspect)
        except InputError as error:
            # Short steps have found a figure that is degenerate in truth; long ones have merely run away.
            if isinstance(error, SingularNetworkError) and largest < 0.01:
                raise
            break
    raise not_converged(equations, start)


def _step_with_old_factor(old: Normals, state: Floats, weights: Floats | None) -> Floats | None:
    """The next step, refined from the factor of the state before. In a large network that spares a factorisation.

    None if the figure has changed too much for that, or if the step is the last: the statistics need a true factor.
    """
    equations = old.equations
    if len(equations.fronts) < _MANY_FRONTS or old.datum.parts:
        return None
    normals = old._replace(design=equations.linearise(state, weights))
    misclosure, is_point = normals.design.misclosure[:, None], equations.axis != ORIENTATION
    step = normals.respond(misclosure)
    size = np.abs(step[is_point]).max(initial=0.0)
    if not 2 * SETTLED < size < 1:
        return None
    # Each change is smaller than the last by about the same ratio, which tells what is still missing.
    ratio = 1.0
    while size * ratio > SETTLED / 100:
        step = step + (change := normals.respond(misclosure - normals.design.times(step)))
        if not 20 * (left := np.abs(change[is_point]).max()) < size:
            return None
        size, ratio = left, left / size
    return step


def _shortened(equations: Equations, state: Floats, step: Floats, weights: Floats | None, misfit: float) -> Floats:
    """The step, halved until it improves the fit: near a gross error full steps can swing for ever."""
    for _ in range(12):
        trial = state.copy()
        trial[equations.slot] += step[:, 0]
        if equations.linearise(trial, weights).misfit() <= misfit:
            break
        step = step / 2
    return step


def not_converged(equations: Equations, start: Floats) -> NotConvergedError:
    table, design = equations.table, equations.linearise(start)
    row = int(np.abs(design.misclosure).argmax())
    observation = table.network.observations[row]
    metres = abs(design.misclosure[row]) * table.sigma[row] * design.lever[row]
    return NotConvergedError(
        f"the adjustment does not converge; {describe(observation)} fits the starting coordinates worst, "
        f"by {metres:.3f} m: check it, and those coordinates",
        observation.place or None,
    )
