"""The engine's methods are the one way for the rest of Jalon to ask it."""

import ast
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from jalon.book.entries import Ortho, Shot
from jalon.engine.compute import Engine
from jalon.engine.explanation import explain
from jalon.engine.findings.index import FindingIndex
from jalon.engine.planning import plan
from jalon.engine.queries import has_distance, misfits
from jalon.engine.slips import all_slips, likely_slips
from jalon.errors import InputError
from jalon.importing.importer import read_text
from jalon.jobs.inputs import read_inputs

ROOT = Path(__file__).parents[2]
OPEN_MODULES = {
    "compute",
    "result",
    "queries",
    "explanation",
    "planning",
    "slips",
    "findings.kinds",
    "proof.mistakes",
    "closing",
}
# 1 lies at (20, 0), but its distance of 20.00 was keyed as 02.00. 2 lies at (0, 15), and 3 at (3, 10).
BOOK = """
fixed A 0 0
fixed B 0 30
fixed C 20 15
station A
shot B 0
shot C 59.0334
shot 1 100 02.00
shot 2 0 15
line A B 30
ortho 3 10 3
tape 1 C 15.00
tape 1 B 36.056
"""


@pytest.fixture
def ledger(tmp_path):
    (book := tmp_path / "day.txt").write_text(BOOK)
    return read_inputs([book])[0]


def entry_of(ledger, kind):
    return next(record.entry for record in ledger.records.values() if isinstance(record.entry, kind))


def reaches_inside(source):
    """The lines that import an inner module of the engine, or read an engine's state."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr == "state":
            # Starlette's applications and requests, and uvicorn's lifespan, have a state too.
            if ast.unparse(node.value) not in ("site", "request", "request.app", "self.lifespan"):
                yield node.lineno
        elif isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None)
            names = [f"{module}.{a.name}" if module == "jalon.engine" else module or a.name for a in node.names]
            if any(
                n.startswith("jalon.engine.") and n.removeprefix("jalon.engine.") not in OPEN_MODULES for n in names
            ):
                yield node.lineno


def test_nothing_outside_the_engine_reaches_into_it():
    sample = "import jalon.engine.control.lines\nfrom jalon.engine import control\ne.state\nimport jalon.engine"
    assert sorted(reaches_inside(sample)) == [1, 2, 3]
    paths = [path for folder in ("shared", "field_client", "office_server") for path in (ROOT / folder).rglob("*.py")]
    # The adjustment lies below the engine, and has a state of its own.
    below = ("shared/jalon/engine/", "shared/jalon/adjustment/")
    outside = [name for path in paths if not (name := path.relative_to(ROOT).as_posix()).startswith(below)]
    assert {name for name in outside if any(reaches_inside((ROOT / name).read_text("utf-8")))} == set()


def test_the_methods_find_the_slip_and_plan_the_tapes(ledger):
    engine = Engine(ledger)
    assert engine.explain("1").reason == "failed-tapes"
    assert engine.likely_slips("1")[0].corrections[0].new == "shot 1 100 20.00"
    (case,) = engine.all_slips()
    assert "1" in case.points
    assert case.slips[0].corrections[0].new == "shot 1 100 20.00"
    assert any("2" in tape.serves for tape in engine.plan().tapes)
    assert engine.plan(max_length=2).unreachable["2"] == "no-partners"
    with pytest.raises(InputError, match="no entry names"):
        engine.explain("9")


def test_the_functions_that_take_the_state_agree_with_the_methods(ledger):
    engine = Engine(ledger)
    assert explain(ledger, engine.state, "1", engine.findings()) == engine.explain("1")
    assert plan(engine.state) == engine.plan()
    assert likely_slips(ledger, engine.state, "1") == engine.likely_slips("1")
    assert all_slips(ledger, engine.state) == engine.all_slips()


def test_what_the_screens_ask(ledger):
    engine, shot = Engine(ledger), entry_of(ledger, Shot)
    station, position, orientation, references, fault = engine.orientation(shot.setup)
    assert (station, position, references, fault) == ("A", (0, 0), 2, None)
    assert math.sin(orientation) == pytest.approx(0, abs=1e-5)
    assert engine.preview(replace(entry_of(ledger, Ortho), abscissa=5, offset=-2)) == pytest.approx((-2, 5))
    assert engine.preview(shot) is None
    assert engine.preview(replace(shot, distance=7)) == pytest.approx((0, 7), abs=1e-3)
    (line,) = engine.lines()
    assert (line.result.ok, [ortho.id for ortho in line.orthos], line.end) == (True, ["3"], (0, 30))
    links = {found.point: found for found in engine.links({"C"})}
    assert links.keys() == {"C", "1"}
    assert (links["1"].sighted_from, sorted(links["1"].tapes)) == (["A"], [("B", False), ("C", False)])
    assert sorted(engine.sighted_pairs()) == [("A", "1"), ("A", "2"), ("A", "B"), ("A", "C")]
    assert [point for point in sorted(engine.named) if engine.is_given_control(point)] == ["A", "B", "C"]


def test_only_a_shot_with_a_length_has_a_distance(ledger):
    shot = entry_of(ledger, Shot)
    assert not has_distance(shot)
    assert has_distance(replace(shot, distance=7))
    assert has_distance(replace(shot, horizontal=7))


def test_the_misfits_are_in_metres_at_the_target():
    engine = Engine(read_text("fixed A 0 0\nfixed B 0 30\nfixed C 40 0\nstation A\nshot B 0 30.02\nshot C 100 40"))
    found = {(o.kind, o.end): metres for o, metres in misfits(engine.network().observations, engine.points)}
    expected = {("direction", "B"): 0, ("distance", "B"): 0.02, ("direction", "C"): 0, ("distance", "C"): 0}
    assert found == pytest.approx(expected, abs=1e-6)


def test_news_that_was_lost_to_a_fault_is_told_afresh(monkeypatch):
    engine = Engine(read_text(BOOK))
    assert engine.finding_news().afresh
    assert engine.finding_news() == ({}, set(), False)
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(FindingIndex, "changes", None)
        engine.finding_news()
    assert engine.update() is None
    news = engine.finding_news()
    assert news.afresh
    assert tuple(news.new.values()) == engine.findings()


@pytest.mark.slow
def test_the_engine_loads_neither_the_planner_nor_the_slip_search():
    code = "import sys, jalon.engine.compute; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "jalon.engine.queries" in loaded
    assert not {"jalon.engine.planning", "jalon.engine.slips"}.intersection(loaded)
