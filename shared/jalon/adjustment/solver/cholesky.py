"""The normal equations, factorised in dense fronts. The whole matrix is never formed."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.design import Design, Floats, Indices, Precision, WeightBlocks
from jalon.adjustment.solver.ordering import distinct
from jalon.adjustment.solver.triangular import factor_and_inverse


class Front(NamedTuple):
    """A dense block. It eliminates the unknowns `pivots`, which come first in `unknowns`; the rest are its `rim`.

    `rows` are the observations that enter here, and `places` their columns within the front. Each child comes with the
    places of its rim. Correlated observations enter together: `blocks` has them by their positions in `rows`.
    """

    pivots: slice
    size: int
    unknowns: Indices
    rim: Indices
    rows: Indices
    places: Indices
    children: list[tuple[int, Indices]]
    blocks: list[tuple[Indices, Floats]]

    def correlated(self, design: Design) -> tuple[Indices, Floats, Floats]:
        """The positions in `rows` of the correlated observations, their dense design rows, and those rows weighted."""
        within = np.concatenate([positions for positions, _ in self.blocks])
        plain = np.zeros((len(within), len(self.unknowns)))
        np.add.at(plain, (np.arange(len(within))[:, None], self.places[within]), design.coefficients[self.rows[within]])
        weighted, first = np.empty_like(plain), 0
        for positions, weights in self.blocks:
            span = slice(first, first := first + len(positions))
            weighted[span] = weights @ plain[span]
        return within, plain, weighted


def plan_fronts(
    columns: Indices, first: Indices, bounds: list[int], blocks: tuple[WeightBlocks, ...] = ()
) -> list[Front]:
    """The fronts, children before their parents. `first` is each observation's earliest unknown, or its group's."""
    order = np.argsort(first, kind="stable")
    cuts = np.searchsorted(first[order], bounds).tolist()
    waiting: list[list[int]] = [[] for _ in bounds]
    fronts: list[Front] = []
    place = np.zeros(bounds[-1], dtype=np.intp)
    for at, (low, high) in enumerate(pairwise(bounds)):
        rows = order[cuts[at] : cuts[at + 1]]
        touched = np.concatenate(
            [(entering := columns.take(rows, axis=0)).ravel(), *(fronts[child].rim for child in waiting[at])]
        )
        rim = distinct(touched[touched >= high])
        unknowns = np.concatenate([np.arange(low, high), rim])
        place[unknowns] = np.arange(len(unknowns))
        children = [(child, place[fronts[child].rim]) for child in waiting[at]]
        fronts.append(Front(slice(low, high), high - low, unknowns, rim, rows, place[entering], children, []))
        if len(rim):
            waiting[bisect_right(bounds, int(rim[0])) - 1].append(at)
    position = np.argsort(order) if blocks else order
    for block in blocks:
        for rows, weights in zip(*block, strict=True):
            if (at := bisect_right(bounds, int(first[rows[0]])) - 1) < len(fronts):
                fronts[at].blocks.append((position[rows] - cuts[at], weights))
    return fronts


def allocate_together(shapes: Sequence[tuple[int, int]], precision: Precision = np.float64) -> list[Floats]:
    """Empty matrices in one allocation. numpy gets huge pages for it, while small ones fault page by page."""
    bounds = list(accumulate((rows * columns for rows, columns in shapes), initial=0))
    cells = np.empty(bounds[-1], precision)
    return [cells[low:high].reshape(shape) for (low, high), shape in zip(pairwise(bounds), shapes, strict=True)]


class Factor:
    """The Cholesky factor of the normal matrix, `stiffening` added to its diagonal. LinAlgError unless positive.

    For each front, `roots` holds the inverse of its Cholesky factor, and `followers` how its own unknowns follow a move
    of its rim.
    """

    def __init__(self, fronts: list[Front], design: Design, stiffening: Floats) -> None:
        self.fronts = fronts
        self.roots = allocate_together([(front.size, front.size) for front in fronts])
        self.followers = allocate_together([(front.size, len(front.rim)) for front in fronts])
        condensed: dict[int, Floats] = {}
        # Directions and distances leave the last place unused.
        used = slice(None if design.coefficients[:, -1].any() else -1)
        for at, front in enumerate(fronts):
            size, width = front.size, len(front.unknowns)
            # With the observations along the last axis, numpy's inner loops are long.
            terms, places = design.coefficients.take(front.rows, axis=0).T[used].copy(), front.places.T[used].copy()
            cells, products = places[:, None] * width + places, terms[:, None] * terms
            flat = np.asarray(np.bincount(cells.ravel(), products.ravel(), width * width), dtype=float)
            flat[: size * (width + 1) : width + 1] += stiffening[front.pivots]
            for child, places in front.children:
                np.add.at(flat, (places[:, None] * width + places).ravel(), condensed.pop(child).ravel())
            block = flat.reshape(width, width)
            if front.blocks:
                _, plain, weighted = front.correlated(design)
                block += plain.T @ (weighted - plain)
            root = self.roots[at]
            lower, root[:] = factor_and_inverse(block[:size, :size])
            if width > size:
                coupling = root @ block[:size, size:]
                # Multiplying by an inverse loses digits in a weak figure; one refinement wins them back.
                coupling += root @ (block[:size, size:] - lower @ coupling)
                # The copy keeps numpy from its symmetric product, which is the slower one at these sizes.
                opposite = -coupling
                condensed[at] = rest = coupling.T @ opposite
                rest += block[size:, size:]
                np.matmul(root.T, opposite, out=self.followers[at])

    def in_precision(self, at: int, precision: Precision) -> tuple[Floats, Floats]:
        """A front's root and follower."""
        return self.roots[at].astype(precision, copy=False), self.followers[at].astype(precision, copy=False)

    def solve(self, sides: Floats) -> Floats:
        if not sides.size:
            return sides.copy()
        # A vector is quicker to index than a matrix of one column.
        moves = sides.flatten() if sides.shape[1] == 1 else sides.copy()
        for front, root, follower in zip(self.fronts, self.roots, self.followers, strict=True):
            # The loads of a few observations leave most fronts alone.
            if np.count_nonzero(loads := moves[front.pivots]):
                moves[front.rim] = follower.T.dot(loads) + moves.take(front.rim, axis=0)
                root.T.dot(root.dot(loads), out=loads)
        for front, follower in zip(reversed(self.fronts), reversed(self.followers), strict=True):
            moves[front.pivots] += follower.dot(moves.take(front.rim, axis=0))
        return moves.reshape(sides.shape)

    def inverse_blocks(self, precision: Precision = np.float64) -> Iterator[tuple[int, Floats]]:
        """The inverse among each front's unknowns, parents first (Takahashi, Fagan and Chen 1973)."""
        rims: dict[int, Floats] = {}
        for at in reversed(range(len(self.fronts))):
            front, (root, follower) = self.fronts[at], self.in_precision(at, precision)
            size = front.size
            block = np.empty((len(front.unknowns),) * 2, precision)
            block[:size, :size] = root.T @ root
            if len(front.rim):
                block[size:, size:] = rim = rims.pop(at)
                block[:size, size:] = across = follower @ rim
                block[size:, :size] = across.T
                block[:size, :size] += across @ follower.T
            for child, places in front.children:
                rims[child] = block.take(places, axis=0).take(places, axis=1)
            yield at, block
