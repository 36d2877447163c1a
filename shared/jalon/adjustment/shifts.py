"""External reliability: the most that one undetected error could move each point.

An error is a load on the network. Loads are condensed up the tree of fronts, and the moves that they cause are
handed down it. Every move found is exact. In a large network each front passes on only the strongest, so the
largest can be missed, but never overstated.
"""

from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.cholesky import Front, allocate_together
from jalon.adjustment.solver.design import Floats, Indices, Precision, probes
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
# Up to this inflation, single precision keeps about five digits of a shift. It is twice as fast.
_FIRM = 300.0
# Squared shifts that differ by less than this share tie.
_TIE = {np.float64: 1e-9, np.float32: 2e-5}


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
    large = normals.design.unknowns * np.count_nonzero(errors) > EXACT
    precision = np.float32 if large and _single_suffices(normals, accuracy) else np.float64
    size, cause = _Sweep(normals, errors, testability, precision).run()
    if large:
        _add_far_effects(normals, errors, Shifts(size, cause), precision)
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
        cause[moved] = _Sweep(normals, unchecked.astype(float), testability, np.float64).run().cause[moved]
    return Shifts(size, cause)


def _single_suffices(normals: Normals, accuracy: Accuracy) -> bool:
    """Whether single precision has the digits and the range. Correlations cancel digits that `inflation` misses."""
    sigma = normals.equations.table.sigma
    return accuracy.inflation < _FIRM and not normals.design.blocks and sigma.min() > 1e-9 and sigma.max() < 1e3


def _add_far_effects(normals: Normals, errors: Floats, shifts: Shifts, precision: Precision) -> None:
    """Raises `shifts` by the observations that are truly worst for a sample of points, tried on every point.

    A sweep prefers observations near a rim, and can drop one far away that bends the whole network.
    """
    design, datum, axis = normals.design, normals.datum, normals.equations.axis
    places = np.flatnonzero((axis == 0) | (axis == 2))
    worst, rounded = set(), design._replace(coefficients=design.coefficients.astype(precision, copy=False))
    sampled = places[:: -(-len(places) // _SAMPLED) or 1]
    for sample in np.array_split(sampled, 4 if design.unknowns > _HUGE / 10 else 1):
        # A height has no second coordinate, so it is taken twice.
        unknowns = np.append(sample, sample + (axis[sample] == 0))
        loads = -datum.gauges @ datum.motions[unknowns].T
        loads[unknowns, np.arange(len(unknowns))] += 1
        changes = design.weigh(rounded.times(normals.factor.solve(loads).astype(precision, copy=False)))
        changes *= errors.astype(precision)[:, None]
        changes *= changes
        worst.update((changes[:, : len(sample)] + changes[:, len(sample) :]).argmax(axis=0).tolist())
    rows = np.array(sorted(worst), dtype=np.intp)
    moves = normals.respond_to(rows) * errors[rows]
    squares = (moves - datum.drift(moves)) ** 2
    squares[axis == 0] += squares[axis == 1]
    for row, size in zip(rows, np.sqrt(squares[places]).T, strict=True):
        larger = size > shifts.size[places] * (1 + max(1e-6, _TIE[precision]))
        shifts.size[places[larger]], shifts.cause[places[larger]] = size[larger], row


class _Sweep:
    """One pass of loads up the tree of fronts, and of their moves down it."""

    def __init__(self, normals: Normals, errors: Floats, testability: Floats, precision: Precision) -> None:
        """Condenses the loads of `errors`, which are in σ, and 0 for an observation that takes no part."""
        self._normals, self._errors, self._precision = normals, errors, precision
        design = normals.design
        self._terms = (design.coefficients * errors[:, None]).astype(precision, copy=False)
        self._carried = _CARRIED_IF_HUGE if design.unknowns > _HUGE else CARRIED
        if design.unknowns * np.count_nonzero(errors) <= EXACT:
            self._carried = len(errors)
        self._squares, self._cause = np.zeros(design.unknowns, precision), np.full(design.unknowns, -1, dtype=np.intp)
        self._drift = design.weigh(design.times(normals.factor.solve(normals.datum.gauges))) * errors[:, None]
        self._condensed: dict[int, _Columns] = {}
        self._passed_all: set[int] = set()
        self._condense((design.weight_diagonal() - testability) * errors**2)

    def run(self) -> Shifts:
        factor = self._normals.factor
        handed: dict[int, _Columns] = {}
        for at, block in factor.inverse_blocks(self._precision):
            front = factor.fronts[at]
            # A leaf that passed all its loads up has had the moves of its rim recorded by its parent.
            wanted = front.size if at in self._passed_all and not front.children else len(block)
            rows, moves = self._moves(at, block[:, :wanted], handed.pop(at, None))
            marks, squares = self._record(front.unknowns[:wanted], rows, moves)
            if front.children:
                squares *= 1 / (self._squares[front.unknowns[marks], None] + np.finfo(self._precision).tiny)
            first = np.count_nonzero(self._errors[front.rows])
            for child, places in front.children:
                on_rim = np.zeros(len(block), dtype=bool)
                on_rim[places] = True
                # A rim of rounds' orientations alone has no point to judge by.
                shares = squares[on_rim[marks]] if on_rim[marks].any() else np.abs(moves[places])
                # A child works out for itself the moves from loads within it.
                foreign = np.ones(len(rows), dtype=bool)
                foreign[first : (first := first + len(self._condensed.pop(child).rows))] = False
                kept = np.flatnonzero(foreign)
                kept = kept[self._strongest(shares.max(axis=0)[kept], len(places))]
                handed[child] = _Columns(rows[kept], moves.take(places, axis=0).take(kept, axis=1))
        return Shifts(np.sqrt(self._squares, dtype=float), self._cause)

    def _moves(self, at: int, inverse: Floats, outer: _Columns | None) -> _Columns:
        """A front's moves: from the loads that enter at it, from those of each child, and from those beyond its rim.

        They are those of the unknowns for which `inverse` has columns: the pivots, or all.
        """
        front, follower = self._normals.factor.fronts[at], self._normals.factor.followers[at].astype(inverse.dtype)
        entering = self._entering(front)
        sources = [(inverse.T, entering)]
        sources += [(inverse.take(places, axis=0).T, self._condensed[child]) for child, places in front.children]
        rows = np.concatenate([*(loads.rows for _, loads in sources), outer.rows if outer else entering.rows[:0]])
        moves, first = np.empty((inverse.shape[1], len(rows)), self._precision), 0
        for flexibility, loads in sources:
            np.matmul(flexibility, loads.values, out=moves[:, first : (first := first + len(loads.rows))])
        if outer:
            np.matmul(follower, outer.values, out=moves[: front.size, first:])
            moves[front.size :, first:] = outer.values[: len(moves) - front.size]
        return _Columns(rows, moves)

    def _condense(self, energy: Floats) -> None:
        """Passes loads up. The energy that one has left at a rim bounds its shift of any point beyond, in σ."""
        factor = self._normals.factor
        shapes: list[tuple[int, int]] = []
        for front in factor.fronts:
            count = np.count_nonzero(self._errors[front.rows]) + sum(shapes[child][1] for child, _ in front.children)
            shapes.append((len(front.rim), min(int(count), max(self._carried, len(front.rim)))))
        for at, (front, rim) in enumerate(zip(factor.fronts, allocate_together(shapes, self._precision), strict=True)):
            if len(front.rim):
                (rows, loads), (root, follower) = self._loads(front), factor.in_precision(at, self._precision)
                taken_up = root @ loads[: front.size]
                energy[rows] -= np.einsum("ij,ij->j", taken_up, taken_up)
                kept = self._strongest(energy[rows], len(front.rim))
                if len(kept) < len(rows):
                    loads = loads.take(kept, axis=1)
                else:
                    self._passed_all.add(at)
                np.matmul(follower.T, loads[: front.size], out=rim)
                rim[:] += loads[front.size :]
                self._condensed[at] = _Columns(rows[kept], rim)

    def _strongest(self, strength: Floats, rim: int) -> Indices:
        """The places of the columns to pass on, in order. Of equal ones, the first are taken."""
        if (spare := len(strength) - max(self._carried, rim)) <= 0:
            return np.arange(len(strength))
        least = np.partition(strength, spare)[spare]
        kept = strength > least
        kept[np.flatnonzero(strength == least)[: len(strength) - spare - np.count_nonzero(kept)]] = True
        return np.flatnonzero(kept)

    def _entering(self, front: Front) -> _Columns:
        """The loads of the observations that enter at a front."""
        taking_part = self._errors[front.rows] > 0
        rows = front.rows[taking_part]
        cells = front.places.compress(taking_part, axis=0) * len(rows) + np.arange(len(rows))[:, None]
        loads = np.zeros((len(front.unknowns), len(rows)), self._precision)
        np.add.at(loads.ravel(), cells.ravel(), self._terms.take(rows, axis=0).ravel())
        if front.blocks:
            within, _, weighted = front.correlated(self._normals.design)
            taken, column = taking_part[within], np.cumsum(taking_part) - 1
            loads[:, column[within[taken]]] = weighted[taken].T * self._errors[front.rows[within[taken]]]
        return _Columns(rows, loads)

    def _loads(self, front: Front) -> _Columns:
        """The loads that enter at a front, and then those that each child passed on."""
        entering = self._entering(front)
        if not front.children:
            return entering
        rows = np.concatenate([entering.rows, *(self._condensed[child].rows for child, _ in front.children)])
        loads, first = np.zeros((len(front.unknowns), len(rows)), self._precision), len(entering.rows)
        loads[:, :first] = entering.values
        for child, places in front.children:
            values = self._condensed[child].values
            loads[places, first : (first := first + values.shape[1])] = values
        return _Columns(rows, loads)

    def _record(self, unknowns: Indices, rows: Indices, moves: Floats) -> tuple[Indices, Floats]:
        """Notes larger shifts. Returns the places of positions and heights, and their squared moves."""
        equations, datum = self._normals.equations, self._normals.datum
        if not len(rows):
            return rows, np.zeros((0, 0))
        if datum.parts:
            same_part = equations.part[unknowns, None] == equations.part[equations.columns[rows, 0]]
            drift = same_part * (datum.motions[unknowns] @ self._drift[rows].T)
            moves = moves - drift.astype(self._precision, copy=False)
        axis = equations.axis[unknowns]
        (east,), (up,), tie = (axis == 0).nonzero(), (axis == 2).nonzero(), _TIE[self._precision]
        places = np.concatenate([east, up])
        squares, north = moves.take(places, axis=0), moves.take(east + 1, axis=0)
        squares *= squares
        north *= north
        squares[: len(east)] += north
        largest = squares.max(axis=1)
        better = np.flatnonzero(largest > self._squares[unknowns[places]] * (1 + tie))
        unknowns, largest = unknowns[places[better]], largest[better]
        # Of observations that tie, rounding must not choose.
        self._cause[unknowns] = rows[(squares[better] >= largest[:, None] * (1 - tie)).argmax(axis=1)]
        self._squares[unknowns] = largest
        return places, squares
