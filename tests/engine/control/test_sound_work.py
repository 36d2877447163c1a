"""Sound work passes on control with errors of its own, and a weak figure lowers a class without moving the point."""

import math
import random

import pytest

from tests.support.site import Site, kinds, verdict


def given_with_noise(site, chance, *points):
    for point in points:
        east, north = (value + chance.gauss(0, 0.01) for value in site.truth[point])
        site.add(f"fixed {point} {east:.4f} {north:.4f}")
    return site


@pytest.mark.parametrize("seed", range(10))
def test_a_free_station_on_two_close_targets_keeps_its_third(seed):
    site = Site(F=(0, 0), A=(-103.6, 91.4), B=(-70.8, 65.5), C=(-73.0, 62.9))
    result = given_with_noise(site, random.Random(seed), *"ABC").station("F", *"ABC").compute()
    site.assert_true(result, "F", within=0.12)
    assert result["points"]["F"]["class"] in (2, 5)


def test_an_unchecked_observation_lowers_the_class_and_still_places_the_station():
    site = Site(F=(0, 0), A=(-41.0, -67.9), B=(-39.4, -65.5), C=(16.4, -38.0))
    site.add("fixed A -41.015 -67.892", "fixed B -39.378 -65.517").fixed("C")
    result = site.station("F", *"ABC").compute()
    site.assert_true(result, "F", within=0.06)
    assert verdict(result, "F") == (5, False)


def test_a_point_that_nothing_checks_leaves_its_checked_stations_in_class_2():
    site = Site(A=(0, 0), B=(300, 20), C=(120, 260), S=(140, 100), T=(60, 120), X=(90, 20)).fixed(*"ABC")
    result = site.station("S", *"ABC", "X°").station("T", *"ABC", "X°").add("point X kind=control").compute()
    assert [result["points"][point]["class"] for point in "STX"] == [2, 2, 5]


def test_ordinary_free_stations_on_three_points_reach_class_2():
    chance, grades = random.Random(1), []
    for _ in range(40):
        sights = [(chance.uniform(30, 120), third * math.tau / 3 + chance.uniform(-0.7, 0.7)) for third in range(3)]
        targets = {name: (r * math.sin(a), r * math.cos(a)) for name, (r, a) in zip("ABC", sights, strict=True)}
        site = given_with_noise(Site(F=(0, 0), **targets), chance, *"ABC").station("F", *"ABC")
        grades.append(site.compute()["points"]["F"]["class"])
    assert set(grades) == {2}


@pytest.mark.parametrize(("turn", "fails"), [(0, False), (1, True)])
def test_a_short_backsight_fails_a_set_up_only_by_a_blunder(turn, fails):
    for seed in range(20):
        site = given_with_noise(Site(A=(0, 0), B=(0, 9), C=(120, 10), P=(-90, 80)), random.Random(seed), *"ABC")
        assert ("orientation-mismatch" in kinds(site.station("A", *"BCP", turn={"B": turn}).compute())) == fails


@pytest.mark.parametrize(("turn", "fails"), [(0, False), (0.3, True)])
def test_a_traverse_on_short_backsights_fails_only_by_a_blunder(turn, fails):
    for seed in range(20):
        site = Site(R=(-20, 22), A=(0, 0), S=(90, 40), T=(170, -30), B=(260, 20), Q=(280, 45))
        given_with_noise(site, random.Random(seed), *"RABQ").add("traverse P A S T B")
        site.station("A", *"RS").station("S", *"AT", turn={"T": turn}).station("T", *"SB").station("B", *"TQ")
        result = site.compute()
        assert (result["traverses"][0]["ok"], result["points"]["S"]["class"]) == ((False, 6) if fails else (True, 2))


@pytest.mark.parametrize(
    ("third", "turn", "grade"), [((120, 260), 0, 3), ((120, 260), 0.3, 6), ((-70, -48), 0, 5)], ids=str
)
def test_three_rays_give_class_3_if_any_two_fix_the_point_alike(third, turn, grade):
    site = Site(A=(0, 0), B=(300, 20), C=third, P=(140, 100)).fixed(*"ABC")
    site.station("A", "B°", "C°", "P°").station("B", "A°", "C°", "P°").station("C", "A°", "B°", "P°", turn={"P": turn})
    assert site.compute()["points"]["P"]["class"] == grade


def test_a_resection_near_the_danger_circle_is_not_class_2_however_many_targets_check_it():
    ring = {f"K{at}": (100 * math.sin(at - 2) * (1 + at % 2 / 50), 100 * math.cos(at - 2)) for at in range(5)}
    site = Site(S=(0, -98), **ring).fixed(*ring).station("S", *(f"{name}°" for name in ring))
    result = site.compute()
    assert verdict(result, "S") == (5, False) and "weak-geometry" in kinds(result)
