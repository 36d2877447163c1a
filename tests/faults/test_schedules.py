"""The short form of scripts/sync_schedules.py, and proof that its invariants can fail."""

from collections import Counter
from contextlib import aclosing

import pytest

from jalon.jobs.job import Job
from jalon.journal.sync import client, exchange
from scripts.sync_schedules import run_schedules, without_threads

# In this one, a branch of the office's stream arrives after the crew that it admits.
LATE_ENROLMENT = 63


async def failures(seeds, tally=None):
    return [failure async for failure in run_schedules(seeds, Counter() if tally is None else tally) if failure]


async def test_no_schedule_loses_or_doubles_an_entry():
    tally = Counter()
    with without_threads():
        assert await failures([*range(20), LATE_ENROLMENT], tally) == []
    accidents = ["reply lost", "request cut", "office restored", "job copied", "job restored with its key"]
    assert all(tally[what] for what in ["void", "correction", "wrong clock", "step during a sync", *accidents])


async def test_nor_with_the_database_in_threads_as_it_ships():
    assert await failures(range(100, 103)) == []


def drop_continuations(monkeypatch):
    store = exchange._store

    async def store_only_beginnings(view, stream, run):
        return 0 if run.after and stream.writer != view.roster.office else await store(view, stream, run)

    monkeypatch.setattr(exchange, "_store", store_only_beginnings)
    monkeypatch.setattr(client.SyncClient, "_require_all_through", lambda *arguments: None)


def enter_twice(monkeypatch):
    add = Job.add

    async def add_again(job, lines):
        if job.joined and lines and lines[0].startswith("tape"):
            await add(job, lines)
        return await add(job, lines)

    monkeypatch.setattr(Job, "add", add_again)


def forget_receipts(monkeypatch):
    acknowledge = client._acknowledge
    monkeypatch.setattr(client, "_acknowledge", lambda view, standings: acknowledge(view, standings[:1]))


@pytest.mark.parametrize(
    ("plant", "complaint"),
    [(drop_continuations, "has lost an entry"), (enter_twice, "a double"), (forget_receipts, "unsent")],
)
async def test_a_planted_fault_is_caught(monkeypatch, plant, complaint):
    plant(monkeypatch)
    with without_threads():
        async with aclosing(run_schedules(range(40), Counter())) as outcomes:
            async for failure in outcomes:
                if complaint in (failure or ""):
                    return
    pytest.fail("the invariants missed it")
