"""A device is told that its clock is far from the office's, and syncs all the same."""

import asyncio
import time

import pytest

from jalon.journal.sync.clock import clock_lead, clock_warning
from jalon_field.session.background_sync import BackgroundSync
from jalon_office.sync import endpoint


@pytest.mark.parametrize(
    ("lead", "words"),
    [(600, "10 minutes ahead"), (-3 * 3600, "3 hours behind"), (-400 * 86400, "400 days behind")],
)
async def test_a_wrong_clock_is_named_until_it_is_set_right(world, lead, words):
    job = await world.crew("anna")
    assert job.clock_warning is None
    job._clock = lambda: time.time() + lead
    await job.add(["note rain"])
    statuses = asyncio.Queue()
    task = asyncio.create_task(BackgroundSync(Through(job, world), statuses.put_nowait, lambda: None).run())
    while not (status := await statuses.get()).last_contact:
        assert not status.failure
    task.cancel()
    await asyncio.wait([task])
    assert words in status.clock_warning and status.unsent == 0
    job._clock = time.time
    await job.sync(world.transport)
    assert job.clock_warning is None


class Through:
    """A job that syncs through the world's transport."""

    def __init__(self, job, world):
        self.job, self.sync = job, lambda _transport: job.sync(world.transport)

    def __getattr__(self, name):
        return getattr(self.job, name)


async def test_an_office_that_gives_no_time_still_syncs(world, monkeypatch):
    seal = endpoint.seal
    monkeypatch.setattr(
        endpoint, "seal", lambda key, why, reply: seal(key, why, {k: v for k, v in reply.items() if k != "time"})
    )
    job = await world.crew("anna")
    job._clock = lambda: 0
    await job.add(["note rain"])
    assert await job.sync(world.transport) == (1, 0) and job.clock_warning is None


@pytest.mark.parametrize("office_time", [1000, 1450, 1900, "noon", True, float("nan")])
def test_a_slow_link_or_an_unreadable_time_gives_no_warning(office_time):
    assert clock_warning(clock_lead(1000, 1900, office_time)) is None


@pytest.mark.slow
def test_join_and_sync_say_so(office, tmp_path, monkeypatch, capsys):
    from jalon.jobs.job import Job
    from jalon_field import basic_commands

    office.run("new", "village")
    invitation = office.invite("village", "Aline")
    monkeypatch.setattr(Job.__init__, "__defaults__", (lambda: time.time() + 3600,))
    basic_commands.join(tmp_path / "a.jalon", invitation)
    basic_commands.sync(tmp_path / "a.jalon")
    assert capsys.readouterr().err.count("60 minutes ahead of the office's") == 2
