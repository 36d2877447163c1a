"""The figures of the 1919 tables, and heights against a sphere's exact geometry."""

import math

import pytest

from jalon.errors import InputError
from jalon.geometry import heights
from jalon.geometry.angles import GON
from jalon.geometry.grid import grid_for
from jalon.geometry.plane import Position

R = 6_378_815.9


@pytest.mark.parametrize(
    ("height", "zone", "altitude", "projection", "total"),
    [(530, (66.45, 67.1, 67.75), 36, -24, 12), (500, (120.55, 120.9, 121.25), 34, -78, -44)],
)
def test_both_examples(height, zone, altitude, projection, total):
    assert round(heights.altitude_correction(height)) == altitude
    assert {round(heights.projection_correction(sign * km * 1000)) for km in zone for sign in (1, -1)} == {projection}
    assert round(1e6 * math.log10(heights.corrected_side(3000, height, zone[1] * 1000) / 3000)) == total


@pytest.mark.parametrize(("units", "limits"), [(-24, (66.4, 67.8)), (-25, (67.8, 69.1)), (-78, (120.5, 121.3))])
def test_zone_limits(units, limits):
    assert tuple(round(metres / 1000, 1) for metres in heights.projection_zone(units)) == limits


def test_the_altitude_table_ends_at_4000_m():
    low, high = heights.altitude_zone(272)
    assert low < 4000 < high
    assert round(heights.altitude_correction(4000)) == 272


def test_a_zone_ends_on_a_half_unit():
    assert [heights.altitude_correction(h) for h in heights.altitude_zone(36)] == pytest.approx([35.5, 36.5])
    assert [heights.projection_correction(x) for x in heights.projection_zone(-80)] == pytest.approx([-79.5, -80.5])
    assert heights.projection_zone(0)[0] == 0


@pytest.mark.parametrize(("from_berne", "units"), [(67_100, 24.03), (-120_900, 78.01)])
def test_sigma_is_the_scale_of_lv95(from_berne, units):
    scale = grid_for("EPSG:2056").scale(Position(2_600_000, 1_200_000 + from_berne))
    assert 1e6 * math.log10(scale) == pytest.approx(units, abs=0.005)
    assert heights.projection_correction(from_berne) == pytest.approx(-units, abs=0.01)


def sighted(arc, station, target, bent):
    """The height difference from the zenith angle that a sphere gives, with a ray bent by the coefficient `bent`."""
    turn = arc / R
    across, up = (R + target) * math.sin(turn), (R + target) * math.cos(turn) - (R + station)
    zenith = math.atan2(across, up) - bent * turn / 2
    return heights.height_difference(heights.corrected_side(arc, target, 0), zenith, 0.13)


def test_a_height_on_a_sphere():
    # The formula takes refraction as for a level sight, which leaves k·Δh²/(2R).
    left = 0.13 * 300**2 / (2 * R)
    assert sighted(3000, 500, 800, 0.13) == pytest.approx(300 + left, abs=0.0002)
    assert sighted(3000, 800, 500, 0.13) == pytest.approx(-300 + left, abs=0.0002)


def test_reciprocal_sights_cancel_a_wrong_refraction():
    forward, back = sighted(3000, 500, 800, -0.3), sighted(3000, 800, 500, -0.3)
    assert abs(forward - 300) > 0.25
    assert heights.reciprocal_mean(forward, back) == pytest.approx(300, abs=0.001)


def test_both_faces_give_one_height():
    first, second = (heights.height_difference(800, gon * GON, 0.13) for gon in (93, 307))
    assert first == pytest.approx(second)
    assert first > 0


@pytest.mark.parametrize("gon", [0, 200, 400])
def test_a_plumb_sight_is_refused(gon):
    with pytest.raises(InputError, match="plumb"):
        heights.height_difference(800, gon * GON, 0.13)
