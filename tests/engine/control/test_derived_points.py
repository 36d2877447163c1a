"""The checks on points that rest on a given point are checks on that point too."""

import math

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.engine.reliability import contradictions
from jalon.importing.importer import read_text
from tests.support.site import Crews, Site

TRUTH = {"K": (0, 0), "B": (120, 10), "C": (20, 45), "D": (75, -35), "E": (95, 50), "S": (50, -60)}
TRUTH |= {"P": (30, 12), "Q": (60, -9), "R": (85, 22)}

SURVEYS = {
    "station": lambda site: site.station("K", "B°", "P", "Q", "R"),
    "line": lambda site: site.add(f"line K B {site.length('K', 'B'):.4f}", *orthos(site)),
    "free station": lambda site: site.station("S", "K", "B", "P", "Q", "R"),
    "bearings": lambda site: site.add(*azimuths(site)),
}


def orthos(site):
    axis = complex(*site.truth["B"]) / site.length("K", "B")
    local = {point: complex(*site.truth[point]) / axis for point in "PQR"}
    return [f"ortho {point} {place.real:.4f} {-place.imag:.4f}" for point, place in local.items()]


def azimuths(site):
    return [f"azimuth {base} {point} {site.bearing(base, point) % 400:.5f}" for base in "KS" for point in "PQR"]


def site(off):
    return Site(**TRUTH).fixed(*"BCDE").add(f"fixed K {off[0]} {off[1]}")


def taped(site):
    return site.tape("P", "C").tape("Q", "D").tape("R", "E")


def suspects(result):
    return [point for found in result["findings"] if found["kind"] == "suspect-control" for point in found["points"]]


@pytest.mark.parametrize("off", [(0.9, -1.4), (-30, 20)])
@pytest.mark.parametrize("survey", SURVEYS)
def test_tapes_from_derived_points_make_it_suspect(survey, off):
    start = site(off).fixed("S") if survey == "bearings" else site(off)
    result = taped(SURVEYS[survey](start)).compute()
    assert suspects(result) == ["K"]
    assert [result["points"][point]["accepted"] for point in "KBCDE"] == [False, True, True, True, True]


def test_second_determinations_make_it_suspect():
    assert suspects(SURVEYS["station"](site((0.9, -1.4))).gnss("P", "Q", "R", session="am").compute()) == ["K"]


def test_one_wrong_point_does_not_accuse_its_station():
    survey = site((0, 0)).station("K", "B°", "P", "Q", stretch={"P": 0.8})
    assert suspects(survey.tape("P", "C", "D").compute()) == []


def test_a_turned_instrument_accuses_neither_its_station_nor_a_backsight_with_a_distance():
    survey = site((0, 0)).station("K", "B", "P", "Q", "R", turn=dict.fromkeys("PQR", 1.5))
    assert suspects(taped(survey).compute()) == []


def test_a_mirrored_line_does_not_accuse_the_point_that_it_was_taped_to():
    survey = Site(K=(0, 0), B=(120, 0), C=(45, 40), P=(30, 3), Q=(60, 2)).fixed(*"KBC")
    assert suspects(survey.add("line K B 120", "ortho P 30 3", "ortho Q 60 2").tape("C", "P", "Q").compute()) == []


@pytest.mark.parametrize("survey", ["station", "line"])
def test_entry_by_entry_gives_the_full_result(survey):
    crews = Crews()
    crews.write("a", *taped(SURVEYS[survey](site((0.9, -1.4)))).tape("P", "Q", off=0.5).lines)
    engine, seen = Engine(ledger := Ledger()), []
    for record in crews.records:
        ledger.add(record)
        engine.update()
        assert engine.result() == compute(ledger)
        seen.append("K" in engine.points and not engine.points["K"].accepted)
    assert any(seen)


@pytest.mark.parametrize(("setups", "stopped"), [(20, False), (21, True)])
def test_a_search_through_too_many_setups_says_that_it_stopped(setups, stopped):
    survey = site((0, 0)).station("K", "B°", "P", "Q").tape("P", "C", off=0.5)
    for _ in range(setups - 1):
        survey.station("K", "B°")
    state = Engine(read_text("\n".join(survey.lines))).state
    assert (state.control_search_stopped("P"), state.control_search_stopped("Q")) == (stopped, False)


def ring(count, prefix, radius):
    return {f"{prefix}{k}": (radius * math.sin(0.7 * k), radius * math.cos(0.7 * k)) for k in range(count)}


def with_failed_distances(count):
    """The first two pass, and hold K where it is."""
    distances = (f"distance K G{k} {30 if k < 2 else 30.5}" for k in range(count + 2))
    survey = Site(K=(0, 0), **ring(count + 2, "G", 30))
    return survey.fixed(*survey.truth).add(*distances)


def with_known_targets(count):
    survey = Site(K=(0, 0), **ring(count, "G", 30))
    return survey.fixed(*survey.truth).station("K", *list(survey.truth)[1:], stretch={"G0": 0.5})


def with_failed_derived_points(count):
    survey = Site(K=(0, 0), B=(120, 10), **(polar := ring(count, "P", 20)), **(given := ring(count, "G", 30)))
    survey.fixed("K", "B", *given).station("K", "B°", *polar)
    for k in range(count):
        survey.tape(f"P{k}", f"G{k}", off=0.5 * (-1) ** k)
    return survey


@pytest.mark.parametrize(
    ("survey", "most"), [(with_failed_distances, 5), (with_known_targets, 8), (with_failed_derived_points, 5)]
)
def test_a_search_that_leaves_checks_untried_says_that_it_stopped(survey, most):
    states = [Engine(read_text("\n".join(survey(count).lines)), defer_proof=True).state for count in (most, most + 1)]
    assert [state.control_search_stopped("K") for state in states] == [False, True]


def test_a_search_that_runs_out_of_fits_says_that_it_stopped(monkeypatch):
    monkeypatch.setattr(contradictions, "_MOST_REFITS", 0)
    engine = Engine(read_text("\n".join(taped(SURVEYS["station"](site((0.9, -1.4)))).lines)))
    assert engine.state.control_search_stopped("K") and engine.state.control_search_stopped("P")


def test_a_tape_that_fails_within_a_setup_ends_the_search_without_a_fit(monkeypatch):
    monkeypatch.setattr(contradictions, "_best_place", lambda *_: pytest.fail("a place was fitted"))
    survey = taped(SURVEYS["station"](site((0.9, -1.4)))).tape("P", "Q", off=0.5)
    state = Engine(read_text("\n".join(survey.lines))).state
    assert not state.control.doubts.suspect and not state.control_search_stopped("P")


def test_a_side_between_given_points_follows_a_correction_of_either():
    crews = Crews()
    crews.write("a", "fixed A 0 0", "fixed B 50 0", "distance A B 50", "fixed B 51 0")
    engine = Engine(ledger := Ledger(crews.records[:-1]))
    ledger.add(crews.records[-1])
    engine.update()
    assert engine.result() == compute(ledger)
    assert {found.points for found in engine.findings()} == {("A",), ("B",)}
