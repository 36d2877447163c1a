"""The 2 × 2 solver, against numpy."""

import math
import random

import numpy as np
import pytest

from jalon.geometry.symmetric import SymmetricMatrix


@pytest.mark.parametrize("seed", range(5))
def test_it_solves_and_gives_the_axes_as_numpy_does(seed):
    chance = random.Random(seed)
    rows = np.array([[chance.gauss(0, 1), chance.gauss(0, 3)] for _ in range(4)])
    matrix, dense = SymmetricMatrix.of_rows(*rows.T.tolist()), rows.T @ rows
    assert matrix.solve(1, -2) == pytest.approx(np.linalg.solve(dense, [1, -2]))
    values, vectors = np.linalg.eigh(dense)
    assert matrix.inverse_axes() == pytest.approx((*values**-0.5, math.atan2(*vectors[:, 0]) % math.pi))
    assert not matrix.is_singular(1e-6)


def test_parallel_rows_are_singular_and_leave_an_infinite_axis():
    matrix = SymmetricMatrix.of_rows([0.6, 1.2], [0.8, 1.6])
    assert matrix.is_singular(1e-13)
    assert matrix.inverse_axes()[0] == math.inf
