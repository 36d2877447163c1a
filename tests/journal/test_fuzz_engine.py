"""Events that another device could sign, with the oddest values that are valid, must compute and print."""

import io
import json
import math
import random

from rich.console import Console

from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.settings import SETTING_VALUES
from jalon.book.verbs import VERBS, to_entry
from jalon.cli.log import log_json
from jalon.engine.compute import Engine, compute
from jalon.errors import InputError
from jalon.journal.events import Event, decode, encode
from jalon.presentation.json.result import result_json
from jalon.presentation.terminal.tables import print_result
from tests.support.consulting import consult

POINTS = "ABCDE"
TINY = "0." + "0" * 59 + "1"
NUMBERS = ["0", "0", "-0", TINY, "0.0001", "0.001", "1", "10", "50", "100", "100", "-100", "10000", "100000", "-100000"]
NUMBERS += ["1000000", "-1000000", "2600000", "1200000", "100000000", "-100000000", "-10"]
ANGLES = [f"{gon}gon" for gon in (0, 0, TINY, 50, 100, 200, 300, 400, -400, "199.99999999999", "0.0001")]
WORDS = ["local", "EPSG:2056", "EPSG:4326", "EPSG:3857", "EPSG:32632", "EPSG:999999999", "TS1", "TS5", "dms", "deg"]
WORDS += ["both-ends", "fr", "control", "detail", "1", "2", "3", "5", "0.01/0.01/10000/10000", "[/bold]{0}%s"]
WORDS += ["check", "4", "shift", "helmert", "none", "LHN95", "1000-01-01T00:00:00Z", "2999-12-31T23:59:59Z"]
COMMON = ["fixed", "station", "shot", "shot", "shot", "ortho", "distance", "gnss", "gnss", "fit"]


def valid(value, candidates):
    for candidate in candidates:
        try:
            value.meaning(candidate)
        except InputError:
            continue
        yield candidate


CHOICES = {
    slot: list(valid(slot.value, NUMBERS + ANGLES + WORDS)) for verb in VERBS.values() for slot in verb.slots.values()
}


def odd_fields(verb, dice, verbs):
    """`verbs` has the verb of each REF, so that links mostly fit, but also point anywhere, even in circles."""

    def ref(of=None):
        fitting = [str(at) for at, other in enumerate(verbs) if other == of]
        return dice.choice(fitting) if fitting and dice.random() < 0.9 else str(dice.randrange(len(verbs) + 1))

    def value(slot):
        match slot.name:
            case "id" | "from" | "to" | "name" | "session" | "mutation":
                return dice.choice(POINTS)
            case "setup" | "line" | "ref":
                return ref({"setup": "station", "line": "line"}.get(slot.name))
            case "supersedes":
                return [ref(verb), ref()]
            case "number":
                return dice.choice([0, 1, 2, 2**31 - 1])
            case "points":
                return dice.choices(POINTS, k=dice.randint(0, 4))
            case "route":
                route = dice.sample(POINTS, dice.randint(2, 5))
                return route + route[: dice.randint(0, 1)]
            case "corners":
                return [
                    [p, *dice.sample(NUMBERS, dice.random() < 0.3)] for p in dice.sample(POINTS, dice.randint(2, 5))
                ]
            case "walls":
                route = dice.sample(POINTS, dice.randint(3, 5))
                return [item for point in route for item in (point, dice.choice(NUMBERS))][:-1]
            case "holes":
                return [value(VERBS["parcel"].slots["corners"]) for _ in range(dice.randint(1, 2))]
            case "entry":
                other = dice.choice(verbs)
                return [other, odd_fields(other, dice, verbs)]
        return dice.choice(CHOICES[slot])

    share = 2 / len(SETTING_VALUES) if verb == "job" else 0.2
    kind = VERBS[verb]
    return {
        name: value(slot)
        for name, slot in kind.slots.items()
        if name in kind.needed or dice.random() < (0.7 if slot in kind.optional else share)
    }


def record_of(ref, verb, fields, time=0):
    event = decode(encode(Event(verb, time, fields)))
    statement = Statement(event.type, event.fields)
    return Record(str(ref), to_entry(statement), statement, "anna", event.time)


def sound_survey(dice):
    """Sights that agree, so that odd entries meet traverses, networks and checks that are really computed."""
    places = dict(zip(POINTS, dice.sample([(e, n) for e in (0, 50, 100) for n in (0, 50, 100)], 5), strict=True))
    entries = [("fixed", {"id": p, "east": str(places[p][0]), "north": str(places[p][1])}) for p in "AB"]
    for station in dice.sample(POINTS, 3):
        setup = str(len(entries))
        entries.append(("station", {"id": station, "hi": "1.5"}))
        for number, target in enumerate(dice.sample([p for p in POINTS if p != station], 3)):
            east, north = (there - here for there, here in zip(places[target], places[station], strict=True))
            sight = {"direction": f"{math.degrees(math.atan2(east, north)):.5f}deg", "v": "100gon", "ht": "1.5"}
            sight |= {"distance": f"{math.hypot(east, north):.4f}"} if dice.random() < 0.8 else {}
            entries.append(("shot", {"id": target, "setup": setup, "number": number, **sight}))
    return entries


def odd_records(seed):
    dice = random.Random(seed)
    sound = sound_survey(dice) if seed % 2 else []
    odd = dice.choices([*VERBS, *COMMON], k=dice.randint(3, 8 if sound else 30))
    verbs = [*([verb for verb, _ in sound] or ["fixed", "fixed"]), *odd]
    records = [record_of(ref, *entry) for ref, entry in enumerate(sound)]
    for ref, verb in list(enumerate(verbs))[len(sound) :]:
        for _ in range(20):
            try:
                records.append(
                    record_of(ref, verb, odd_fields(verb, dice, verbs), dice.choice([0, -(2**63), 2**64 - 1]))
                )
                break
            except InputError:
                continue
    return records


def shown(records):
    """The result's JSON, after everything that a replica does with entries it has received."""
    ledger = Ledger(records[:-3])
    engine = Engine(ledger)
    for record in records[-3:]:
        ledger.add(record)
        engine.update()
    json.dumps([result_json(engine.result()), log_json(ledger, records)], allow_nan=False)
    if any(record.statement.verb == "fit" for record in records):
        consult(engine)
    result = compute(ledger)
    return json.loads(json.dumps(result_json(result), allow_nan=False)), result


def test_every_verb_is_fuzzed():
    assert {record.statement.verb for seed in range(40) for record in odd_records(seed)} == VERBS.keys()


def test_odd_jobs_compute_and_print():
    determined = 0
    for seed in range(50):
        document, result = shown(odd_records(seed))
        determined += len(document["points"])
        if seed % 10 == 0:
            print_result(result, Console(file=io.StringIO(), markup=False))
    assert determined > 50


def test_long_chains_and_loops_of_voids_end():
    chain = [record_of(ref, "void", {"ref": str(ref - 1)}) for ref in range(1, 3001)]
    loop = [record_of(f"loop {at}", "void", {"ref": f"loop {(at + 1) % 1001}"}) for at in range(1001)]
    document, _ = shown([record_of(0, "fixed", {"id": "A", "east": "0", "north": "0"}), *chain, *loop])
    assert list(document["points"]) == ["A"]


def test_the_longest_route_and_boundary_that_an_event_holds():
    names = [f"{at:x}" for at in range(1000)]
    figures = [
        record_of("start", "fixed", {"id": "0", "east": "100000000", "north": "-100000000"}),
        record_of("route", "traverse", {"name": "T", "route": names}),
        record_of("boundary", "parcel", {"name": "P", "corners": [[name] for name in names]}),
    ]
    assert len(shown(figures)[0]["undetermined"]) == len(names) - 1
