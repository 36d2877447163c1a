"""A job stores all or nothing, and its ledger never says more than its file."""

import asyncio
import itertools
import os
import sqlite3
from contextlib import closing

import pytest

from jalon.book.entries import Unread
from jalon.cli.log import log_json
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal import replay
from jalon.journal.device import this_device
from jalon.journal.errors import StoreError
from jalon.journal.storage.sqlite_store import open_store


@pytest.fixture
def path(tmp_path):
    return tmp_path / "village.jalon"


async def stored(path):
    async with Job.open(path) as job:
        return list(job.ledger.records.values())


async def test_a_job_reopens_as_it_was_written_and_is_one_file(path, jalon_home):
    async with Job.create(path, ["level=TS3"]) as job:
        station, shot = await job.add(["station P1", "# a comment", "shot 1 10 20"])
        await job.add([f"correct {shot.ref} shot 1 10 21", "job level=TS2"])
        written = list(job.ledger.records.values())
    assert os.listdir(path.parent) == [path.name]  # noqa: PTH208
    assert await stored(path) == written
    assert written[0].statement.fields["sigma-boundary"] == "3.5/7/15/35"
    async with Job.open(path) as job:
        (second,) = await job.add(["shot 2 11 20"])
    assert (second.entry.setup, second.entry.number) == (station.ref, 2)
    assert os.name != "posix" or (jalon_home / "device.sqlite").stat().st_mode & 0o077 == 0


async def test_a_refused_batch_leaves_ledger_and_set_up_as_they_were(path):
    async with Job.create(path, []) as job:
        (station,) = await job.add(["station P1"])
        for batch in (["station P2", "job angles=deg", "shot 1 nan"], ["station P2", "job level=TS1"]):
            with pytest.raises(InputError):
                await job.add(batch)
        assert (job.entry_writer.setup, job.entry_writer.unit) == (station.ref, "gon")
        await job.add(["shot 1 0 10"])
        assert list(job.ledger.records.values()) == await stored(path)
        assert len(job.ledger.records) == 3


async def test_cancellation_at_any_moment_stores_all_or_nothing(path):
    """Each round is cancelled one database call later, until one gets through."""
    async with Job.create(path, []) as job:
        connection = job._journal._store._connection
        execute = connection._execute
        for moment in itertools.count():
            calls = itertools.count()

            def cancelling(*arguments, calls=calls, moment=moment):
                if next(calls) == moment:
                    asyncio.current_task().cancel()
                return execute(*arguments)

            connection._execute = cancelling
            adding = asyncio.create_task(job.add([f"station S{moment}", "shot 1 0 10", "shot 2 1 10"]))
            await asyncio.wait([adding])
            connection._execute = execute
            await job.add(["note next", "note next", "note next"])
            assert len(job.ledger.records) % 3 == 1
            assert list(job.ledger.records.values()) == await stored(path)
            if not adding.cancelled():
                break
    assert moment > 5


async def test_a_full_disk_is_a_clear_error_and_the_job_goes_on_afterwards(path):
    async with Job.create(path, []) as job:
        connection = job._journal._store._connection
        await connection.execute_fetchall("PRAGMA max_page_count = 1")
        with pytest.raises(StoreError, match="full"):
            await job.add(["station P1", *["note " + "x" * 1000] * 20])
        assert len(job.ledger.records) == 1 and job.entry_writer.setup is None
        await connection.execute_fetchall("PRAGMA max_page_count = 100000")
        await job.add(["station P1"])
    assert len(await stored(path)) == 2


async def test_two_programs_on_one_job_share_the_set_up_and_one_stream(path):
    async with Job.create(path, []) as app, Job.open(path) as command:
        await command.add(["station P1"])
        await asyncio.gather(*(job.add([f"shot {n} {n} 10"]) for n in range(5) for job in (app, command)))
        await command.add(["note last"])
        assert await app.refresh() and not await app.refresh()
        assert [record.entry.number for record in list(app.ledger.records.values())[2:-1]] == list(range(1, 11))
    async with open_store(path) as store, store.transaction(write=False) as transaction:
        assert len(await transaction.chains()) == 1


async def test_two_copies_written_at_once_do_not_fork(path):
    async with Job.create(path, []):
        pass
    copy = path.with_name("copy.jalon")
    copy.write_bytes(path.read_bytes())
    async with Job.open(path) as one, Job.open(copy) as other:
        await asyncio.gather(one.add(["note one"]), other.add(["note other"]))
    last = []
    for file in (path, copy):
        async with open_store(file) as store, store.transaction(write=False) as transaction:
            last.append((await transaction.chains())[-1].stream.id)
    assert last[0] != last[1]


async def test_an_import_is_all_or_nothing_and_is_not_taken_twice(path):
    good, bad = path.with_name("good.txt"), path.with_name("bad.txt")
    good.write_text("station P2\nshot 1 0 10\n")
    bad.write_text("tape 1 2 3\ntape 1 2 -3\n")
    async with Job.create(path, []) as job:
        (station,) = await job.add(["station P1"])
        with pytest.raises(InputError, match=r"bad\.txt:2: "):
            await job.import_files([good, bad])
        records, _ = await job.import_files([good, good])
        assert [record.file for record in records] == ["good.txt", "good.txt"]
        assert await job.import_files([good]) == ([], [f"{good}: skipped: the job holds all of it already"])
        assert job.entry_writer.setup == station.ref
        await job.add([f"void {records[1].ref}"])
        assert len((await job.import_files([good]))[0]) == 2


async def test_events_that_share_a_ref_are_both_unread(path, monkeypatch):
    async with Job.create(path, []) as job:
        one, other = await job.add(["tape 1 2 3", "tape 1 2 4"])
    monkeypatch.setattr(replay, "ref_of", lambda event_hash: event_hash[:6].hex().replace(other.ref, one.ref))
    records = await stored(path)
    assert [isinstance(record.entry, Unread) for record in records] == [False, True, True]
    assert one.ref not in [record.ref for record in records]


async def test_events_missing_from_the_file_are_noticed(path):
    async with Job.create(path, []) as job:
        await job.add(["note one", "note two"])
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM events WHERE number = 3")
    assert isinstance((await stored(path))[-1].entry, Unread)


async def test_a_newer_file_format_is_left_alone(path):
    async with Job.create(path, []):
        pass
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="newer Jalon"):
        await stored(path)


async def test_the_log_keeps_a_streams_order_under_a_wild_clock_and_shows_changed_units(path):
    async with Job.create(path, []):
        pass
    times = iter([2**40, 0, -5, 7])
    async with open_store(path) as store:
        job = Job(store, this_device(), clock=lambda: next(times))
        await job.add(["station P1", "shot 1 10"])
        assert log_json(job.ledger, await job.history())[-1]["text"] == "shot 1 10"
        await job.add(["job angles=deg", "shot 2 10"])
        rows = log_json(job.ledger, await job.history())[1:]
    assert [row["text"] for row in rows] == ["station P1", "shot 1 10gon", "job angles=deg", "shot 2 10deg"]
    assert [row["time"] for row in rows[:2]] == [None, "1970-01-01T00:00:00Z"]
