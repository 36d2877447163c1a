"""An entry costs the indexer only its own part of the job, and leaves what indexing from nothing gives."""

import math
import random
from itertools import combinations

import pytest

from jalon.book import copies, copy_links
from jalon.book.entries import Correct, Fit, Fixed, Gnss, Shot, Station, Tape, Void
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.engine.compute import Engine, compute
from jalon.engine.control.agreement import agreeing_groups, near_sets
from jalon.engine.observations import sights
from jalon.engine.observations.indexer import Indexer
from jalon.geometry.plane import Position
from tests.support.site import Crews

PLACES = {"A": (0, 0), "B": (100, 0), "C": (0, 100), "D": (90, 80), "P": (30, 40), "Q": (60, 20)}


def add(ledger, entry):
    ledger.add(Record(ref := f"{len(ledger.records):05}", entry, None))
    return ref


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(1) or function(*arguments))
    return calls


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_follows_its_known_points_without_a_restart(seed):
    chance, ledger, refs = random.Random(seed), Ledger(), []
    engine = Engine(ledger)
    for _ in range(25):
        point, other = chance.sample(list(PLACES), 2)
        # On a local grid, these coordinates look national and are reported as well.
        east, north = PLACES[point][0] + 2_600_000, PLACES[point][1] + 1_200_000
        session, use = chance.choice("aab"), chance.choice([None, None, None, "check"])
        position = Gnss(point, east + chance.gauss(0.3, 0.02), north, session=session, use=use)
        given = [Fixed(point, east, north)] * 2 if point < "P" else []
        tape = Tape(point, other, math.dist(PLACES[point], PLACES[other]))
        entry = chance.choice([position] * 4 + given + [tape, Fit(session, chance.choice(["shift", "helmert"]))])
        if refs and chance.random() < 0.15:
            add(ledger, Void(refs.pop(chance.randrange(len(refs)))))
        else:
            refs.append(add(ledger, entry))
        assert engine.update() is not None
        assert engine.result() == compute(ledger)


def test_one_more_shot_is_the_only_one_read(monkeypatch):
    ledger = Ledger()
    setup = add(ledger, Station("A", 1.5))
    shots = [add(ledger, Shot(setup, n, str(n % 20), n / 100, 10.0, target_height=n or None)) for n in range(30)]
    indexer, read = Indexer(ledger), calls_of(monkeypatch, sights, "read")
    assert indexer.update([add(ledger, Shot(setup, 30, "3", 0.031, 10.0))]).points == {"3"}
    assert len(read) == 1
    for entry in (
        Shot(setup, 4, "5", 0.05),
        Void(shots[7]),
        Correct(setup, Station("A", 1.6)),
        Shot(setup, 31, "9", 0),
    ):
        indexer.update([add(ledger, entry)])
        fresh = Indexer(ledger)
        assert indexer.index.setups[setup].sights == fresh.index.setups[setup].sights
        assert indexer.readings(setup) == fresh.readings(setup)


def test_set_ups_are_not_compared_in_pairs_for_being_equal_or_sharing_backsights(monkeypatch):
    ledger, compared = Ledger(), calls_of(monkeypatch, copy_links.Links, "_are_copies")
    add(ledger, Fixed("B", 0, 100))
    add(ledger, Fixed("C", 100, 0))
    for n in range(200):
        setup = add(ledger, Station("A"))
        add(ledger, Shot(setup, 1, "B", 0.0))
        add(ledger, Shot(setup, 2, "C", math.pi / 2))
        add(ledger, Shot(setup, 3, "P", 1.0, 20.0 if n % 2 else 21.0 + n))
    indexer = Indexer(ledger)
    assert len(indexer.index.setups) == 101
    # Those with a length of their own are one content. Each content is compared with itself alone.
    assert len(compared) == 2


def test_copies_that_each_differ_are_compared_as_one(monkeypatch):
    ledger, compared = Ledger(), calls_of(monkeypatch, copy_links.Links, "_are_copies")
    for n in range(50):
        setup = add(ledger, Station("A"))
        for number, (target, direction) in enumerate([("B", 0.5), ("C", 1.0), ("P", 2 + n / 1e6), (str(n), 3.0)]):
            add(ledger, Shot(setup, number, target, direction, 20.0))
    (joined,) = Indexer(ledger).index.setups.values()
    assert [len(joined.sights[target].readings) for target in ("B", "C", "P", "49")] == [1, 1, 50, 1]
    assert len(compared) == 1


def test_the_search_for_copies_sees_a_set_up_only_once_another_agrees_with_it(monkeypatch):
    ledger, seen = Ledger(), calls_of(monkeypatch, copies, "_Reading")

    def set_up(turn):
        setup = add(ledger, Station("A"))
        return [setup, *(add(ledger, Shot(setup, n, p, ord(p) / 100 + turn, 20.0)) for n, p in enumerate("BCPB"))]

    originals = [set_up(turn)[0] for turn in range(3)]
    indexer = Indexer(ledger)
    assert not seen
    indexer.update(copy := set_up(1))
    assert indexer.index.joined == {copy[0]: originals[1]}
    assert len(seen) == 8


@pytest.mark.parametrize("spread", [0.01, 0.05, 0.3])
def test_places_agree_as_their_pairs_do(spread):
    chance = random.Random(1)
    places = [Position(chance.gauss(0, spread), chance.gauss(0, spread)) for _ in range(60)]
    near = [{at for at, other in enumerate(places) if math.dist(place, other) <= 0.1} for place in places]
    assert near_sets(places, 0.1) == [sum(1 << at for at in found) for found in near]
    for group in agreeing_groups(places, 0.1)[0]:
        assert set.intersection(*(near[at] for at in group)) == set(group)
    few = [group for size in range(1, 10) for group in combinations(range(9), size)]
    largest = [group for group in few if set(range(9)).intersection(*(near[at] for at in group)) == set(group)]
    assert agreeing_groups(places[:9], 0.1) == (sorted(largest), False)


def test_a_wide_crowd_has_few_groups_that_leave_no_place_out():
    chance = random.Random(1)
    places = sorted(Position(chance.uniform(0, 0.12), chance.uniform(0, 0.12)) for _ in range(1000))
    groups, is_cut_short = agreeing_groups(places, 0.1)
    assert is_cut_short and len(groups) < 100 and set().union(*groups) == set(range(1000))
    for group in groups[:: len(groups) - 1]:
        assert all(math.dist(places[one], places[other]) < 0.10001 for one, other in combinations(group, 2))


def test_no_majority_decides_in_a_crowd_whose_groups_were_not_all_tried():
    chance, crews = random.Random(3), Crews()
    places = [(chance.uniform(0, 0.12), chance.uniform(0, 0.12)) for _ in range(300)]
    crews.write("a", *(f"gnss P {east:.4f} {north:.4f} session=s{at}" for at, (east, north) in enumerate(places)))
    assert compute(Ledger(crews.records)).points["P"].grade == 6
