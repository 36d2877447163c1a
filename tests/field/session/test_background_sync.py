"""Background sync, against an office in a process of its own."""

import asyncio
from contextlib import asynccontextmanager

from jalon.book.entries import Note
from jalon.jobs.job import Job
from jalon_field.session.background_sync import BackgroundSync, Pace, SyncStatus

NEVER = 3600


class Watcher:
    def __init__(self, job, pace):
        self.statuses = asyncio.Queue()
        self.received = asyncio.Event()
        self.sync = BackgroundSync(job, self.statuses.put_nowait, self.received.set, pace)

    async def status(self, condition):
        async with asyncio.timeout(20):
            while not condition(status := await self.statuses.get()):
                pass
        return status


@asynccontextmanager
async def syncing(job, pace):
    watcher = Watcher(job, pace)
    async with asyncio.TaskGroup() as tasks:
        task = tasks.create_task(watcher.sync.run())
        yield watcher
        task.cancel()


def test_the_pause_doubles_after_each_failure_up_to_a_limit():
    assert [Pace().pause(failures, 0, 0) for failures in (1, 2, 3, 5, 6, 5000)] == [2, 4, 8, 32, 60, 60]


def test_chance_takes_up_to_half_off_a_retry_even_at_the_limit():
    assert [Pace().pause(5000, 0, chance) for chance in (0, 0.5, 1)] == [60, 45, 30]


def test_the_office_is_asked_more_often_while_entries_come_or_go():
    assert [Pace().pause(0, quiet_for, 0.5) for quiet_for in (0, 299, 300)] == [2, 2, 10]


async def test_a_job_without_an_office_counts_its_entries_and_reports_no_failure(tmp_path):
    async with Job.create(tmp_path / "alone.jalon", None) as job, syncing(job, Pace()) as watcher:
        await job.add(["note one"])
        await watcher.sync.written()
        assert await watcher.status(lambda status: status.unsent) == SyncStatus(joined=False, unsent=1)


async def test_an_entry_reaches_another_crew_unasked_and_a_failure_names_its_cause(office, tmp_path):
    office.run("new", "village")
    async with Job.create(tmp_path / "a.jalon", None) as aline, Job.create(tmp_path / "b.jalon", None) as bruno:
        await aline.join(office.invite("village", "Aline"))
        await bruno.join(office.invite("village", "Bruno"))
        # Aline syncs only because she wrote, and Bruno only because time passed on a busy job.
        never, when_busy = Pace(NEVER, NEVER, NEVER, NEVER), Pace(NEVER, busy_period=0.1)
        async with syncing(aline, never) as writer, syncing(bruno, when_busy) as reader:
            await writer.status(lambda status: status.last_contact)
            await aline.add(["note dog at 104"])
            await writer.sync.written()
            await asyncio.wait_for(reader.received.wait(), 20)
            assert Note("dog at 104") in [record.entry for record in bruno.ledger.records.values()]

            await asyncio.to_thread(office.stop)
            await aline.add(["note rain"])
            await writer.sync.written()
            failed = await writer.status(lambda status: status.failure and status.unsent == 1)
            assert str(office.port) in failed.failure
            assert failed.last_contact

            await asyncio.to_thread(office.start)
            writer.sync.sync_now()
            assert (await writer.status(lambda status: not status.failure)).unsent == 0
