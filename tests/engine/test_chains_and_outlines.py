"""Hidden corners, outlines and coded lines, against figures whose truth is known."""

import math

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.errors import InputError
from jalon.presentation.text.explanation import sections
from tests.support.site import Crews

# An L-shaped house of 87 m²: 1 (0, 0), a (0, 9), b (5, 9), c (5, 6), d (12, 6), 2 (12, 0).
ENDS = "fixed 1 0 0\nfixed 2 12 0\n"
CHAIN = "chain 1 9 a 5 b 3 c -7 d 6 2\n"
DETAIL = "job kind=detail\n" + ENDS


def compute_text(text):
    job = Crews()
    job.write("anna", *text.splitlines())
    return compute(Ledger(job.records))


def place(result, point):
    return pytest.approx((result.points[point].east, result.points[point].north), abs=1e-6)


def test_a_chain_gives_measured_corners_and_their_outline_an_area():
    result = compute_text(DETAIL + CHAIN + "outline house 1 a b c d 2 1 code=BAT\noutline front 1 2")
    assert [place(result, point) for point in "abcd"] == [(0, 9), (5, 9), (5, 6), (12, 6)]
    house, front = result.outlines["house"], result.outlines["front"]
    assert (house.area, house.length) == pytest.approx((87, 42))
    assert (house.closed, house.accepted, house.code) == (True, True, "BAT")
    assert (front.closed, front.length, front.area) == (False, 12, None)
    assert result.complete


def test_a_misread_wall_fails_the_corners_and_the_chains_that_start_on_them():
    result = compute_text(DETAIL + CHAIN.replace("-7", "-7.9") + "chain a 2 e 5 f 2 b")
    assert [result.points[point].grade for point in "abcdef"] == [6] * 6
    assert result.chains[0].misclosure == pytest.approx(-0.9)
    assert result.findings[0].kind == "chain-misclosure"


def test_a_chain_may_start_on_the_corners_of_another():
    result = compute_text(DETAIL + "chain a 2 e 5 f 2 b\n" + CHAIN)
    assert place(result, "e") == (0, 11)
    assert result.complete


def test_close_ends_do_not_carry_far_corners():
    result = compute_text("job kind=detail\nfixed 1 0 0\nfixed 2 0.5 0\nchain 1 20 a 0.55 b 20 2")
    assert result.points["a"].withheld == ("weak-geometry",)


@pytest.mark.parametrize(
    ("entries", "accepted"),
    [
        ("chain 1 9 a 12 b 9 2", False),
        ("chain 1 9 a 12 b 9 2\nchain 2 9 b -12 a -9 1", False),
        # On the wrong side of its ends, where tapes to those pass too.
        ("chain 1 9 a -12 b -9 2\ntape a 1 9\ntape a 2 15", False),
        ("chain 1 9 a 12 b 9 2\ntape a P 10\ntape a Q 10", True),
        # Two walls misread alike, which the fit cannot see.
        ("chain 1 8 a 12 b 8 2\ntape a P 10\ntape a Q 10", False),
    ],
)
def test_a_boundary_corner_needs_tapes_that_prove_it(entries, accepted):
    result = compute_text(ENDS + "fixed P -10 9\nfixed Q 0 19\n" + entries)
    assert result.chains[0].ok
    assert result.points["a"].accepted is accepted


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("chain 1 9 a 5 b 9 c 5 1", "return to their start"),
        ("chain 1 9 a 5", "each between two ids"),
        ("chain 1 9 a 5 a 9 2", "twice"),
        ("chain 1 -9 a 5 2", "takes no sign"),
        ("outline wall 1", "too few"),
        ("outline wall 1 2 r=9", "end on a radius"),
    ],
)
def test_an_impossible_entry_is_refused(line, cause):
    with pytest.raises(InputError, match=cause):
        compute_text(line)


def test_an_outline_has_exact_arcs_and_reports_a_short_radius():
    result = compute_text(ENDS + "outline apse 1 r=6 2 1\noutline kerb 1 r=12 2\noutline wrong 1 r=5 2")
    assert result.outlines["apse"].area == pytest.approx(18 * math.pi)
    assert result.outlines["kerb"].length == pytest.approx(4 * math.pi)
    assert [(finding.kind, finding.values["name"]) for finding in result.findings] == [("parcel-radius", "wrong")]


def coded(*codes, before=""):
    lines = (f'gnss {at} {at} {at * at} code="{code}"' for at, code in enumerate(codes, 1))
    return compute_text(before + "\n".join(lines))


def routes(result):
    return {"".join(corner.id for corner in o.corners) + "." * o.closed for o in result.outlines.values()}


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (("TREE", "TREE", "TREE"), set()),
        (("MUR B", "TREE", "MUR", "MUR E", "TREE"), {"134"}),
        (("MUR1 B", "MUR2 B", "MUR1", "MUR2"), {"13", "24"}),
        (("MUR B", "MUR", "MUR B", "MUR"), {"12", "34"}),
        (("BAT B", "BAT", "BAT CLS MUR B", "MUR"), {"123.", "34"}),
    ],
)
def test_codes_join_in_the_order_measured(codes, expected):
    assert routes(coded(*codes)) == expected


def test_a_setting_makes_lines_and_a_point_entry_puts_a_code_right():
    result = coded("mur1", "TREE", "mur1", "TREE", "mur1 E", before="job lines=MUR\npoint 2 code=mur1\n")
    assert routes(result) == {"1235"}
    assert result.points["5"].code == "mur1"
    assert routes(coded("mur1", "mur1", before="job lines=MUR\n")) == {"12"}


@pytest.mark.parametrize("side", [1, -1])
def test_three_coded_points_make_an_exact_arc(side):
    result = compute_text(f'gnss 1 -5 0 code="K BC"\ngnss 2 3 {4 * side} code=K\ngnss 3 5 0 code="K CLS"')
    assert result.outlines["K/1"].area == pytest.approx(12.5 * math.pi)
    assert result.outlines["K/1"].corners[0].radius == pytest.approx(5 * side)


def test_crews_keep_their_lines_apart_and_every_update_gives_the_fresh_result():
    job = Crews()
    job.write("anna", *ENDS.splitlines(), "fixed P -10 9", "station 1", "shot 2 100 12", 'shot m 0 3 code="MUR B"')
    job.write("ben", "line 1 2", 'ortho x 1 1 code="MUR B"', "ortho y 2 1 code=MUR")
    wrong, *_ = job.write("anna", "chain 1 9 a 13 b 9 2", "station 2", "shot 1 0 12", "shot n 100 3 code=MUR")
    job.write("anna", "tape a P 11", f"correct {wrong} chain 1 9 a 12 b 9 2", "point a kind=detail", "tape b P 22")
    engine = Engine(ledger := Ledger())
    for record in job.records:
        ledger.add(record)
        engine.update()
        assert engine.result() == compute(ledger)
        engine.plan()
        engine.all_slips()
        assert all(list(sections(engine.explain(point))) for point in engine.named)
    assert routes(engine.result()) == {"mn", "xy"}
