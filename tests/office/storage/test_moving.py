"""Moving an office into PostgreSQL, backing it up, and restoring it."""

import asyncio
import shutil
import sqlite3
import subprocess
from contextlib import aclosing, closing

import pytest

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.errors import DamageError, StoreError
from jalon_office.auth.certificates import invitation_pin
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.backup import back_up_folder, verify_folder
from jalon_office.storage.office_store import open_office_store
from tests.conftest import Office


@pytest.fixture
def keeping(cluster):
    from jalon_office.storage.postgres import backup

    return backup


async def furnish(data):
    async with aclosing(open_office_store(str(data), create=True)) as office_store:
        for name in ("village", "étang"):
            await create_job(office_store, name, ())
        async with open_job(office_store, "village") as job:
            await job.add([f"note {n}" for n in range(1100)])
        async with open_crews(office_store, "village") as crews:
            await crews.invite("Bruno", "http://127.0.0.1:8470", 1)
        await invitation_pin(office_store, None)
        await office_store.first_time(b"r" * 16)
        async with office_store.registry(write=True) as sql:
            await sql.rows("INSERT INTO accounts VALUES ('ada', 'viewer', 'hash')")
            await sql.rows("INSERT INTO sessions VALUES (?, 'ada', 'csrf', 4000000000)", b"token")
            await sql.rows("INSERT INTO class_steps VALUES (?, '7', 1, 2, 'Aline', 3, 1)", b"job")


async def contents(data):
    async with aclosing(open_office_store(str(data))) as office_store:
        held = {"key": office_store.device.key.public, "positions": await office_store.positions()}
        held |= {name: await office_store.recall(name) for name in ("pin", "own certificate")}
        held["answered"] = not await office_store.first_time(b"r" * 16)
        async with office_store.registry() as sql:
            held |= {name: await sql.rows(f"SELECT * FROM {name}") for name in ("accounts", "sessions", "class_steps")}
        for name, job in (await office_store.jobs()).items():
            async with office_store.store(job) as store, store.transaction(write=False) as log:
                chains = await log.chains()
                signed = [await log.links(chain, 0, chain.head.length) for chain in chains]
                held[name] = await log.fact("invitations"), chains, await log.since(0), signed
        return held


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def alter(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


async def require_new_stream(data):
    async with open_job(open_office_store(str(data)), "étang") as job:
        await job.add(["note later"])
        assert [len(stream) for stream in await job.streams()] == [1, 1]


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    asyncio.run(furnish(folder := tmp_path_factory.mktemp("furnished")))
    return folder


@pytest.fixture
def folder(furnished, tmp_path):
    return shutil.copytree(furnished, tmp_path / "office")


async def test_all_arrives_and_comes_back_in_a_backup(keeping, cluster, folder, tmp_path):
    expected, untouched = await contents(folder), files(folder)
    assert all(expected.values())
    await keeping.move_office(folder, url := cluster.new_database())
    assert files(folder) == untouched
    assert await contents(url) == expected
    with pytest.raises(InputError, match="holds an office already"):
        await keeping.move_office(folder, url)

    await keeping.back_up_database(url, tmp_path / "of database")
    await back_up_folder(folder, tmp_path / "of folder")
    for copy in (tmp_path / "of database", tmp_path / "of folder"):
        assert not any(path.stat().st_mode & 0o077 for path in (copy, *copy.rglob("*")))
        await keeping.move_office(copy, restored := cluster.new_database())
        assert await contents(copy) == await contents(restored) == expected | {"sessions": []}
        await require_new_stream(copy)
    await require_new_stream(url)


async def test_the_documented_dump_restores(cluster, tmp_path):
    await furnish(url := cluster.new_database())
    restored, dump = cluster.new_database(), tmp_path / "office.dump"
    without = "--exclude-table-data=jalon.heads", "--exclude-table-data=jalon.sessions"
    for program, *arguments in (
        ("pg_dump", "-Fc", "-n", "jalon", *without, "-f", dump, url),
        ("pg_restore", "--single-transaction", "--no-owner", "-d", restored, dump),
    ):
        await asyncio.to_thread(subprocess.run, [cluster.programs / program, *arguments], check=True)
    assert await contents(restored) == await contents(url) | {"sessions": []}
    await require_new_stream(restored)


async def test_a_move_that_fails_leaves_the_database_empty(keeping, cluster, folder, monkeypatch):
    url = cluster.new_database()

    async def refused(error, cause):
        with pytest.raises(error, match=cause):
            await keeping.move_office(folder, url)
        assert cluster.sql(url, "SELECT count(*) FROM pg_namespace WHERE nspname = 'jalon'") == "0"

    async def load_while_another_writes(*arguments, load=keeping.load_office):
        await load(*arguments)
        alter(folder / "registry.sqlite", "DELETE FROM sessions")

    with monkeypatch.context() as patch:
        patch.setattr(keeping, "load_office", load_while_another_writes)
        await refused(InputError, "written to meanwhile")
    alter(folder / "registry.sqlite", "UPDATE accounts SET name = 'a' || char(0)")
    await refused(StoreError, "accounts did not arrive as it was")
    for job in (folder / "jobs").iterdir():
        alter(job, "UPDATE events SET body = x'00' WHERE number = 5")
    await refused(DamageError, "village: .*event 5 .*does not match its hash")


async def test_verify_names_damage_in_a_database(keeping, cluster, folder, tmp_path):
    await keeping.move_office(folder, url := cluster.new_database())
    cluster.sql(url, "UPDATE jalon.events SET body = 'x' WHERE number = 5; DELETE FROM jalon.events WHERE number = 9")
    for report in (await keeping.verify_database(url), await keeping.back_up_database(url, tmp_path / "copy")):
        altered, missing = report.jobs["village"].faults
        assert "event 5 " in altered and missing.endswith("event 9: missing")
        assert report.jobs["étang"].faults == []
    cluster.sql(url, "UPDATE jalon.logs SET position = 0")
    assert "recorded position" in (await keeping.verify_database(url, "étang")).jobs["étang"].faults[0]


async def test_damaged_accounts_are_named_and_keep_no_job_from_a_backup(folder, tmp_path):
    (folder / "registry.sqlite").write_bytes(b"not a database" * 100)
    for report in (await verify_folder(folder), await back_up_folder(folder, tmp_path / "copy")):
        assert report.faults == ["registry.sqlite: is damaged: file is not a database"]
        assert [verdict.faults for verdict in report.jobs.values()] == [[], []]


async def test_a_folder_without_a_registry_opens_and_moves(keeping, cluster, folder):
    expected = await contents(folder) | {"accounts": [], "sessions": [], "class_steps": []}
    (folder / "registry.sqlite").unlink()
    await keeping.move_office(folder, url := cluster.new_database())
    assert await contents(url) == await contents(folder) == expected


async def test_crews_carry_on_after_a_move_and_after_a_restore(cluster, office, tmp_path):
    url, folder = cluster.new_database(), office.data
    await create_job(open_office_store(str(folder)), "village", ())
    async with open_crews(open_office_store(str(folder)), "village") as crews:
        invitations = [await crews.invite(crew, office.url, 1) for crew in ("Aline", "Bruno")]
    del crews
    async with Job.create(tmp_path / "a.jalon", None) as aline, Job.create(tmp_path / "b.jalon", None) as bruno:
        await aline.join(invitations[0])
        said = await aline.add(["note in the folder"])
        await aline.sync()
        assert "stop it first" in office.run("move", "--to", url, status=2).stderr
        office.stop()
        moved = office.run("move", "--to", url).stdout
        assert "Moved 1 job" in moved and cluster.password not in moved

        office.data = url
        office.start()
        office.run("backup", tmp_path / "monday")
        said += await aline.add(["note after the backup"])
        await aline.sync()
        office.stop()

        office.data = cluster.new_database()
        Office(tmp_path, tmp_path / "monday").run("move", "--to", office.data)
        office.start()
        await aline.sync()
        await bruno.join(invitations[1])
        assert [record.ref for record in await bruno.history()][1:] == [record.ref for record in said]
