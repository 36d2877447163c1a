"""A fault is planted in one of two measurements of the same thing, so the right void is that one's."""

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.importing.importer import read_text
from jalon.presentation.terminal.explanation import explanation_json
from jalon.presentation.text.slips import case_lines, cases_json, other_failures, slip_text
from tests.support.site import Crews, Site

PLACES = {"A": (0, 0), "B": (90, 5), "C": (40, 95), "D": (250, 60), "E": (300, -40), "S": (150, 40), "T": (200, -10)}
PLACES |= {"P": (30, 40), "Q": (141, 18), "R": (55, 30)}


def site():
    return Site(**PLACES).fixed("A", "B", "C", "D", "E")


def traverse(*detail):
    """The angle at S is 0.3137 gon out. Its set-up is entry 8."""
    job = site().station("B", "A", "S").station("S", "B", "T", *detail, turn={"T": 0.3137})
    return job.station("T", "S", "D").station("D", "T", "E")


def repeated(*detail):
    return traverse(*detail).station("S", "B", "T", zero=40)


def entered(job):
    crews = Crews()
    refs = crews.write("a", *job.lines)
    return crews, refs, Engine(Ledger(crews.records))


def polar(**faults):
    return site().station("A", "B", "C", "P", **faults)


REPEATS = {
    "traverse station": (repeated(), "T", "repeated-setup", [8]),
    "seen from its given end": (repeated(), "B", "repeated-setup", [8]),
    "set-up on control": (polar(turn={"C": 0.737}).station("A", "B", "C", "P", zero=40), "A", "repeated-setup", [5]),
    "line": (site().add("line A B 91.876", "ortho P 32.2 -38.3").line("A", "B", "P"), "A", "repeated-line", [5]),
    "reading": (
        polar(stretch={"P": 1.737}).add(polar().lines[-1]).tape("P", "A", "C"),
        *("P", "repeated-reading", [8]),
    ),
    "tape": (polar().tape("P", "C", off=1.737).tape("P", "A", "B", "C"), "P", "repeated-tape", [9]),
    "session": (
        site().gnss("P", "R", session="am", off=(0.73, 0.37)).gnss("P", "R", session="pm").tape("P", "A", "C"),
        *("P", "repeated-session", [5, 6]),
    ),
}


@pytest.mark.parametrize(("job", "point", "kind", "wrong"), REPEATS.values(), ids=REPEATS)
def test_the_measurement_that_fails_where_its_repeat_passes_is_offered_to_void(job, point, kind, wrong):
    crews, refs, engine = entered(job)
    slip = engine.likely_slips(point)[0]
    assert (slip.kind, slip.lines) == (kind, tuple(f"void {refs[at]}" for at in wrong))
    assert "void" in slip_text(slip) and not slip.loses
    crews.write("a", *slip.lines)
    assert not any(finding.traits.failed for finding in Engine(Ledger(crews.records)).findings())


@pytest.mark.parametrize(
    "job",
    [
        traverse().station("S", "B", "T", turn={"T": -0.737}),
        polar(stretch={"P": 1.737}).add(polar().lines[-1]),
        polar().tape("P", "A", "B", "C").tape("P", "C", off=1.737),
    ],
    ids=["both fail", "nothing decides", "the later tape fails"],
)
def test_no_void_is_offered_unless_the_checks_bear_the_repeat_out(job):
    cases = entered(job)[2].all_slips()
    assert not any(slip.voids for case in cases for slip in case.slips)


def test_a_void_names_the_points_that_go_with_it_and_a_single_sight_keeps_them():
    _, refs, engine = entered(repeated("Q"))
    whole, *sights = (slip for slip in engine.likely_slips("Q") if slip.voids)
    assert whole.loses == ("Q",) and "leaves Q without coordinates" in slip_text(whole)
    assert [(slip.lines, slip.loses) for slip in sights] == [((f"void {refs[at]}",), ()) for at in (9, 10)]
    # Tapes show that Q was shot on the sound backsight.
    _, refs, engine = entered(repeated("Q").tape("Q", "B", "C"))
    assert (f"void {refs[10]}",) in [slip.lines for slip in engine.likely_slips("Q")]


def test_a_corrected_set_up_is_voided_whole_and_not_by_its_correction():
    crews, refs, _ = entered(repeated())
    crews.write("a", f"correct {refs[8]} station S hi=1.5")
    assert Engine(Ledger(crews.records)).likely_slips("S")[0].lines == (f"void {refs[8]}",)


def test_entries_are_listed_in_field_order_with_the_first_shots_made_from_the_point():
    job = Site(**PLACES, **{str(n): (100 + n, 70) for n in range(200)}).fixed("A", "B", "C", "D", "E")
    job.station("B", "A", "S").station("S", "B", *map(str, range(200)), "T").station("T", "S", "D")
    told = entered(job.station("D", "T", "E"))[2].explain("S")
    named = " ".join(entry.text.split()[1] for entry in told.entries)
    assert named.startswith("B ") and " S S B 0 1 2 3 4 5 6 7 8 9 T T S" in named and told.more_shots == 190


def searched(text):
    engine = Engine(read_text(text))
    cases = engine.all_slips()
    others = other_failures(cases, engine.findings())
    return cases_json(cases, others), "\n".join(case_lines(cases, others))


# All marks are level, and so are the sights.
LEVEL = """fixed A 0 0 100\nfixed B 0 50 100\nfixed C 50 0 100
station A hi={hi}\nshot B 0 50 v=100 ht=1.70\nshot C 100 50 v=100 ht={ht}"""


@pytest.mark.parametrize(
    ("hi", "ht", "meant"), [("1.07", "1.70", "station A hi=1.70"), ("1.70", "1.07", "shot C 100 50 v=100 ht=1.70")]
)
def test_a_wrong_instrument_or_target_height_is_proposed(hi, ht, meant):
    found, _ = searched(LEVEL.format(hi=hi, ht=ht))
    assert found["cases"][0]["slips"][0]["corrections"][0]["new"] == meant and not found["other_failures"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (LEVEL.format(hi="1.70", ht="2.45"), "height-mismatch"),
        ("constructed P 0 0\ngnss P 5 5", "constructed-differs"),
    ],
)
def test_a_failed_check_without_a_slip_is_still_named(text, kind):
    found, said = searched(text)
    assert [finding["kind"] for finding in found["other_failures"]] == [kind]
    assert "No check has failed" not in said and "No slip was found" in said


@pytest.mark.parametrize("lengths", [("853", "8.53"), ("8.53", "853")])
def test_of_two_readings_the_plausible_one_is_kept(lengths):
    found, _ = searched(
        "fixed A 0 0\nfixed B 0 50\nstation A\nshot B 0 50\nshot 8 20 {}\nshot 8 20 {}".format(*lengths)
    )
    assert [slip["corrections"][0]["new"] for slip in found["cases"][0]["slips"]] == ["shot 8 20 8.53"]


def test_checks_are_explained_and_neither_searched_nor_voided_in_silence():
    job = polar().add(
        "fixed M 0 30 class=4", "shot M 0 30.500 use=check", "constructed N 20 0", "shot N 100 20 use=check"
    )
    _, _, engine = entered(job.add("shot B 96.46685542", "missing D"))
    moved, placed, gone = (explanation_json(engine.explain(point)) for point in "MND")
    assert [(check["ok"], check["distance"]) for check in moved["checks"]] == [(False, pytest.approx(0.5))]
    assert "shot M 0 30.500 use=check" in [entry["text"] for entry in moved["entries"]]
    assert len(moved["determinations"]) == 1
    assert (moved["reason"], placed["reason"], gone["checks"][0]["reason"]) == ("given", "set-out", "missing")
    assert engine.all_slips() == [] and [f.kind for f in other_failures([], engine.findings())] == ["mark-displaced"]
    job = polar(turn={"C": 0.737}).add("shot D 85 257 use=check").station("A", "B", "C", "P", zero=40)
    assert "The checks of D go with it" in slip_text(next(s for s in entered(job)[2].likely_slips("A") if s.unchecks))
