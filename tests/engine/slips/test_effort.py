"""The search does a bounded amount of work, and says so where that leaves something untried."""

from jalon.engine.compute import Engine
from jalon.engine.slips import in_control, in_detail
from jalon.engine.slips.neighbourhood import Neighbourhood
from jalon.importing.importer import read_text
from jalon.presentation.json.plan import plan_json
from jalon.presentation.terminal.explanation import explanation_json
from jalon.presentation.text.explanation import sections
from jalon.presentation.text.plan import plan_summary
from jalon.presentation.text.slips import case_lines, cases_json
from scripts.growth_jobs import DIMENSIONS


def computed(lines):
    ledger = read_text("\n".join(lines))
    return ledger, Engine(ledger, defer_proof=True)


def grown(dimension, size):
    return computed(DIMENSIONS[dimension].lines(size))[1]


def test_a_search_that_stops_early_says_so_and_no_other_does():
    for size, stopped in ((3, []), (60, ["P"])):
        engine = grown("stuck-id", size)
        cases, explained, planned = engine.all_slips(), engine.explain("P"), engine.plan()
        assert cases_json(cases)["stopped_early"] == plan_json(planned)["stopped_early"] == stopped
        assert explanation_json(explained)["stopped_early"] == bool(stopped)
        explanation = [line for section in sections(explained) for line in section.lines]
        for lines in (case_lines(cases), explanation, [plan_summary(planned)]):
            assert ("stopped early at P" in " ".join(lines)) == bool(stopped)


def test_a_shared_search_that_stopped_early_has_stopped_for_each_point_and_for_no_other():
    lines = [*DIMENSIONS["stuck-id"].lines(60), "fixed D 2601000 1200000", "fixed E 2601100 1200000"]
    lines += ["station A", "shot B 0", "shot Q 50 70", "shot R 50 80", "tape Q R 10.5", "tape Q P 150"]
    lines += ["station D", "shot E 0", "shot X 50 70", "shot Y 50 80", "tape X Y 10.5"]
    cases = computed(lines)[1].all_slips()
    assert cases.stopped == ("P", "Q", "R")
    assert {"X", "Y"} <= {point for case in cases for point in case.points}


def test_explain_and_slips_say_where_the_search_for_a_wrong_given_point_stopped_early():
    for setups, stopped in ((1, []), (21, ["P"])):
        lines = ["fixed A 0 0", "fixed B 0 100", "fixed C 40 0", "tape P C 12.7"]
        lines += [line for k in range(setups) for line in ("station A", f"shot B {k}")] + [f"shot P {99 + setups} 30"]
        engine = computed(lines)[1]
        cases, explained = engine.all_slips(), engine.explain("P")
        assert cases_json(cases)["stopped_in_control"] == stopped
        assert explanation_json(explained)["stopped_in_control"] == bool(stopped)
        for said in (case_lines(cases), (line for section in sections(explained) for line in section.lines)):
            assert ("wrong given point stopped early behind P" in " ".join(said)) == bool(stopped)


def test_one_failed_tape_among_many_is_mended_at_a_cost_in_proportion():
    checks = []
    for size in (30, 300):
        ledger, engine = computed(DIMENSIONS["tapes-to-many"].lines(size))
        near = Neighbourhood(ledger, engine.state)
        in_detail.point_slips(near, "P")
        slips = in_detail.tape_slips(near, near.tapes("P")[0].version)
        # The eighth point lies 4 √8 m away.
        assert ("tape P 7 11.3137",) in [slip.lines for slip in slips]
        checks.append(near.effort.checks)
    assert checks[1] < 15 * checks[0]


def test_the_wrong_one_of_very_many_backsights_is_among_those_searched(monkeypatch):
    monkeypatch.setattr(in_control, "_MOST_OBSERVATIONS", 100)
    lines = list(DIMENSIONS["backsights"].lines(30))
    at = next(at for at, line in enumerate(lines) if line.startswith("fixed K7 "))
    _, _, east, north = lines[at].split()
    found = computed(lines)[1].likely_slips("K7")
    assert found.stopped == ("K7",)
    assert (f"fixed K7 {float(east) - 1:.4f} {north}",) in [slip.lines for slip in found]


def test_the_quick_test_of_values_loses_no_proposal(monkeypatch):
    lines = ["job crs=EPSG:2056 height=900", "fixed A 2600000 1200000", "fixed B 2600000 1200100"]
    lines += ["station A", "shot B 0", "shot 1 37.1250 24.310 v=80.1234", "shot 2 261.4410 31.250 v=310.5000"]
    lines += ["shot 3 80.0000 20.000 side=1.25", "shot 4 20.5000 40.100 v=99.0000 hd=40.100"]
    lines += [
        "shot 7 -33-24-45.0dms 25.500 v=85.5deg",
        "line A B 100.02",
        "ortho 5 31.20 -4.75",
        "gnss 6 2600012.345 1200023.456",
    ]
    lines += [f"tape {point} {end} {length}" for point in "1234567" for end, length in (("A", 22.3), ("B", 80.7))]
    # A wide tolerance lets many values fit.
    lines.append("job tolerance=3")
    ledger, engine = computed(lines)

    def proposed():
        near = Neighbourhood(ledger, engine.state)
        return [[proposal.values for proposal in in_detail._of_numbers(near, point)] for point in "1234567"]

    screened = proposed()
    monkeypatch.setattr(in_detail, "_screen", lambda *_: None)
    assert screened == proposed()
    names = {name for proposals in screened for values in proposals for changed in values.values() for name in changed}
    assert names >= {"direction", "distance", "v", "abscissa", "east"}


def test_a_mark_that_was_not_tried_is_an_early_stop_only_if_it_fits():
    lines = ["fixed A 0 0", "fixed B 0 100", "fixed C 100 0", *(f"fixed K{k} {k - 20} -30" for k in range(30))]
    # The second backsight was not C, but a mark 500 m to the south-west.
    lines += ["station A", "shot B 0 100", "shot C 240.9666 500", "shot P 50 20"]
    for tower, stopped in (("-300 -400", ("C",)), ("-400 -300", ())):
        found = computed([f"fixed Tower {tower}", *lines])[1].likely_slips("C")
        assert (found, found.stopped) == ([], stopped)
    found = computed(["fixed Tower -300 -400", *(line for line in lines if " K" not in line)])[1].likely_slips("C")
    assert (found[0].lines, found.stopped) == (("shot Tower 240.9666 500",), ())


def test_a_value_beyond_the_shortlist_is_an_early_stop_only_if_it_would_mend_the_checks(monkeypatch):
    # Both another digit and a swap of two would make 21.900 agree with 21.095, within the noise.
    lines = ["fixed A 0 0", "fixed B 0 100", "fixed C 21.095 0"]
    lines += ["station A", "shot B 0 100", "shot C 100 21.900", "shot P 50 20"]
    whole = computed(lines)[1].likely_slips("P")
    assert {("shot C 100 21.090",), ("shot C 100 21.100",)} <= {slip.lines for slip in whole}
    assert not whole.stopped
    monkeypatch.setattr(in_control, "_MOST_TRIED", 1)
    assert computed(lines)[1].likely_slips("P").stopped == ("P",)


def test_the_last_of_very_many_set_ups_on_a_station_can_be_voided():
    lines = [*DIMENSIONS["setups-on-station"].lines(30), "station A", "shot B 0 200", "shot C 100.5 200"]
    found = computed(lines)[1].likely_slips("A")
    assert "repeated-setup" in {slip.kind for slip in found}
    assert found.stopped == ("A",)
