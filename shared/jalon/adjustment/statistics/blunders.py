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
# A search that stopped at its bound leaves the figure bent. It runs again only for blunders so many times its least.
_OUTSTANDING = 10.0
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
        least = 0.0 if search.complete else min((abs(blunder.w) for blunder in search.blunders), default=0.0)
        gross = {blunder.index for blunder in search.blunders if abs(blunder.w) > max(_GROSS, _OUTSTANDING * least)}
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
    # Column k holds the errors in the first blunders that would together leave the k-th trace.
    causes = np.zeros((most, most))
    found: list[Blunder] = []
    suspects: dict[int, Floats] = {}
    known = 0
    used_up = np.where(testability > 0, np.maximum(1e-6 * testability, 1e-10), np.inf)
    left, w = testability, _magnitudes(residual, testability, used_up)
    while len(over := np.flatnonzero(w > W_LIMIT)) and (k := len(found)) < most:
        worst = int((w >= w[over].max() * (1 - 1e-7)).argmax())
        if worst not in suspects:
            # Many traces cost little more than one, so those that are likely to follow are made too.
            rows = list(dict.fromkeys([worst, *over[np.argsort(-w[over], kind="stable")[:_AT_ONCE]].tolist()]))
            suspects, known = _traces(normals, rows, found, causes[:k, :k] @ traces[:k, rows]), k
        root, since = np.sqrt(left[worst]), traces[known:k]
        trace = suspects[worst] - since[:, worst] @ since
        trace[worst] = left[worst]
        traces[k] = trace = trace / root
        causes[:k, k], causes[k, k] = causes[:k, :k] @ traces[:k, worst] / -root, 1 / root
        worst_w = float(residual[worst] / root)
        alike = over[(worst_w**2 - w[over] ** 2 < _AS_LIKELY + 1e-6 * worst_w**2) & (trace[over] ** 2 > left[over] / 4)]
        residual, left = residual - trace * worst_w, left - trace**2
        w = _magnitudes(residual, left, used_up)
        rivals = [row for row in alike[w[alike] <= W_LIMIT].tolist() if row != worst]
        found.append(Blunder(worst, worst_w, 0.0, tuple(rivals)))
    blunders = tuple(b._replace(error=b.error * float(sigma[b.index])) for b in _jointly(found, causes))
    flagged = w > W_LIMIT
    complete = not flagged.any()
    flagged[[row for blunder in blunders for row in (blunder.index, *blunder.rivals)]] = True
    return Search(blunders, flagged, complete)


def _traces(normals: Normals, rows: list[int], found: list[Blunder], explained: Floats) -> dict[int, Floats]:
    """The trace of an error in each of these rows, less what errors in the `found` ones would explain."""
    wrong = np.vstack([rows, np.tile([blunder.index for blunder in found], (len(rows), 1)).T]).astype(np.intp)
    sizes = np.vstack([np.ones(len(rows)), -explained])
    residuals = normals.design.times(-normals.respond_to(wrong, sizes))
    residuals[wrong, np.arange(len(rows))] += sizes
    return dict(zip(rows, normals.design.weigh(residuals).T, strict=True))


def _magnitudes(residual: Floats, left: Floats, used_up: Floats) -> Floats:
    """|w|, or 0 for an observation whose checks are used up."""
    return np.abs(residual) / np.sqrt(np.where(left > used_up, left, np.inf))


def _jointly(found: list[Blunder], causes: Floats) -> list[Blunder]:
    """The errors in σ, estimated together. This clears a sound observation that two blunders made look wrong."""
    if not found:
        return []
    causes = causes[: len(found), : len(found)]
    errors, cofactors = -causes @ [blunder.w for blunder in found], causes @ causes.T
    kept = np.ones(len(found), dtype=bool)
    while kept.any():
        w = np.where(kept, np.abs(errors) / np.sqrt(np.where(kept, cofactors.diagonal(), 1.0)), np.inf)
        if w[least := int(w.argmin())] > W_LIMIT:
            break
        share = cofactors[:, least] / cofactors[least, least]
        errors, cofactors = errors - share * errors[least], cofactors - np.outer(share, cofactors[least])
        kept[least] = False
    return [blunder._replace(error=float(errors[at])) for at, blunder in enumerate(found) if kept[at]]
