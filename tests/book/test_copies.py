"""Readings that were entered twice count once."""

import random
from dataclasses import replace

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.exports.fieldbook_lines import FieldBookLines
from jalon.importing.importer import read_text
from jalon.jobs.adjust import Choice, adjust_survey, job_survey
from tests.support import crew as crews
from tests.support.site import Site

TRUTH = {"A": (0, 0), "B": (100, 0), "C": (50, 90), "S": (40, 30), "1": (30, 20), "2": (60, 40), "3": (70, 10)}
GIVEN = Site(**TRUTH).fixed("A", "B", "C").lines


class Crew(crews.Crew):
    """Its records have their places in a stream, as those of a job do."""

    def keep(self, statement, entry, file):
        record = super().keep(statement, entry, file)
        return replace(record, position=(self.name.encode(), int(record.ref[1:])))


def site():
    return Site(**TRUTH, T=TRUTH["S"])


def job(*lines):
    crew = Crew()
    crew.enter(*GIVEN)
    return crew, [record.ref for record in crew.enter(*lines)]


def duplicates(ledger):
    return [(f.cause, dict(f.values), f.points) for f in compute(ledger).findings if f.kind == "duplicate"]


def place(ledger, point):
    found = compute(ledger).points[point]
    return pytest.approx((found.east, found.north), abs=1e-4)


@pytest.mark.parametrize("name", ["am", "copy"])
def test_a_session_entered_twice_confirms_nothing(name):
    crew, _ = job(*site().gnss(*"A12A", session="am").gnss(*"A12A", session=name).lines)
    assert compute(crew.ledger).points["1"].grade == 5
    assert duplicates(crew.ledger) == [("session", {"session": name}, ("1", "2", "A"))]
    index = Engine(crew.ledger).state.index
    assert list(index.sessions) == ["am"]
    assert [p.entry.id for p in sorted(index.sessions["am"], key=lambda p: index.sequence[p.version])] == list("A12A")


def test_one_point_that_agrees_is_no_copy_and_neither_are_given_points():
    lines = site().gnss("1", session="x").gnss("1", session="y")
    lines.gnss("A", "2", "B", session="am").gnss("A", "B", session="pm").gnss("2", session="pm", off=(0.01, 0))
    crew, _ = job(*lines.lines)
    assert not duplicates(crew.ledger)
    assert [compute(crew.ledger).points[point].grade for point in "12"] == [3, 3]


def test_a_copy_under_another_station_name_that_has_grown_keeps_its_new_point():
    crew, _ = job(*site().station("S", *"ABC12").station("T", *"ABC123").lines)
    assert duplicates(crew.ledger) == [("setup", {"station": "T"}, ("1", "2", "A", "B", "C"))]
    assert [compute(crew.ledger).points[point].grade for point in "123"] == [5, 5, 5]
    assert place(crew.ledger, "3") == TRUTH["3"]
    crew.enter("tape 3 B 40", "tape 3 A 60")
    engine = Engine(crew.ledger)
    assert not engine.points["3"].accepted
    assert engine.explain("3") and engine.plan() and engine.all_slips() is not None


@pytest.mark.parametrize("at", [1, 4])
def test_a_correction_to_either_copy_holds(at):
    crew, refs = job(*site().gnss(*"A12", session="am").gnss(*"A12", session="copy").lines)
    crew.enter(f"correct {refs[at]} gnss 1 35 20 session={'am' if at < 3 else 'copy'}")
    assert place(crew.ledger, "1") == (35, 20)
    book = FieldBookLines(crew.ledger)
    assert place(read_text("\n".join(book.lines())), "1") == (35, 20)


def test_a_copy_that_is_being_voided_never_confirms_the_rest():
    crew, refs = job(*site().gnss(*"A12", session="am").gnss(*"A12", session="copy").lines)
    for ref in refs[3:]:
        assert duplicates(crew.ledger)
        crew.enter(f"void {ref}")
        assert [compute(crew.ledger).points[point].grade for point in "12"] == [5, 5]
    assert not duplicates(crew.ledger)


def test_shots_typed_again_after_a_forgotten_station_are_no_copy():
    again = site().station("B", *"AC12").lines
    crew, refs = job(*site().station("A", *"BC").lines, *again[1:], *again)
    assert not duplicates(crew.ledger)
    crew.enter(*(f"void {ref}" for ref in refs[3:7]))
    assert place(crew.ledger, "1") == TRUTH["1"]


def days_work():
    work = site().station("S", *"ABC12").line("A", "B", "3").line("B", "C").gnss("A", "2", session="am").tape("1", "2")
    return [*work.lines, f"azimuth A 1 {work.bearing('A', '1'):.4f}", f"distance B 2 {work.length('B', '2'):.3f}"]


def test_one_file_imported_by_two_crews_adds_no_redundancy():
    one, other = job()[0], Crew("b")
    one.enter(*days_work(), file="day.book")
    other.enter(*days_work(), file="day.book")
    before = adjust_survey(job_survey(one.ledger, Choice())).outcome.dof, compute(one.ledger).points
    one.hear(other)
    assert (adjust_survey(job_survey(one.ledger, Choice())).outcome.dof, compute(one.ledger).points) == before
    assert {cause for cause, *_ in duplicates(one.ledger)} == {"setup", "session", "other"}


@pytest.mark.parametrize("seed", range(6))
def test_copies_in_any_order_give_what_a_full_computation_does(seed):
    chance, three = random.Random(seed), [Crew(name) for name in "abc"]
    three[0].enter(*GIVEN)
    for crew in three:
        lines = [line for line in days_work() if chance.random() < 0.85 or line.startswith(("station", "line"))]
        records = crew.enter(*lines, *site().gnss("A", "2", session="am").lines[: seed % 3], file="day.book")
        for record in chance.sample(records, 3):
            line = [*lines, "gnss A 0 0 session=am", "gnss 2 60 40"][records.index(record)]
            crew.enter(chance.choice([f"void {record.ref}", f"correct {record.ref} {line.replace('0', '1', 1)}"]))
    records = [record for crew in three for record in crew.ledger.records.values()]
    engine = Engine(ledger := Ledger())
    for record in chance.sample(records, len(records)):
        ledger.add(record)
        engine.update()
        full = Engine(ledger)
        assert engine.result() == full.result()
        assert engine.state.index.sequence == full.state.index.sequence
    assert engine.result() == compute(Ledger(records))
