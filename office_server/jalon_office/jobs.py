"""The office's jobs, by name."""

import asyncio
import time
import unicodedata
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from functools import partial
from textwrap import shorten
from typing import TYPE_CHECKING, NamedTuple

from jalon.book.entries import Entry
from jalon.book.entry_writer import EntryWriter
from jalon.book.language import parse
from jalon.book.ledger import Ledger
from jalon.book.records import OFFICE_CREW, Record, Statement
from jalon.book.tolerances import PROFILE_KEYS
from jalon.book.values import NAME
from jalon.book.words import quote
from jalon.errors import InputError, cite
from jalon.jobs.job import Job
from jalon.jobs.new_job import opening_entries
from jalon.journal.appender import Appender
from jalon.journal.events import Event, encode, ref_of
from jalon.journal.journal import Journal
from jalon.translation import _
from jalon_office.job_names import log_name
from jalon_office.storage.office_store import OfficeStore
from jalon_office.sync.crews import Crews, plain_name

if TYPE_CHECKING:
    from jalon.jobs.carry_over import CarryOver

# The coordinates that are taken over stand in this grid, and their classes were earned under these tolerances.
_KEPT_SETTINGS = ("crs", "heights", "level", "tolerance", "profile", *PROFILE_KEYS)
_LONGEST_NOTE = 400


class ListedJob(NamedTuple):
    """A job in a list. `changed` says that its log has grown since it was archived."""

    name: str
    job: bytes
    archived: bool
    changed: bool


async def create_job(
    office_store: OfficeStore, name: str, settings: Sequence[str], carried: "CarryOver | None" = None
) -> bytes:
    """Creates a job with KEY=VALUE `settings`, on top of what is `carried` over from another. Gives its id."""
    name = plain_name(name, "job")
    entries = _opening_statements(settings, carried)
    if name in await office_store.jobs():
        raise _taken(name)
    job = await office_store.start_job()
    async with office_store.store(job) as store, Journal(store).view(write=True) as view:
        appender = await Appender.begin(view, office_store.device)
        await asyncio.to_thread(_write_opening, appender, name, entries)
        await appender.flush()
    if not await office_store.name_job(job, name):
        raise _taken(name)
    return job


def _opening_statements(settings: Sequence[str], carried: "CarryOver | None") -> list[tuple[Statement, str | None]]:
    if carried is None:
        return [(statement, None) for line in opening_entries(settings) if (statement := parse(line))]
    entries = list(carried.entries)
    for setting in settings:
        key, _equals, value = setting.partition("=")
        if key.lower() in _KEPT_SETTINGS:
            raise InputError(f"--from keeps the old job's {key.lower()}, on which its points and their classes rest")
        opening_entries([setting])
        if statement := parse(f"job {key}={quote(value)}"):
            entries.append((statement, None))
    return entries + [(Statement("note", {"text": shorten(text, _LONGEST_NOTE)}), None) for text in carried.notices]


def _write_opening(appender: Appender, name: str, entries: Sequence[tuple[Statement, str | None]]) -> None:
    """Writes a job's first entries, each with its origin. The very first bears the job's name."""
    ledger, now = Ledger(), int(time.time())

    def keep(origin: str | None, statement: Statement, entry: Entry, _file: str | None) -> Record:
        event = Event(statement.verb, now, statement.fields, origin, job_name=None if ledger.records else (1, name))
        return Record(ref_of(appender.write(encode(event))), entry, statement, OFFICE_CREW)

    for statement, origin in entries:
        # Settings have no origin, since a writer keeps a file's `angles` out of the job.
        EntryWriter(ledger, partial(keep, origin), origin).write(statement)


async def rename_job(office_store: OfficeStore, job: bytes, name: str) -> None:
    """Renames a job. Crews know it by its id, so they go on syncing."""
    name = plain_name(name, "job")
    if not await office_store.rename_job(job, name):
        raise _taken(name)
    async with office_store.store(job) as store, Journal(store).view(write=True) as view:
        logged = await log_name(view, office_store.device, name)
    if logged:
        # The event that holds the name is no news that should bring an archived job back into the list.
        async with office_store.registry(write=True, subject=job) as sql:
            await sql.rows("UPDATE archived SET position = position + 1 WHERE job = ?", job)


async def set_archived(office_store: OfficeStore, job: bytes, *, archived: bool) -> None:
    """Archives a job as it stands now, or brings it back. Only the lists heed this, so no sync is turned away."""
    position = (await office_store.positions())[job]
    async with office_store.registry(write=True, subject=job) as sql:
        await sql.rows("DELETE FROM archived WHERE job = ?", job)
        if archived:
            await sql.rows("INSERT INTO archived VALUES (?, ?)", job, position)


async def archived_jobs(office_store: OfficeStore) -> dict[bytes, int]:
    """The position at which each archived job's log stood when it was archived."""
    async with office_store.registry() as sql:
        return {bytes(job): position for job, position in await sql.rows("SELECT job, position FROM archived")}


async def list_jobs(
    office_store: OfficeStore, jobs: Mapping[str, bytes], search: str = "", *, archived: bool = False
) -> list[ListedJob]:
    """Chooses among `jobs`: the archived ones, or else the current and the changed ones.

    A `search` looks through archived jobs too, for names that hold all its words, whatever their case and accents.
    """
    stood, words = await archived_jobs(office_store), _folded(search).split()
    positions = await office_store.positions() if stood else {}
    found = (
        ListedJob(name, job, job in stood, job in stood and positions.get(job, 0) > stood[job])
        for name, job in jobs.items()
        if all(word in _folded(name) for word in words)
    )
    return [job for job in found if (job.archived if archived else words or job.changed or not job.archived)]


def _folded(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _taken(name: str) -> InputError:
    return InputError(_("the office has a job called {name} already").format(name=cite(name)))


@asynccontextmanager
async def open_job(office_store: OfficeStore, name: str) -> AsyncIterator[Job]:
    async with office_store.store(await find_job(office_store, name)) as store:
        job = Job(store, office_store.device)
        await job.refresh()
        yield job


@asynccontextmanager
async def open_crews(office_store: OfficeStore, name: str) -> AsyncIterator[Crews]:
    async with office_store.store(await find_job(office_store, name)) as store:
        yield Crews(Journal(store), office_store.device)


async def find_job(office_store: OfficeStore, name: str) -> bytes:
    jobs = await office_store.jobs()
    if (job := jobs.get(NAME.stored(name, ""))) is None:
        raise InputError(f"the office has no job called {cite(name)}; it has: {', '.join(jobs) or 'none'}")
    return job
