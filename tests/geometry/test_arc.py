"""The arc that areas, exports, the report's plan and the map share."""

import math

import pytest

from jalon.geometry.curves import Arc
from jalon.geometry.plane import Position, distance

START, END = Position(0, 0), Position(10, 10)


@pytest.mark.parametrize(("radius", "centre"), [(10, (10, 0)), (-10, (0, 10))])
def test_a_quarter_circle(radius, centre):
    arc, sign = Arc(START, END, radius), math.copysign(1, radius)
    assert arc.centre == pytest.approx(centre)
    assert (arc.angle, arc.length) == pytest.approx((sign * math.pi / 2, 5 * math.pi))
    assert arc.segment == pytest.approx(sign * (25 * math.pi - 50))
    start, halfway = arc.vertices(2)
    assert start == START and halfway == pytest.approx(arc.middle)
    assert [distance(Position(*centre), vertex) for vertex in arc.vertices(7)] == pytest.approx([10] * 7)


def test_a_short_radius_makes_a_half_circle_and_none_a_straight_side():
    assert Arc(START, END, 7).angle == pytest.approx(math.pi)
    assert Arc(START, END, None).vertices(5) == Arc(START, START, 7).vertices(5) == [START]
