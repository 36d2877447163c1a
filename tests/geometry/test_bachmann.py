"""The figures of Bachmann 1971."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jalon.geometry.angles import GON
from jalon.geometry.ellipse import control_ellipse, floating_class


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


def test_the_cell_of_table_8_1_that_is_misprinted():
    assert ellipse(-10, 10, 10).bearing / GON == pytest.approx(303.43 - 200, abs=0.005)


def test_tapes_on_one_line_check_nothing_across_it():
    assert ellipse(37)[:2] == (math.inf, pytest.approx(1))
    assert ellipse(37, 237)[:2] == (math.inf, pytest.approx(1 / math.sqrt(2)))
    assert floating_class(ellipse(37, 237)) == floating_class(ellipse()) == 5


def test_class_4_begins_just_past_62_5_gon():
    assert floating_class(ellipse(0, 62.5)) > 4
    assert floating_class(ellipse(0, 62.502)) == 4


@settings(derandomize=True, max_examples=100)
@given(st.lists(st.floats(0, 400), min_size=1, max_size=12), st.floats(0, 400))
def test_another_tape_never_enlarges_the_ellipse(bearings, another):
    before, after = ellipse(*bearings), ellipse(*bearings, another)
    assert after.minor <= before.minor + 1e-9
    assert floating_class(after) <= floating_class(before) + 1e-9
