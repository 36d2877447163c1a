"""A crew's change to what the office gave is a conflict, and the office's value holds meanwhile."""

import pytest

from jalon.book.entry_writer import EntryWriter
from jalon.book.language import parse
from jalon.book.office_changes import notices, would_change
from jalon.engine.compute import Engine, compute
from jalon.jobs.decisions import settle_values
from tests.support.crew import Crew

# Their REFs are office1 to office4.
GIVEN = "job level=TS2 sigma-distance=3", "fixed A 0 0", "fixed B 100 0", "point B kind=control"
CHANGES = [
    ("fixed A 36 0", "A"),
    ("fixed A 0 0 class=5", "A"),
    ("correct office2 fixed A 36 0", "A"),
    ("correct office2 fixed Z 0 0", "A"),
    ("void office2", "A"),
    ("point B kind=detail", "B"),
    ("job level=TS5", "level"),
    ("job tolerance=1 height=500", "tolerance"),
    ("job sigma-distance=300", "sigma-distance"),
]


class Office(Crew):
    async def decide(self, decision, write):
        write(EntryWriter(self.ledger, self.keep))


def job(giver="office"):
    office, crew = Office(giver), Crew()
    office.enter(*GIVEN)
    crew.hear(office)
    return office, crew


def conflicts(ledger):
    return [finding for finding in compute(ledger).findings if finding.kind == "conflict"]


@pytest.mark.parametrize(("line", "name"), CHANGES)
def test_the_crew_is_told_and_can_withdraw(line, name):
    _, crew = job()
    engine, before = Engine(crew.ledger), compute(crew.ledger)
    assert would_change(crew.ledger, parse(line), "a") == [name]
    (record,) = crew.enter(line)
    assert notices(crew.ledger, [record])[0].endswith("void a1")
    engine.update()
    assert (result := engine.result()) == compute(crew.ledger)
    assert [(found.cause, found.values["name"]) for found in conflicts(crew.ledger)] == [("office", name)]
    assert (result.points["A"].east, result.points["A"].grade, result.points["B"].kind) == (0, 1, "control")
    assert (result.settings.limit("boundary"), result.settings.sigma_distance) == pytest.approx((0.105, 0.003))
    assert not result.points["B" if name == "B" else "A"].accepted
    assert would_change(crew.ledger, parse("void a1"), "a") == []
    crew.enter("void a1")
    engine.update()
    assert engine.result() == before


@pytest.mark.parametrize("holds", ["office", "crew"])
@pytest.mark.parametrize(("line", "name"), CHANGES)
async def test_the_office_settles_either_way(line, name, holds):
    (office, crew), (peer, unbound) = job(), job("peer")
    crew.enter(line)
    unbound.enter(line.replace("office", "peer"))
    office.hear(crew)
    (found,) = conflicts(office.ledger)
    subject, engine = (found.values["what"], name), Engine(office.ledger)
    await settle_values(office, "sam", subject, found.entries[0 if holds == "office" else -1], found.entries)
    engine.update()
    assert engine.result() == compute(office.ledger)
    assert not [finding for finding in engine.findings() if finding.traits.failed]
    expected = [claim.value for claim in (peer if holds == "office" else unbound).ledger.values(subject)]
    # Older apps go by the latest values alone.
    for values in (office.ledger.values(subject), office.ledger.latest_values(subject)):
        assert [claim.value for claim in values] == expected
    assert office.ledger.settings().height == (500 if "height" in line else None)


def test_an_imported_point_and_a_void_of_the_offices_correction_are_changes_too():
    office, crew = job()
    office.enter("correct office3 fixed B 101 0")
    crew.hear(office)
    crew.enter("fixed A -36 0", file="list.csv")
    crew.enter("void office5")
    assert [(found.cause, found.points) for found in conflicts(crew.ledger)] == [("office", ("A",)), ("office", ("B",))]
    assert [point.east for point in compute(crew.ledger).points.values()] == [0, 101]


def test_what_the_office_did_not_give_is_the_crews_to_enter():
    _, crew = job()
    crew.enter("fixed C 5 5", "fixed C 5 6", "fixed A 0 0 540", "job angles=deg sigma-ppm=1", "point A mark=bolt")
    crew.enter("fixed B 100 0 class=5", file="list.csv")
    result = compute(crew.ledger)
    assert not conflicts(crew.ledger)
    assert (result.points["C"].north, result.points["A"].height, result.points["B"].grade) == (6, 540, 1)
