import pytest

from jalon.geometry.angles import DEGREE, GON, mean_angle
from jalon.presentation.text.results import angle_text, class_text


def test_a_mean_across_zero():
    assert mean_angle([399.998 * GON, 0.004 * GON]) / GON == pytest.approx(0.001)


def test_rounding_prints_neither_60_seconds_nor_a_full_circle():
    assert angle_text((12 + 29 / 60 + 59.97 / 3600) * DEGREE, "dms") == "12°30'00.0\""
    assert angle_text(399.99996 * GON) == "0.0000 gon"
    assert angle_text(-0.00001 * GON) == "0.0000 gon"
    assert angle_text(-50 * GON, "deg") == "-45.00000°"


@pytest.mark.parametrize(
    ("grade", "text"), [(3, "3"), (4, "4.0"), (4.00001, "4.01"), (4.57, "4.57"), (4.9999, "4.99"), (5.0, "5")]
)
def test_a_class_never_looks_better_than_it_is(grade, text):
    assert class_text(grade) == text
