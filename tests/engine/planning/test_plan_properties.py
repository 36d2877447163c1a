"""Planned tapes are measured on sites with known truth, and the engine is the judge."""

import math
import random
from collections import Counter

import pytest

from jalon.book.ledger import Ledger
from jalon.engine import planning
from jalon.engine.compute import Engine
from jalon.importing.importer import read_text
from tests.support.random_jobs import random_job, random_village
from tests.support.site import Site

pytestmark = pytest.mark.slow


def varied_site(seed, *, blunders=False, most=36):
    """Set-ups with one or two backsights, sessions, lines, a weak base, blocked pairs and some tapes."""
    chance = random.Random(seed)
    origin = chance.choice([(0, 0), (0, 0), (2_700_000, 1_150_000)])
    size = chance.choice([30, 60, 100])
    names = [str(number) for number in range(1, chance.randint(6, most))]
    places = {"A": (0, 0), "B": (size, 4), "C": (size / 2, size), "D": (size / 3, size / 2)}
    places |= {point: (chance.uniform(0, size), chance.uniform(-10, size)) for point in names}
    site = Site(**{point: (origin[0] + east, origin[1] + north) for point, (east, north) in places.items()})
    site.add(*["job crs=EPSG:2056 height=300"] * bool(origin[0])).fixed("A", "B", "C", "D")
    site.wrong = set()
    groups = [[] for _ in range(chance.randint(1, 4))]
    for point in names:
        chance.choice(groups).append(point)
    for station, points in zip("DABC", groups, strict=False):
        others = [known for known in "ABCD" if known != station]
        slips = {point: chance.uniform(0.5, 3) for point in points if blunders and chance.random() < 0.1}
        match chance.choice(["one", "two", "line", "gnss"]):
            case "one":
                site.station(station, others[0] + "°", *points, stretch=slips)
            case "two":
                site.station(station, others[0] + "°", others[1] + "°", *points, stretch=slips)
            case "line":
                site.line(station, others[0], *points)
                slips = {}
            case "gnss":
                for point in points:
                    site.gnss(point, session=station, off=(slips.get(point, 0), 0))
        site.wrong |= slips.keys()
    if blunders:
        point = chance.choice(names)
        site.gnss(point, session="again", off=(0.7, 0.9))
    site.add(*(f"point {p} kind={chance.choice(['detail', 'natural', 'control'])}" for p in chance.sample(names, 2)))
    site.blocked = {frozenset(chance.sample(list(places), 2)) for _ in range(len(names))}
    site.add(*(f"blocked {' '.join(sorted(pair))}" for pair in sorted(site.blocked, key=sorted)))
    for _ in range(chance.choice([0, 1, 1]) * len(names) // 2 + 3 * blunders):
        site.tape(*chance.sample(list(places), 2), off=0.8 * (blunders and chance.random() < 0.15))
    return site


def plan(state, longest=30):
    return planning.plan(state, longest, tapes_only=True)


def state_of(lines):
    return Engine(read_text("\n".join(lines))).state


def measured(site, tapes, noise=0.0):
    chance = random.Random(1)
    return [f"tape {t.start} {t.end} {site.length(t.start, t.end) + chance.uniform(-noise, noise):.4f}" for t in tapes]


def waiting(state):
    return {point for point in state.index.named if point not in state.results or not state.results[point].accepted}


def test_the_planned_tapes_get_every_reachable_point_accepted_despite_noise():
    purposes, reasons = Counter(), Counter()
    for seed in range(40):
        site, longest = varied_site(seed), (30, 20, 45)[seed % 3]
        planned = plan(state_of(site.lines), longest)
        after = state_of(site.lines + measured(site, planned.tapes, noise=0.015))
        assert waiting(after) == planned.unreachable.keys(), seed
        assert not plan(after, longest).tapes, seed
        for tape in planned.tapes:
            assert site.length(tape.start, tape.end) <= longest + 0.01
            assert {tape.start, tape.end} not in site.blocked
            assert tape.serves
            purposes.update(tape.purposes)
        reasons.update(planned.unreachable.values())
    assert purposes.keys() >= {"check", "single-backsight", "unchecked-session"}
    assert reasons.keys() >= {"no-partners", "control-kind"}


def test_taping_every_pair_would_not_get_an_unreachable_point_accepted():
    for seed in range(210, 230):
        site = varied_site(seed, most=20)
        unreachable = plan(state_of(site.lines)).unreachable
        pairs = [(a, b) for a in site.truth for b in site.truth if a < b and {a, b} not in site.blocked]
        for pair in pairs:
            if site.length(*pair) <= 30:
                site.tape(*pair)
        # A tape that only just tells the sides of a line apart is not planned, as noise would decide.
        assert waiting(state_of(site.lines)) >= {p for p, reason in unreachable.items() if reason != "mirror"}, seed


def test_no_planned_tape_can_be_left_out():
    for seed in range(300, 320):
        site = varied_site(seed, most=14)
        planned = plan(state_of(site.lines))
        tapes = measured(site, planned.tapes)
        for spared in tapes:
            after = state_of(site.lines + [tape for tape in tapes if tape != spared])
            assert waiting(after) > planned.unreachable.keys(), (seed, spared)


def test_with_blunders_the_plans_end_with_no_wrong_boundary_point_accepted_and_nothing_undecided():
    cleared = convicted = 0
    for seed in range(400, 425):
        site = varied_site(seed, blunders=True)
        first = planned = plan(state := state_of(site.lines))
        for _ in range(4):
            site.add(*measured(site, planned.tapes))
            planned = plan(state := state_of(site.lines))
        assert not planned.tapes and not planned.undecided, seed
        assert waiting(state) == planned.unreachable.keys()
        for point, result in state.results.items():
            if result.accepted and result.kind == "boundary":
                assert math.dist((result.east, result.north), site.truth[point]) < 0.3, (seed, point)
        cleared += sum(state.results[point].accepted for point in first.undecided)
        convicted += sum(point in site.wrong and not state.results[point].accepted for point in first.undecided)
    assert cleared > 8 and convicted > 2


@pytest.mark.parametrize("make", [random_job, random_village])
def test_on_any_job_passing_tapes_keep_the_promise_and_the_order_of_arrival_changes_nothing(make):
    for seed in range(10):
        chance = random.Random(seed)
        crews = make(chance)
        state = Engine(Ledger(crews.records)).state
        planned = plan(state, 50)
        assert plan(Engine(Ledger(chance.sample(crews.records, len(crews.records)))).state, 50) == planned
        for start, end, *_ in planned.tapes:
            length = math.dist(state.locations[start].position, state.locations[end].position)
            crews.write("planner", f"tape {start} {end} {length / state.factor(start, end):.4f}")
        after = Engine(Ledger(crews.records)).state
        # Clearing a point of class 6 can turn its failed tapes against control, which no plan foresees.
        exposed = any("suspect-control" in after.results[p].withheld for p in waiting(after) - waiting(state))
        assert (planned.undecided and exposed) or waiting(after) <= {*planned.unreachable, *planned.undecided}, seed
