"""What only a database can get wrong: its address, its restarts, and several servers on it."""

import asyncio
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, closing

import pytest

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon.journal.errors import StoreError, SyncError
from jalon.journal.sync.http import http_transport
from jalon_office.auth.accounts import add_account
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import open_office_store
from tests.conftest import Office
from tests.office.web.conftest import PASSWORD, Reader


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("postgresql://jalon:sesame@{at}/postgres", "authentication failed"),
        ("postgres://jalon@{at}/postgres?password=sesame", "authentication failed"),
        ("postgresql://jalon:{password}@{at}/absent", "does not exist"),
        ("postgresql://jalon:sesame@{at}/postgres?sslmode=sesame", "cannot be read"),
        ("postgresql://jalon:sesame@{at}/postgres?sslmode=require", "cannot connect"),
        ("postgresql://jalon@{at}/postgres?password=open&sesame=1", "cannot be read"),
        ("postgresql://{at}/sesame@{at}/postgres", "cannot be read"),
        ("postgresql://{at}#sesame@{at}/postgres", "cannot be read"),
        ("postgresql://jalon:[sesame@{at}/postgres", "cannot be read"),
        ("postgresql://jalon:sesame\udc80@{at}/postgres", "cannot be read"),
        ("postgresql://127.0.0.1:sesame/postgres", "cannot be read"),
        ("mysql://jalon:sesame@{at}/postgres", "must be a folder"),
    ],
)
def test_a_bad_address_is_explained_without_its_password(cluster, address, cause):
    given = address.format(at=f"127.0.0.1:{cluster.port}", password=cluster.password)
    with pytest.raises((InputError, StoreError), match=cause) as raised:
        open_office_store(given, create=True)
    told = "".join(traceback.format_exception(raised.value))
    assert "sesame" not in told and cluster.password not in told


def test_a_missing_driver_names_the_extra(cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "asyncpg", None)
    with pytest.raises(InputError, match=r"jalon\[postgresql\]"):
        open_office_store(cluster.url("postgres"))


def test_a_database_that_does_not_suit_is_refused(cluster):
    with pytest.raises(InputError, match="encoding is LATIN1"):
        open_office_store(cluster.new_database("ENCODING LATIN1 TEMPLATE template0"), create=True)
    open_office_store(url := cluster.new_database(), create=True)
    cluster.sql(url, "UPDATE jalon.office SET version = version + 1")
    with pytest.raises(InputError, match="needs a newer Jalon"):
        open_office_store(url, create=True)
    cluster.sql(url, "DELETE FROM jalon.office")
    with pytest.raises(StoreError, match="key cannot be read"):
        open_office_store(url, create=True)


def test_owning_the_database_is_enough(cluster):
    cluster.sql(cluster.url("postgres"), "CREATE ROLE clerk LOGIN PASSWORD 'a@b/c'")
    name = cluster.new_database("OWNER clerk").rpartition("/")[2]
    office_store = open_office_store(f"postgres://clerk:a%40b%2Fc@127.0.0.1:{cluster.port}/{name}", create=True)
    asyncio.run(create_job(office_store, "village", ()))
    assert list(asyncio.run(office_store.jobs())) == ["village"]


async def test_a_crash_fails_what_was_under_way_and_nothing_after(cluster):
    url = cluster.new_database()
    cluster.sql(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET synchronous_commit = off")
    async with aclosing(open_office_store(url, create=True)) as office_store:
        await create_job(office_store, "village", ())
        async with office_store.registry(write=True) as sql:
            assert await sql.rows("SHOW synchronous_commit") == [("on",)]
        async with open_job(office_store, "village") as job:
            await job.add(["note before"])
            with pytest.raises(StoreError):
                async with office_store.registry(write=True) as sql:
                    await sql.rows("INSERT INTO accounts VALUES ('ada', 'viewer', '')")
                    cluster.stop("immediate")
            try:
                with pytest.raises(StoreError, match="cannot connect"):
                    await job.add(["note meanwhile"])
            finally:
                cluster.start()
            await job.add(["note after"])
            # This one goes by unseen, with connections lying idle.
            cluster.restart()
            assert list((await office_store.positions()).values()) == [3]
            async with office_store.registry() as sql:
                assert await sql.rows("SELECT * FROM accounts") == []


async def test_two_servers_are_one_office_through_a_restart(cluster, tmp_path_factory):
    url = cluster.new_database()
    servers = [Office(tmp_path_factory.mktemp("server"), url) for _ in range(2)]
    said = []

    async def work(office_store, number):
        folder = tmp_path_factory.mktemp("crew")
        async with open_crews(office_store, "village") as crews:
            invitation = await crews.invite(f"crew{number}", servers[number % 2].url, 1)
        async with Job.create(folder / "village.jalon", None, LocalDevice(folder / "device.sqlite")) as job:
            await job.join(invitation)
            await joined.wait()
            for turn in range(4):
                said.extend(record.ref for record in await job.add([f"note {number} {turn}"]))
                await sync(job, servers[(number + turn) % 2])
            await finished.wait()
            await sync(job, servers[number % 2])
            return sorted(record.ref for record in await job.history())

    async def sync(job, server):
        async with asyncio.timeout(60):
            while True:
                try:
                    return await job.sync(lambda _: http_transport(server.url))
                except SyncError:
                    await asyncio.sleep(0.1)

    async def restart():
        await joined.wait()
        await asyncio.to_thread(cluster.restart, "immediate")

    try:
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(Office.start, servers))
        async with aclosing(open_office_store(url)) as office_store:
            await create_job(office_store, "village", ())
            joined, finished = asyncio.Barrier(7), asyncio.Barrier(6)
            *held, _ = await asyncio.gather(*(work(office_store, number) for number in range(6)), restart())
            async with open_job(office_store, "village") as job:
                settings, *notes = (record.ref for record in await job.history())
            await add_account(office_store, "sam", "surveyor", PASSWORD)
        with closing(Reader(servers[0].url, "sam")) as reader:
            assert "village" in reader.get(servers[1].url).text
        assert len(said) == 24 and sorted(notes) == sorted(said)
        assert held == [sorted([settings, *said])] * 6
        assert "Verified 1 job" in servers[0].run("verify").stdout
    finally:
        for server in servers:
            server.stop()
    for server in servers:
        assert cluster.password not in server.log.read_text()
        assert "Traceback" not in server.log.read_text()
