"""A given point is suspect if moving it would mend two failed checks and fail no other."""

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from tests.support.site import Crews, Site, kinds, verdict

TRUTH = {"A": (0, 0), "B": (200, 20), "C": (90, 160), "D": (-80, 110), "K": (70, -60), "R": (330, 90)}
TRUTH |= {"S": (60, 40), "T": (130, -20), "P": (55, -45), "Q": (88, -48)}

CHECKS = {
    "tape": lambda site: site.tape("K", "D"),
    "ray": lambda site: site.station("C", "D°", "B°", "K°"),
    "set-up on it": lambda site: site.station("K", "B", "C"),
    "line": lambda site: site.line("K", "A"),
    "gnss": lambda site: site.gnss("K", session="am"),
    "offsets": lambda site: site.line("A", "B", "K"),
    "traverse": lambda site: site.station("B", "R°", "T").station("T", "B", "K").add("traverse X B T K"),
}


def site(off=(0.9, 0.5)):
    return Site(**TRUTH).fixed(*"ABCDR").add(f"fixed K {70 + off[0]} {-60 + off[1]}")


def suspects(result):
    return [
        point for finding in result["findings"] if finding["kind"] == "suspect-control" for point in finding["points"]
    ]


@pytest.mark.parametrize("off", [(0.9, 0.5), (300, 100)])
@pytest.mark.parametrize(("one", "other"), [(one, other) for one in CHECKS for other in CHECKS if one < other])
def test_any_two_checks_make_it_suspect(one, other, off):
    result = CHECKS[other](CHECKS[one](site(off))).compute()
    assert suspects(result) == ["K"]
    assert [result["points"][point]["accepted"] for point in "KABCD"] == [False, True, True, True, True]


@pytest.mark.parametrize("check", CHECKS)
def test_one_check_does_not_however_often_it_is_repeated(check):
    assert not suspects(CHECKS[check](CHECKS[check](site())).compute())


def test_a_check_that_the_move_would_fail_holds_the_point():
    held = site((0, 0)).gnss("K", session="am", off=(1, 0)).gnss("K", session="pm", off=(1, 0))
    assert (suspects(held.compute()), suspects(held.tape("K", "A").compute())) == (["K"], [])


@pytest.mark.parametrize(("station", "targets", "grade"), [("S", "ABC", 2), ("S", "AB", 5), ("A", "BC", 1)])
def test_both_values_of_one_shot_are_enough_and_the_set_up_does_without(station, targets, grade):
    place = site().station(station, *targets, "K", "P")
    result = place.compute()
    assert (suspects(result), result["points"][station]["class"]) == (["K"], grade)
    place.assert_true(result, station, "P")


@pytest.mark.parametrize("off", [(0.9, 0.5), (300, 100), (-1800, 0)])
def test_a_traverse_and_the_distance_to_its_only_backsight_are_two_checks(off):
    place = site(off).station("A", "K", "S").station("S", "A", "T").station("T", "S", "B").station("B", "T", "R")
    assert suspects(place.add("traverse X A S T B").compute()) == ["K"]


def test_an_instrument_over_a_wrong_mark_does_not_accuse_its_backsight():
    place = Site(**TRUTH).fixed("B", "C").add("fixed A 0.1 -1").station("A", "B", "C", "P")
    result = place.compute()
    assert (suspects(result), verdict(result, "P")) == ([], (6, False))


def test_sessions_that_miss_two_given_points_alike_accuse_neither():
    result = site((0, 0)).gnss("K", "A", session="am", off=(1, 0)).gnss("K", "A", session="pm", off=(1, 0)).compute()
    assert not suspects(result) and "determinations-disagree" in kinds(result)


@pytest.mark.parametrize("backwards", [False, True])
def test_entry_by_entry_equals_the_full_result(backwards):
    place = site().station("A", "B°", "C°", "P", "Q").tape("P", "K").tape("Q", "K")
    for name in sorted(CHECKS, reverse=backwards):
        CHECKS[name](place)
    crews = Crews()
    refs = crews.write("a", *place.lines)
    crews.write("a", *(f"void {ref}" for ref in (refs[:5:-1] if backwards else refs[6:])))
    engine, seen = Engine(ledger := Ledger()), []
    for record in crews.records:
        ledger.add(record)
        engine.update()
        assert engine.result() == compute(ledger)
        seen.append("K" in engine.points and not engine.points["K"].accepted)
    assert any(seen) and not seen[-1]
