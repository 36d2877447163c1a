"""Sights are computed in three dimensions on the ellipsoid; the engine must get back to the grid."""

import math

import pyproj
import pytest

from jalon import InputError, compute_text
from tests.support.site import Site, finding, kinds, verdict

GRIDS = {
    "EPSG:2056": (2722000, 1087000),
    "EPSG:21781": (690000, 290000),
    "EPSG:25832": (300000, 5300000),
    "EPSG:2154": (950000, 6250000),
    "EPSG:31467": (3600000, 5400000),
}
PLACES = {
    "A": (0, 0, 1500),
    "B": (2500, 900, 1700),
    "C": (-1800, 2100, 1250),
    "P": (900, 2400, 2300),
    "S": (-700, -500, 1420),
    "L1": (20, 10, 1500),
    "L2": (140, 70, 1500),
}


class Terrain(Site):
    def __init__(self, crs, refraction=0):
        east, north = GRIDS[crs]
        super().__init__(**{p: (east + e, north + n, h) for p, (e, n, h) in PLACES.items()})
        grid = pyproj.CRS(crs)
        self.geod = grid.get_geod()
        inverse = pyproj.Transformer.from_crs(grid, grid.geodetic_crs, always_xy=True)
        self.angles = {p: tuple(map(math.radians, inverse.transform(*t[:2]))) for p, t in self.truth.items()}
        self.add(f"job crs={crs} refraction={refraction}")

    def cartesian(self, point):
        (longitude, latitude), height = self.angles[point], self.truth[point][2]
        normal = self.geod.a / math.sqrt(1 - self.geod.es * math.sin(latitude) ** 2)
        out = (normal + height) * math.cos(latitude)
        return (
            out * math.cos(longitude),
            out * math.sin(longitude),
            (normal * (1 - self.geod.es) + height) * math.sin(latitude),
        )

    def seen(self, station, target):
        """East, north and up, in the station's horizon."""
        x, y, z = (b - a for a, b in zip(self.cartesian(station), self.cartesian(target), strict=True))
        longitude, latitude = self.angles[station]
        out = x * math.cos(longitude) + y * math.sin(longitude)
        east = y * math.cos(longitude) - x * math.sin(longitude)
        return (
            east,
            z * math.cos(latitude) - out * math.sin(latitude),
            z * math.sin(latitude) + out * math.cos(latitude),
        )

    def sights(self, station, *targets):
        self.add(f"station {station} hi=0")
        for target in targets:
            east, north, up = self.seen(station, target.rstrip("°"))
            direction, zenith = (
                math.atan2(*pair) * 200 / math.pi for pair in ((east, north), (math.hypot(east, north), up))
            )
            slope = "" if "°" in target else f"{math.hypot(east, north, up):.5f}"
            self.add(f"shot {target.rstrip('°')} {direction % 400:.7f} {slope} v={zenith:.7f} ht=0")
        return self

    def ground(self, start, end):
        return math.hypot(*self.seen(start, end)[:2])

    def assert_true(self, result, *points, within=3e-3):
        # The normals at two heights are skew, which moves a direction by 0.1″ here and is not reduced.
        super().assert_true(result, *points, within=within)
        for point in points:
            assert result["points"][point]["height"] == pytest.approx(self.truth[point][2], abs=0.004)


@pytest.mark.parametrize("crs", GRIDS)
def test_polar_points_and_free_stations(crs):
    terrain = Terrain(crs).fixed("A", "B", "C").sights("A", "B", "C", "P").sights("S", "A", "B", "C")
    result = terrain.compute()
    terrain.assert_true(result, "P", "S")
    assert not kinds(result)


@pytest.mark.parametrize("crs", GRIDS)
def test_the_height_of_an_intersected_summit(crs):
    terrain = Terrain(crs).fixed("A", "B", "C").sights("A", "B°", "C°", "P°").sights("B", "A°", "C°", "P°")
    terrain.assert_true(terrain.compute(), "P")


def test_reciprocal_sights_cancel_a_wrong_coefficient_of_refraction():
    terrain = Terrain("EPSG:2056", refraction=0.13).fixed("A", "B").sights("A", "B°", "P")
    assert terrain.compute()["points"]["P"]["height"] < 2300 - 0.06
    assert terrain.sights("P", "A").compute()["points"]["P"]["height"] == pytest.approx(2300, abs=0.002)


@pytest.mark.parametrize("crs", GRIDS)
def test_lines_tapes_and_distances_are_reduced_alike(crs):
    terrain = Terrain(crs).fixed("L1", "L2")
    length = terrain.ground("L1", "L2")
    bearing = terrain.bearing("L1", "L2")
    terrain.add(f"line L1 L2 {length:.5f}", f"ortho 1 {length / 2:.5f} 0", f"tape L1 L2 {length:.5f}")
    result = terrain.add(f"azimuth L1 2 {bearing:.7f}", f"distance L1 2 {length:.5f}").compute()
    assert abs(length - terrain.length("L1", "L2")) > 0.003
    assert result["lines"][0]["v"] == pytest.approx(0, abs=1e-4)
    assert result["tapes"][0]["reduced"] == pytest.approx(result["tapes"][0]["computed"], abs=1e-4)
    assert result["points"]["1"]["east"] == pytest.approx(GRIDS[crs][0] + 80, abs=1e-4)
    assert result["points"]["2"]["east"] == pytest.approx(GRIDS[crs][0] + 140, abs=1e-4)


@pytest.mark.parametrize(("setting", "north", "found"), [("", 1000, {"no-height"}), ("height=1000", 999.8433, set())])
def test_without_any_height_there_is_no_height_reduction_and_a_finding(setting, north, found):
    result = compute_text(f"job crs=LV95 {setting}\nfixed B 2600000 1200000\nstation B orientation=0\nshot 1 0 1000")
    assert result["points"]["1"]["north"] - 1200000 == pytest.approx(north, abs=1e-4)
    assert kinds(result) - {"single-backsight"} == found


@pytest.mark.parametrize(
    ("crs", "reason"),
    [("EPSG:4326", "geographic"), ("EPSG:3035", "conformal"), ("EPSG:2263", "metres"), ("UTM", "code")],
)
def test_another_kind_of_grid_is_refused(crs, reason):
    with pytest.raises(InputError, match=f"text:1: .*{reason}"):
        compute_text(f"job crs={crs}")


@pytest.mark.parametrize(("place", "words"), [("1200000 2600000", "swapped"), ("600000 200000", "far outside")])
def test_coordinates_off_the_grid_are_not_accepted(place, words):
    result = compute_text(f"job crs=EPSG:2056\nfixed A {place}\nfixed B 2600000 1200000")
    assert words in finding(result, "outside-grid")["text"]
    assert (verdict(result, "A"), verdict(result, "B")) == ((1, False), (1, True))


def test_national_coordinates_in_a_local_job():
    result = compute_text("fixed A 2600000 1200000\nfixed B 600000 200000\nfixed C 10000 20000")
    assert finding(result, "national-coordinates")["points"] == ["A", "B"]
