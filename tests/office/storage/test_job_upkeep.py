"""Restoring, renaming and archiving jobs, and starting one from another, in each store."""

import sqlite3
from contextlib import aclosing, asynccontextmanager, closing

import pytest

from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.jobs.carry_over import carry_over
from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon.journal.errors import SyncError
from jalon.journal.journal import Journal
from jalon_office.jobs import create_job, list_jobs, open_crews, open_job, rename_job, set_archived
from jalon_office.restore_job import restore_job
from jalon_office.storage.office_store import open_office_store
from jalon_office.sync.endpoint import SyncEndpoint
from tests.support.site import Site


def line_to(office_store):
    @asynccontextmanager
    async def transport(url):
        async with aclosing(SyncEndpoint(office_store, lambda name, job: None)) as endpoint:
            yield endpoint.answer

    return transport


@asynccontextmanager
async def joined(office_store, folder, crew):
    async with open_crews(office_store, "village") as crews:
        invitation = await crews.invite(crew, "http://127.0.0.1:1", 1)
    async with Job.create(folder / f"{crew}.jalon", None, LocalDevice(folder / f"{crew}.key")) as job:
        await job.join(invitation, line_to(office_store))
        yield job


async def lose(office_store, job):
    """Leaves the office as a backup from before the job has it, but for the heads, which make a fork possible."""
    if office_store.address.startswith("postgres"):
        async with office_store.registry(write=True) as sql:
            for table in ("logs", "facts", "chains", "events"):
                await sql.rows(f"DELETE FROM {table} WHERE job = ?", job)
    else:
        with closing(sqlite3.connect(f"{office_store.address}/office.sqlite")) as index, index:
            index.execute("DELETE FROM jobs WHERE id = ?", (job,))
        office_store._path(job).unlink()


async def history(job):
    return [(record.ref, record.crew, record.time) for record in await job.history()]


async def test_a_lost_job_comes_back_under_its_last_name_and_its_crews_sync_on(office_store, tmp_path):
    job, line = await create_job(office_store, "village", ()), line_to(office_store)
    async with (
        joined(office_store, tmp_path, "Aline") as aline,
        joined(office_store, tmp_path, "Bruno") as bruno,
        joined(office_store, tmp_path, "Carla") as carla,
    ):
        await rename_job(office_store, job, "Dorf")
        await aline.sync(line)
        await aline.add(["tape 1 2 3"])
        async with open_crews(office_store, "Dorf") as crews:
            await crews.revoke("Carla")
        await bruno.sync(line)
        await bruno.add(["tape 1 3 4"])
        await lose(office_store, job)

        other = await create_job(office_store, "Dorf", ())
        with pytest.raises(InputError, match="another job is called"):
            await restore_job(office_store, aline.path)
        await rename_job(office_store, other, "other")
        before = aline.path.read_bytes()
        restored = await restore_job(office_store, aline.path)
        assert (restored.name, restored.job, aline.path.read_bytes()) == ("Dorf", job, before)
        assert "Aline, Bruno, Carla" in restored.notices[1]
        async with open_job(office_store, "Dorf") as office:
            assert await history(office) == await history(aline)
            await office.add(["note after the restore"])

        # A second file brings what the first lacked, and the first cannot take the revocation back.
        assert "taken in: 2." in (await restore_job(office_store, bruno.path)).notices[0]
        again = await restore_job(office_store, aline.path)
        assert "taken in: 0." in again.notices[0] and "Carla" not in again.notices[1]
        with pytest.raises(SyncError):
            await carla.sync(line)
        for crew in (aline, bruno):
            await crew.sync(line)
        async with open_job(office_store, "Dorf") as office:
            assert await history(office) == await history(aline) == await history(bruno)
        async with office_store.store(job) as store, Journal(store).view() as view:
            assert len({chain.stream.id for chain in view.chains}) == len(view.chains)


async def test_a_foreign_or_altered_file_restores_nothing(office_store, tmp_path):
    job = await create_job(office_store, "village", ())
    async with joined(office_store, tmp_path, "Aline") as aline:
        await aline.add(["tape 1 2 3.33"])
    await lose(office_store, job)
    async with aclosing(open_office_store(str(tmp_path / "another"), create=True)) as another:
        with pytest.raises(InputError, match="not a job that this office created"):
            await restore_job(another, aline.path)
    aline.path.write_bytes(aline.path.read_bytes().replace(b"3.33", b"3.34"))
    with pytest.raises(InputError, match="does not match its hash"):
        await restore_job(office_store, aline.path)
    assert await office_store.jobs() == {}


async def test_an_archived_job_takes_late_entries_and_is_listed_again(office_store, tmp_path):
    async def listed(search="", **which):
        jobs = await list_jobs(office_store, await office_store.jobs(), search, **which)
        return [(job.name, job.changed) for job in jobs]

    job = await create_job(office_store, "village", ())
    await create_job(office_store, "town", ())
    async with joined(office_store, tmp_path, "Aline") as aline:
        await set_archived(office_store, job, archived=True)
        with pytest.raises(InputError, match="already"):
            await rename_job(office_store, job, "town")
        await rename_job(office_store, job, "Zürich-2026")
        assert await listed() == [("town", False)]
        assert await listed("2026 zurich") == await listed(archived=True) == [("Zürich-2026", False)]
        (late,) = await aline.add(["tape 1 2 3"])
        await aline.sync(line_to(office_store))
    assert ("Zürich-2026", True) in await listed()
    async with open_job(office_store, "Zürich-2026") as office:
        assert late.ref in office.ledger.records
    await set_archived(office_store, job, archived=False)
    assert await listed(archived=True) == []


async def test_the_next_job_trusts_no_point_more_than_the_last_one_did(office_store):
    site = Site(A=(0, 0), B=(100, 0), C=(0, 100), P=(40, 30), U=(70, 60), D=(20, 50), M=(60, 10), X=(90, 90))
    site.fixed("A", "B", "C", "M", "X").add("fixed H 5 5 400", "fixed T 9 9 class=4", "fixed L 7 7 410 class=5")
    site.add("point P kind=boundary mark=stone code=wall", "point D kind=detail", "point L kind=detail", "missing M")
    site.station("A", "B", "C", "P", "U", "D").station("B", "A", "C", "P").add("gnss X 90.9 90 use=check")
    site.add("parcel 7 A B P", "parcel 8 A P U", "outline shed A P D", "parcel 7 A B C mutation=M1")
    await create_job(office_store, "old", ["level=TS3", "angles=gon", "language=fr"])
    async with open_job(office_store, "old") as job:
        await job.add(site.lines)
        old = compute(job.ledger)
        carried = carry_over(job.ledger, old, "old")
    with pytest.raises(InputError, match="keeps the old job's crs"):
        await create_job(office_store, "new", ["crs=LV95"], carried)
    await create_job(office_store, "new", ["language=de"], carried)
    async with open_job(office_store, "new") as job:
        new = compute(job.ledger)
        origins = {
            record.entry.id: record.file for record in job.ledger.records.values() if hasattr(record.entry, "east")
        }
    assert (new.settings.level, new.settings.language, new.settings.profile) == ("TS3", "de", old.settings.profile)
    assert {point: new.points[point].grade for point in "APTDL"} == {"A": 1, "P": 3, "T": 4, "D": 5, "L": 5}
    assert all(
        point.grade >= old.points[name].grade and old.points[name].accepted for name, point in new.points.items()
    )
    stone = new.points["P"]
    assert (stone.east, stone.north) == pytest.approx((40, 30), abs=1e-4) and stone.accepted
    assert (stone.kind, stone.mark, stone.code, origins["P"]) == ("boundary", "stone", "wall", "job old: polar")
    assert (new.points["H"].height, new.points["L"].height) == (400, None)
    assert "X" not in new.points and ("M" not in new.points or new.points["M"].mark_missing)
    assert new.undetermined == ("U",) and not new.mutations and list(new.outlines) == ["shed"]
    assert new.parcels["7"].area == pytest.approx(1500) and not new.parcels["8"].accepted
    assert "measure again: 8" in carried.notices[-2] and carried.notices[-1].endswith("M1")
