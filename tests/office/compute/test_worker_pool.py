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
from jalon_office.compute.worker_pool import WorkerPool
from jalon_office.jobs import create_job, open_job
from jalon_office.storage.office_store import open_office_store

pytestmark = pytest.mark.slow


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


def wait_until(live, begun, enough):
    begun.touch()
    deadline = time.monotonic() + 60
    while not enough.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    return enough.exists()


async def add_and_wait(live, begun, enough):
    await live.job.add(["fixed A 1 2"])
    return wait_until(live, begun, enough)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110 - another process brings it about
            await asyncio.sleep(0.02)


@pytest.fixture
async def office_store(tmp_path):
    office_store = open_office_store(str(tmp_path / "office"), create=True)
    for name in ("large", "small"):
        await create_job(office_store, name, [])
    return office_store


async def test_long_work_aside_holds_up_no_question_and_no_entry(office_store, tmp_path):
    jobs, enough = await office_store.jobs(), tmp_path / "enough"
    async with aclosing(WorkerPool(office_store)) as worker_pool:
        long = asyncio.gather(
            worker_pool.ask_aside(jobs["large"], wait_until, tmp_path / "export", enough),
            worker_pool.act_aside(jobs["large"], add_and_wait, tmp_path / "import", enough),
        )
        await until(lambda: (tmp_path / "export").exists() and (tmp_path / "import").exists())
        async with open_job(office_store, "large") as job:
            await job.add(["fixed B 3 4"])
        assert (await worker_pool.ask(jobs["large"], whereabouts))[2] == ["A", "B"]
        assert (await worker_pool.ask(jobs["small"], whereabouts))[2] == []
        enough.touch()
        assert await long == [True, True]


async def test_language_and_errors_cross_and_a_dead_worker_is_replaced(office_store):
    job = (await office_store.jobs())["small"]
    async with aclosing(WorkerPool(office_store)) as worker_pool, open_job(office_store, "small") as office:
        worker, *seen = await worker_pool.ask(job, whereabouts)
        assert worker != os.getpid() and seen == ["en", []]
        await office.add(["fixed A 1 2"])
        with speaking("fr"):
            assert await worker_pool.ask(job, whereabouts) == (worker, "fr", ["A"])
        with pytest.raises(InputError, match=r"^a\.txt:3: too long$") as bad:
            await worker_pool.ask(job, fail, InputError, "too long", "a.txt:3")
        assert (bad.value.cause, bad.value.place) == ("too long", "a.txt:3")
        with pytest.raises(UnsavedError, match=r"^disk full$") as unsaved:
            await worker_pool.ask(job, fail, UnsavedError, "disk full", ["note a"])
        assert unsaved.value.lines == ["note a"]
        with pytest.raises(InputError, match="no such job"):
            await worker_pool.ask(bytes(16), whereabouts)

        with pytest.raises(StoreError, match="ended before it had answered"):
            await worker_pool.ask(job, die)
        successor, *seen = await worker_pool.ask(job, whereabouts)
        assert successor != worker and seen == ["en", ["A"]]


@pytest.mark.parametrize(("way", "work"), [(WorkerPool.ask, compute_until), (WorkerPool.act, act_until)])
async def test_long_work_delays_no_other_job_of_its_worker_and_idle_jobs_go(
    office_store, tmp_path, monkeypatch, way, work
):
    monkeypatch.setattr(workshops, "WORKERS", 1)
    monkeypatch.setattr(workshops, "IDLE_SECONDS", 0.5)
    jobs, begun, enough = await office_store.jobs(), tmp_path / "begun", tmp_path / "enough"
    async with aclosing(WorkerPool(office_store)) as worker_pool:
        with speaking("de"):
            long = asyncio.create_task(way(worker_pool, jobs["large"], work, begun, enough))
        await until(begun.exists)
        assert (await worker_pool.classify(jobs["small"], "server")).stored
        await until(lambda: not worker_pool.holds(jobs["small"]))
        assert worker_pool.holds(jobs["large"])
        enough.touch()
        assert await long
        await until(lambda: not worker_pool.holds(jobs["large"]))
        assert (await worker_pool.ask(jobs["small"], whereabouts))[2] == []
