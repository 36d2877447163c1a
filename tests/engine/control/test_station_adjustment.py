"""Stations and control points, adjusted per connected group."""

import random

import pytest

from jalon import InputError, compute_text
from jalon.adjustment.adjust import adjust
from jalon.engine.compute import Engine
from jalon.importing.importer import read_text
from tests.support.site import Site, finding, kinds, verdict


def site(**more):
    places = {"A": (0, 0), "B": (300, 20), "C": (120, 260), "D": (-80, 170), "S": (140, 100), "T": (60, 120)}
    return Site(**places | more, P=(150, 90)).fixed("A", "B", "C", "D")


@pytest.mark.parametrize(("sights", "grade"), [("A B C", 2), ("A° B° C° D°", 2), ("A B", 5), ("A° B° C°", 5)], ids=str)
def test_a_station_is_class_2_only_if_every_observation_is_checked(sights, grade):
    place = site().station("S", *sights.split(), "P", zero=200)
    result = place.compute()
    place.assert_true(result, "S", "P")
    assert result["points"]["S"]["class"] == grade
    assert ("weak-base" in kinds(result)) == (grade == 5)


def test_least_squares_weighs_the_observations():
    # Four equal distances from the compass points, one of them 2 cm long, move the point by 1 cm.
    text = "point S kind=control\nfixed N 0 50\nfixed E 50 0\nfixed Z 0 -50\nfixed W -50 0\n"
    point = compute_text(text + "distance N S 50\ndistance E S 50\ndistance Z S 50.02\ndistance W S 50")["points"]["S"]
    assert (point["east"], point["north"], point["class"]) == (
        pytest.approx(0, abs=1e-6),
        pytest.approx(0.01, abs=1e-5),
        2,
    )


def test_a_spur_stays_in_class_5_however_often_it_is_measured():
    place = site().station("S", "A", "B", "C", "T").station("T", "S", "P").station("S", "A", "T", zero=70)
    result = place.station("T", "S", zero=9).compute()
    assert (verdict(result, "S"), verdict(result, "T")) == ((2, True), (5, False))


def test_a_free_station_on_two_adjusted_stations_is_still_unchecked():
    place = site(U=(100, 60)).station("S", "A", "B", "C").station("T", "A", "C", "D").station("U", "S", "T")
    assert verdict(place.compute(), "U") == (5, False)


def test_a_control_point_sighted_from_two_stations_is_class_2_and_a_boundary_point_class_3():
    place = site().station("A", "D°", "S", "P").station("B", "C°", "S", "P").add("point S kind=control")
    assert (verdict(place.compute(), "S"), verdict(place.compute(), "P")) == ((2, True), (3, True))


def test_an_error_that_a_check_reveals_gives_class_6_to_what_depends_on_it():
    place = site().station("S", "A", "B", "C", "D", "P", stretch={"B": 0.5}).station("T", "A", "C", "D")
    result = place.add("point P kind=natural").compute()
    assert [verdict(result, point) for point in "SPT"] == [(6, False), (6, False), (2, True)]
    assert (
        "0.500 m; the limit is 0.150 m. The likeliest is the distance B–S."
        in finding(result, "determinations-disagree")["text"]
    )


def test_an_error_within_tolerance_leaves_class_2():
    assert verdict(site().station("S", "A", "B", "C", "D", stretch={"B": 0.1}).compute(), "S") == (2, True)


@pytest.mark.parametrize("again", [{"turn": {"B": 0.2}}, {"stretch": {"B": 0.2}}])
def test_repeats_that_disagree_are_not_hidden_in_their_mean(again):
    result = site().station("S", "A", "B", "C").station("S", "A", "B", "C", zero=40, **again).compute()
    assert verdict(result, "S") == (6, False)


def test_exchanged_targets_never_give_an_accepted_station():
    place = site().station("S", "A", "B", "C", "D")
    place.lines = [
        line.replace("shot A", "shot b").replace("shot B", "shot A").replace("shot b", "shot B") for line in place.lines
    ]
    assert verdict(place.compute(), "S") == (6, False)


def test_noise_on_a_far_backsight_is_no_error():
    place = site(SPIRE=(4000, 3000)).fixed("SPIRE").station("S", "A", "B", "C", "SPIRE°", turn={"SPIRE": 0.003})
    assert verdict(place.compute(), "S") == (2, True)


def lattice(seed, size=7, wrong=None):
    chance = random.Random(seed)
    cells = [(row, column) for row in range(size) for column in range(size)]
    names = {cell: f"N{cell[0]}-{cell[1]}" for cell in cells}
    place = Site(
        **{names[c]: (c[0] * 80 + chance.uniform(-15, 15), c[1] * 80 + chance.uniform(-15, 15)) for c in cells}
    )
    place.fixed(*(names[row, column] for row in (0, size - 1) for column in (0, size - 1)))
    for (row, column), name in names.items():
        around = [names[cell] for cell in cells if 0 < abs(cell[0] - row) + abs(cell[1] - column) <= 1]
        turn = {target: chance.gauss(0, 0.002) + 0.5 * ((name, target) == wrong) for target in around}
        place.station(
            name, *around, zero=chance.uniform(0, 400), turn=turn, stretch={t: chance.gauss(0, 0.004) for t in around}
        )
    return place


@pytest.mark.parametrize("seed", range(3))
def test_a_network_of_stations(seed):
    place = lattice(seed)
    result = place.compute()
    place.assert_true(result, *place.truth, within=0.015)
    assert {point["class"] for point in result["points"].values()} == {1, 2}


@pytest.mark.parametrize("seed", range(6))
def test_one_blunder_condemns_its_own_neighbourhood_only(seed):
    row, column = random.Random(seed).choices(range(1, 5), k=2)
    place = lattice(seed, wrong=(f"N{row}-{column}", f"N{row}-{column + 1}"))
    result = place.compute()
    accepted = [point for point, found in result["points"].items() if found["accepted"]]
    place.assert_true(result, *accepted, within=0.03)
    assert not result["points"][f"N{row}-{column}"]["accepted"] or "orientation-mismatch" in kinds(result)
    assert len(accepted) >= 37


def test_a_two_point_problem_with_a_poor_figure_is_reported():
    place = Site(A=(0, 0), B=(4, 0), S=(-100, 300), T=(120, 310)).fixed("A", "B")
    result = place.station("S", "A°", "B°", "T°").station("T", "A°", "B°", "S°").compute()
    assert finding(result, "weak-geometry")["points"] == ["S", "T"]


def whole_job():
    place = site(Q=(100, 30), G=(170, 130)).station("S", "A", "B", "C", "P", "T", "G").line("A", "B", "Q").gnss("G")
    return place.add(f"azimuth D T {place.bearing('D', 'T'):.8f}").tape("P", "Q", off=3)


def test_a_whole_job_becomes_a_network_without_its_tapes():
    place = whole_job()
    outcome = adjust(Engine(read_text("\n".join(place.lines))).network())
    assert (outcome.dof, outcome.m0) == (7, pytest.approx(0, abs=1e-3))
    for point, found in outcome.points.items():
        assert found[:2] == pytest.approx(place.truth[point], abs=1e-5)


def test_the_points_to_hold_can_be_chosen():
    ledger = read_text("\n".join(site().station("S", "A", "B", "C", stretch={"C": 0.3}).lines))
    assert adjust(Engine(ledger).network()).m0 > 10
    assert adjust(Engine(ledger).network(fixed=["A", "B"])).m0 == pytest.approx(0, abs=1e-3)
    assert adjust(Engine(ledger).network(free=True)).defect == 3
    with pytest.raises(InputError, match="no point"):
        Engine(ledger).network(fixed=["Z"])


def test_heights_join_the_adjustment():
    text = "fixed A 0 0 100\nfixed B 0 40 100\nstation A orientation=0 hi=1.02\nshot 1 0 20 v=100 ht=1\n"
    outcome = adjust(Engine(read_text(text + "station B orientation=0 hi=1\nshot 1 200 20 v=100 ht=1")).network())
    assert outcome.points["1"].height == pytest.approx(100.01, abs=1e-4)
