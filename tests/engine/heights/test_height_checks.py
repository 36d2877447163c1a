"""A height is checked if it is given, or if no single station or session can have falsified it."""

import math
import random

import pytest

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine, compute
from jalon.presentation.json.result import result_json
from tests.support.site import Crews

TRUTH = {
    "A": (0, 0, 400.0),
    "B": (0, 80, 402.0),
    "C": (90, 0, 397.0),
    "S": (40, 30, 401.0),
    "T": (70, 50, 403.5),
    "S2": (40, 30.05, 401.0),
    "P": (25, 55, 404.0),
}
GIVEN = ["fixed A 0 0 400", "fixed B 0 80 402", "fixed C 90 0 397"]


def setup(station, *targets, hi=1.5):
    """A set-up whose instrument and pole are truly 1.5 m high. `hi` is what the crew wrote."""
    lines = [f"station {station} hi={hi}"]
    for target in targets:
        east, north, up = (there - here for here, there in zip(TRUTH[station], TRUTH[target], strict=True))
        direction, zenith = math.atan2(east, north), math.atan2(math.hypot(east, north), up)
        direction, zenith = (math.degrees(angle) / 0.9 % 400 for angle in (direction, zenith))
        lines.append(f"shot {target} {direction:.4f} {math.hypot(east, north, up):.4f} v={zenith:.4f}")
    lines[1] += " ht=1.5"
    return lines


def gnss(point, session="", off=0.0):
    east, north, height = TRUTH[point]
    # Sessions that agree to the last digit would be copies.
    east += sum(session.encode()) % 7 / 1000
    return f"gnss {point} {east:.3f} {north} {height + off}" + f" session={session}" * bool(session)


def records(lines):
    crews = Crews()
    crews.write("a", *lines)
    return crews.records


def checked(*lines):
    points = result_json(compute(Ledger(records(lines))))["points"]
    return {name for name, point in points.items() if point["height_checked"]}


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        pytest.param(setup("A", "B", "C", "P"), "", id="one shot"),
        pytest.param(setup("A", "B", "P", "C", "P"), "", id="two shots with one hi"),
        pytest.param(setup("A", "B", "P") + setup("A", "C", "P"), "", id="two set-ups on one station"),
        pytest.param(setup("A", "B", "P") + setup("C", "B", "P"), "P", id="two stations"),
        pytest.param(setup("S", "A", "B", "C", "P"), "", id="a free station's one hi"),
        pytest.param(setup("S", "A", "B", "C", "P") + setup("T", "A", "B", "C", "P"), "P", id="two free stations"),
        pytest.param(setup("S", "A", "B", "C", "P") + setup("S2", "A", "B", "C", "P"), "", id="one mark, two names"),
        pytest.param(setup("A", "B", "S") + setup("S", "A", "P"), "S", id="reciprocal sights"),
        pytest.param(setup("A", "B", "S", "P") + setup("S", "A", "P"), "S P", id="from a checked station"),
        pytest.param([*setup("A", "B", "P"), gnss("P", "am")], "P", id="a shot and a session"),
        pytest.param([gnss("P", "am"), gnss("P", "pm")], "P", id="two sessions"),
        pytest.param([gnss("P", "am"), gnss("P", "am", 0.01)], "", id="one session"),
        pytest.param([gnss("P", "am"), gnss("P")], "", id="a session without a name"),
        pytest.param([gnss("P", "am"), gnss("P", "pm", 0.5)], "", id="sessions that disagree"),
        pytest.param([gnss("P", "am", 2), gnss("P", "pm", 2), gnss("A", "am", 2)], "", id="a known height missed"),
    ],
)
def test_what_is_independent(lines, expected):
    assert checked(*GIVEN, *lines) == {"A", "B", "C", *expected.split()}


def test_a_traverse_is_checked_once_it_closes_in_height():
    lines = ["fixed A 0 0 400", "fixed B 0 80", *setup("A", "B", "S"), *setup("S", "B", "T"), *setup("T", "B", "C")]
    # B is sighted for its direction alone.
    level = [" ".join([*line.split()[:3], "ht=1.5"]) if line.startswith("shot B") else line for line in lines]
    assert checked("fixed C 90 0", *level) == {"A"}
    assert checked("fixed C 90 0 397", *level) == {"A", "S", "T", "C"}


def test_stations_that_hang_on_one_wrong_instrument_height_agree_and_check_nothing():
    lines = ["fixed A 0 0 400", "fixed B 0 80", *setup("A", "B", "S", "T", hi=2)]
    lines += setup("S", "B", "T", "P") + setup("T", "B", "S", "P")
    assert compute(Ledger(records(lines))).points["P"].height == pytest.approx(404.5, abs=0.002)
    assert checked(*lines) == {"A"}


def test_an_unchecked_given_height_checks_nothing():
    lines = ["fixed B 0 80", "fixed C 90 0", *setup("A", "B", "C", "S", "P"), *setup("S", "A", "B", "P")]
    assert checked("fixed A 0 0 400", *lines) == {"A", "B", "S", "P"}
    assert checked("fixed A 0 0 400 class=5", *lines) == set()


def test_given_heights_that_contradict_each_other_are_not_checked():
    assert checked("fixed A 0 0 400", "fixed B 0 80 403", GIVEN[2], *setup("A", "B", "P")) == {"C"}


@pytest.mark.parametrize("seed", range(30))
def test_one_wrong_height_never_passes_and_each_update_equals_the_whole(seed):
    chance = random.Random(seed)
    blocks = [["fixed A 0 0 400"], ["fixed B 0 80" + " 402" * chance.randrange(2)], ["fixed C 90 0"]]
    stations = chance.sample("ABCST", 3)
    wrong = chance.choice([*stations, "am"])
    for station in stations:
        targets = chance.sample([name for name in "ABCSTP" if name != station], 3)
        blocks.append(setup(station, *targets, hi=2.5 if station == wrong else 1.5))
    for session in ("am", "pm"):
        blocks += ([gnss(point, session, session == wrong)] for point in chance.sample("ASTP", chance.randrange(3)))
    chance.shuffle(blocks)
    engine = Engine(ledger := Ledger())
    for record in records([line for block in blocks for line in block]):
        ledger.add(record)
        engine.update()
        assert engine.result() == compute(ledger)
        for name, point in engine.points.items():
            assert not point.height_checked or point.height == pytest.approx(TRUTH[name][2], abs=0.01)
