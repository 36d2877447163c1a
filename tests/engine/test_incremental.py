"""After any sequence of entries, the engine holds what a computation from nothing gives."""

import random

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.engine.proof import pieces
from tests.support.random_jobs import random_job, random_village
from tests.support.site import Crews, Site

pytestmark = pytest.mark.slow


def follow(records, chance):
    ledger = Ledger()
    engine = Engine(ledger)
    for left, record in zip(reversed(range(len(records))), records, strict=True):
        ledger.add(record)
        if chance.random() < 0.8 or not left:
            before = dict(engine.points)
            changed = engine.update()
            result = engine.result()
            # A computation from nothing is most of the cost, so it comes at every third step and at the end.
            assert left % 3 or result == compute(ledger)
            assert engine.state.accepted == sum(point.accepted for point in result.points.values())
            differing = {point for point in {*before, *result.points} if before.get(point) != result.points.get(point)}
            assert changed is None or differing <= changed


@pytest.mark.parametrize("seed", range(15))
def test_any_entries_voids_and_corrections(seed):
    chance = random.Random(seed)
    records = random_job(chance, steps=14).records
    # Streams can arrive in any order, so a void may come before its target.
    follow(chance.sample(records, len(records)) if seed % 3 == 0 else records, chance)


@pytest.mark.parametrize("seed", range(8))
def test_a_deferred_proof_accepts_nothing_new_and_ends_the_same(seed, monkeypatch):
    monkeypatch.setattr(pieces, "SMALL_JOB", 0)
    monkeypatch.setattr(pieces, "PIECE", 5)
    chance, ledger = random.Random(seed), Ledger()
    engine = Engine(ledger)
    for record in random_village(chance).records:
        ledger.add(record)
        before = {name for name, point in engine.points.items() if point.accepted}
        if engine.update(defer_proof=True) is not None and engine.proof_is_due:
            surveyed = {
                name for name, p in engine.points.items() if p.accepted and p.kind == "boundary" and p.grade > 1
            }
            assert surveyed <= before
        if chance.random() < 0.3:
            engine.prove(lambda: chance.random() < 0.4)
        elif chance.random() < 0.6:
            shown = dict(engine.points)
            shown |= {name: engine.points[name] for name in engine.prove() if name in engine.points}
            assert shown == (full := compute(ledger)).points
            assert engine.findings() == full.findings


@pytest.mark.parametrize("seed", range(6))
def test_a_days_detail(seed):
    chance = random.Random(seed)
    follow(random_village(chance).records, chance)


@pytest.mark.parametrize("seed", range(4))
def test_checks_of_marks(seed, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE", 2)
    chance = random.Random(seed)
    follow(random_village(chance, steps=25, marks=True).records, chance)


def test_a_new_shot_or_tape_leaves_the_rest_alone():
    site = Site(A=(0, 0), B=(0, 90), C=(90, 0), **{f"P{at}": (10 + at, 20 + at % 2 * 5) for at in range(50)})
    site.fixed("A", "B", "C").station("A", "B", "C", *(f"P{at}" for at in range(50)))
    crews = Crews()
    crews.write("a", *site.lines, *(f"tape P{at} P{at + 1} 5.099" for at in range(49)))
    engine = Engine(ledger := Ledger(crews.records))
    for entry, changed in (("shot NEW 20 30", {"NEW"}), ("tape P7 P9 2", {"P7", "P9"})):
        crews.write("a", entry)
        ledger.add(crews.records[-1])
        assert engine.update() == changed


def test_a_ledger_that_was_rolled_back_is_read_afresh():
    crews = Crews()
    crews.write("a", "gnss 1 0 0", "gnss 2 5 5")
    engine = Engine(ledger := Ledger(crews.records[:1]))
    ledger.reset(crews.records[1:])
    assert (engine.update(), list(engine.points)) == (None, ["2"])


@pytest.mark.parametrize("seed", range(10))
def test_a_job_that_is_proved_in_pieces(seed, monkeypatch):
    """It begins as one piece, and outgrows that."""
    monkeypatch.setattr(pieces, "SMALL_JOB", 3)
    monkeypatch.setattr(pieces, "PIECE", 3)
    chance = random.Random(100 + seed)
    follow((random_village(chance) if seed % 2 else random_job(chance, steps=14)).records, chance)
