from itertools import pairwise

import pytest

from jalon import compute_text
from tests.support.site import Site, finding, kinds, verdict

ROUTE = ("A", "T1", "T2", "T3", "B")


def walked(*, start=("RA°",), end=("RB°",), errors=None, upto=5):
    site = Site(A=(0, 0), RA=(-200, 150), T1=(90, 40), T2=(170, -30), T3=(260, 45), B=(350, 0), RB=(500, 190))
    site.fixed("A", "RA", "B", "RB")
    for at, station in enumerate(ROUTE[:upto]):
        targets = (*(start if at == 0 else ROUTE[at - 1 : at]), *(ROUTE[at + 1 : at + 2] or end))
        site.station(station, *targets, zero=37.0 * at, **(errors or {}).get(station, {}))
    return site


def named(site):
    return site.add("traverse T " + " ".join(ROUTE))


@pytest.mark.parametrize(("start", "end"), [(("RA°",), ("RB°",)), (("RA°",), ()), ((), ("RB°",)), ((), ())])
def test_a_closed_traverse_gives_class_2(start, end):
    site = named(walked(start=start, end=end))
    result = site.compute()
    site.assert_true(result, *ROUTE)
    # Without any orientation, an end that is wrong across the route would turn it unseen.
    assert [verdict(result, point) for point in ROUTE[1:-1]] == [(2, bool(start or end))] * 3
    assert (result["traverses"][0]["angular_misclosure"] is None) == (not start or not end)


def test_misclosures_are_known_minus_computed_and_spread_by_length():
    result = compute_text(
        "fixed A 0 0\nfixed B 0 400\nstation A orientation=0\nshot 1 0 100\n"
        "station 1\nshot A 200 100.04\nshot B 0 300.06\ntraverse T A 1 B"
    )
    assert result["traverses"][0]["north_misclosure"] == pytest.approx(-0.08)
    assert result["points"]["1"]["north"] == pytest.approx(100.02 - 0.08 * 100.02 / 400.08)


def test_an_angle_error_shows_as_the_angular_misclosure():
    result = named(walked(errors={"T2": {"turn": {"T3": 0.05}}})).compute()
    assert result["traverses"][0]["angular_misclosure"] == pytest.approx(-0.05)
    assert result["traverses"][0]["ok"] is False
    assert verdict(result, "T1") == (6, False)
    assert kinds(result) >= {"traverse-misclosure"}


def test_a_leg_whose_two_measurements_disagree_fails_though_their_mean_would_pass():
    result = named(walked(errors={"T2": {"stretch": {"T3": 0.25}}})).compute()
    assert verdict(result, "T2") == (6, False)


def test_points_from_a_failed_traverse_are_class_6_whatever_their_kind():
    site = named(walked(errors={"T2": {"turn": {"T3": 1}}}))
    site.truth["P"] = (100, 60)
    assert verdict(site.station("T1", "A°", "P").add("point P kind=natural").compute(), "P") == (6, False)


@pytest.mark.parametrize(("upto", "missing"), [(1, ["T2", "T3"]), (2, ["T3"]), (3, [])])
def test_an_open_traverse_is_carried_leg_by_leg(upto, missing):
    site = named(walked(upto=upto))
    result = site.compute()
    site.assert_true(result, *ROUTE[: upto + 1])
    assert result["undetermined"] == missing
    assert verdict(result, "T1") == (5, False)
    assert [traverse["ok"] for traverse in result["traverses"]] == [None]


def test_an_open_traverse_does_not_close_on_its_own_far_end():
    site = walked(upto=4)
    site.lines.remove(next(line for line in site.lines if line.startswith("fixed B")))
    result = named(site).compute()
    assert [traverse["ok"] for traverse in result["traverses"]] == [None]
    assert verdict(result, "B") == (5, False)


def test_a_traverse_is_split_at_a_known_point():
    result = named(walked()).fixed("T2").compute()
    assert [(t["route"], t["ok"]) for t in result["traverses"]] == [
        (["A", "T1", "T2"], True),
        (["T2", "T3", "B"], True),
    ]


@pytest.mark.parametrize(("backsights", "grade"), [(("R°",), 5), (("R°", "S°"), 2)])
def test_a_loop_on_one_backsight_could_be_turned_whole(backsights, grade):
    site = Site(A=(0, 0), R=(-100, 0), S=(0, -150), T1=(80, 10), T2=(90, 70), T3=(10, 80)).fixed("A", "R", "S")
    site.station("A", *backsights, "T1", "T3").station("T1", "A", "T2").station("T2", "T1", "T3")
    result = site.station("T3", "T2", "A").add("traverse L A T1 T2 T3 A").compute()
    site.assert_true(result, "T1", "T2", "T3")
    assert result["traverses"][0]["ok"] is True
    assert result["points"]["T2"]["class"] == grade


def test_a_straight_unoriented_traverse_cannot_check_its_angles():
    site = Site(A=(0, 0), T=(100, 0.5), B=(200, 0)).fixed("A", "B").station("T", "A", "B").add("traverse U A T B")
    assert verdict(site.compute(), "T") == (5, False)


def test_a_traverse_between_unchecked_points_is_not_accepted():
    site = walked()
    site.lines = [line.replace("class=1", "class=5") if line.startswith("fixed B") else line for line in site.lines]
    result = named(site).compute()
    assert result["points"]["T2"]["withheld"] == ["weak-base"]


@pytest.mark.parametrize(("start", "end"), [(("RA°",), ("RB°",)), (("RA°",), ()), ((), ())])
def test_a_traverse_is_recognised_without_being_named(start, end):
    site = walked(start=start, end=end)
    result = site.compute()
    site.assert_true(result, *ROUTE)
    assert [(t["name"], t["route"], t["ok"]) for t in result["traverses"]] == [(None, list(ROUTE), True)]


def test_a_branch_is_a_second_traverse_and_a_mistake_in_it_spares_the_first():
    site = walked(upto=2)
    site.truth |= {"U1": (180, -120), "U2": (150, -200), "U3": (190, -290), "C": (170, -380)}
    site.fixed("C").station("T2", "T1", "T3", "U1").station("T3", "T2", "B").station("B", "T3", "RB°")
    site.station("U1", "T2", "U2").station("U2", "U1", "U3", turn={"U3": 1}).station("U3", "U2", "C")
    result = site.station("C", "U3", "RB°").compute()
    routes = {frozenset(traverse["route"]): traverse["ok"] for traverse in result["traverses"]}
    assert routes == {frozenset(ROUTE): True, frozenset({"T2", "U1", "U2", "U3", "C"}): False}
    assert (verdict(result, "T2"), verdict(result, "U1")) == ((2, True), (6, False))
    assert "angle at U2" in finding(result, "traverse-misclosure")["text"]


@pytest.mark.parametrize("naming", [named, lambda site: site], ids=["named", "recognised"])
@pytest.mark.parametrize("at", range(5))
@pytest.mark.parametrize("error", [0.1, -10, 200])
def test_the_station_with_the_wrong_angle_is_named(naming, at, error):
    ahead = (*ROUTE, "RB")[at + 1]
    text = finding(naming(walked(errors={ROUTE[at]: {"turn": {ahead: error}}})).compute(), "traverse-misclosure")[
        "text"
    ]
    assert f"likeliest error is the angle at {ROUTE[at]}, too" in text
    assert f"by {abs(error):.4f} gon" in text


@pytest.mark.parametrize(("start", "end"), [(("RA°",), ()), ((), ("RB°",))])
def test_a_wrong_angle_is_found_with_one_orientation_too(start, end):
    site = named(walked(start=start, end=end, errors={"T2": {"turn": {"T3": 2}}}))
    assert "is the angle at T2, too large by 2.0000 gon" in finding(site.compute(), "traverse-misclosure")["text"]


@pytest.mark.parametrize("at", range(4))
def test_the_leg_with_the_wrong_length_is_named(at):
    start, end = ROUTE[at : at + 2]
    errors = {start: {"stretch": {end: 1}}, end: {"stretch": {start: 1}}}
    text = finding(named(walked(errors=errors)).compute(), "traverse-misclosure")["text"]
    assert f"likeliest error is the length of {start}–{end}, too large by 1.000 m" in text


def by_bearings(site, route, wrong=None):
    for start, end in pairwise(route):
        site.add(f"azimuth {start} {end} {site.bearing(start, end) + (start == wrong):.8f}")
        site.add(f"distance {end} {start} {site.length(start, end):.6f}")
    return site


@pytest.mark.parametrize("naming", [named, lambda site: site], ids=["named", "recognised"])
def test_a_traverse_by_bearings(naming):
    site = naming(by_bearings(walked(upto=0), ROUTE))
    result = site.compute()
    site.assert_true(result, *ROUTE)
    assert verdict(result, "T2") == (2, True)
    text = finding(naming(by_bearings(walked(upto=0), ROUTE, "T1")).compute(), "traverse-misclosure")["text"]
    assert "is the bearing of T1–T2, too large by 1.0000 gon" in text


def test_a_loop_of_angles_on_one_bearing_closes_on_its_first_leg():
    site = Site(A=(0, 0), T1=(80, 10), T2=(90, 70), T3=(10, 80)).fixed("A")
    site.station("A", "T3", "T1", zero=5).station("T1", "A", "T2", turn={"T2": 0.004}).station("T2", "T1", "T3")
    site.station("T3", "T2", "A").add(f"azimuth A T1 {site.bearing('A', 'T1'):.8f}", "traverse L A T1 T2 T3 A")
    result = site.compute()
    site.assert_true(result, "T1", "T2", "T3", within=0.005)
    assert result["traverses"][0]["angular_misclosure"] == pytest.approx(-0.004)
    assert verdict(result, "T2") == (5, False)


def test_an_open_traverse_counts_only_the_legs_that_were_measured():
    site = named(walked(upto=2))
    (traverse,) = site.compute()["traverses"]
    assert traverse["length"] == pytest.approx(site.length("A", "T1") + site.length("T1", "T2"))


def test_an_unoriented_traverse_can_close_and_still_reveal_an_error():
    # Half a degree at T moves it by 0.44 m, and the far end by only 0.13 m.
    site = Site(A=(0, 0), T=(100, 15), B=(200, 0)).add("job sigma-distance=1 sigma-centring=1 sigma-direction=3")
    site.fixed("A", "B").station("A", "T").station("T", "A", "B", turn={"B": 0.55}).add("traverse U A T B")
    result = site.compute()
    assert (result["traverses"][0]["ok"], verdict(result, "T")) == (True, (6, False))
