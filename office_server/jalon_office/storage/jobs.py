"""The office's jobs, by name."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from jalon.book.values import NAME
from jalon.errors import InputError, cite
from jalon.jobs.job import Job
from jalon.jobs.new_job import opening_entries
from jalon.journal.journal import Journal
from jalon_office.storage.office_store import Archive
from jalon_office.sync.crews import Crews, plain_name


async def create_job(archive: Archive, name: str, settings: Sequence[str]) -> None:
    name, entries = plain_name(name, "job"), opening_entries(settings)
    taken = InputError(f"the office has a job called {cite(name)} already")
    if name in await archive.jobs():
        raise taken
    job = await archive.start_job()
    async with archive.store(job) as store:
        await Job(store, archive.device).add(entries)
    if not await archive.name_job(job, name):
        raise taken


@asynccontextmanager
async def open_job(archive: Archive, name: str) -> AsyncIterator[Job]:
    async with archive.store(await _find(archive, name)) as store:
        job = Job(store, archive.device)
        await job.refresh()
        yield job


@asynccontextmanager
async def open_crews(archive: Archive, name: str) -> AsyncIterator[Crews]:
    async with archive.store(await _find(archive, name)) as store:
        yield Crews(Journal(store), archive.device)


async def _find(archive: Archive, name: str) -> bytes:
    jobs = await archive.jobs()
    if (job := jobs.get(NAME.stored(name, ""))) is None:
        raise InputError(f"the office has no job called {cite(name)}; it has: {', '.join(jobs) or 'none'}")
    return job
