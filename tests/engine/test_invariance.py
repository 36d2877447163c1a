"""A survey says the same wherever it lies and however it was written down."""

import cmath
import math
import random

import pytest

from jalon import compute_text
from jalon.book.ledger import Ledger
from jalon.engine.compute import compute
from jalon.engine.observations.indexer import Indexer
from jalon.importing.importer import read_text
from tests.support.random_jobs import random_job
from tests.support.site import Site

TRUTH = {"A": (0, 0), "RA": (-200, 150), "B": (350, 0), "RB": (500, 190), "C": (150, 260)}
TRUTH |= {"T1": (90, 40), "T2": (170, -30), "T3": (260, 45), "F": (200, 130), "R": (60, 110)}
TRUTH |= {f"P{at}": (100 + 19 * (at % 3) + at, 60 + 17 * (at // 3)) for at in range(9)}
SETUPS = {
    "A": "RA° T1",
    "T1": "A T2 P0 P1 P2 P8°",
    "T2": "T1 T3 P2 P8°",
    "T3": "T2 B",
    "B": "T3 RB°",
    "F": "A C B P3 P4",
    "R": "A° C° RA° P5",
}
TAPES = ["P0 P1", "P0 P3", "P1 P4", "P3 P4", "P4 P5", "P4 P7", "P6 P7", "P3 P6", "P2 P5", "P5 P8", "P7 P8"]


def survey(seed, *, move=lambda place: place, zero=0.0, face=False, unit="gon"):
    """The same noise and the same slip for a seed, whatever else is varied."""
    chance = random.Random(seed)
    site = Site(**{point: move(place) for point, place in TRUTH.items()}).add(f"job angles={unit}")
    site.fixed("A", "RA", "B", "RB", "C")
    for at, (station, targets) in enumerate(SETUPS.items()):
        site.add(f"station {station} hi=1.5")
        for target in targets.split():
            name, zenith = target.rstrip("°"), chance.uniform(95, 105)
            direction = site.bearing(station, name) + chance.gauss(0, 0.001) + zero * (at + 1) + 200 * face
            slope = site.length(station, name) / math.sin(zenith * math.pi / 200) + chance.gauss(0, 0.003)
            measured = f"{slope:.6f}" if name == target else ""
            site.add(
                f"shot {name} {written(direction, unit)} {measured} v={written(400 - zenith if face else zenith, unit)}"
            )
    site.line("T1", "T3", "P6", "P7").add("traverse T A T1 T2 T3 B" * (seed % 2))
    slip = chance.choice(TAPES)
    for tape in TAPES:
        site.tape(*tape.split(), off=chance.gauss(0, 0.01) + (tape == slip))
    return compute_text("\n".join(site.lines))


def written(gon, unit):
    gon %= 400
    if unit != "dms":
        return f"{gon * {'gon': 1, 'deg': 0.9}[unit]:.9f}"
    minutes, micro = divmod(round(gon * 3240e6), 60_000_000)
    return f"{minutes // 60}-{minutes % 60}-{micro / 1e6:.6f}"


def assert_alike(one, other, move=lambda place: place):
    assert list(one["points"]) == list(other["points"]) and len(one["points"]) == len(TRUTH)
    for point, found in one["points"].items():
        theirs = other["points"][point]
        assert move((found["east"], found["north"])) == pytest.approx((theirs["east"], theirs["north"]), abs=2e-5)
        assert (found["class"], found["accepted"]) == (pytest.approx(theirs["class"], abs=1e-5), theirs["accepted"])
    for key, fields in (("findings", ("kind", "points")), ("tapes", ("ok", "blamed")), ("traverses", ("route", "ok"))):
        assert [[item[f] for f in fields] for item in one[key]] == [[item[f] for f in fields] for item in other[key]]


@pytest.mark.parametrize("seed", range(12))
def test_a_shift_and_a_rotation(seed):
    chance = random.Random(seed)
    turn = cmath.rect(1, chance.choice([math.pi / 2, math.pi, chance.uniform(0, math.tau)]))
    shift = complex(chance.uniform(-4e4, 4e4), chance.uniform(-4e4, 4e4))

    def move(place):
        moved = complex(*place) * turn + shift
        return moved.real, moved.imag

    assert_alike(survey(seed), survey(seed, move=move), move)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "change", [{"zero": 57.3}, {"zero": 200}, {"face": True}, {"unit": "deg"}, {"unit": "dms"}], ids=str
)
def test_the_circles_zero_the_face_and_the_unit(seed, change):
    assert_alike(survey(seed), survey(seed, **change))


@pytest.mark.parametrize("seed", [49, None])
def test_the_order_in_which_setups_are_indexed(seed, monkeypatch):
    # The random job has equal sights from two set-ups on a free station. In the other, heights of P disagree.
    book = ["fixed A 0 0 100", "fixed B 0 50 100"]
    book += [line for v in (100, 98, 96) for line in ("station A hi=1.5", "shot B 0", f"shot P 50 hd=20 v={v} ht=1.5")]
    ledger = Ledger(random_job(random.Random(seed)).records) if seed else read_text("\n".join(book))
    index_sights, results = Indexer._index_sights, []

    def in_turn(indexer, setup, change):
        index_sights(indexer, setup, change)
        for setups in (*indexer.index.sighted_from.values(), *indexer.index.setups_at.values()):
            setups.sort(key=lambda setup: setup.ref, reverse=bool(results))

    monkeypatch.setattr(Indexer, "_index_sights", in_turn)
    results.append(repr(compute(ledger)))
    # Results are equal whatever their entries, but their texts are not.
    assert repr(compute(ledger)) == results[0]
