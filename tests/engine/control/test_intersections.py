"""The engine picks the method from what was observed."""

import math

import pytest

from jalon import compute_text
from tests.support.site import Site, finding, kinds, verdict


def site(**more):
    places = {"A": (0, 0), "B": (300, 20), "C": (120, 260), "D": (-80, 170), "P": (140, 100), "Q": (60, 120)}
    return Site(**places | more).fixed("A", "B", "C", "D")


def azimuth(place, start, end):
    return place.add(f"azimuth {start} {end} {place.bearing(start, end):.8f}")


def arcs(place, point, *centres, off=0.0):
    return place.add(*(f"distance {centre} {point} {place.length(centre, point) + off:.6f}" for centre in centres))


FIGURES = {
    "intersection": lambda s: s.station("A", "C°", "P°", zero=5).station("B", "C°", "P°"),
    "intersection/azimuths": lambda s: azimuth(azimuth(s, "A", "P"), "P", "B"),
    "resection": lambda s: s.station("P", "A°", "B°", "C°", zero=321),
    "network/resection-on-four": lambda s: s.station("P", "A°", "B°", "C°", "D°", zero=321),
    "free station": lambda s: s.station("P", "A", "B", zero=50),
    "free station/one-distance": lambda s: s.station("P", "A", "B°"),
    "arc section": lambda s: arcs(s, "P", "A", "B", "C"),
    "arc section/unoriented-set-ups": lambda s: s.station("A", "P").station("B", "P").station("C", "P"),
    "mixed figure/side-intersection": lambda s: s.station("A", "C°", "P°").station("P", "A°", "B°", zero=9),
    "mixed figure/ray-and-arc": lambda s: arcs(azimuth(s, "B", "P"), "P", "A", "C"),
    "azimuth": lambda s: arcs(azimuth(s, "P", "A"), "P", "A"),
    "polar/oriented-by-azimuth": lambda s: azimuth(s.station("A", "Q°", "P", zero=44), "A", "Q"),
}


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_gives_the_true_point(name):
    place = FIGURES[name](site())
    result = place.compute()
    place.assert_true(result, "P")
    assert result["points"]["P"]["methods"] == [name.partition("/")[0]]
    assert "weak-geometry" not in kinds(result)


def test_the_two_point_problem():
    place = site().station("P", "A°", "B°", "Q°", zero=7).station("Q", "A°", "B°", "P°", zero=200)
    result = place.compute()
    place.assert_true(result, "P", "Q")
    assert verdict(result, "P") == (5, False)


def test_a_triangulation_between_two_points_that_do_not_see_each_other():
    chain = {f"T{at}": (400.0 * at, 650.0 * (at % 2) + 11 * at) for at in range(8)}
    place = Site(**chain).fixed("T0", "T7")
    for at in range(8):
        place.station(f"T{at}", *(f"T{to}°" for to in range(max(at - 2, 0), min(at + 3, 8)) if to != at), zero=13 * at)
    place.assert_true(place.compute(), *chain, within=1e-3)


def test_rays_from_four_stations_are_two_determinations():
    place = site()
    for station, backsight in zip("ABCD", "BCDA", strict=True):
        place.station(station, f"{backsight}°", "P°")
    assert verdict(place.compute(), "P") == (3, True)


def test_an_intersection_and_a_polar_point_from_a_third_station_give_class_3():
    assert verdict(FIGURES["intersection"](site()).station("D", "A°", "P").compute(), "P") == (3, True)


def test_a_third_ray_that_misses_gives_class_6():
    result = FIGURES["intersection"](site()).station("C", "A°", "P°", turn={"P": 0.3}).compute()
    assert verdict(result, "P") == (6, False)
    assert "determinations-disagree" in kinds(result)


@pytest.mark.parametrize(("turn", "grade"), [(0, 5), (0.3, 6)])
def test_a_lone_ray_checks_a_polar_point_but_is_no_second_determination(turn, grade):
    place = site().station("A", "B°", "C°", "P").station("C", "A°", "P°", turn={"P": turn})
    assert verdict(place.compute(), "P") == (grade, False)


def test_a_distance_between_known_points_that_misses_is_reported():
    assert "determinations-disagree" in kinds(arcs(site(), "A", "B", off=0.5).compute())
    assert not kinds(arcs(site(), "A", "B").compute())


def test_rays_that_meet_behind_a_station_are_out_of_tolerance():
    place = azimuth(site(), "A", "P").add(f"azimuth B P {site().bearing('P', 'B'):.8f}")
    result = place.compute()
    place.assert_true(result, "P")
    assert verdict(result, "P") == (6, False)


def on_circle(off):
    places = {p: (300 * math.sin(angle), 300 * math.cos(angle)) for p, angle in zip("ABC", (2, 3, 4.5), strict=True)}
    return Site(**places, P=(0, 300 + off)).fixed(*"ABC").station("P", "A°", "B°", "C°")


@pytest.mark.parametrize(
    ("place", "advice"),
    [
        (on_circle(0), "danger circle"),
        (on_circle(0.02), "danger circle"),
        (site().add("azimuth A P 50", "azimuth B P 50"), "parallel"),
        (arcs(site(), "P", "A", "B"), "two places"),
        (site().add("distance A P 100", "distance B P 100"), "do not cross"),
    ],
)
def test_a_degenerate_figure_gives_no_coordinates(place, advice):
    result = place.compute()
    assert result["undetermined"] == ["P"]
    assert advice in finding(result, "weak-geometry")["text"]


@pytest.mark.parametrize(
    ("place", "advice"),
    [(on_circle(8), "off that circle"), (azimuth(azimuth(site(P=(150, 14)), "A", "P"), "B", "P"), "from the side")],
)
def test_a_near_miss_gives_coordinates_and_says_what_else_to_observe(place, advice):
    result = place.compute()
    place.assert_true(result, "P", within=1e-3)
    assert advice in finding(result, "weak-geometry")["text"]


def test_a_point_that_its_geometry_could_put_out_of_tolerance_is_not_accepted_unchecked():
    assert on_circle(2).add("point P kind=detail").compute()["points"]["P"]["withheld"] == ["weak-geometry"]


def test_intersected_points_wait_for_their_set_ups_to_be_confirmed():
    place = site(Q=(150, 100), R=(145, 110)).station("A", "C°", "P°", "Q°", "R°").station("B", "C°", "P°", "Q°", "R°")
    assert place.tape("P", "Q", "R").compute()["points"]["P"]["withheld"] == ["single-backsight"]


def test_a_constructed_point_is_never_accepted_and_checks_nothing():
    result = compute_text(
        "job kind=natural\nconstructed 1 0 0 by=shift\nfixed F 10 0\nfixed G 0 10\ntape 1 F 10\ntape 1 G 10\n"
        "gnss 2 -5 0\ntape 1 2 5"
    )
    assert result["points"]["1"]["methods"] == result["points"]["1"]["withheld"] == ["constructed"]
    assert result["points"]["2"]["ellipse"] is None


def test_a_measurement_replaces_a_constructed_point():
    result = compute_text(
        "constructed 1 0 0\ngnss 1 0.3 0 session=a\ngnss 1 0.3 0.001 session=b\nfixed A 9 9\ngnss A 9 9 session=a"
    )
    assert (verdict(result, "1"), result["points"]["1"]["east"]) == ((3, False), 0.3)
    assert "0.300 m" in finding(result, "constructed-differs")["text"]
