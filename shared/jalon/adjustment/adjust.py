"""Least squares with reliability. docs/methods/least-squares.md gives the method."""

import math

import numpy as np

from jalon.adjustment.network import Network
from jalon.adjustment.outcome import AdjustedPoint, Checks, Outcome
from jalon.adjustment.shifts import Shifts, largest_shifts
from jalon.adjustment.solver.arrays import NetworkArrays, tabulate
from jalon.adjustment.solver.design import Floats
from jalon.adjustment.solver.equations import Equations
from jalon.adjustment.solver.gauss_newton import solve
from jalon.adjustment.solver.singular import unstarted_error
from jalon.adjustment.statistics.accuracy import NON_CENTRALITY, W_LIMIT, Accuracy, accuracy_of, standardised
from jalon.adjustment.statistics.blunders import Search, search_blunders
from jalon.adjustment.statistics.robust import RobustFit, fit_robustly
from jalon.adjustment.statistics.variance import global_test, kind_ratios


def adjust(
    network: Network, *, robust: bool = False, search: bool = True, shifts: bool = True, iterate: bool = True
) -> Outcome:
    """Adjusts a network by least squares. `search` looks for blunders, and `shifts` gives external reliability.

    `robust` changes the coordinates, residuals, w and weights. Accuracies, reliability and the tests of variance remain
    those of the ordinary adjustment. Without `iterate`, one step is taken, and the accuracies are those of the starting
    coordinates. Raises SingularNetworkError, NotConvergedError or another InputError.
    """
    table = started(network)
    equations = Equations(table)
    solution = solve(equations, equations.start(), iterate=iterate)
    normals = solution.normals
    accuracy = accuracy_of(normals)
    redundancy, testability = accuracy.redundancy, accuracy.testability
    if robust:
        fit = fit_robustly(solution, testability)
    else:
        fit = RobustFit(solution.state, solution.residual, np.ones(len(redundancy)), 0)
    w = standardised(normals.design.weigh(fit.residual), testability)
    found = search_blunders(solution, testability) if search else Search((), np.abs(w) > W_LIMIT, True)
    detectable = np.where(testability > 0, standardised(NON_CENTRALITY * table.sigma, testability), np.inf)
    dof = len(redundancy) - equations.count + normals.datum.defect
    weighted = normals.design.weigh(solution.residual)
    m0 = math.sqrt(max(float(solution.residual @ weighted), 0.0) / dof) if dof > 0 else None
    return Outcome(
        _points(equations, fit.state, accuracy, largest_shifts(normals, accuracy) if shifts else None),
        Checks(fit.residual * table.sigma, redundancy, w, detectable, normals.design.lever, fit.weight, found.flagged),
        dof,
        normals.datum.defect,
        solution.iterations + fit.iterations,
        m0,
        None if m0 is None else global_test(m0, dof),
        kind_ratios(table.kind, solution.residual * weighted, redundancy),
        found.blunders,
        found.complete,
    )


def started(network: Network) -> NetworkArrays:
    """The network in arrays, with starting coordinates for every point."""
    table = tabulate(network)
    if np.isnan(table.given[table.adjusted]).any():
        from jalon.adjustment.approximate.coordinates import approximate

        table = tabulate(approximate(network))
        if np.isnan(table.given[table.adjusted]).any():
            raise unstarted_error(table)
    return table


def _points(equations: Equations, state: Floats, accuracy: Accuracy, shifts: Shifts | None) -> dict[str, AdjustedPoint]:
    table = equations.table
    fields = np.full((len(table.names), len(AdjustedPoint._fields)), np.nan)
    fields[:, :3] = state[: table.coordinates].reshape(-1, 3)
    east, up = np.flatnonzero(equations.axis == 0), np.flatnonzero(equations.axis == 2)
    placed, levelled = equations.point[east], equations.point[up]
    along_east, along_north = accuracy.variance[east], accuracy.variance[east + 1]
    mean, half, mixed = (along_north + along_east) / 2, (along_north - along_east) / 2, accuracy.covariance[east]
    spread = np.hypot(half, mixed)
    bearing = np.arctan2(mixed, half) / 2 % math.pi
    # A circle has no major axis; rounding must not pick one, nor choose between 0 and π.
    bearing[(spread <= 1e-9 * mean) | (bearing > math.pi - 1e-9)] = 0.0
    fields[placed, 3], fields[placed, 4] = np.sqrt(mean + spread), np.sqrt(np.maximum(mean - spread, 0.0))
    fields[placed, 5], fields[levelled, 6] = bearing, np.sqrt(accuracy.variance[up])
    weakest = np.full(len(table.names), -1)
    if shifts:
        fields[placed, 7], fields[levelled, 8], weakest[placed] = shifts.size[east], shifts.size[up], shifts.cause[east]
    values = fields.astype(object)
    values[np.isnan(fields)] = None
    values[weakest >= 0, 9] = weakest[weakest >= 0].tolist()
    return dict(zip(table.names, map(AdjustedPoint._make, values.tolist()), strict=True))
