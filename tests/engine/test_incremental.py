"""After any sequence of entries, the engine holds what a computation from nothing gives."""

import random
from collections import Counter

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.engine.control.control_part import ControlPart
from jalon.engine.heights.trigonometric import Heights
from jalon.engine.observations.reductions import Reduction
from jalon.engine.proof import pieces
from jalon.engine.reliability.blame import discredited
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.suspect_control import SuspectControl
from jalon.engine.reliability.tape_checks import TapeChecks
from tests.support.random_jobs import random_job, random_town, random_village
from tests.support.site import Crews, Site

pytestmark = pytest.mark.slow


def follow(records, chance, share=0.8):
    ledger = Ledger()
    engine = Engine(ledger)
    for left, record in zip(reversed(range(len(records))), records, strict=True):
        ledger.add(record)
        if chance.random() < share or not left:
            before = dict(engine.points)
            changed = engine.update()
            result = engine.result()
            # A computation from nothing is most of the cost, so it comes at every third step and at the end.
            assert left % 3 or result == compute(ledger)
            assert engine.state.accepted == sum(point.accepted for point in result.points.values())
            out = {point for point, location in engine.state.locations.items() if discredited(location)}
            assert engine.state.doubted == out | engine.state.condemned | engine.state.suspect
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


def test_tapes_choose_among_a_points_rival_places_once_it_is_no_longer_a_doubted_base():
    # Until its backsight arrives, S3 is oriented on 69, which S4 puts elsewhere.
    book = """fixed S7 1389.682 5028.673; fixed S8 1448.822 5016.874
    station S3; shot 69 343.4132 8.932; shot 70 289.4525 16.580; shot 74 355.0687 15.584; shot 75 323.8734 23.358
    station S5; shot S4 94.5599 61.745; shot S6 320.5851 61.958
    station S6; shot S5 232.1519 61.958; shot S7 9.6948 59.267
    station S7; shot S6 213.0658 59.264; shot S8 35.6607 60.302; tape 69 74 6.99; tape 69 70 12.61
    station S4; shot S5 341.3944 61.740; shot 69 175.8766 54.520; shot 75 192.1918 51.638; shot S3 167.7356 60.961"""
    crews = Crews()
    crews.write("a", *book.replace("\n", ";").split(";"))
    engine = Engine(ledger := Ledger(crews.records[:-1]))
    ledger.add(crews.records[-1])
    engine.update()
    assert engine.result() == compute(ledger)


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


@pytest.mark.parametrize("seed", range(4))
def test_parts_of_the_control_that_are_joined_and_split(seed):
    chance = random.Random(seed)
    follow(random_town(chance, steps=12).records, chance, share=0.3)


def districts(count):
    """Levelled traverses in a row, each from the given point on which the one before ends. Every third has a slip."""
    site = Site()
    for at in range(count + 1):
        east = 2_600_000 + 200 * at
        site.truth |= {f"G{at}": (east, 1_200_000, 500), f"F{at}": (east, 1_200_150, 500)}
        site.truth |= {f"S{at}": (east + 100, 1_200_030, 500), f"K{at}": (east + 100, 1_200_090, 500)}
        site.fixed(f"G{at}", f"F{at}")
    for at in range(count):
        site.add(
            f"fixed K{at} {site.truth[f'K{at}'][0] + (at % 3 == 0)} 1200090", f"traverse T{at} G{at} S{at} G{at + 1}"
        )
        site.station(f"G{at}", f"F{at}", f"S{at}", f"K{at}").station(f"S{at}", f"G{at}", f"G{at + 1}", f"K{at}")
        site.station(f"G{at + 1}", f"S{at}", f"F{at + 1}")
    more = {"station": " hi=1.5", "shot": " v=100 ht=1.5"}
    return site, ["job crs=EPSG:2056", *(line + more.get(line.split()[0], "") for line in site.lines)]


def test_an_entry_of_control_costs_the_same_in_a_town_of_any_size(monkeypatch):
    work = Counter()

    def counted(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: work.update([name]) or function(*given))

    steps = {ControlPart: "finish", Heights: "rise_to", Reduction: "_reduce_setup", SuspectControl: "_weigh"}
    for owner, name in {**steps, TapeChecks: "_locate", Classification: "_result"}.items():
        counted(owner, name)
    monkeypatch.setattr(pieces, "SMALL_JOB", 0)

    def cost(count):
        site, lines = districts(count)
        crews = Crews()
        crews.write("a", *lines)
        engine, site.lines = Engine(ledger := Ledger(crews.records)), []
        assert engine.state.control.doubts.suspect == {f"K{at}" for at in range(0, count, 3)}
        work.clear()
        for line in site.station("S3", "G3", "F3").line("S3", "G4").fixed("K3").lines:
            crews.write("a", line)
            ledger.add(crews.records[-1])
            assert engine.update() is not None
        done = dict(work)
        assert "K3" not in engine.state.control.doubts.suspect
        assert engine.result() == compute(ledger)
        return done

    assert len(small := cost(6)) == 6
    assert cost(9) == small


def street(stations, wrong=()):
    """One part of the control: a row of stations, of which every third is given, with a point beside each."""
    site = Site(**{f"S{at}": (60 * at, 15 * (at % 2)) for at in range(-1, stations + 2)})
    site.truth |= {f"P{at}": (60 * at + 5, 40) for at in range(stations + 1)}
    for at in (-1, *range(0, stations + 1, 3), stations + 1):
        east, north = site.truth[f"S{at}"]
        site.add(f"fixed S{at} {east + (at in wrong)} {north}")
    for at in range(0, stations, 3):
        site.add(f"traverse T{at} {' '.join(f'S{step}' for step in range(at, at + 4))}")
    for at in range(stations + 1):
        site.station(f"S{at}", f"S{at - 1}", f"S{at + 1}", f"P{at}")
    crews = Crews()
    crews.write("a", *site.lines)
    site.lines = []
    return site, crews


def test_an_entry_in_a_long_street_leaves_its_far_end_alone(monkeypatch):
    site, crews = street(15)
    engine, finished, weighed = Engine(ledger := Ledger(crews.records)), [], set()
    finish, weigh = ControlPart.finish, SuspectControl._weigh
    monkeypatch.setattr(ControlPart, "finish", lambda part: finished.append(part) or finish(part))
    monkeypatch.setattr(SuspectControl, "_weigh", lambda *given: weighed.add(given[1]) or weigh(*given))
    for line in site.line("S13", "S14").line("S14", "S15").station("S14", "S13").lines:
        crews.write("a", line)
        ledger.add(crews.records[-1])
        finished.clear(), weighed.clear()
        engine.update()
        assert bool(finished) == line.startswith("shot")
        assert weighed.isdisjoint({"S0", "S3", "S6"})
        assert engine.result() == compute(ledger)


def test_a_large_job_accepts_no_given_point_until_the_search_for_wrong_ones_is_done(monkeypatch):
    monkeypatch.setattr(pieces, "_MANY_NOTED", 0)
    ledger = Ledger(street(9, wrong=[6])[1].records)
    full, engine = compute(ledger), Engine(ledger, defer_proof=True)
    assert "suspect-control" in full.points["S6"].withheld
    assert not engine.accepted
    assert Engine(ledger, defer_proof=True).network() == Engine(ledger).network()
    while engine.proof_is_due:
        engine.prove(lambda: True)
    assert (engine.points, engine.findings()) == (full.points, full.findings)
    assert engine.points["S0"].accepted
