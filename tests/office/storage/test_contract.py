"""What the office may count on, in a folder and in PostgreSQL alike."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from jalon.errors import InputError
from jalon.journal.errors import StoreError
from jalon.journal.streams import Head, Link, Writer, new_stream
from jalon_office.jobs import create_job, open_job
from jalon_office.storage.office_store import open_office_store

WRITER = Writer(b"d" * 32, b"b" * 16)


def links(first, last):
    return [
        Link(n, bytes([n % 256]) * 32, b"\0event %d" % n, b"s" if n == last else None) for n in range(first, last + 1)
    ]


async def named_job(office_store, name="village"):
    job = await office_store.start_job()
    assert await office_store.name_job(job, name)
    return job


async def write_events(transaction, count=1):
    return await transaction.append(await transaction.start_chain(new_stream(WRITER, None)), links(1, count))


async def stored(office_store, job):
    async with office_store.store(job) as store, store.transaction(write=False) as transaction:
        return await transaction.since(0)


def test_an_office_is_made_only_when_asked_and_only_once(data):
    with pytest.raises(InputError, match="there is no office"):
        open_office_store(data)
    with ThreadPoolExecutor(6) as threads:
        keys = set(threads.map(lambda _: open_office_store(data, create=True).device.key.public, range(6)))
    office_store = open_office_store(data)
    assert keys == {office_store.device.key.public}
    # Commands run one event loop after another.
    job = asyncio.run(named_job(office_store))
    assert asyncio.run(office_store.jobs()) == {"village": job}


async def test_jobs_count_once_they_are_named(office_store, twin):
    first, second = await office_store.start_job(), await twin.start_job()
    assert await office_store.jobs() == {} == await office_store.positions()
    won = await asyncio.gather(office_store.name_job(first, "a"), twin.name_job(second, "a"))
    assert sorted(won) == [False, True]
    for name in ("Étang", "Z", "b"):
        await named_job(office_store, name)
    await office_store.aclose()
    assert list(jobs := await office_store.jobs()) == ["Z", "a", "b", "Étang"]
    assert jobs["a"] == (first if won[0] else second)
    with pytest.raises(InputError, match="no such job"):
        await stored(office_store, b"x" * 16)


async def test_positions_follow_each_commit(office_store, twin):
    job, idle = await named_job(office_store), await named_job(office_store, "idle")
    async with twin.store(job) as store:
        for expected in (0, 3, 6):
            assert await office_store.positions() == {job: expected, idle: 0}
            async with store.transaction(write=True) as transaction:
                await write_events(transaction, 3)


async def test_kept_values_and_answered_requests(office_store, twin):
    assert await office_store.recall("pin") is None
    kept = await asyncio.gather(office_store.keep("pin", b"\0a"), twin.keep("pin", b"\0b"))
    assert kept in ([b"\0a"] * 2, [b"\0b"] * 2)
    assert await office_store.keep("pin", b"c", replace=True) == b"c" == await twin.recall("pin")
    firsts = await asyncio.gather(*(one.first_time(b"r" * 16) for one in (office_store, twin) * 3))
    assert sum(firsts) == 1
    assert await twin.first_time(b"q" * 16)


async def test_the_device_moves_on_from_a_head_only_once(office_store, twin):
    old = new_stream(WRITER, None).start
    for length in (1, 2):
        rivals = [Head(old.stream, length, bytes([length, n]) * 16) for n in (0, 1)]
        won = await asyncio.gather(office_store.device.advance(old, rivals[0]), twin.device.advance(old, rivals[1]))
        assert sorted(won) == [False, True]
        assert [await twin.device.stands_at(head) for head in (*rivals, old)] == [*won, False]
        old = rivals[won.index(True)]


async def test_a_log_gives_back_what_was_written(office_store, twin):
    job, other = await named_job(office_store), await named_job(office_store, "other")
    stream = new_stream(WRITER, None)
    async with office_store.store(job) as store, store.transaction(write=True) as transaction:
        await transaction.set_fact("note", "first")
        await transaction.set_fact("note", {b"k": ["\0é", 1.5]})
        chain = await transaction.append(await transaction.start_chain(stream), links(1, 1200))
        await transaction.acknowledge(chain, 7)
        branch = await transaction.branch(chain, 1100)
        await transaction.append(chain, links(1201, 1202))
        within = await transaction.chains(), await transaction.position(), await transaction.fact("note")
    async with twin.store(job) as store, store.transaction(write=False) as transaction:
        assert within == (await transaction.chains(), 2302, {b"k": ["\0é", 1.5]})
        assert within[1:] == (await transaction.position(), await transaction.fact("note"))
        assert [(c.stream, c.head.length, c.acknowledged) for c in within[0]] == [(stream, 1202, 7), (stream, 1100, 0)]
        assert await transaction.fact("office") == [office_store.device.key.public, job]
        assert await transaction.fact("unset") is None
        assert await transaction.links(chain, 1198, 3) == [*links(1199, 1200), links(1201, 1202)[0]]
        assert await transaction.links(branch, 0, 5000) == links(1, 1200)[:1100]
        tail = [(branch.id, links(1100, 1101)[0]), *((chain.id, link) for link in links(1201, 1202))]
        assert await transaction.since(2299) == [(held_by, *link[:3]) for held_by, link in tail]
    assert await stored(office_store, other) == []


@pytest.mark.parametrize("ending", [OSError, asyncio.CancelledError])
async def test_an_unfinished_transaction_leaves_nothing(office_store, twin, ending):
    job, written = await named_job(office_store), asyncio.Event()

    async def write(store):
        async with store.transaction(write=True) as transaction, office_store.registry(write=True) as sql:
            await transaction.set_fact("note", 1)
            await sql.rows("INSERT INTO accounts VALUES ('ada', 'viewer', '')")
            await write_events(transaction)
            written.set()
            while ending is asyncio.CancelledError:
                await write_events(transaction)
            raise ending

    async with office_store.store(job) as store:
        task = asyncio.create_task(write(store))
        await written.wait()
        if ending is asyncio.CancelledError:
            task.cancel()
        with pytest.raises(ending):
            await task
        async with store.transaction(write=True) as transaction, twin.registry(write=True) as sql:
            assert (await transaction.fact("note"), await transaction.chains()) == (None, [])
            assert (await transaction.position(), await sql.rows("SELECT * FROM accounts")) == (0, [])


async def test_writers_of_a_job_take_turns_and_no_reader_misses_an_event(office_store, twin):
    job, seen = await named_job(office_store), []

    async def count(one):
        async with one.store(job) as store:
            for _ in range(5):
                async with store.transaction(write=True) as transaction:
                    before = await transaction.fact("count") or 0
                    await write_events(transaction, 2)
                    await transaction.set_fact("count", before + 1)

    writers = asyncio.gather(*map(count, (office_store, twin) * 2))
    async with twin.store(job) as store:
        position, done = 0, False
        while not done:
            done = writers.done()
            async with store.transaction(write=False) as transaction:
                counted = await transaction.fact("count") or 0
                await asyncio.sleep(0.005)
                seen += await transaction.since(position)
                position = await transaction.position()
                assert len(seen) == position == 2 * counted
    await writers
    assert len(seen) == 40 and seen == await stored(office_store, job)


async def test_writers_queued_for_one_job_hold_up_no_other(office_store, twin):
    busy, free = await named_job(office_store), await named_job(office_store, "free")

    async def write(job):
        async with office_store.store(job) as store, store.transaction(write=True) as transaction:
            await write_events(transaction)

    async with twin.store(busy) as store, store.transaction(write=True):
        queued = asyncio.gather(*(write(busy) for _ in range(10)))
        await asyncio.sleep(0.1)
        await write(free)
        assert await office_store.positions() == {busy: 0, free: 1}
    await queued
    assert await office_store.positions() == {busy: 10, free: 1}


async def test_more_jobs_than_connections_are_written_at_once(office_store):
    # Each moves the device's head from within its transaction.
    await asyncio.gather(*(create_job(office_store, f"job{n}", ()) for n in range(20)))
    async with open_job(office_store, "job7") as job:
        await job.add(["note one"])
        await job.add(["note two"])
        assert [len(stream) for stream in await job.streams()] == [3]
    assert sorted((await office_store.positions()).values()) == [1] * 19 + [3]


async def test_the_registry_keeps_each_kind_of_value(office_store, twin):
    rows = [(b"\0j", point, 2**40, 0, "it's?", grade, 1) for point, grade in (("Z", 1.5), ("a", None), ("é", 3.0))]
    async with office_store.registry(write=True) as sql:
        await sql.many("INSERT INTO class_steps VALUES (?, ?, ?, ?, ?, ?, ?)", reversed(rows))
    async with twin.registry() as sql:
        query = "SELECT * FROM class_steps WHERE crews = 'it''s?' AND job = ? ORDER BY point"
        assert await sql.rows(query, b"\0j") == rows
    with pytest.raises(StoreError):
        async with office_store.registry(write=True) as sql:
            await sql.rows("DELETE FROM class_steps WHERE point = 'Z'")
            await sql.rows("INSERT INTO class_steps VALUES (?, ?, ?, ?, ?, ?, ?)", *rows[1])
    async with office_store.registry() as sql:
        assert await sql.rows("SELECT count(*) FROM class_steps") == [(3,)]


async def test_text_that_cannot_be_stored_matches_no_other(office_store):
    async with office_store.registry(write=True) as sql:
        await sql.rows("INSERT INTO accounts VALUES ('ada', 'viewer', '')")
        await sql.many("INSERT INTO login_tries VALUES (?, 1, 0)", [("a\0b\udc80",)])
        assert await sql.rows("SELECT who FROM login_tries WHERE who = ?", "a\0b\udc80") == [("a\ufffdb\ufffd",)]
        for name in ("ada\0", "ada\ud800"):
            assert await sql.rows("SELECT * FROM accounts WHERE name = ?", name) == []


async def test_registry_writers_with_one_subject_take_turns(office_store, twin):
    async def count(one):
        async with one.registry(write=True, subject=b"tries") as sql:
            ((before,),) = await sql.rows("SELECT count(*) FROM login_tries")
            await asyncio.sleep(0.01)
            await sql.rows("INSERT INTO login_tries VALUES (?, 0, 0)", str(before))

    await asyncio.gather(*map(count, (office_store, twin) * 4))
    async with office_store.registry() as sql:
        assert await sql.rows("SELECT who FROM login_tries ORDER BY who") == [(str(n),) for n in range(8)]
