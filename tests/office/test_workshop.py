"""Jobs are computed in worker processes. The questions below run there."""

import asyncio
import os
import time
from contextlib import aclosing

import pytest

from jalon.errors import InputError
from jalon.journal.errors import StoreError, UnsavedError
from jalon.translation import language, speaking
from jalon_office.compute import worker_pool as workshops
from jalon_office.compute.worker_pool import Workshop
from jalon_office.storage.jobs import create_job, open_job
from jalon_office.storage.office_store import open_archive


def whereabouts(live):
    print("this must not reach the pipe of answers", flush=True)
    return os.getpid(), language(), sorted(live.engine.points)


def fail(live, kind, *arguments):
    raise kind(*arguments)


def die(live):
    os._exit(3)


def compute_until(live, begun, enough):
    begun.touch()
    deadline = time.monotonic() + 60
    while not enough.exists() and time.monotonic() < deadline:
        # Long stretches, as in the engine. A thread that calls the system every moment can starve the others.
        sum(number for number in range(1_000_000))
    return enough.exists()


async def act_until(live, begun, enough):
    await live.job.add(["fixed A 1 2"])
    return language() == "de" and compute_until(live, begun, enough)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110 - another process brings it about
            await asyncio.sleep(0.02)


@pytest.fixture
async def archive(tmp_path):
    archive = open_archive(str(tmp_path / "office"), create=True)
    for name in ("large", "small"):
        await create_job(archive, name, [])
    return archive


async def test_language_and_errors_cross_and_a_dead_worker_is_replaced(archive):
    job = (await archive.jobs())["small"]
    async with aclosing(Workshop(archive)) as workshop, open_job(archive, "small") as office:
        worker, *seen = await workshop.ask(job, whereabouts)
        assert worker != os.getpid() and seen == ["en", []]
        await office.add(["fixed A 1 2"])
        with speaking("fr"):
            assert await workshop.ask(job, whereabouts) == (worker, "fr", ["A"])
        with pytest.raises(InputError, match=r"^a\.txt:3: too long$") as bad:
            await workshop.ask(job, fail, InputError, "too long", "a.txt:3")
        assert (bad.value.cause, bad.value.place) == ("too long", "a.txt:3")
        with pytest.raises(UnsavedError, match=r"^disk full$") as unsaved:
            await workshop.ask(job, fail, UnsavedError, "disk full", ["note a"])
        assert unsaved.value.lines == ["note a"]
        with pytest.raises(InputError, match="no such job"):
            await workshop.ask(bytes(16), whereabouts)

        with pytest.raises(StoreError, match="ended before it had answered"):
            await workshop.ask(job, die)
        successor, *seen = await workshop.ask(job, whereabouts)
        assert successor != worker and seen == ["en", ["A"]]


@pytest.mark.parametrize(("way", "work"), [(Workshop.ask, compute_until), (Workshop.act, act_until)])
async def test_long_work_delays_no_other_job_of_its_worker_and_idle_jobs_go(archive, tmp_path, monkeypatch, way, work):
    monkeypatch.setattr(workshops, "WORKERS", 1)
    monkeypatch.setattr(workshops, "IDLE_SECONDS", 0.5)
    jobs, begun, enough = await archive.jobs(), tmp_path / "begun", tmp_path / "enough"
    async with aclosing(Workshop(archive)) as workshop:
        with speaking("de"):
            long = asyncio.create_task(way(workshop, jobs["large"], work, begun, enough))
        await until(begun.exists)
        assert (await workshop.classify(jobs["small"], "server")).stored
        await until(lambda: not workshop.holds(jobs["small"]))
        assert workshop.holds(jobs["large"])
        enough.touch()
        assert await long
        await until(lambda: not workshop.holds(jobs["large"]))
        assert (await workshop.ask(jobs["small"], whereabouts))[2] == []
