import json
import random

import pytest

from jalon import InputError
from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.explanation import explain
from jalon.importing.importer import read_text
from jalon.presentation.terminal.explanation import explanation_json
from tests.support.random_jobs import random_job, random_village
from tests.support.site import Site


def site():
    places = {"A": (0, 0), "B": (100, 0), "C": (30, 80), "D": (70, 40), "P": (30, 40), "Q": (45, 60), "S": (60, 20)}
    return Site(**places).fixed("A", "B", "C", "D")


def shot():
    return site().station("A", "B", "C", "P")


def explained(site, point="P"):
    ledger = read_text("\n".join(site.lines))
    engine = Engine(ledger)
    return explanation_json(explain(ledger, engine.state, point, engine.findings()))


@pytest.mark.parametrize(
    ("job", "point", "grade", "reason"),
    [
        (site(), "A", 1, "given"),
        (site().station("S", "A", "B", "C"), "S", 2, "adjusted"),
        (shot().station("B", "A", "C", "P"), "P", 3, "agreed"),
        (shot().tape("P", "C", "D"), "P", 4, "taped"),
        (shot().add("gnss P 31 41").tape("P", "C", "D"), "P", 4, "chosen"),
        (shot().tape("P", "C"), "P", 5, "taped-one-way"),
        (shot(), "P", 5, "unchecked"),
        (shot().add("gnss P 31 41"), "P", 6, "disagreed"),
        (shot().tape("P", "C", off=1), "P", 6, "failed-tapes"),
        (shot().add("job blame=both-ends").tape("P", "C", off=1), "P", 6, "both-ends"),
        (site().station("A", "B", "C", "P", turn={"C": 2}), "P", 6, "failed-source"),
    ],
)
def test_each_class_has_its_reason(job, point, grade, reason):
    told = explained(job, point)
    assert (told["class"], told["reason"], told["accepted"]) == (grade, reason, grade <= 4)
    assert bool(told["needs"]) != told["accepted"]


def test_it_names_the_direction_in_which_a_tape_is_lacking_and_no_length():
    # The one tape runs due north, so the next should run east or west, where D lies 40 m away.
    told = explained(shot().tape("P", "C"))
    assert told["wanted_bearing"] == pytest.approx(100)
    assert "100.0000 gon or 300.0000 gon" in told["needs"][0] and " m" not in told["needs"][0]
    assert [tape["to"] for tape in told["tapes"]] == ["C"]


def test_each_tape_has_its_verdict():
    job = site().station("A", "B", "C", "P", "Q").tape("P", "C", "C", "D", "A", "Q", "S").tape("P", "B", off=2)
    told = explained(job.tape("Q", "C", "D", off=1))
    assert [(tape["to"], tape["verdict"]) for tape in told["tapes"]] == [
        *(("A", "counts"), ("B", "blamed"), ("C", "counts"), ("C", "repeat"), ("D", "counts")),
        *(("Q", "partner-out"), ("S", "waiting")),
    ]
    assert told["tapes"][-1]["computed"] is None


def test_a_determination_that_is_set_aside_is_named_with_how_far_off_it_is():
    told = explained(shot().station("B", "A", "C", "P").add("gnss P 33 44 session=am"))
    roles = {(d["method"], *d["origin"]): (d["role"], round(d["off"], 3)) for d in told["determinations"]}
    assert roles == {("polar", "A"): ("used", 0), ("polar", "B"): ("used", 0), ("gnss", "am"): ("outvoted", 5)}


def test_a_point_on_a_failed_set_up_shows_that_finding_and_the_backsights():
    told = explained(site().station("A", "B", "C", "P", turn={"C": 2}))
    assert [finding["kind"] for finding in told["findings"]] == ["orientation-mismatch"]
    assert [entry["text"].split()[1] for entry in told["entries"]] == ["A", "B", "C", "P"]


@pytest.mark.parametrize(
    ("job", "withheld", "remedy"),
    [
        (site().line("A", "B", "P").tape("P", "A", "B"), "mirror", "off the line"),
        (site().station("A", "B", "C", "S").station("S", "A", "P").tape("P", "C", "D"), "weak-base", "Check that base"),
        (site().add("constructed P 30 40"), "constructed", "measure it with use=check"),
        (site().gnss("P", "Q", "S").tape("P", "Q", "S"), "unchecked-session", "two points outside"),
        (site().station("A", "B", "P", "Q", "S").tape("P", "Q", "S"), "single-backsight", "second known point"),
    ],
)
def test_what_withholds_a_point_comes_with_its_remedy(job, withheld, remedy):
    told = explained(job)
    assert told["withheld"] == [withheld] and remedy in told["needs"][1 if told["measurement"] else 0]


@pytest.mark.parametrize(
    ("job", "cause", "points"),
    [
        (site().tape("P", "A"), "unmeasured", []),
        (site().station("S", "P"), "station", ["S"]),
        (site().station("A", "P"), "backsight", ["A"]),
        (site().station("A", "B", "P°"), "distance", ["A"]),
        (site().line("A", "S", "P"), "line-end", ["S"]),
        (site().station("P", "A°", "B°"), "free-station", ["A", "B"]),
        (site().add("distance A P 50"), "links", ["A"]),
    ],
)
def test_a_point_without_coordinates_says_what_is_missing(job, cause, points):
    told = explained(job)
    assert (told["class"], told["accepted"]) == (None, False)
    assert [(lack["cause"], lack["points"]) for lack in told["missing"]] == [(cause, points)]


def test_an_unknown_id_is_refused_with_a_near_match():
    with pytest.raises(InputError, match='did you mean "P"'):
        explained(shot(), "p")


@pytest.mark.parametrize("seed", range(8))
def test_every_point_of_a_random_job_is_explained(seed):
    ledger = Ledger((random_job if seed % 4 else random_village)(random.Random(seed), steps=16).records)
    engine = Engine(ledger)
    findings = engine.findings()
    for point in engine.state.index.named:
        told = json.loads(json.dumps(explanation_json(explain(ledger, engine.state, point, findings)), allow_nan=False))
        assert told["accepted"] == (point in engine.points and engine.points[point].accepted)
        assert told["accepted"] or told["needs"] or told["missing"]
