"""Grid reductions, against exact geodesics and PROJ's own factors."""

import itertools
import math
import random

import pyproj
import pytest

from jalon.errors import InputError
from jalon.geometry.angles import ARC_SECOND, DEGREE, signed
from jalon.geometry.grid import grid_for
from jalon.geometry.plane import Position, bearing, distance

# A code, and a longitude and latitude well off the grid's line of true scale.
SITES = {
    "LV95": (2056, 9.0, 45.9),
    "LV03": (21781, 8.6, 47.7),
    "UTM": (25832, 11.7, 48.1),
    "north first": (31467, 10.2, 50.0),
    "Ferro": (31251, 11.2, 47.2),
    "grads from Paris": (27572, -1.6, 43.6),
    "Lambert": (2154, 3.1, 50.4),
    "Krovak": (5514, 14.4, 50.1),
    "stereographic": (28992, 6.6, 53.1),
    "Mercator": (3395, 10.0, 70.0),
    "south polar": (3031, 166.7, -77.8),
    "north polar, north first": (32661, -40.0, 89.9),
    "complex series": (27200, 168.4, -46.2),
    "across 180°": (3460, 179.95, -16.8),
}


@pytest.mark.parametrize(("code", "longitude", "latitude"), SITES.values(), ids=SITES)
def test_reductions_agree_with_exact_geodesics(code, longitude, latitude):
    grid, crs = grid_for(f"EPSG:{code}"), pyproj.CRS(code)
    geod = crs.get_geod()
    with pytest.warns(UserWarning, match="PROJ string"):
        project = pyproj.Proj(crs.to_proj4())
    chance = random.Random(code)
    for length in (30, 190, 1500, 8000, 19_000, 21_000, 70_000) * 6:
        here = geod.fwd(longitude, latitude, chance.uniform(0, 360), chance.uniform(0, 20_000))[:2]
        azimuth = chance.uniform(0, 360)
        start, end, ahead, behind = (
            Position(*project(*geod.fwd(*here, azimuth, metres)[:2])) for metres in (0, length, 50, -50)
        )
        assert grid.holds(start)
        assert grid.scale(start) == pytest.approx(distance(behind, ahead) / 100, rel=3e-8)
        assert grid.line_scale(start, end) == pytest.approx(distance(start, end) / length, rel=3e-8)
        turn = signed(bearing(start, end) - bearing(behind, ahead))
        assert grid.arc_to_chord(start, end) == pytest.approx(turn, abs=0.003 * ARC_SECOND)
        w = math.sqrt(1 - geod.es * math.sin(here[1] * DEGREE) ** 2)
        assert grid.radius(start) == pytest.approx(math.sqrt(geod.a * (1 - geod.es) / w**3 * geod.a / w), abs=1)


def test_the_swiss_origin_has_true_scale_and_the_radius_of_the_projection_sphere():
    grid, berne = grid_for("EPSG:2056"), Position(2_600_000, 1_200_000)
    assert grid.name == "CH1903+ / LV95"
    assert grid.scale(berne) == pytest.approx(1, abs=1e-9)
    assert grid.radius(berne) == pytest.approx(6_378_815.9, abs=0.1)


def test_a_sight_due_east_north_of_berne_is_turned_clockwise():
    # Ansermet's figure for 1 km at 100 km. The geodesic bows away from the axis, so the chord lies to its right.
    start, end = Position(600_000, 300_000), Position(601_000, 300_000)
    grid = grid_for("EPSG:21781")
    assert grid.arc_to_chord(start, end) / ARC_SECOND == pytest.approx(0.253, abs=0.001)
    assert grid.arc_to_chord(end, start) / ARC_SECOND == pytest.approx(-0.253, abs=0.001)


def test_a_side_of_no_length_has_the_scale_of_its_point():
    grid, spot = grid_for("EPSG:2056"), Position(2_720_000, 1_080_000)
    assert (grid.line_scale(spot, spot), grid.arc_to_chord(spot, spot)) == (grid.scale(spot), 0)


def test_swapped_coordinates_and_the_wrong_swiss_frame_are_told_everywhere():
    lv03, lv95 = grid_for("EPSG:21781"), grid_for("EPSG:2056")
    for east, north in itertools.product(range(485_000, 836_000, 35_000), range(74_000, 297_000, 37_000)):
        old, new = Position(east, north), Position(east + 2e6, north + 1e6)
        assert lv03.holds(old) and lv95.holds(new)
        assert not lv03.holds(new) and not lv95.holds(old)
        assert not lv03.holds(Position(*old[::-1])) and not lv95.holds(Position(*new[::-1]))
    assert not lv03.holds(Position(1000, 2000))


def test_coordinates_once_round_the_globe_are_outside():
    assert not grid_for("EPSG:2056").holds(Position(2_600_000 + math.tau * 6_378_815.9, 1_200_000))


@pytest.mark.parametrize("code", [site[0] for site in SITES.values()], ids=SITES)
def test_any_coordinates_give_a_number_and_no_reduction_outside(code):
    grid = grid_for(f"EPSG:{code}")
    values = (-1e8, -20_037_508.3, -1e6, 0, 5e5, 2e6, 5.3e6, 1e8)
    positions = [Position(*pair) for pair in itertools.product(values, repeat=2)]
    for start, far in zip(positions, reversed(positions), strict=True):
        for end in (far, Position(start.east + 3, start.north + 4)):
            figures = grid.scale(start), grid.line_scale(start, end), grid.arc_to_chord(start, end)
            assert all(map(math.isfinite, figures))
            assert grid.holds(start) or grid.holds(end) or figures == (1, 1, 0)
        assert 6.3e6 < grid.radius(start) < 6.5e6


def test_a_compound_system_is_its_horizontal_part():
    spot = Position(230_000, 580_000)
    assert grid_for("EPSG:7415").scale(spot) == grid_for("EPSG:28992").scale(spot) != 1


@pytest.mark.parametrize(
    ("crs", "reason"),
    [
        ("EPSG:999999", "unknown code"),
        ("LV95", "named like EPSG:2056"),
        ("EPSG:4326", "geographic"),
        ("EPSG:9518", "geographic"),
        ("EPSG:4978", "geocentric"),
        ("EPSG:5728", "not a map grid"),
        ("EPSG:2263", "not in metres"),
        ("EPSG:3857", "not conformal"),
        ("EPSG:3068", "not conformal"),
        ("EPSG:3035", "not conformal"),
        ("EPSG:5070", "not conformal"),
        ("EPSG:3993", "not conformal"),
        ("EPSG:2046", "west and south"),
        ("EPSG:2065", "south and west"),
        ("EPSG:32600", "cannot compute"),
    ],
)
def test_another_kind_of_grid_is_refused_with_the_reason(crs, reason):
    with pytest.raises(InputError, match=reason):
        grid_for(crs)
