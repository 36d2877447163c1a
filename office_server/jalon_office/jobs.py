"""The office's jobs, by name."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from jalon.book.values import NAME
from jalon.errors import InputError, cite
from jalon.jobs.job import Job
from jalon.jobs.new_job import opening_entries
from jalon.journal.journal import Journal
from jalon_office.storage.office_store import OfficeStore
from jalon_office.sync.crews import Crews, plain_name


async def create_job(office_store: OfficeStore, name: str, settings: Sequence[str]) -> None:
    name, entries = plain_name(name, "job"), opening_entries(settings)
    taken = InputError(f"the office has a job called {cite(name)} already")
    if name in await office_store.jobs():
        raise taken
    job = await office_store.start_job()
    async with office_store.store(job) as store:
        await Job(store, office_store.device).add(entries)
    if not await office_store.name_job(job, name):
        raise taken


@asynccontextmanager
async def open_job(office_store: OfficeStore, name: str) -> AsyncIterator[Job]:
    async with office_store.store(await _find(office_store, name)) as store:
        job = Job(store, office_store.device)
        await job.refresh()
        yield job


@asynccontextmanager
async def open_crews(office_store: OfficeStore, name: str) -> AsyncIterator[Crews]:
    async with office_store.store(await _find(office_store, name)) as store:
        yield Crews(Journal(store), office_store.device)


async def _find(office_store: OfficeStore, name: str) -> bytes:
    jobs = await office_store.jobs()
    if (job := jobs.get(NAME.stored(name, ""))) is None:
        raise InputError(f"the office has no job called {cite(name)}; it has: {', '.join(jobs) or 'none'}")
    return job
