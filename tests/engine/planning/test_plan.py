"""Small sites where the right plan can be seen by eye."""

import math
import random
from itertools import pairwise

import pytest

from jalon.engine.compute import Engine
from jalon.engine.planning import plan, planner
from jalon.engine.planning.nearby import Nearby
from jalon.engine.planning.proof_checks import ProofChecks
from jalon.importing.importer import read_text
from scripts.growth_jobs import DIMENSIONS
from tests.support.site import Site, verdict

FAR = {"S": (0, -200), "A": (300, -200), "B": (-100, 100)}


def surveyed(known=None, closing=("B",), **points):
    """Shot from a closed set-up that is too far away to tape to."""
    return Site(**FAR, **(known or {}), **points).fixed(*FAR, *(known or ())).station("S", "A", "B", *points, *closing)


def state_of(site):
    return Engine(read_text("\n".join(site.lines))).state


def planned(site, longest=30.0):
    return plan(state_of(site), longest)


def pairs(found):
    return {"".join(sorted(tape[:2])) for tape in found.tapes}


def carry_out(site, found):
    for tape in found.tapes:
        site.tape(tape.start, tape.end)
    return site.compute()


def test_a_square_takes_its_four_sides_in_one_walk():
    found = planned(surveyed(a=(0, 0), b=(10, 0), c=(10, 10), d=(0, 10)))
    assert pairs(found) == {"ab", "bc", "cd", "ad"}
    assert all(one.end == following.start for one, following in pairwise(found.tapes))
    assert all(len(tape.serves) == 2 for tape in found.tapes)


def test_the_shortest_tapes_that_will_do_are_taken_but_none_that_is_blocked_taped_or_too_short():
    site = surveyed({"k": (5, 0), "l": (0, 6), "m": (-12, 0), "n": (0, -14), "o": (0.05, 0.05)}, p=(0, 0))
    assert pairs(planned(site)) == {"kp", "lp"}
    assert pairs(planned(site.add("blocked k p"))) == {"mp", "lp"}
    assert pairs(planned(site.tape("p", "l"))) == {"mp"}
    assert pairs(planned(site, 12)) == {"mp"}
    assert planned(site, 11.9).unreachable == {"p": "no-partners"}


def test_a_loosely_defined_partner_is_the_last_choice():
    site = surveyed({"k": (5, 0), "l": (0, 20)}, p=(0, 0), t=(0, 3)).add("point t kind=natural")
    assert pairs(planned(site)) == {"kp", "lp"}
    assert pairs(planned(site, 10)) == {"kp", "pt"}


def test_three_tapes_serve_where_no_two_cross_steeply_enough():
    fan = {name: (10 * math.sin(math.radians(d)), 10 * math.cos(math.radians(d))) for name, d in (("k", 0), ("l", 52))}
    site = surveyed(fan | {"m": (0, -10)}, p=(0, 0))
    assert pairs(found := planned(site)) == {"kp", "lp", "mp"}
    assert verdict(carry_out(site, found), "p") == (4, True)


def test_points_beyond_any_tape_get_a_reason_and_no_tape():
    site = surveyed({"k": (5, 0), "l": (0, 6)}, c=(0, 0), w=(9, 9))
    site.truth["x"] = (4, 12)
    site.add("point c kind=control", "point w kind=detail", "constructed d 3 3", "tape k nowhere 5")
    found = planned(site.station("w", "A°", "x"))
    assert found.unreachable == {"c": "control-kind", "d": "constructed", "nowhere": "undetermined", "x": "weak-base"}
    assert not found.tapes


def test_a_set_up_with_one_backsight_is_proven_by_tapes_only_so_far_out():
    squares = {
        f"{name}{at}": (east + dx, dy)
        for name, east in (("n", 40), ("m", 75), ("f", 150))
        for at, (dx, dy) in enumerate([(0, 0), (8, 0), (8, 8), (0, 8)])
    }
    site = Site(S=(0, 0), A=(0, 300), k=(48, 25), l=(30, 10), **squares).fixed("S", "A", "k", "l")
    found = plan(state_of(site.station("S", "A", *squares)), 20, tapes_only=True)
    assert found.unreachable.keys() == {point for point in squares if point[0] != "n"}
    assert found.unreachable["f0"] == "single-backsight"
    result = carry_out(site, found)
    assert all(verdict(result, point) == (4, True) for point in squares if point[0] == "n")
    assert not any("f" in pair for pair in pairs(found))


def test_points_taped_only_among_themselves_get_one_tape_off_their_line():
    site = Site(A=(-50, 0), B=(60, 0), a=(0, 5), b=(10, 5), c=(10, 15), d=(0, 15)).fixed("A", "B")
    site.line("A", "B", *"abcd").tape("a", "b", "d").tape("c", "b", "d")
    assert planned(site).unreachable == dict.fromkeys("abcd", "mirror")
    site.truth["k"] = (20, 20)
    (tape,) = (found := planned(site.fixed("k"))).tapes
    assert tape.purposes == ("mirror",)
    result = carry_out(site, found)
    assert all(verdict(result, point) == (4, True) for point in "abcd")


def test_a_possible_knock_is_ruled_out_by_one_tape():
    site = surveyed({"k": (-10, 0), "l": (25, 12)}, (), a=(0, 0), b=(10, 0), c=(10, 10), d=(0, 10))
    site.tape("a", "b", "d").tape("c", "b", "d", "a").tape("b", "d").tape("a", "k", off=0.5)
    assert "turned-setup" in state_of(site).results["c"].withheld
    (tape,) = (found := plan(state_of(site), tapes_only=True)).tapes
    assert tape.purposes == ("turned-setup",)
    result = carry_out(site, found)
    assert all(verdict(result, point) == (4, True) for point in "abcd")


@pytest.mark.parametrize("wrong", ["tape", "point"])
def test_a_failed_tape_is_decided_either_way(wrong):
    known = {"k": (10, 0), "l": (0, 10), "m": (-10, 1), "n": (-9, -9), "o": (9, -8)}
    site = surveyed(known, p=(0.6 * (wrong == "point"), 0))
    site.truth["p"] = (0, 0)
    found = planned(site.tape("p", "k", off=0.6 * (wrong == "tape")))
    assert found.undecided == ("p",) and len(found.tapes) == 2
    assert verdict(carry_out(site, found), "p") == ((4, True) if wrong == "tape" else (6, False))
    after = planned(site)
    assert (after.tapes, after.unreachable) == ((), {} if wrong == "tape" else {"p": "tape-failed"})


def test_under_the_rule_of_1970_no_tape_clears_a_point():
    site = surveyed({"k": (10, 0), "l": (0, 10), "m": (-10, 1)}, p=(0, 0)).add("job blame=both-ends")
    assert planned(site.tape("p", "k", off=0.6)).unreachable == {"p": "tape-failed"}


@pytest.mark.parametrize("truth", [(0, 0), (0.5, 0)])
def test_tapes_choose_between_determinations_whichever_is_right(truth):
    site = surveyed({"k": (10, 0), "l": (0, 10)}, p=(0, 0)).gnss("p", session="am", off=(0.5, 0))
    site.truth["p"] = truth
    site.assert_true(result := carry_out(site, planned(site)), "p")
    assert result["points"]["p"]["class"] == 4


def test_a_crowd_on_one_spot_still_finds_the_partners_outside_it():
    crowd = {f"p{number}": (number / 1e4, 0) for number in range(200)}
    found = planned(surveyed({"k": (20, 0), "l": (0, 25)}, **crowd))
    assert len(found.tapes) == 400 and not found.unreachable


def test_the_search_for_neighbours_agrees_with_measuring_to_all():
    chance = random.Random(5)
    places = {str(number): (chance.uniform(0, 200), chance.uniform(0, 200)) for number in range(500)}
    nearby = Nearby(places)
    for place in list(places.values())[:30]:
        lengths = sorted((math.dist(place, there), point) for point, there in places.items())
        assert list(nearby.around(place, 30)) == [point for length, point in lengths if length <= 30]


def triangle():
    return Site(A=(0, 0), B=(0, 100), C=(100, 0), a=(15, 10), b=(30, 12), c=(21, 25)).fixed("A", "B", "C")


def test_an_open_set_up_is_closed_by_a_sight_and_only_otherwise_by_tapes():
    site = triangle().station("A", "B", "C", *"abc").tape("a", "b", "c").tape("b", "c")
    found = planned(site)
    assert (found.tapes, [sight.station for sight in found.sights]) == ((), ["A"])
    assert found.unreachable == dict.fromkeys("abc", "closing-sight")
    assert not plan(state_of(site), tapes_only=True).sights
    target = found.sights[0].target
    site.add(f"shot {target} {site.bearing('A', target):.4f} {site.length('A', target):.3f}")
    assert all(verdict(site.compute(), point) == (4, True) for point in "abc")
    assert not planned(site).sights


def test_a_set_up_that_the_crew_has_left_gets_no_sight():
    site = triangle().station("A", "B", "C", *"abc").tape("a", "b", "c").tape("b", "c").station("B", "A", "C")
    assert not planned(site).sights


def test_a_set_up_with_one_backsight_is_asked_for_a_second_known_point():
    site = triangle().station("A", "B", *"abc").tape("a", "b", "c").tape("b", "c")
    assert [sight.target for sight in planned(site).sights] == ["C"]


def test_a_session_is_closed_on_a_known_point():
    site = triangle().gnss("A", *"abc", session="am").tape("a", "b", "c").tape("b", "c")
    found = planned(site)
    assert (found.tapes, [position[:2] for position in found.positions]) == ((), [("am", "A")])
    assert all(verdict(site.gnss("A", session="am", off=(0.001, 0)).compute(), point) == (4, True) for point in "abc")


def test_an_open_set_up_whose_tapes_fail_is_asked_for_a_closing_sight():
    site = triangle().station("A", "B", "C", *"abc", turn={"b": 1, "c": 1})
    assert [sight.station for sight in planned(site.tape("a", "b", "c").tape("b", "c")).sights] == ["A"]


def test_a_piece_whose_points_were_all_given_up_is_not_analysed_again(monkeypatch):
    places = {f"p{k}": (4 * k**0.5 * math.cos(2.4 * k), 4 * k**0.5 * math.sin(2.4 * k)) for k in range(90)}
    known = {"S": (-30, -40), "A": (-30, 160), "B": (170, -40)}
    site = Site(**known, **places).fixed(*known).station("S", "A", "B", *places)
    for point in list(places)[1:]:
        site.add(f"tape p0 {point} {math.dist((0.72, -0.54), places[point]):.3f}")
    forecast, opened = ProofChecks.forecast, []

    def counted(*arguments, **keywords):
        found = forecast(*arguments, **keywords)
        opened.append(found.open.any())
        return found

    monkeypatch.setattr(ProofChecks, "forecast", counted)
    found = plan(state_of(site), tapes_only=True)
    assert not found.tapes
    assert found.unreachable.keys() == places.keys()
    # Nothing is open for points that are given up.
    assert len(opened) >= 3
    assert all(opened)


@pytest.fixture
def searches(monkeypatch):
    """The piece of each search for a tape."""
    best_tapes, pieces = ProofChecks.best_tapes, []
    monkeypatch.setattr(ProofChecks, "best_tapes", lambda *given: pieces.append(given[1]) or best_tapes(*given))
    return pieces


def test_no_tape_is_tried_where_a_knock_would_turn_every_partner_too(searches):
    places = {f"p{k}": (5 * (k // 4), 5 * (k % 4)) for k in range(100)}
    site = surveyed(closing=(), **places)
    found = plan(state_of(site), tapes_only=True)
    assert (found.unreachable.keys(), found.tapes) == (places.keys(), ())
    # To give up is certain here, and no early stop.
    assert not searches
    assert not found.stopped
    site = surveyed({"K": (125, 40)}, closing=(), **places)
    assert verdict(carry_out(site, plan(state_of(site), tapes_only=True)), "p99") == (4, True)


@pytest.mark.parametrize(
    ("bound", "sigma", "count", "east"), [("_WEAK_FOR_MARGIN", 15, 80, 2599880), ("_MOST_WEAK", 36, 24, 2599840)]
)
def test_weak_tapes_are_tried_only_so_often_and_the_plan_says_so(monkeypatch, searches, bound, sigma, count, east):
    *known, fit = DIMENSIONS["positions-around-fit"].lines(0)
    far = [f"gnss {k} {east - 4 * (k // 4)} {1200000 + 4 * (k % 4)} session=one" for k in range(count)]
    state = Engine(read_text("\n".join([f"job sigma-gnss={sigma}", *known, *far, fit]))).state
    whole, tried = plan(state), len(searches)
    monkeypatch.setattr(planner, bound, 1)
    cut = plan(state)
    assert len(searches) - tried < tried
    assert set(cut.stopped) > set(whole.stopped)
    assert cut.unreachable.keys() == whole.unreachable.keys()
