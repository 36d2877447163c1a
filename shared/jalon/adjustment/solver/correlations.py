"""The weight matrix of correlated observations, for rows that are already divided by their σ."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from jalon.adjustment.network import Correlation
from jalon.adjustment.solver.arrays import NetworkArrays
from jalon.adjustment.solver.design import Floats, WeightBlocks
from jalon.errors import InputError

# The least share of an observation's variance that the others must leave unexplained, or digits run out.
_INDEPENDENT = 1e-10


def positive_definite(matrix: Floats) -> bool:
    """Whether a correlation matrix, or each of a stack of them, is positive definite by more than rounding."""
    try:
        return bool(np.linalg.cholesky(matrix).diagonal(axis1=-2, axis2=-1).min() ** 2 > _INDEPENDENT)
    except np.linalg.LinAlgError:
        return False


def weight_blocks(table: NetworkArrays) -> tuple[WeightBlocks, ...]:
    """The inverses of a network's correlations, stacked by size. Raises InputError for one that cannot be used."""
    by_size: defaultdict[int, list[Correlation]] = defaultdict(list)
    named = [row for correlation in table.network.correlations for row in correlation.rows]
    if len(set(named)) < len(named) or not all(0 <= row < len(table.kind) for row in named):
        raise InputError("the correlations name an observation twice, or one that the network does not have")
    for correlation in table.network.correlations:
        if size := len(correlation.rows):
            by_size[size].append(correlation)
    blocks = []
    for alike in by_size.values():
        if not _usable(alike):
            row = next(correlation.rows[0] for correlation in alike if not _usable([correlation]))
            raise table.fault(row, "needs a symmetric, positive definite correlation matrix with a diagonal of ones")
        rows, matrices = zip(*alike, strict=True)
        blocks.append(WeightBlocks(np.array(rows, dtype=np.intp), np.linalg.inv(np.array(matrices, dtype=float))))
    return tuple(blocks)


def _usable(alike: Sequence[Correlation]) -> bool:
    if any(np.shape(matrix) != (len(rows), len(rows)) for rows, matrix in alike):
        return False
    stack = np.array([matrix for _, matrix in alike], dtype=float)
    symmetric = np.allclose(stack, stack.swapaxes(1, 2))
    return symmetric and np.allclose(stack.diagonal(axis1=1, axis2=2), 1) and positive_definite(stack)
