"""The Python names that the released manual teaches, called as it shows them."""

import json
import math
import os
import subprocess
import sys

import pytest

import jalon
import jalon.adjustment.shifts
from jalon.adjustment.adjust import adjust
from jalon.adjustment.network import Network, NetworkPoint, Observation
from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.explanation import explain
from jalon.engine.planning import Plan, plan
from jalon.engine.slips import all_slips, likely_slips
from jalon.geometry.curves import circle_through
from jalon.geometry.plane import Position
from jalon.jobs.inputs import read_inputs
from jalon.translation import _, set_language, speaking
from tests.compatibility.survey import CONTROL, DETAIL, SLIP
from tests.compatibility.versions import changes


@pytest.mark.slow
def test_a_program_written_for_the_release_gets_the_same_results(released, current):
    old, new = (version.script("released_program.py") for version in (released, current))
    assert changes(old["results"], new["results"]) == []
    for name, parameters in old["parameters"].items():
        now = new["parameters"][name]
        kept = [parameter for parameter in now if parameter["name"] in {p["name"] for p in parameters}]
        assert kept == parameters, name
        by_position = [parameter for parameter in parameters if parameter["kind"] != "KEYWORD_ONLY"]
        assert now[: len(by_position)] == by_position, name
        assert all(parameter["default"] for parameter in now if parameter not in kept), name


def test_computing_text_and_files(tmp_path):
    result = jalon.compute_text(text="fixed A 0 0\nfixed B 0 100\nline A B 100.00\northo 1 40 3")
    assert result["points"]["1"]["east"] == pytest.approx(3)
    assert json.loads(json.dumps(result)) == result
    listed = tmp_path / "control.csv"
    listed.write_text("A;200.000;100.000\nB;300.000;150.000\n")
    point = jalon.compute_files(str(listed), given_class=2, assume=["order=ne"])["points"]["A"]
    assert (point["east"], point["north"], point["class"]) == (100, 200, 2)


def test_bad_input_has_a_cause_and_a_place(tmp_path):
    book = tmp_path / "bad.txt"
    book.write_text("fixed A 0 0\nfixed B 0 nan\n")
    with pytest.raises(jalon.InputError) as refusal:
        jalon.compute_files(book)
    assert refusal.value.place == f"{book}:2" and "nan" in refusal.value.cause
    with pytest.raises(jalon.InputError):
        circle_through(Position(0, 0), Position(0, 1), Position(0, 2))


def test_the_engine_plans_and_explains(tmp_path):
    book = tmp_path / "survey.txt"
    book.write_text("\n".join([*CONTROL, *DETAIL, *SLIP]), encoding="utf-8")
    ledger, _notices = read_inputs([book])
    assert isinstance(ledger, Ledger)
    engine = Engine(ledger=ledger)
    assert any(finding.kind == "tape-failed" and "9" in finding.points for finding in engine.findings())

    planned = plan(Engine(ledger).state, max_length=30.0)
    assert isinstance(planned, Plan) and planned.max_length == 30
    assert planned.unreachable["8"] == "constructed" and set(planned.undecided) <= {"1", "2", "3", "9"}
    assert any("4" in tape.serves and "4" in (tape.start, tape.end) and tape.purposes for tape in planned.tapes)

    slip = likely_slips(ledger, engine.state, "9")[0]
    (correction,) = slip.corrections
    assert "12.213" in correction.old and "21.213" in correction.new and slip.lines == (correction.line,)
    assert (correction.ref, correction.verb, correction.crew) == (None, "shot", "") and correction.file
    assert [(value.old, value.new) for value in correction.values] == [("12.213", "21.213")]
    assert slip.kind and slip.checks == 3 and slip.misfit < 0.01 and "9" in slip.points and slip.companions == ()
    assert any("9" in case.points and case.slips[0].lines == slip.lines for case in all_slips(ledger, engine.state))

    explained = explain(ledger, engine.state, "9", engine.findings())
    assert (explained.point, explained.reason, explained.lacks) == ("9", "failed-tapes", ())
    assert (explained.result.grade, explained.result.accepted) == (6, False)
    assert [tape.partner for tape in explained.tapes if tape.verdict in ("blamed", "fails")] == ["1", "2", "3"]
    assert [(made.origin, made.role) for made in explained.determinations] == [(("A",), "used")]
    assert explained.slips[0].lines == slip.lines
    assert "tape-failed" in {finding.kind for finding in explained.findings}
    assert any("12.213" in entry.text for entry in explained.entries)


def test_the_language_is_set_for_the_process_or_for_a_block():
    with speaking("fr"):
        french = _("Findings")
    assert french != _("Findings") == "Findings"
    set_language("fr")
    try:
        assert _("Findings") == french
    finally:
        set_language("en")


def test_the_adjustment_reads_the_limit_for_exact_shifts_where_the_manual_sets_it(monkeypatch):
    given = {"A": (0, 50), "B": (50, 0), "C": (0, -50), "D": (-50, 0)}
    points = {name: NetworkPoint(*place, plane="fixed") for name, place in given.items()}
    points["P"] = NetworkPoint(0.1, 0.1, plane="adjusted")
    network = Network(points, [Observation("distance", "P", name, 50.0, 0.003) for name in given])
    monkeypatch.setattr(jalon.adjustment.shifts, "EXACT", math.inf)
    # Each distance has a redundancy of one half, so half of its smallest detectable error moves the point.
    assert adjust(network).points["P"].shift == pytest.approx(5.145 * 0.003 / math.sqrt(0.5) / 2, rel=1e-3)
    # The limit changes results only among a thousand points or more. One that is no number shows that it is read.
    monkeypatch.setattr(jalon.adjustment.shifts, "EXACT", None)
    with pytest.raises(TypeError):
        adjust(network)


@pytest.mark.slow
def test_importing_the_adjustment_limits_blas_to_one_thread():
    program = "import jalon.adjustment, os; print(os.environ['OPENBLAS_NUM_THREADS'])"
    unset = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    assert subprocess.check_output([sys.executable, "-c", program], env=unset, text=True).strip() == "1"
