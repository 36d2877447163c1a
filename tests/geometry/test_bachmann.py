"""The figures of Bachmann 1971."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jalon.geometry.angles import GON
from jalon.geometry.ellipse import control_ellipse, floating_class

# Table 8.1. A row for each ω₁, a column for each ω₂ from 0 by 20; a cell is the major axis's bearing, q and p.
TABLE = """\
  0 | 300.00  inf 0.58 | 303.41 3.92 0.58 | 307.56 1.99 0.60 | 313.69 1.37 0.64 | 325.41 1.09 0.68 | 350.00 1.00 0.71
 20 | 306.57 3.92 0.58 | 310.00 2.29 0.60 | 314.59 1.53 0.62 | 322.44 1.17 0.66 | 340.00 1.00 0.71 | 370.00 1.00 0.71
 40 | 312.44 1.99 0.60 | 315.41 1.53 0.62 | 320.00 1.20 0.66 | 330.00 1.00 0.71 | 360.00 0.92 0.74 | 390.00 1.00 0.71
 60 | 316.31 1.37 0.64 | 317.56 1.17 0.66 | 320.00 1.00 0.71 | 330.00 0.87 0.77 |   0.00 0.87 0.77 |  10.00 1.00 0.71
 80 | 314.59 1.09 0.68 | 310.00 1.00 0.71 | 300.00 0.92 0.74 | 270.00 0.87 0.77 |  40.00 0.92 0.74 |  30.00 1.00 0.71
100 | 300.00 1.00 0.71 | 290.00 1.00 0.71 | 280.00 1.00 0.71 | 270.00 1.00 0.71 | 260.00 1.00 0.71 | 250.00 1.00 0.71
120 | 285.41 1.09 0.68 | 282.44 1.17 0.66 | 280.00 1.20 0.66 | 277.56 1.17 0.66 | 274.59 1.09 0.68 | 270.00 1.00 0.71
140 | 283.69 1.37 0.64 | 284.59 1.53 0.62 | 285.41 1.53 0.62 | 286.31 1.37 0.64 | 287.56 1.17 0.66 | 290.00 1.00 0.71
160 | 287.56 1.99 0.60 | 290.00 2.29 0.60 | 292.44 1.99 0.60 | 295.41 1.53 0.62 | 300.00 1.20 0.66
180 | 293.43 3.92 0.58 | 296.57 3.92 0.58 | 300.00 2.29 0.60
"""
CELLS = {
    (int(row.split("|")[0]), 20 * column): tuple(map(float, cell.split()))
    for row in TABLE.splitlines()
    for column, cell in enumerate(row.split("|")[1:])
}


def ellipse(*gon):
    return control_ellipse([bearing * GON for bearing in gon])


@pytest.mark.parametrize(
    ("angle", "major", "minor"), [(20, 4.52, 0.72), (40, 2.29, 0.74), (60, 1.56, 0.79), (80, 1.20, 0.87), (100, 1, 1)]
)
def test_two_tapes(angle, major, minor):
    assert ellipse(13, 13 + angle)[:2] == pytest.approx((major, minor), abs=0.005)


def test_three_tapes():
    first = ellipse(20, -20, 70)
    assert first[:2] == pytest.approx((1.088, 0.681), abs=0.0005)
    assert first.bearing / GON == pytest.approx(121.19, abs=0.005)
    assert ellipse(20, -20, 100)[:2] == pytest.approx((0.92, 0.74), abs=0.005)


def test_table_8_1_reproduces_but_for_one_bearing():
    assert len(CELLS) == 56
    differing = []
    for (first, second), (bearing, major, minor) in CELLS.items():
        found = ellipse(-second / 2, second / 2, second / 2 + first)
        assert found[:2] == pytest.approx((major, minor), abs=0.005), (first, second)
        if abs(math.remainder(found.bearing / GON - bearing, 200)) > 0.005:
            differing.append((first, second))
    assert differing == [(0, 20)]


def test_the_cell_of_table_8_1_that_is_misprinted():
    assert ellipse(-10, 10, 10).bearing / GON == pytest.approx(303.43 - 200, abs=0.005)


def test_tapes_on_one_line_check_nothing_across_it():
    assert ellipse(37)[:2] == (math.inf, pytest.approx(1))
    assert ellipse(37, 237)[:2] == (math.inf, pytest.approx(1 / math.sqrt(2)))
    assert floating_class(ellipse(37, 237)) == floating_class(ellipse()) == 5


def test_class_4_begins_just_past_62_5_gon():
    assert floating_class(ellipse(0, 62.5)) > 4
    assert floating_class(ellipse(0, 62.502)) == 4
    assert ellipse(0, 62.5005).major > 1.5 > ellipse(0, 62.5015).major


@settings(derandomize=True, max_examples=100)
@given(st.lists(st.floats(0, 400), min_size=1, max_size=12), st.floats(0, 400))
def test_another_tape_never_enlarges_the_ellipse(bearings, another):
    before, after = ellipse(*bearings), ellipse(*bearings, another)
    assert after.minor <= before.minor + 1e-9
    assert floating_class(after) <= floating_class(before) + 1e-9
