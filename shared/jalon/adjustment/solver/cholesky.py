"""The normal equations, factorised in dense fronts. The whole matrix is never formed."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.design import Design, Floats, Indices, WeightBlocks
from jalon.adjustment.solver.ordering import distinct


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
    for at, (low, high) in enumerate(pairwise(bounds)):
        rows = order[cuts[at] : cuts[at + 1]]
        touched = np.concatenate([columns[rows].ravel(), *(fronts[child].rim for child in waiting[at])])
        rim = distinct(touched[touched >= high])
        unknowns = np.concatenate([np.arange(low, high), rim])
        children = [(child, np.searchsorted(unknowns, fronts[child].rim)) for child in waiting[at]]
        places = np.searchsorted(unknowns, columns[rows])
        fronts.append(Front(slice(low, high), high - low, unknowns, rim, rows, places, children, []))
        if len(rim):
            waiting[int(np.searchsorted(bounds, rim[0], "right")) - 1].append(at)
    position = np.argsort(order) if blocks else order
    for block in blocks:
        for rows, weights in zip(*block, strict=True):
            if (at := int(np.searchsorted(bounds, first[rows[0]], "right")) - 1) < len(fronts):
                fronts[at].blocks.append((position[rows] - cuts[at], weights))
    return fronts


class Factor:
    """The Cholesky factor of the normal matrix, `stiffening` added to its diagonal. LinAlgError unless positive.

    For each front, `roots` holds the inverse of its Cholesky factor, and `followers` how its own unknowns follow a move
    of its rim.
    """

    def __init__(self, fronts: list[Front], design: Design, stiffening: Floats) -> None:
        self.fronts = fronts
        self.roots: list[Floats] = []
        self.followers: list[Floats] = []
        condensed: dict[int, Floats] = {}
        for at, front in enumerate(fronts):
            size, width = front.size, len(front.unknowns)
            terms = design.coefficients[front.rows]
            cells = front.places[:, :, None] * width + front.places[:, None, :]
            products = terms[:, :, None] * terms[:, None, :]
            flat = np.asarray(np.bincount(cells.ravel(), products.ravel(), width * width), dtype=float)
            flat[: size * (width + 1) : width + 1] += stiffening[front.pivots]
            for child, places in front.children:
                np.add.at(flat, (places[:, None] * width + places).ravel(), condensed.pop(child).ravel())
            block = flat.reshape(width, width)
            if front.blocks:
                _, plain, weighted = front.correlated(design)
                block += plain.T @ (weighted - plain)
            lower = np.linalg.cholesky(block[:size, :size])
            root = _inverse_of_lower(lower)
            coupling = root @ block[:size, size:]
            if width > size:
                # Multiplying by an inverse loses digits in a weak figure; one refinement wins them back.
                coupling += root @ (block[:size, size:] - lower @ coupling)
                condensed[at] = block[size:, size:] - coupling.T @ coupling
            self.roots.append(root)
            self.followers.append(-(root.T @ coupling))

    def solve(self, sides: Floats) -> Floats:
        moves = sides.copy()
        steps = list(zip(self.fronts, self.roots, self.followers, strict=True))
        for front, _, follower in steps:
            moves[front.rim] += follower.T @ moves[front.pivots]
        for front, root, follower in reversed(steps):
            moves[front.pivots] = root.T @ (root @ moves[front.pivots]) + follower @ moves[front.rim]
        return moves

    def inverse_blocks(self) -> Iterator[tuple[int, Floats]]:
        """The inverse among each front's unknowns, parents first (Takahashi, Fagan and Chen 1973)."""
        rims: dict[int, Floats] = {}
        for at in reversed(range(len(self.fronts))):
            front, root, follower = self.fronts[at], self.roots[at], self.followers[at]
            size = front.size
            block = np.empty((len(front.unknowns),) * 2)
            block[:size, :size] = root.T @ root
            if len(front.rim):
                block[size:, size:] = rim = rims.pop(at)
                block[:size, size:] = across = follower @ rim
                block[size:, :size] = across.T
                block[:size, :size] += across @ follower.T
            for child, places in front.children:
                rims[child] = block.take(places, axis=0).take(places, axis=1)
            yield at, block


def _inverse_of_lower(lower: Floats) -> Floats:
    """Inverts a triangle by halves, because numpy inverts one as slowly as a full matrix."""
    if len(lower) <= 40:
        return np.linalg.inv(lower).astype(float, copy=False)
    half, inverse = len(lower) // 2, np.zeros_like(lower)
    inverse[:half, :half] = top = _inverse_of_lower(lower[:half, :half])
    inverse[half:, half:] = bottom = _inverse_of_lower(lower[half:, half:])
    inverse[half:, :half] = -bottom @ (lower[half:, :half] @ top)
    return inverse
