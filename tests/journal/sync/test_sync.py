"""No acknowledged entry is lost or doubled, and every replica ends with the same ledger."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from jalon.book.entries import Note, Unread
from jalon.journal.errors import SyncError
from jalon.journal.keys import Key, Purpose
from jalon.journal.packing import pack
from jalon.journal.sync import exchange
from jalon.journal.sync.messages import fingerprint, seal, unseal


def notes(records):
    return sorted(record.entry.text for record in records if isinstance(record.entry, Note))


async def test_entries_travel_both_ways_under_their_crews_names(world):
    anna, ben = await world.crew("anna"), await world.crew("ben")
    await anna.sync(world.transport)
    await anna.add(["note a1", "note a2"])
    await ben.add(["note b"])
    assert await anna.unsent() == 2
    assert await ben.sync(world.transport) == (1, 0)
    assert await anna.sync(world.transport) == (2, 1)
    assert sorted(record.crew for record in await world.settle(anna, ben)) == ["anna", "anna", "ben", "office"]


async def test_a_lost_acknowledgement_doubles_nothing(world):
    anna = await world.crew("anna")
    await anna.add(["note once"])

    async def lose_it(request, deliver):
        reply = await deliver(request)
        if unseal(request, Purpose.REQUEST)[1]["runs"]:
            raise SyncError("cut")
        return reply

    world.on_the_way = lose_it
    with pytest.raises(SyncError):
        await anna.sync(world.transport)
    assert await anna.unsent() == 1
    world.on_the_way = None
    assert notes(await world.settle(anna)) == ["once"]


@pytest.mark.parametrize("fault", ["portal", "other office", "old reply"])
async def test_only_the_offices_own_fresh_reply_acknowledges(world, fault):
    anna = await world.crew("anna")
    await anna.add(["note unsent"])
    all_held = {"known": True, "have": [c.head for c in await world.chains("anna")], "runs": [], "stored": 1}

    async def answer(request, deliver):
        if fault == "portal":
            return b"<html>Please log in</html>"
        key, quoted = (
            (Key(bytes(32)), request) if fault == "other office" else (world.office_store.device.key, b"earlier")
        )
        return seal(key, Purpose.REPLY, {"request": fingerprint(quoted), "refused": {}, **all_held})

    world.on_the_way = answer
    with pytest.raises(SyncError, match="answer"):
        await anna.sync(world.transport)
    assert await anna.unsent() == 1


async def test_entry_goes_on_while_the_link_is_stalled(world):
    anna = await world.crew("anna")
    stalled, released = asyncio.Event(), asyncio.Event()

    async def stall(request, deliver):
        stalled.set()
        await released.wait()
        return await deliver(request)

    world.on_the_way = stall
    syncing = asyncio.create_task(anna.sync(world.transport))
    await stalled.wait()
    await asyncio.wait_for(anna.add(["note meanwhile"]), 60)
    released.set()
    assert (await syncing).sent == 1


async def test_a_copied_file_starts_a_stream_that_names_its_predecessor(world):
    anna = await world.crew("anna")
    await anna.add(["note before"])
    left_at = (await world.chains("anna"))[-1].head
    world.copy("anna", "copy")
    copy = await world.job("copy", device="anna")
    await anna.add(["note original"])
    await copy.add(["note copy"])
    assert (await world.chains("copy"))[-1].stream.predecessor == left_at
    assert notes(await world.settle(anna, copy)) == ["before", "copy", "original"]
    streams = [chain.stream.id for chain in await world.chains("anna")]
    assert len(streams) == len(set(streams)) == 3


async def test_work_recovered_by_sync_does_not_take_over_the_open_set_up(world):
    anna = await world.crew("anna")
    await anna.add(["station S1"])
    world.copy("anna", "restored")
    await anna.add(["station S2"])
    await anna.sync(world.transport)
    restored = await world.job("restored", device="anna")
    (here,) = await restored.add(["station S3"])
    assert (await restored.sync(world.transport)).received == 1
    for job in (restored, await world.job("restored", device="anna")):
        assert (await job.add(["shot 1 0 10"]))[0].entry.setup == here.ref


async def test_a_long_fork_keeps_both_branches_and_its_beginning_once(world, monkeypatch):
    monkeypatch.setattr(exchange, "BATCH_EVENTS", 1000)
    anna, ben = await world.crew("anna"), await world.crew("ben")
    await anna.add(f"note both {n}" for n in range(2500))
    world.copy("anna", "twin")
    world.copy("anna", "twin", "device")
    twin = await world.job("twin")
    await anna.add(f"note left {n}" for n in range(1100))
    await twin.add(f"note right {n}" for n in range(1300))
    texts = notes(await world.settle(anna, twin, ben))
    assert len(texts) == len(set(texts)) == 4900
    _, left, right = await world.chains("ben")
    assert left.stream == right.stream
    await anna.add(["note left again"])
    await twin.add(["note right again"])
    assert len(notes(await world.settle(twin, anna, ben))) == 4902


async def test_an_altered_event_is_unread_here_refused_there_and_blocks_no_other_stream(world):
    anna = await world.crew("anna")
    (tape,) = await anna.add(["tape 1 2 9.40"])
    world.copy("anna", "edited")
    await anna.add(["note elsewhere"])
    with closing(sqlite3.connect(world.path("edited"))) as database, database:
        position, body = database.execute("SELECT position, body FROM events ORDER BY position DESC").fetchone()
        database.execute("UPDATE events SET body = ? WHERE position = ?", (body.replace(b"9.40", b"9.04"), position))
    edited = await world.job("edited", device="anna")
    assert isinstance(edited.ledger.records[tape.ref].entry, Unread)
    await edited.add(["note sound"])
    with pytest.raises(SyncError, match="do not match their signature"):
        await edited.sync(world.transport)
    assert await edited.unsent() == 1
    async with world.office_job() as office:
        assert tape.ref not in office.ledger.records
        assert notes(office.ledger.records.values()) == ["sound"]


async def test_unknown_and_invalid_events_are_relayed_but_unread(world):
    anna, ben = await world.crew("anna"), await world.crew("ben")
    odd = [
        pack(["levelling", 1, 0, {"id": "1"}]),
        pack(["tape", 2, 0, {"from": "1", "to": "2", "length": "9.40"}]),
        pack(["tape", 1, 2**63, {"from": "1", "to": "2", "length": float("nan")}]),
        pack(["adoption", 1, 0, {"heads": []}]),
        b"\xc1",
        b"",
    ]
    await world.write_raw("anna", *odd, pack(["note", 1, 0, {"text": "after"}, {"weather": "fog"}]))
    history = await world.settle(anna, ben)
    assert sum(isinstance(record.entry, Unread) for record in history) == len(odd)
    assert notes(history) == ["after"]


async def test_a_restored_office_relearns_enrolments_and_is_refilled_by_one_crew(world):
    invitation = await world.invite("anna")
    world.back_up_office()
    anna = await world.job("anna")
    await anna.join(invitation, world.transport)
    ben = await world.crew("ben")
    await anna.add(["note a"])
    await ben.add(["note b"])
    await world.settle(anna, ben)
    await world.restore_office()
    async with world.office_job() as office:
        await office.add([f"note office {n}" for n in range(3)])
    await ben.sync(world.transport)
    async with world.office_job() as office:
        assert notes(office.ledger.records.values()) == ["a", "b", "office 0", "office 1", "office 2"]
    with pytest.raises(SyncError, match="has been used"):
        await (await world.job("late")).join(invitation, world.transport)
    assert len(notes(await world.settle(anna, ben))) == 5


async def test_entries_typed_one_by_one_take_under_80_bytes_each_on_the_wire(world):
    anna = await world.crew("anna")
    await anna.add(["station P1 hi=1.55"])
    for n in range(100):
        await anna.add([f"shot {100 + n} {n * 137.0357 % 400:.4f} {5 + n * 17.389 % 90:.3f} v={95 + n * 0.0937:.4f}"])
    world.traffic = 0
    assert (await anna.sync(world.transport)).sent == 101
    assert world.traffic < 80 * 101
