"""Syncing through a file, between crews and with the office."""

import sqlite3
from contextlib import closing

import pytest

from jalon.book.language import format_entry
from jalon.errors import InputError
from jalon.journal.errors import DamageError, SyncError
from jalon.journal.keys import Key
from jalon.journal.sync import sync_file, sync_file_format
from jalon.journal.sync.sync_file import Direction
from jalon.journal.sync.sync_file_format import read_messages, seal_file, seal_receipt, unseal_parts
from jalon_office.jobs import create_job, open_job


def notes(job):
    lines = (format_entry(record.statement) for record in job.ledger.records.values())
    return sorted(line.removeprefix("note ") for line in lines if line.startswith("note "))


@pytest.fixture
def stick(tmp_path):
    return tmp_path / "stick.jalon-sync"


async def at_office(world, stick, way=Direction.BOTH):
    async with world.office_job() as office:
        return await office.sync_file(stick, way), notes(office)


async def opened(world, stick):
    job = (await world.office_store.jobs())["village"]
    return job, list(unseal_parts(read_messages(stick), job))


async def test_a_file_goes_both_ways_and_only_the_office_acknowledges(world, stick):
    aline, beat = await world.crew("Aline"), await world.crew("Beat")
    await aline.add(["note a"])
    await beat.add(["note b"])
    async with world.office_job() as office:
        await office.add(["note o"])
    # Aline has never heard of Beat: his enrolment travels in the file.
    for job in (beat, aline, beat):
        await job.sync_file(stick)
    assert notes(aline) == notes(beat) == ["a", "b"]
    assert await aline.unsent() >= 2 and await beat.unsent() == 2

    report, held = await at_office(world, stick)
    assert (report.received, held) == (2, ["a", "b", "o"])
    # Beat rewrites the file, and the office's receipt reaches Aline through him.
    for job in (beat, aline):
        assert (await job.sync_file(stick)).received == 1
        assert await job.unsent() == 0
    assert (await aline.sync_file(stick)).received == 0
    assert (await at_office(world, stick))[0].received == 0
    assert await aline.sync(world.transport) == (0, 0)


async def test_an_old_file_neither_acknowledges_new_entries_nor_takes_anything_back(world, stick):
    aline = await world.crew("Aline")
    await at_office(world, stick)
    await aline.add(["note sent"])
    await aline.sync(world.transport)
    await aline.add(["note unsent"])
    before = stick.read_bytes()
    await aline.sync_file(stick, Direction.READ)
    assert await aline.unsent() == 1 and stick.read_bytes() == before
    with pytest.raises(InputError, match="exists already"):
        await aline.sync_file(stick, Direction.WRITE)


async def test_a_file_cut_or_changed_anywhere_is_refused_whole(world, stick, monkeypatch):
    monkeypatch.setattr(sync_file, "BATCH_EVENTS", 1)
    aline, beat = await world.crew("Aline"), await world.crew("Beat")
    await aline.add(["note a"])
    await aline.sync_file(stick)
    await beat.add(["note b"])
    await beat.sync_file(stick)
    good, messages = stick.read_bytes(), read_messages(stick)
    assert len(messages) == 3
    bad = [good[:end] for end in (*range(0, len(good), 97), len(good) - len(messages[-1]) - 4)] + [good + b"\0"]
    bad += [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(0, len(good), 31)]
    async with world.office_job() as office:
        for data in bad:
            stick.write_bytes(data)
            with pytest.raises(InputError, match="nothing was taken"):
                await office.sync_file(stick)
            assert notes(office) == [] and stick.read_bytes() == data


async def test_forged_entries_receipts_and_authors_are_refused(world, stick):
    aline, beat = await world.crew("Aline"), await world.crew("Beat")
    await aline.add(["note a"])
    await aline.sync_file(stick)
    job, (part,) = await opened(world, stick)
    key, book = world.device("Aline").key, part.author.file_id
    altered = [*part.runs[:-1], part.runs[-1]._replace(bodies=[part.runs[-1].bodies[0][:-1] + b"x"])]
    for cause, data in {
        "do not match their signature": seal_file(key, book, job, [part.runs, altered], None),
        "receipt is not from": seal_file(key, book, job, [part.runs], seal_receipt(key, job, [part.runs[-1].end])),
        "not enrolled": seal_file(Key(bytes(32)), book, job, [part.runs], None),
    }.items():
        stick.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            await beat.sync_file(stick)
        assert notes(beat) == []


async def test_another_jobs_file_and_an_oversized_one_are_refused(world, stick):
    aline = await world.crew("Aline")
    await create_job(world.office_store, "town", [])
    async with open_job(world.office_store, "town") as town:
        await town.sync_file(stick)
    with pytest.raises(InputError, match="another job"):
        await aline.sync_file(stick)
    with stick.open("r+b") as file:
        file.truncate(sync_file_format.MAX_FILE + 1)
    with pytest.raises(InputError, match="64 MB"):
        await aline.sync_file(stick)


async def test_a_revoked_crews_entries_arrive_inert_and_it_is_sent_nothing(world, stick):
    aline = await world.crew("Aline")
    async with world.crews() as crews:
        await crews.revoke("Aline")
    await aline.add(["note late"])
    await aline.sync_file(stick)
    before = stick.read_bytes()
    report, held = await at_office(world, stick)
    assert (report.received, report.revoked, held) == (1, "Aline", []) and stick.read_bytes() == before
    async with world.crews() as crews:
        await crews.adopt("Aline")
    async with world.office_job() as office:
        assert notes(office) == ["late"]


async def test_a_long_job_begun_offline_travels_in_several_parts(world, stick):
    aline, beat = await world.job("Aline"), await world.crew("Beat")
    await aline.add(["note offline"])
    with pytest.raises(SyncError, match="no office yet"):
        await aline.sync_file(stick)
    await aline.join(await world.invite("Aline"), world.transport)
    await aline.add(f"note {number}" for number in range(6500))
    await aline.sync_file(stick)
    assert len(read_messages(stick)) == 2
    await beat.sync_file(stick)
    assert notes(beat) == notes(aline) and len(notes(beat)) == 6501


async def test_a_damaged_job_writes_no_file_that_would_be_refused(world, stick):
    aline = await world.crew("Aline")
    await aline.add(["note a"])
    with closing(sqlite3.connect(world.path("Aline"))) as database, database:
        database.execute("UPDATE events SET body = x'90' WHERE position = (SELECT max(position) FROM events)")
    with pytest.raises(DamageError, match="jalon recover"):
        await aline.sync_file(stick)
    assert not stick.exists()
