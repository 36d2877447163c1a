"""The figures of Ansermet 1926, and his series against PROJ on a sphere."""

import math

import pyproj
import pytest

from jalon.errors import InputError
from jalon.geometry import ansermet
from jalon.geometry.angles import ARC_SECOND, DEGREE, signed
from jalon.geometry.plane import Position, bearing, distance, polar

R = 6_378_815.9
SPHERE = pyproj.Geod(a=R, b=R)
MEMBERS = [
    (ansermet.OBLIQUE_MERCATOR, "somerc"),
    (ansermet.STEREOGRAPHIC, "stere"),
    (ansermet.TRANSVERSE_MERCATOR, "tmerc"),
]


def ring(latitude, metres):
    return [SPHERE.fwd(0, latitude, azimuth, metres)[:2] for azimuth in range(0, 360, 10)]


@pytest.mark.parametrize(("alpha", "name"), MEMBERS)
@pytest.mark.parametrize("origin", [45, -45])
def test_the_series_and_the_scale_agree_with_proj(alpha, name, origin):
    exact = pyproj.Proj(proj=name, R=R, lat_0=origin, lon_0=0)
    # The transverse member is the worst, and just exceeds 0.35 m.
    for metres, limit in ((50_000, 0.006), (140_000, 0.37 if name == "tmerc" else 0.35)):
        for longitude, latitude in ring(origin, metres):
            position = ansermet.project(alpha, origin * DEGREE, latitude * DEGREE, longitude * DEGREE)
            assert math.dist(position, exact(longitude, latitude)) < limit
            scale = exact.get_factors(longitude, latitude).meridional_scale
            assert ansermet.scale(alpha, position) == pytest.approx(scale, abs=3e-8)


@pytest.mark.parametrize(("alpha", "name"), MEMBERS)
def test_the_deflections_agree_with_great_circles(alpha, name):
    exact = pyproj.Proj(proj=name, R=R, lat_0=47, lon_0=0)
    for step, here in enumerate(ring(47, 140_000)):
        behind, start, ahead, before, end, after = (
            Position(*exact(*SPHERE.fwd(*here, 77 * step, metres)[:2])) for metres in (-50, 0, 50, 9950, 10_000, 10_050)
        )
        delta, chord = ansermet.deflections(alpha, start, end), bearing(start, end)
        assert abs(signed(bearing(behind, ahead) - delta.start - chord)) < 0.001 * ARC_SECOND
        assert abs(signed(bearing(before, after) + delta.end - chord)) < 0.001 * ARC_SECOND


@pytest.mark.parametrize("alpha", [-0.2, 0.1, 0.4])
def test_a_member_without_a_name_is_conformal_and_has_its_scale(alpha):
    for here in ring(47, 30_000):
        for azimuth in (0, 45, 90):
            ends = [SPHERE.fwd(*here, azimuth, metres)[:2] for metres in (-50, 50, 0)]
            start, end, middle = (ansermet.project(alpha, 47 * DEGREE, lat * DEGREE, lon * DEGREE) for lon, lat in ends)
            assert distance(start, end) / 100 == pytest.approx(ansermet.scale(alpha, middle), abs=3e-7)


@pytest.mark.parametrize(
    ("km", "stereographic", "mercator"),
    [(100, 0.179, 0.253), (150, 0.269, 0.380), (200, 0.358, 0.507), (250, 0.448, 0.633)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_deflections_of_a_kilometre(km, stereographic, mercator, sign):
    start = Position(sign * km * 1000, km * 1000)
    for alpha, expected in ((0.25, stereographic), (0.5, mercator), (0, mercator)):
        sides = [ansermet.deflections(alpha, start, polar(start, step * DEGREE, 1000)) for step in range(360)]
        for deltas in zip(*sides, strict=True):
            # He takes the radius as 6,380 km, which shows in the third decimal.
            largest = max(map(abs, deltas)) * (R / 6_380_000) ** 2
            assert largest / ARC_SECOND == pytest.approx(expected, abs=0.0005)


@pytest.mark.parametrize(
    ("km", "mm", "digit", "printed"), [(102.7, 0.98, 0.01, 0.001), (183.9, 10.05, 0.01, 0.01), (327.1, 100.6, 0.1, 0.1)]
)
def test_the_opening_at_45_degrees(km, mm, digit, printed):
    assert ansermet.opening(45 * DEGREE, km * 1000) * 1000 == pytest.approx(mm, abs=digit / 2)
    assert ansermet.sphere_reach(-45 * DEGREE, printed) / 1000 == pytest.approx(km, rel=0.007)


@pytest.mark.parametrize(("latitude", "allowed"), [(0, 0.01), (90, 0.01), (math.nan, 0.01), (45, 0), (45, -1)])
def test_no_radius_is_given_where_the_formula_fails(latitude, allowed):
    with pytest.raises(InputError):
        ansermet.sphere_reach(latitude * DEGREE, allowed)
