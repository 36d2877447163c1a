"""Checks of marks, setting out and the results of set-ups, on a site with known truth."""

import math
import random

import pytest

from jalon.book.ledger import Ledger
from jalon.book.renaming import naming, rename
from jalon.engine.compute import Engine
from jalon.exports.fieldbook_lines import FieldBookLines
from jalon.importing.importer import read_text
from jalon.presentation.causes import shown_findings
from jalon.presentation.status import point_status
from jalon.presentation.text.results import finding_text
from tests.support.site import Crews, Site, assert_same, finding, kinds, verdict

CONTROL = {"A": (42, 112), "B": (156, 75), "C": (173, 170), "D": (72, 183)}


def staked(*targets, station="S", off=0.0, verb="constructed"):
    """M should be at 120, 140, and stands `off` to the east. Every shot to it is a check."""
    site = Site(**CONTROL, S=(100, 118), M=(120 + off, 140)).fixed(*CONTROL).add(f"{verb} M 120 140")
    site.station(station, *targets)
    site.lines = [line + " use=check" * line.startswith("shot M") for line in site.lines]
    return site


def engine_of(site):
    return Engine(read_text("\n".join(site.lines)))


def test_a_displaced_mark_moves_nothing():
    site = staked("A", "B", "C", "M", off=0.13, verb="fixed")
    site.assert_true(result := site.compute(), "S")
    assert verdict(result, "M") == (1, False)
    assert "found 0.130 m off, limit 0.105" in finding(result, "mark-displaced")["text"]
    assert engine_of(site).plan().unreachable == {"M": "mark-displaced"}
    assert not [found for found in engine_of(site).network().observations if found.end == "M"]


@pytest.mark.parametrize("off", [0, 0.5])
@pytest.mark.parametrize(
    ("targets", "reason"),
    [(("A", "B", "C", "M°"), "no-distance"), (("M",), "no-source"), (("A", "B", "M"), "weak-base")],
)
def test_a_check_that_cannot_be_evaluated_has_no_verdict(targets, reason, off):
    result = staked(*targets, off=off).compute()
    assert [(check["ok"], check["reason"]) for check in result["checks"]] == [(None, reason)]
    assert "check-unused" in kinds(result) and "mark-displaced" not in kinds(result)
    assert verdict(result, "M") == (5, False)


def test_a_shifted_session_condemns_no_mark():
    site = staked(verb="fixed").gnss("A", off=(0.4, 0)).add("gnss M 120.4 140 use=check", "gnss X 1 1 use=check")
    assert [check["reason"] for check in site.compute()["checks"]] == ["failed-source", "no-design"]


def test_the_plan_leads_from_the_design_to_an_accepted_mark():
    engine = engine_of(staked("A", "B", "C"))
    assert (engine.to_set_out(), engine.plan().unreachable) == (("M",), {"M": "constructed"})
    engine = engine_of(staked("B°", "M", station="A"))
    plan = engine.plan()
    assert (engine.to_set_out(), engine.points["M"].accepted, plan.unreachable) == ((), False, {"M": "closing-sight"})
    assert engine.closing_sight(engine.setups()[0].ref).points == ("M",)
    closed = staked("B°", "M", *(sight.target for sight in plan.sights), station="A", off=0.01)
    assert verdict(closed.compute(), "M") == (3, True)


def test_a_failed_check_from_another_source_stands():
    site = staked("A", "B", "C", "M", "A").add("gnss M 120.3 140 use=check")
    assert not site.compute()["points"]["M"]["accepted"]
    assert verdict(site.add("gnss M 120.01 140 use=check").compute(), "M") == (3, True)


def test_two_faces_are_one_check_and_the_target_height_is_carried():
    text = """fixed A 0 0 100\nfixed B 0 90\nfixed M 30 0 101\nstation A hi=1.5\nshot B 0 ht=1.3
        shot M 100.02 30 v=100 use=check\nshot M 299.98 30 v=300 use=check ht=1.3\nshot M 50 use=check ht=2
        shot N 50 10 v=100"""
    engine = Engine(read_text(text))
    (check,) = engine.checks("M")
    assert (check.distance, check.height, len(check.entries)) == pytest.approx((0, -0.8, 2), abs=1e-3)
    assert engine.points["N"].height == pytest.approx(99.5, abs=1e-3)


def test_a_check_is_reduced_to_the_grid_as_a_shot_is():
    text = "job crs=LV95 height=2000\nfixed A 2600000 1100000\nfixed B 2600000 1100090\nstation A\nshot B 0\n"
    engine = Engine(read_text(text + "fixed M 2600400 1100000\nshot M 100 400 use=check\nshot N 100 400"))
    assert engine.checks("M")[0].found.east == pytest.approx(engine.points["N"].east, abs=1e-6)
    assert engine.checks("M")[0].east < -0.05


@pytest.mark.parametrize(
    ("off", "kind", "accepted"), [(0.03, "design-replaced", True), (0.3, "constructed-differs", False)]
)
def test_an_ordinary_measurement_never_replaces_a_design_silently(off, kind, accepted):
    site = staked(off=off).station("A", "B", "C", "M", "B").station("D", "B", "C", "M", "B")
    assert kind in kinds(result := site.compute()) and verdict(result, "M") == (3, accepted)
    assert engine_of(site).design("M") == (120, 140, None, "constructed")
    assert engine_of(site).to_set_out() == (() if accepted else ("M",))


def test_a_missing_mark_is_a_notice_until_a_check_passes():
    result = staked(verb="fixed").add("missing M").compute()
    assert (verdict(result, "M"), result["checks"][0]["reason"]) == ((1, True), "missing")
    assert "mark-missing" in kinds(result)
    assert not kinds(staked("A", "B", "C", "M", verb="fixed").add("missing M").compute())


def test_a_point_given_in_class_4_is_accepted_and_a_weak_base():
    site = Site(**CONTROL, N=(60, 120)).fixed("A", grade=4).fixed("B", "C").line("A", "B", "N")
    assert verdict(result := site.compute(), "A") == (4, True)
    assert "weak-base" in result["points"]["N"]["withheld"]


def test_checks_survive_copies_renaming_and_the_export():
    site, crews = staked("A", "B", "C", "M", "A", off=0.02).add("missing D"), Crews()
    crews.write("a", *site.lines, *site.lines[5:-1])
    ledger = Ledger(crews.records)
    rename(crews._entry_writers["a"], ledger, list(naming(ledger, "M")), "M", "K")
    (missing, check) = crews.compute()["checks"]
    assert (check["point"], check["ok"], check["east"]) == ("K", True, pytest.approx(0.02, abs=1e-4))
    assert_same(Site().add(*FieldBookLines(Ledger(crews.records)).lines()).compute()["checks"], [missing, check])


@pytest.mark.parametrize("wrong", CONTROL)
def test_the_sight_that_fits_worst_is_found_by_leaving_it_out(wrong):
    site = Site(**CONTROL, S=(100, 118)).station("S", *CONTROL)
    site.truth[wrong] = (CONTROL[wrong][0] + 0.12, CONTROL[wrong][1])
    (setup,) = engine_of(site.fixed(*CONTROL)).setups()
    assert (setup.worst, setup.worst_metres) == (wrong, pytest.approx(0.12, abs=0.002))
    assert [reading.shot.id for reading in setup.readings] == list(CONTROL)


def test_faces_that_disagree_are_shown_once_in_the_unit_of_the_job():
    result = engine_of(staked("A", "B", "C").add("shot N 10 40 v=100", "shot N 210.4 40 v=300")).result()
    (shown,) = shown_findings(result.findings)
    assert len(result.findings) == 2 and "0.36000°" in finding_text(shown, "deg")


def set_out(chance, mistake):
    """A job whose marks are set where the readings say, and each mark's true distance from its design."""
    known = [complex(*CONTROL[name]) + complex(chance.uniform(-9, 9), chance.uniform(-9, 9)) for name in CONTROL]
    known = dict(zip(CONTROL, known, strict=True))
    designs = {f"M{at}": complex(chance.uniform(80, 140), chance.uniform(105, 150)) for at in range(4)}
    lines = [f"fixed {name} {at.real:.4f} {at.imag:.4f}" for name, at in known.items()]
    lines += [f"constructed {name} {at.real:.4f} {at.imag:.4f}" for name, at in designs.items()]

    def noise():
        return complex(chance.gauss(0, 0.002), chance.gauss(0, 0.002))

    size = chance.choice([0.15, 0.2, 0.3, 1, 5]) * 1j ** chance.uniform(0, 4)
    seen = {name: at + noise() * 5 for name, at in designs.items()}
    before, after = (["A", "B", "C"], ["A"])
    if mistake:
        before, after = chance.sample("ABC", chance.randint(1, 3)), chance.sample("ABC", chance.randint(0, 1))
    order, station, true = [*before, *designs, *after], known["D"], {}
    start = {"knock": chance.randint(len(before), len(before) + 3), "jump": len(before) + 1}.get(mistake, 0)
    if mistake == "reversed":
        lines.append(f"line A B {abs(side := known['B'] - known['A']):.3f}")
        for name, at in seen.items():
            local = (at - known["A"]) * abs(side) / side
            lines.append(f"ortho {name} {local.real:.3f} {-local.imag:.3f} use=check")
        return lines, {name: abs(known["A"] + known["B"] - at - designs[name]) for name, at in seen.items()}
    if mistake in ("shift", "jump") or (not mistake and chance.random() < 0.3):
        for step, name in enumerate(order[len(before) * (mistake == "shift" and chance.random() < 0.5) :]):
            shift = size if mistake and step >= start else 0
            at = seen[name] if name in seen else known[name] + shift + noise()
            true[name] = at - shift
            lines.append(f"gnss {name} {at.real:.4f} {at.imag:.4f} session=am" + " use=check" * (name in seen))
        return lines, {name: abs(true[name] - at) for name, at in designs.items()}
    stood, zero = station + size * (mistake == "station"), None
    lines.append("station D")
    for step, name in enumerate(order):
        knock = 1j ** (abs(size) / 100) if mistake == "knock" and step >= start else 1
        if name in known:
            ray = (known[name] + size * (mistake == "backsight" and name == before[0]) + noise() - stood) * knock
            # The crew orients on its first backsight.
            zero = zero or (turn := ray / (known[name] - station)) / abs(turn)
        else:
            ray = (seen[name] - station) * zero
            true[name] = stood + ray / knock + size * (mistake == "mark" and name == "M1")
            ray = (true[name] - stood) * knock
        length = "" if mistake and name in known and chance.random() < 0.4 else f" {abs(ray):.4f}"
        direction = math.atan2(ray.real, ray.imag) * 200 / math.pi % 400
        lines.append(f"shot {name} {direction:.5f}{length}" + " use=check" * (name in seen))
    return lines, {name: abs(true[name] - at) for name, at in designs.items()}


@pytest.mark.parametrize("mistake", ["", "knock", "backsight", "station", "mark", "shift", "jump", "reversed"])
def test_no_mistake_leaves_a_wrong_mark_accepted(mistake):
    wrong = 0
    for seed in range(25):
        lines, misses = set_out(random.Random(seed), mistake)
        points = Engine(read_text("\n".join(lines))).points
        for name, metres in misses.items():
            wrong += metres > 1.5 * 0.105
            assert points[name].accepted <= (metres <= 1.5 * 0.105), (seed, name)
            assert mistake or points[name].accepted, (seed, name)
    assert (wrong > 10) == bool(mistake)


def test_a_miss_from_a_weak_source_keeps_its_point_in_doubt_until_it_is_superseded():
    site = staked("A", "B", "M", off=0.5, verb="fixed")
    assert verdict(result := site.compute(), "M") == (1, False) and "mark-displaced" not in kinds(result)
    assert "0.500 m off" in (text := finding(result, "mark-in-doubt")["text"]) and "unchecked point" in text
    assert engine_of(site).plan().unreachable["M"] == "mark-in-doubt"
    assert verdict(site.add(staked("A", "B", "M").lines[-1]).compute(), "M") == (1, True)


def test_a_source_that_fails_later_does_not_clear_a_displaced_mark():
    site = staked("A", "B", "C", "M", off=0.5, verb="fixed")
    assert engine_of(site).points["M"].withheld == ("mark-displaced",)
    site.add("station A", "shot B 0", "shot S 300 58")
    assert engine_of(site).points["M"].withheld == ("mark-in-doubt",)


@pytest.mark.parametrize(("height", "ok"), [(101.02, True), (101.3, False), (100.7, False)])
def test_a_height_is_judged_and_decides_no_class(height, ok):
    result = Site().add("fixed M 0 0 101", f"gnss M 0 0 {height} use=check").compute()
    assert (result["checks"][0]["height_ok"], verdict(result, "M")) == (ok, (1, True))
    assert ok or f"0.300 m too {'high' if height > 101 else 'low'}" in finding(result, "mark-height")["text"]


def test_a_check_that_fits_another_point_names_it():
    result = staked("A", "B", "C", "M", off=20, verb="fixed").add("fixed 6 140.02 140").compute()
    assert "correct the check's id to 6" in finding(result, "mark-displaced")["text"]


def test_the_status_says_that_a_mark_is_missing():
    assert (
        point_status(engine_of(Site().add("fixed M 0 0", "missing M")).points["M"]).text == "! mark missing, accepted"
    )


def test_walls_across_a_chain_are_unchecked_until_a_tape_sees_them():
    house = "job kind=detail", "fixed A 0 0", "fixed B 0 10", "fixed K 20 0", "chain A 8 a -10 b -8 B"
    result = Site().add(*house).compute()
    assert [(wall["from"], wall["to"]) for wall in result["chains"][0]["unchecked"]] == [("A", "a"), ("b", "B")]
    assert "A–a, b–B" in finding(result, "wall-unchecked")["text"] and result["points"]["a"]["accepted"]
    assert "wall-unchecked" not in kinds(Site().add(*house, "fixed L 20 10", "tape a K 12", "tape b L 12").compute())
