"""The cadastre's points as the background of a job."""

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.presentation.text.results import summary_text
from tests.exports.test_report import report, work

CORNERS = {"a": (0, 0), "b": (0, 20), "c": (20, 20), "d": (20, 0), "x": (9, 25)}
GIVEN = [f"fixed {name} {2600000 + east} {1200000 + north} class=5" for name, (east, north) in CORNERS.items()]
CADASTRE = [*GIVEN, "point x code=Grenzpunkt", "parcel 1 a b c d area=400"]
CUT = ["constructed n 2600010 1200000", "parcel 1 a b c n mutation=7", "parcel 2 n c d mutation=7"]


def test_the_cadastre_alone_leaves_nothing_to_do():
    engine = Engine(work([*CADASTRE, "fixed K 2600000 1200050"]).ledger)
    result, plan = engine.result(), engine.plan()
    assert result.complete and not plan.tapes and not plan.unreachable
    assert summary_text(result) == "The one point is accepted. Background points: 5"
    assert {(result.points[name].grade, result.points[name].accepted) for name in CORNERS} == {(5, False)}
    assert report(["job crs=EPSG:2056", *CADASTRE, "fixed K 2600000 1200050"]).blocks[0].good


def test_no_tape_is_planned_to_a_point_that_it_would_turn_into_work():
    plan = Engine(work([*CADASTRE, "fixed P 2600008 1200009 class=5"]).ledger).plan()
    assert not plan.tapes and plan.unreachable == {"P": "no-partners"}


@pytest.mark.parametrize("grid", [[], ["job crs=EPSG:2056"]])
@pytest.mark.parametrize(
    ("more", "background"),
    [
        ([], "abcdx"),
        (["tape a b 20"], "cdx"),
        (["station a", "shot x 0"], "bcd"),
        (["gnss c 2600020 1200020 use=check", "missing d"], "abx"),
        (CUT, "bcx"),
        (["parcel 1 a b c d"], ""),
        (["parcel 1 a b c area=200"], "abcx"),
    ],
)
def test_the_background_follows_each_entry(grid, more, background):
    engine = Engine(ledger := Ledger())
    for record in work([*grid, *CADASTRE, *more]).ledger.records.values():
        before = dict(engine.points)
        ledger.add(record)
        changed = engine.update()
        assert engine.result() == (result := compute(ledger))
        assert (engine.accepted, engine.background) == (result.accepted, result.background)
        assert changed is None or changed >= {name for name in before if before[name] != engine.points[name]}
    assert {name for name, point in engine.points.items() if point.background} == set(background)


def test_a_mutation_that_does_not_close_leaves_the_job_incomplete():
    result = compute(work([*CADASTRE, "parcel 1 a b c mutation=7"]).ledger)
    assert not result.left and not result.complete
    assert summary_text(result).endswith("Mutations not finished: 7")
