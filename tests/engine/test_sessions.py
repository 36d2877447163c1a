"""Sessions that name themselves, and local fits, against known truth."""

import cmath
import math
import random
from datetime import UTC, datetime

import pytest

from jalon import compute_text
from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.engine.proof import pieces
from jalon.geometry.plane import Position
from jalon.presentation.text.explanation import sections
from tests.support.consulting import consult
from tests.support.site import Crews, finding, kinds, verdict

KNOWN = {"A": 0j, "B": 200 + 0j, "C": 200 + 200j, "D": 200j}
NEW = {"1": 90 + 90j, "2": 110 + 90j, "3": 110 + 110j, "4": 90 + 110j}
TRUTH = KNOWN | NEW
FIXED = [f"fixed {point} {at.real} {at.imag} 400" for point, at in KNOWN.items()]
TAPES = [f"tape {a} {b} {abs(NEW[a] - NEW[b]):.3f}" for a in NEW for b in NEW if a < b]


def session(name, minute, points, move=lambda step, at: at, height=400):
    def clock(minutes):
        return f"2026-05-04T{8 + minutes // 60:02}:{minutes % 60:02}:00Z"

    places = [move(step, TRUTH[point]) for step, point in enumerate(points)]
    return [
        f"gnss {point} {at.real:.4f} {at.imag:.4f} {height} session={name} "
        f"time={clock(minute + step)} since={clock(minute)}"
        for step, (point, at) in enumerate(zip(points, places, strict=True))
    ]


def engine_of(*lines):
    crews = Crews()
    crews.write("a", *FIXED, *lines)
    return Engine(Ledger(crews.records))


def result_of(*lines):
    return compute_text("\n".join([*FIXED, *lines]))


@pytest.mark.parametrize(("minute", "counts"), [(0, False), (29, False), (30, True)])
def test_a_second_position_counts_after_the_gap(minute, counts):
    engine = engine_of(*session("s", 0, "A1B"), *session("t", minute, "C1D", lambda _, at: at + 0.004))
    point = engine.points["1"]
    assert (point.grade, point.accepted, point.height_checked) == (3 if counts else 5, counts, counts)
    due = [] if counts else [("1", datetime(2026, 5, 4, 8, 31, tzinfo=UTC))]
    assert engine.to_measure_again() == due
    assert ("count as one" in str(sections(engine.explain("1")))) != counts


def test_a_wrong_fix_that_comes_back_does_not_confirm_itself_through_tapes():
    first = session("s", 0, "AB12", lambda step, at: at + (step > 1))
    result = result_of(*first, *session("t", 6, "34", lambda _, at: at + 1), *session("u", 9, "C"), *TAPES)
    assert [verdict(result, point) for point in NEW] == [(4, False)] * 4


def test_a_session_is_asked_to_begin_and_end_on_known_points():
    engine = engine_of(*session("s", 0, "A1B"), *session("t", 40, "C3"))
    assert engine.closing_position("new", Position(190, 10)) == ("B", ())
    assert engine.closing_position("t") == ("C", ("3",))
    assert "Once its fix is lost" in str(sections(engine.explain("3")))


def test_the_plan_asks_for_the_closing_point():
    engine = engine_of(*session("s", 0, "A1234"), *TAPES)
    assert [position.session for position in engine.plan().positions] == ["s"]


def test_a_helmert_fit_recovers_the_frame_and_moves_checks_and_heights():
    def frame(_, at):
        return at * cmath.rect(1 + 80e-6, 50e-6) + 0.4 - 0.3j

    *positions, check = session("s", 0, "ABC1DA2", frame, height=400.25)
    engine = engine_of("constructed 2 110 90", *positions, check + " use=check", "fit s helmert")
    fit, point = engine.fit("s"), engine.points["1"]
    assert (fit.status, fit.scale, fit.rotation) == ("ok", pytest.approx(1 - 80e-6), pytest.approx(50e-6, abs=1e-6))
    assert (point.east, point.north, point.height) == pytest.approx((90, 90, 400), abs=2e-4)
    assert engine.checks("2")[0].distance < 2e-4
    assert fit.apply(0.4, -0.3, 400.25) == pytest.approx((0, 0, 400), abs=2e-4)


def test_a_fit_names_the_point_that_does_not_fit():
    lines = ["job kind=detail", *session("s", 0, "AB1CD", lambda step, at: at + 0.5 * (step == 3))]
    result = result_of(*lines, "fit s helmert")
    assert (finding(result, "fit-failed")["points"], verdict(result, "1")) == (["C"], (6, False))
    assert verdict(result_of(*lines, "fit s helmert", "fit s helmert A B D"), "1") == (5, True)


@pytest.mark.parametrize(
    ("points", "method", "scale", "status"),
    [("A1", "helmert", 1, "too-few"), ("A1A", "shift", 1, "unchecked"), ("A1B", "helmert", 1, "unchecked"),
     ("AB1C", "helmert", 1.002, "scale")],
)  # fmt: skip
def test_a_doubtful_fit_leaves_no_detail_accepted(points, method, scale, status):
    result = result_of("job kind=detail", *session("s", 0, points, lambda _, at: at * scale), f"fit s {method}")
    assert (result["fits"]["s"]["status"], result["points"]["1"]["accepted"]) == (status, False)
    assert kinds(result) & {"fit-failed", "fit-unchecked"}


def test_detail_far_outside_a_fit_waits_and_has_advice():
    engine = engine_of("job kind=detail", *session("s", 0, "ABCD"), "gnss 9 900 900 session=s", "fit s helmert")
    assert engine.points["9"].withheld == ("fit-unchecked",)
    assert "9" in engine.plan().unreachable


def test_a_slip_in_a_fitted_position_is_mended_as_it_was_entered():
    def move(step, at):
        return at + 0.5 + 9 * (step == 2)

    tapes = [f"tape 1 {other} {abs(TRUTH['1'] - TRUTH[other]):.3f}" for other in "234"]
    lines = session("s", 0, "AB1234C", move)
    engine = engine_of(*lines, *tapes, "fit s shift")
    assert "90.5000 90.0000" in str(engine.likely_slips("1")[0])


def survey(chance, mistake):
    """Two sessions over the same points, with one mistake."""
    method, error = (
        chance.choice(["none", "shift", "helmert"]),
        cmath.rect(chance.choice([0.2, 0.4, 3]), chance.random() * 7),
    )
    known = "".join(chance.sample("ABCD", chance.randint(1, 4) if mistake else 4))
    wrong, start = chance.choice(known), chance.randrange(8)
    frame = 0 if method == "none" else 0.3 - 0.2j
    lines = [f"fixed {wrong} {(at := KNOWN[wrong] + error).real:.3f} {at.imag:.3f}"] if mistake == "known" else []
    soon = mistake == "fix" and chance.random() < 0.5
    for number, name in enumerate("st"):
        points = known + "1234" + (known[0] if not mistake or chance.random() < 0.5 else "")

        def move(step, at, number=number, points=points):
            off = mistake == "base" or (mistake == "fix" and (step >= start if number == 0 else soon))
            if mistake == "id" and number == 0 and points[step] == wrong:
                at = KNOWN["A" if wrong != "A" else "B"]
            return at + frame + error * off + complex(chance.gauss(0, 0.01), chance.gauss(0, 0.01))

        lines += [*session(name, number * (12 if soon else 60), points, move), f"fit {name} {method}"]
    return lines + TAPES * (chance.random() < 0.5)


@pytest.mark.parametrize("mistake", [None, "fix", "base", "known", "id"])
def test_no_accepted_point_is_wrong_and_sound_work_is_accepted(mistake):
    for seed in range(30):
        engine = engine_of(*survey(random.Random(seed), mistake))
        points = engine.points
        if seed < 3:
            consult(engine)
        for name, at in NEW.items():
            point = points[name]
            assert point.accepted or mistake, seed
            assert not point.accepted or math.hypot(point.east - at.real, point.north - at.imag) < 1.5 * 0.105, seed


@pytest.mark.parametrize("seed", range(4))
def test_updates_equal_a_computation_from_nothing(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(pieces, "SMALL_JOB", 0)
        monkeypatch.setattr(pieces, "PIECE", 3)
    chance, crews, ledger = random.Random(seed), Crews(), Ledger()
    lines = [*FIXED, *survey(chance, "fix"), *TAPES, "fit s helmert", "gnss A 0.3 -0.2 session=s use=check"]
    refs = crews.write("a", *chance.sample(lines, len(lines)))
    crews.write("a", *(f"void {ref}" for ref in chance.sample(refs, 5)))
    engine = Engine(ledger)
    for record in crews.records:
        ledger.add(record)
        engine.update()
        assert engine.result() == compute(ledger)


@pytest.mark.parametrize(("points", "method"), [("A1", "shift"), ("A1B", "helmert")])
def test_an_unchecked_fit_is_planned_for_and_fails_if_it_is_large(points, method):
    small, large = (
        engine_of(*session("s", 0, points, lambda _, at, off=off: at + off), f"fit s {method}") for off in (0.2, 14)
    )
    assert small.plan().unreachable == {"1": "fit-unchecked"}
    (failed,) = (found for found in large.findings() if found.kind == "fit-failed")
    assert (failed.cause, failed.values["metres"], large.points["1"].grade) == ("shift", pytest.approx(14), 6)
    consult(small)
    consult(large)


def test_a_wrong_pole_height_shows_on_the_known_points():
    engine = engine_of(*session("s", 0, "A1B", height=400.5), *session("t", 60, "B1A", lambda _, at: at + 0.004, 400.5))
    (found,) = (found for found in engine.findings() if found.kind == "height-mismatch")
    assert (found.points, found.cause, found.values["metres"]) == (("A", "B"), "gnss", pytest.approx(0.5))
    assert (engine.points["A"].height_checked, engine.points["1"].height_checked) == (True, False)
