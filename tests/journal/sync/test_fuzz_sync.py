"""Seeded fuzzing of the event decoder, and of both sides of the exchange. Damage is signed, so that it gets inside."""

import math
import random
from contextlib import suppress

import msgpack

from jalon.book.language import parse
from jalon.book.records import Statement
from jalon.book.verbs import to_entry
from jalon.errors import InputError
from jalon.journal.errors import FormatError, SyncError
from jalon.journal.events import Event, decode, encode
from jalon.journal.keys import Purpose
from jalon.journal.packing import pack, unpack
from jalon.journal.sync.messages import seal, unseal

ODD = [None, True, -1, 0, 1, 2**48 - 1, 2**64 - 1, math.nan, "", "\0", "x" * 3000, b"", bytes(16), bytes(32), bytes(64)]
ODD += [[], [[]], [b""], {}, {"a": {}}, {b"": 1}, msgpack.ExtType(5, b"x"), msgpack.Timestamp(0)]
LINES = ["tape 1 2 9.40", "fixed A 1 2 3 class=2", "parcel P A r=5 B C", "traverse T A B C", "job level=TS2", "note x"]


def twisted(value, dice):
    """The value with one part replaced, dropped or doubled."""
    if isinstance(value, dict | list) and value and dice.random() < 0.85:
        value = value.copy()
        at = dice.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if dice.random() < 0.1:
            del value[at]
        elif isinstance(value, list) and dice.random() < 0.1:
            value.append(value[at])
        else:
            value[at] = twisted(value[at], dice)
        return value
    return garbled(value, dice) if isinstance(value, bytes) and dice.random() < 0.6 else dice.choice(ODD)


def garbled(data, dice):
    at, count = dice.randint(0, len(data)), dice.randint(1, 3)
    return data[:at] + dice.randbytes(count) + data[at + dice.choice([0, count, count, 999]) :]


def test_any_bytes_are_an_entry_or_are_refused():
    dice, outcomes = random.Random(1), set()
    bodies = [encode(Event(verb, 0, fields, "a.gsi")) for verb, fields in map(parse, LINES)]
    bodies.append(encode(Event("correct", 0, {"ref": "abc", "entry": list(parse(LINES[2]))})))
    for _ in range(20_000):
        body = dice.choice(bodies)
        body = garbled(body, dice) if dice.random() < 0.5 else pack(twisted(unpack(body), dice))
        try:
            event = decode(body)
            to_entry(Statement(event.type, event.fields))
            outcomes.add("read")
        except (FormatError, InputError) as error:
            outcomes.add(type(error))
    assert outcomes == {"read", FormatError, InputError}


async def test_the_office_answers_every_twisted_request_and_stores_only_what_was_written(world):
    dice, requests = random.Random(2), []

    async def record(request, deliver):
        requests.append(unseal(request, Purpose.REQUEST)[1])
        return await deliver(request)

    world.on_the_way = record
    anna = await world.crew("anna")
    await anna.add(LINES)
    await anna.sync(world.transport)
    world.on_the_way = None
    before, key, failed = await world.settle(anna), world.device("anna").key, set()
    for _ in range(600):
        request = seal(key, Purpose.REQUEST, twisted(dice.choice(requests), dice))
        reply = await world.endpoint.answer(garbled(request, dice) if dice.random() < 0.1 else request)
        failed.add("failed" in unseal(reply, Purpose.REPLY)[1])
    assert failed == {True, False}
    assert await world.settle(anna) == before


async def test_a_crew_survives_every_twisted_reply_and_loses_nothing(world):
    dice = random.Random(3)

    async def twist(request, deliver):
        reply = unseal(await deliver(request), Purpose.REPLY)[1]
        return seal(
            world.office_store.device.key, Purpose.REPLY, twisted(reply, dice) if dice.random() < 0.7 else reply
        )

    anna, written = await world.crew("anna"), []
    world.on_the_way = twist
    for turn in range(80):
        if turn % 10 == 0:
            async with world.office_job() as office:
                written += await office.add([f"note office {turn}"]) + await anna.add([f"note anna {turn}"])
        with suppress(SyncError):
            await anna.sync(world.transport)
    world.on_the_way = None
    assert sorted(r.ref for r in (await world.settle(anna)) if r.statement.verb == "note") == sorted(
        r.ref for r in written
    )
