"""Rebuilds one of the office's own jobs from a crew's job file."""

import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from jalon.errors import InputError, cite
from jalon.journal.journal import Journal, LogView
from jalon.journal.storage.backup import snapshot
from jalon.journal.storage.job_file import is_job_file
from jalon.journal.storage.sqlite_store import open_store
from jalon.journal.storage.verification import verify_file
from jalon.journal.sync.exchange import accept, compare, next_batch
from jalon.translation import _
from jalon_office.job_names import log_name, logged_name
from jalon_office.storage.office_store import OfficeStore
from jalon_office.sync.crews import plain_name


class Restored(NamedTuple):
    name: str
    job: bytes
    notices: list[str]


async def restore_job(office_store: OfficeStore, file: Path, name: str = "", shown: str = "") -> Restored:
    """Takes in all that a job file holds, or nothing. A job that the office still has keeps its name, and gains events.

    `name` replaces the job's old name. `shown` is what the user calls the file, if it was uploaded.
    """
    shown = shown or str(file)
    if not await asyncio.to_thread(is_job_file, file):
        raise InputError(_("is not a Jalon job"), shown)
    with TemporaryDirectory() as scratch:
        # What is verified is then what is read, even while the crew's app writes on.
        await asyncio.to_thread(snapshot, file, copy := Path(scratch, "job.jalon"))
        verdict = await verify_file(copy)
        if verdict.damage:
            text = _("is damaged, so nothing was restored ({cause}). Save what is intact with: jalon recover JOB NEW")
            raise InputError(text.format(cause=verdict.damage[0].replace(str(copy), shown)), shown)
        async with open_store(copy) as store, Journal(store).view() as source:
            office = source.roster.office
            # The file's word on its office is not signed. A verified event of that office is.
            signed = any(chain.stream.writer == office and chain.head.length for chain in source.chains)
            if office is None or office.device != office_store.device.key.public or not signed:
                raise InputError(_("is not a job that this office created"), shown)
            restored = await _restore(office_store, source, office.file_id, name, shown)
    if verdict.unadmitted:
        restored.notices.append(_("Entries of a device that never joined stay in the file. Invite that device."))
    return restored


async def _restore(office_store: OfficeStore, source: LogView, job: bytes, name: str, shown: str) -> Restored:
    jobs, notices = await office_store.jobs(), []
    held = next((known for known, known_job in jobs.items() if known_job == job), None)
    if not (name := held or name or (await logged_name(source))[1]):
        name = Path(shown).stem
        notices.append(_("The file does not hold the job's name, so the job is named after the file."))
    name = plain_name(name, "job")
    text = _("another job is called {name}; give this one a new name, or rename the other")
    taken = InputError(text.format(name=cite(name)))
    if not held:
        if name in jobs:
            raise taken
        await office_store.start_job(job)
    async with office_store.store(job) as store, Journal(store).view(write=True) as view:
        stored = await _copy_events(source, view, shown)
        if not held:
            await log_name(view, office_store.device, name)
        roster = view.roster
    if not held and not await office_store.name_job(job, name):
        raise taken
    crews = sorted({enrolment.crew for enrolment in roster.enrolments.values() if roster.may_sync(enrolment.writer)})
    if crews:
        text = _("These crews may sync: {crews}. Revoke again any that you revoked after this file last synced.")
        notices.insert(0, text.format(crews=", ".join(crews)))
    return Restored(
        name, job, [_("Restored {name}. Events taken in: {count}.").format(name=name, count=stored), *notices]
    )


async def _copy_events(source: LogView, view: LogView, shown: str) -> int:
    """Copies events by the rules of a sync. None of the file's facts come along, so the office forks no stream."""
    stored, have = 0, [head for head in view.heads if await source.holds(head)]
    while runs := await next_batch(source, await compare(source, have)):
        receipt = await accept(view, runs)
        if receipt.refused:
            text = _("is damaged, so nothing was restored ({cause}). Save what is intact with: jalon recover JOB NEW")
            raise InputError(text.format(cause=next(iter(receipt.refused.values()))), shown)
        stored += receipt.stored
        have += [run.end for run in runs]
    return stored
