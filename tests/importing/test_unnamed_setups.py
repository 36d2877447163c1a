"""Sights with the instrument's coordinates, and no station record."""

import math

import pytest

from jalon import compute_files

TRUTH = {"1": (130, 240), "2": (90, 260), "3": (60, 180), "4": (150, 150), "5": (170, 210)}


def sights(station, points, turned=0.0, zenith=100):
    for point in points:
        east, north = TRUTH[point]
        gon = math.atan2(east - station[0], north - station[1]) / math.pi * 200 + turned + 200 * (zenith > 200)
        angles = f"21.322+{round(gon % 400 * 1e5):08} 22.322+{zenith * 100_000:08}"
        slope = f"31..00+{round(math.dist(station, (east, north)) * 1000):08}"
        yield f"110001+{point:0>8} {angles} {slope} 81..00+{east * 1000:08} 82..00+{north * 1000:08}"


def computed(tmp_path, *lines):
    (path := tmp_path / "day").write_text("\n".join(lines))
    return compute_files(path)["points"]


@pytest.mark.parametrize("zenith", [100, 300])
def test_the_station_follows_from_its_sights_also_after_an_unrecorded_move(tmp_path, zenith):
    points = computed(tmp_path, *sights((100, 200), "123", zenith=zenith), *sights((160, 170), "45"))
    for point, place in TRUTH.items():
        assert (points[point]["east"], points[point]["north"]) == pytest.approx(place, abs=0.002)
    assert not any(point["accepted"] for point in points.values())
    stations = [(round(own["east"]), round(own["north"])) for name, own in points.items() if name not in TRUTH]
    assert sorted(stations) == [(100, 200), (160, 170)]


@pytest.mark.parametrize("points", ["1", "11", "123"])
def test_directions_that_may_not_be_bearings_place_no_station(tmp_path, points):
    assert computed(tmp_path, *sights((100, 200), points, turned=7)) == {}
