"""Iterated data snooping (Baarda 1968): set the worst observation aside, update the others' w, and look again."""

from typing import NamedTuple

import numpy as np

from jalon.adjustment.outcome import Blunder
from jalon.adjustment.solver.design import Floats, Mask
from jalon.adjustment.solver.gauss_newton import Normals, Solution, normals_at, solve
from jalon.adjustment.statistics.accuracy import W_LIMIT, accuracy_of
from jalon.errors import InputError

# Each blunder costs a solution and a column in memory, so large networks look for fewer.
_FEWEST, _MOST, _CELLS = 32, 500, 12_000_000
# A rival's w² is within this of the worst: χ² at 99 %, so the true culprit is hardly ever left out.
_AS_LIKELY = 6.63
# Above this w, a blunder may have bent the figure so far that its linearisation misleads.
_GROSS = 30.0
_AT_ONCE = 32


class Search(NamedTuple):
    """The blunders found. If the search is not `complete`, whatever still exceeds the limit is `flagged` too."""

    blunders: tuple[Blunder, ...]
    flagged: Mask
    complete: bool


def search_blunders(solution: Solution, testability: Floats) -> Search:
    equations, state = solution.normals.equations, solution.state
    search = _snoop(solution.normals, solution.residual, testability)
    aside: set[int] = set()
    for _ in range(3):
        gross = {blunder.index for blunder in search.blunders if abs(blunder.w) > _GROSS}
        if not gross or gross == aside:
            break
        aside, weights = gross, np.ones(len(testability))
        weights[list(aside)] = 1e-12
        try:
            state = solve(equations, state, weights).state
            normals = normals_at(equations, state)
        except InputError:
            break
        misclosure = normals.design.misclosure[:, None]
        residual = (normals.design.times(normals.respond_finely(misclosure)) - misclosure)[:, 0]
        search = _snoop(normals, residual, accuracy_of(normals).testability)
    return search


def _snoop(normals: Normals, residual: Floats, testability: Floats) -> Search:
    count, sigma, design = len(residual), normals.equations.table.sigma, normals.design
    residual = design.weigh(residual)
    most = min(_MOST, max(_FEWEST, _CELLS // max(count, 1)), count)
    # Row k is how the k-th blunder shows in all residuals, less what the earlier ones explain.
    traces = np.empty((most, count))
    found: list[Blunder] = []
    suspects: dict[int, Floats] = {}
    known = 0
    left, w = testability.copy(), _magnitudes(residual, testability, testability)
    while w.max(initial=0.0) > W_LIMIT and len(found) < most:
        worst = int((w >= w.max() * (1 - 1e-7)).argmax())
        if worst not in suspects:
            suspects, known = _traces_of_suspects(normals, w, worst, traces[: len(found)]), len(found)
        since = traces[known : len(found)]
        trace = suspects[worst] - since[:, worst] @ since
        trace[worst] = left[worst]
        traces[len(found)] = trace = trace / np.sqrt(left[worst])
        worst_w = float(residual[worst] / np.sqrt(left[worst]))
        over = np.flatnonzero(w > W_LIMIT)
        alike = over[(worst_w**2 - w[over] ** 2 < _AS_LIKELY + 1e-6 * worst_w**2) & (trace[over] ** 2 > left[over] / 4)]
        residual, left = residual - trace * worst_w, left - trace**2
        w = _magnitudes(residual, left, testability)
        rivals = [row for row in alike[w[alike] <= W_LIMIT].tolist() if row != worst]
        found.append(Blunder(worst, worst_w, 0.0, tuple(rivals)))
    blunders = tuple(b._replace(error=b.error * float(sigma[b.index])) for b in _jointly(found, traces))
    flagged = w > W_LIMIT
    complete = not flagged.any()
    flagged[[row for blunder in blunders for row in (blunder.index, *blunder.rivals)]] = True
    return Search(blunders, flagged, complete)


def _traces_of_suspects(normals: Normals, w: Floats, worst: int, earlier: Floats) -> dict[int, Floats]:
    """The traces of the worst observation and those likely to follow it: many cost little more than one."""
    over = np.flatnonzero(w > W_LIMIT)
    rows = list(dict.fromkeys([worst, *over[np.argsort(-w[over], kind="stable")[:_AT_ONCE]].tolist()]))
    residuals = normals.design.times(-normals.respond_to(np.array(rows)))
    residuals[rows, np.arange(len(rows))] += 1
    traces = -earlier[:, rows].T @ earlier
    traces += normals.design.weigh(residuals).T
    return dict(zip(rows, traces, strict=True))


def _magnitudes(residual: Floats, left: Floats, testability: Floats) -> Floats:
    """|w|, or 0 for an observation whose checks are used up."""
    checked = (testability > 0) & (left > 1e-6 * testability) & (left > 1e-10)
    return np.where(checked, np.abs(residual) / np.sqrt(np.where(checked, left, 1.0)), 0.0)


def _jointly(found: list[Blunder], traces: Floats) -> list[Blunder]:
    """The errors in σ, estimated together. This clears a sound observation that two blunders made look wrong."""
    if not found:
        return []
    inverse = np.linalg.inv(np.triu(traces[: len(found), [blunder.index for blunder in found]]))
    errors, cofactors = -inverse @ [blunder.w for blunder in found], inverse @ inverse.T
    kept = np.ones(len(found), dtype=bool)
    while kept.any():
        w = np.where(kept, np.abs(errors) / np.sqrt(np.where(kept, cofactors.diagonal(), 1.0)), np.inf)
        if w[least := int(w.argmin())] > W_LIMIT:
            break
        share = cofactors[:, least] / cofactors[least, least]
        errors, cofactors = errors - share * errors[least], cofactors - np.outer(share, cofactors[least])
        kept[least] = False
    return [blunder._replace(error=float(errors[at])) for at, blunder in enumerate(found) if kept[at]]
