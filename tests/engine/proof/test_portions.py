"""An interrupted proof, and a bounded search for knocks, accept nothing that the whole proof would not."""

import math
import random
from itertools import count

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.engine.proof import knocks, pieces
from jalon.importing.importer import read_text
from tests.support.site import Crews, Site


def accepted(points):
    return {name for name, point in points.items() if point.accepted}


def squares(number):
    """Set-ups with a taped triangle each. Every third lacks the closing sight that would prove its points."""
    site = Site()
    for at in range(number):
        places = {"A": (0, 0), "B": (0, 100), "C": (100, 0), "1": (15, 10), "2": (30, 12), "3": (21, 25)}
        site.truth |= {f"{name}.{at}": (east + 200 * at, north) for name, (east, north) in places.items()}
        a, b, c, one, two, three = (f"{name}.{at}" for name in places)
        site.fixed(a, b, c).station(a, b, c, one, two, three, *[b] * bool(at % 3)).tape(one, two, three).tape(
            two, three
        )
    return site


def after(pieces_proved):
    calls = count()
    return lambda: next(calls) >= pieces_proved


def test_points_are_accepted_piece_by_piece_and_the_newest_entry_goes_first(monkeypatch):
    monkeypatch.setattr(pieces, "SMALL_JOB", 0)
    monkeypatch.setattr(pieces, "_MANY_NOTED", 0)
    site, crews = squares(9), Crews()
    crews.write("a", *site.lines)
    engine = Engine(ledger := Ledger(crews.records), defer_proof=True)
    given = {name for name in site.truth if name[0] in "ABC"}
    sound = {f"{corner}.{at}" for corner in "123" for at in range(9) if at % 3}
    assert not accepted(engine.points)
    engine.prove(after(1))
    assert engine.awaiting_proof == 8 * 3
    assert accepted(engine.points) >= given

    at = next(at for at in range(9) if at % 3 and not engine.points[f"1.{at}"].accepted)
    crews.write("a", Site(**site.truth).tape(f"1.{at}", f"A.{at}").lines[0])
    ledger.add(crews.records[-1])
    engine.update(defer_proof=True)
    assert f"1.{at}" in engine.prove(after(1))
    assert engine.points[f"1.{at}"].accepted

    while engine.proof_is_due:
        assert accepted(engine.points) <= given | sound
        engine.prove(after(2))
    assert accepted(engine.points) == given | sound
    assert engine.result() == compute(ledger)


@pytest.mark.parametrize(("bound", "most"), [("_MOST_KNOCKS", 0), ("_MOST_KNOCKS", 200), ("_MOST_PLACES", 0)])
@pytest.mark.parametrize("seed", range(4))
def test_the_points_after_a_knock_wait_however_few_knocks_are_tried(seed, bound, most, monkeypatch):
    monkeypatch.setattr(knocks, bound, most)
    chance, names = random.Random(seed), [f"P{at}" for at in range(12)]
    places = {name: (chance.uniform(20, 80), chance.uniform(20, 80)) for name in names}
    site, later = Site(A=(0, 0), B=(0, 100), C=(100, 0), **places), names[6:]
    site.add("job kind=detail").fixed("A", "B", "C").station("A", "B", "C", *names, turn=dict.fromkeys(later, 3.0))
    site.station("B", "A", "C", *later[:2])
    points = compute(read_text("\n".join(site.lines))).points
    for name in later[2:]:
        assert math.dist((points[name].east, points[name].north), places[name]) > 1
        assert "turned-setup" in points[name].withheld
