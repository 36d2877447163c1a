"""External reliability: the most that one undetected error could move each point.

An error is a load on the network. Loads are condensed up the tree of fronts, and the moves that they cause are
handed down it. Every move found is exact. In a large network each front passes on only the strongest, so the
largest can be missed, but never overstated.
"""

from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.cholesky import Front
from jalon.adjustment.solver.design import Floats, Indices, probes
from jalon.adjustment.solver.gauss_newton import Normals
from jalon.adjustment.statistics.accuracy import NON_CENTRALITY, Accuracy

# Up to this product of unknowns and observations, every load is passed on.
EXACT = 4_000_000
# Beyond it, this many; and fewer among so many unknowns that they would take gigabytes.
CARRIED, _CARRIED_IF_HUGE, _HUGE = 256, 96, 100_000
# So many points have their worst observation found exactly.
_SAMPLED = 32
# An unchecked observation moves a point if an error of its σ gives more than this share of the point's own.
_MOVED = 1e-6


class Shifts(NamedTuple):
    """The largest shift of each unknown; a position's is at its east. `cause` is the observation, or −1."""

    size: Floats
    cause: Indices


class _Columns(NamedTuple):
    """Loads or moves on some unknowns, one column for each of the observations `rows`."""

    rows: Indices
    values: Floats


def largest_shifts(normals: Normals, accuracy: Accuracy) -> Shifts:
    testability = accuracy.testability
    unchecked = testability == 0
    errors = np.where(unchecked, 0.0, NON_CENTRALITY / np.sqrt(np.where(unchecked, 1.0, testability)))
    size, cause = _Sweep(normals, errors, testability).run()
    if normals.design.unknowns * np.count_nonzero(errors) > EXACT:
        _add_far_effects(normals, errors, Shifts(size, cause))
    if unchecked.any():
        moves = normals.respond_finely(probes(len(errors), 3) * unchecked[:, None])
        east = np.flatnonzero(normals.equations.axis == 0)
        pinned = (moves**2).mean(axis=1)
        squares, variance = ((moves - normals.datum.drift(moves)) ** 2).mean(axis=1), accuracy.variance.copy()
        for values in (squares, variance, pinned):
            values[east] += values[east + 1]
        # A point that alone is the datum has no variance, and only rounding moves it.
        moved = squares > _MOVED**2 * variance + 1e-20 * pinned + 1e-26
        size[moved] = np.inf
        cause[moved] = _Sweep(normals, unchecked.astype(float), testability).run().cause[moved]
    return Shifts(size, cause)


def _add_far_effects(normals: Normals, errors: Floats, shifts: Shifts) -> None:
    """Raises `shifts` by the observations that are truly worst for a sample of points, tried on every point.

    A sweep prefers observations near a rim, and can drop one far away that bends the whole network.
    """
    design, datum, axis = normals.design, normals.datum, normals.equations.axis
    places = np.flatnonzero((axis == 0) | (axis == 2))
    worst = set()
    for sample in np.array_split(places[:: -(-len(places) // _SAMPLED) or 1], 4):
        # A height has no second coordinate, so it is taken twice.
        unknowns = np.append(sample, sample + (axis[sample] == 0))
        loads = -datum.gauges @ datum.motions[unknowns].T
        loads[unknowns, np.arange(len(unknowns))] += 1
        squares = (design.weigh(design.times(normals.factor.solve(loads))) * errors[:, None]) ** 2
        worst.update((squares[:, : len(sample)] + squares[:, len(sample) :]).argmax(axis=0).tolist())
    rows = np.array(sorted(worst), dtype=np.intp)
    moves = normals.respond_to(rows) * errors[rows]
    squares = (moves - datum.drift(moves)) ** 2
    squares[axis == 0] += squares[axis == 1]
    for row, size in zip(rows, np.sqrt(squares[places]).T, strict=True):
        larger = size > shifts.size[places] * (1 + 1e-6)
        shifts.size[places[larger]], shifts.cause[places[larger]] = size[larger], row


class _Sweep:
    """One pass of loads up the tree of fronts, and of their moves down it."""

    def __init__(self, normals: Normals, errors: Floats, testability: Floats) -> None:
        """Condenses the loads of `errors`, which are in σ, and 0 for an observation that takes no part."""
        self._normals, self._errors = normals, errors
        design = normals.design
        self._carried = _CARRIED_IF_HUGE if design.unknowns > _HUGE else CARRIED
        if design.unknowns * np.count_nonzero(errors) <= EXACT:
            self._carried = len(errors)
        self._squares, self._cause = np.zeros(design.unknowns), np.full(design.unknowns, -1, dtype=np.intp)
        self._drift = design.weigh(design.times(normals.factor.solve(normals.datum.gauges))) * errors[:, None]
        self._condensed: dict[int, _Columns] = {}
        self._condense((design.weight_diagonal() - testability) * errors**2)

    def run(self) -> Shifts:
        factor = self._normals.factor
        handed: dict[int, _Columns] = {}
        for at, block in factor.inverse_blocks():
            front = factor.fronts[at]
            rows, loads = self._loads(front)
            moves = block @ loads
            if (outer := handed.pop(at, None)) is not None:
                rows = np.concatenate([rows, outer.rows])
                moves = np.hstack([moves, np.vstack([factor.followers[at] @ outer.values, outer.values])])
            marks, shares = self._record(front, rows, moves)
            first = np.count_nonzero(self._errors[front.rows])
            for child, places in front.children:
                # A child works out for itself the moves from loads within it.
                foreign = np.ones(len(rows), dtype=bool)
                foreign[first : (first := first + len(self._condensed.pop(child).rows))] = False
                kept = np.flatnonzero(foreign)
                on_rim = np.zeros(len(block), dtype=bool)
                on_rim[places] = True
                # A rim of rounds' orientations alone has no point to judge by.
                rim = shares[on_rim[marks]] if on_rim[marks].any() else np.abs(moves[places])
                kept = kept[self._strongest(rim.max(axis=0)[kept], len(places))]
                handed[child] = _Columns(rows[kept], moves[places].take(kept, axis=1))
        return Shifts(np.sqrt(self._squares), self._cause)

    def _condense(self, energy: Floats) -> None:
        """Passes loads up. The energy that one has left at a rim bounds its shift of any point beyond, in σ."""
        factor = self._normals.factor
        for at, front in enumerate(factor.fronts):
            if len(front.rim):
                rows, loads = self._loads(front)
                energy[rows] -= ((factor.roots[at] @ loads[: front.size]) ** 2).sum(axis=0)
                kept = self._strongest(energy[rows], len(front.rim))
                loads = loads.take(kept, axis=1)
                rim = loads[front.size :] + factor.followers[at].T @ loads[: front.size]
                self._condensed[at] = _Columns(rows[kept], rim)

    def _strongest(self, strength: Floats, rim: int) -> Indices:
        return np.sort(np.argsort(-strength, kind="stable")[: max(self._carried, rim)])

    def _loads(self, front: Front) -> _Columns:
        """The loads of the observations that enter at a front, and then those that each child passed on."""
        taking_part = self._errors[front.rows] > 0
        entering = front.rows[taking_part]
        rows = np.concatenate([entering, *(self._condensed[child].rows for child, _ in front.children)])
        cells = front.places[taking_part] * len(rows) + np.arange(len(entering))[:, None]
        terms = self._normals.design.coefficients[entering] * self._errors[entering, None]
        loads = np.bincount(cells.ravel(), terms.ravel(), len(front.unknowns) * len(rows)).astype(float, copy=False)
        loads, first = loads.reshape(len(front.unknowns), len(rows)), len(entering)
        if front.blocks:
            within, _, weighted = front.correlated(self._normals.design)
            taken, column = taking_part[within], np.cumsum(taking_part) - 1
            loads[:, column[within[taken]]] = weighted[taken].T * self._errors[front.rows[within[taken]]]
        for child, places in front.children:
            values = self._condensed[child].values
            loads[places, first : (first := first + values.shape[1])] = values
        return _Columns(rows, loads)

    def _record(self, front: Front, rows: Indices, moves: Floats) -> tuple[Indices, Floats]:
        """Notes larger shifts. Returns the places of positions and heights, and their squared shares of the largest."""
        equations, datum, unknowns = self._normals.equations, self._normals.datum, front.unknowns
        if not len(rows):
            return rows, np.zeros((0, 0))
        if datum.parts:
            same_part = equations.part[unknowns, None] == equations.part[equations.columns[rows, 0]]
            moves = moves - same_part * (datum.motions[unknowns] @ self._drift[rows].T)
        axis = equations.axis[unknowns]
        east, up = np.flatnonzero(axis == 0), np.flatnonzero(axis == 2)
        places, squares = np.append(east, up), moves.take(np.append(east, up), axis=0) ** 2
        squares[: len(east)] += moves.take(east + 1, axis=0) ** 2
        unknowns = unknowns[places]
        largest = squares.max(axis=1)
        # Of observations that tie, rounding must not choose.
        cause = rows[(squares >= largest[:, None] * (1 - 1e-9)).argmax(axis=1)]
        better = largest > self._squares[unknowns] * (1 + 1e-9)
        self._squares[unknowns[better]], self._cause[unknowns[better]] = largest[better], cause[better]
        squares *= 1 / (self._squares[unknowns, None] + 1e-300)
        return places, squares
