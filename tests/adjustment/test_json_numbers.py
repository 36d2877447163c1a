"""Columns of numbers are written as Python's `repr` writes each one."""

import math

import numpy as np
import pytest

from jalon.presentation.json.numbers import number_texts

dice = np.random.default_rng(1)
ANY = dice.normal(size=20_000) * 10.0 ** dice.uniform(-6, 12, 20_000)
ROUND = np.array([float(f"1e{k}") for k in range(-6, 18)] + [2.0**k for k in range(-20, 40)])
COLUMNS = {
    "any": ANY,
    "as typed": np.concatenate([ANY[:1000].round(decimals) for decimals in range(12)]),
    "beside powers of ten and two": (ROUND.view(np.int64)[:, None] + np.arange(-40, 40)).ravel().view(float),
    "ties": dice.integers(1, 2**30, 20_000) / 2.0 ** dice.integers(0, 40, 20_000),
    "extremes": np.array([0.0, -0.0, 5e-324, -1.7976931348623157e308, 0.1]),
    "none": np.zeros(0),
}


@pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
def test_numbers_have_their_fewest_digits(column):
    assert number_texts(column) == list(map(repr, column.tolist()))


def test_what_is_not_finite_is_null():
    assert number_texts(np.array([math.nan, -0.1, math.inf, -math.inf])) == ["null", "-0.1", "null", "null"]
    assert number_texts(np.array([math.nan])) == ["null"]
