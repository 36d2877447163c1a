"""Opens a job and runs the app on it."""

import asyncio
import gc
import os
import sys
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path

from jalon.collector import keep_all, without_collection
from jalon.jobs.job import Job
from jalon.journal.device import this_device
from jalon.journal.storage.sqlite_store import open_store
from jalon.translation import LANGUAGES, _, ngettext, preferred_language, set_language
from jalon_field.app import preferences
from jalon_field.app.field_app import FieldApp
from jalon_field.session.job_session import JobSession

# Seconds for which a long computation may keep the interpreter from the thread that takes keys.
_SWITCH_INTERVAL = 0.001
_LARGE_JOB = 2000
# A job file of up to so many bytes is read in a fraction of a second, before the screen appears.
_READ_AT_ONCE = 1_000_000


def choose_language() -> None:
    """Sets the language: JALON_LANGUAGE, or else the choice remembered on this device, or else the system's."""
    remembered = "" if os.environ.get("JALON_LANGUAGE") else preferences.recall().get("language", "")
    set_language(remembered if remembered in LANGUAGES else preferred_language())


def launch(path: Path) -> None:
    choose_language()
    if status := asyncio.run(_run(path)):
        raise SystemExit(status)


async def _run(path: Path) -> int | None:
    async with opened(path) as app:
        preferences.remember(path)
        await app.run_async()
    waiting = app.session.waiting
    if (count := len(waiting.lines) + len(waiting.set_aside)) and preferences.waiting_lines(path):
        unsaved = ngettext("{count} line is not saved.", "{count} lines are not saved.", count).format(count=count)
        sys.stderr.write(f"{unsaved} {_('The waiting lines come back when you next open this job.')}\n")
    return app.return_code


@asynccontextmanager
async def opened(path: Path) -> AsyncIterator[FieldApp]:
    """The app, ready to run, in a process that is tuned for it."""
    opening = ExitStack()

    def settle(changed: set[str] | None) -> None:
        # A job is millions of objects that stay. Each full collection over them would stall the keys for a second.
        if changed is None:
            keep_all()
        if session.proved or session.failure:
            opening.close()

    def collected(phase: str, details: dict[str, int]) -> None:
        # The findings, the map and the plan come later, and stay too.
        if phase == "stop" and details["generation"] == 2 and len(session.ids) >= _LARGE_JOB:
            keep_all()

    sys.setswitchinterval(_SWITCH_INTERVAL)
    with opening:
        opening.enter_context(without_collection(keep=True))
        async with open_store(path) as store:
            job, large = Job(store, this_device()), (await asyncio.to_thread(path.stat)).st_size > _READ_AT_ONCE
            if not large:
                await job.refresh()
            session = JobSession(job, path.stem, reading=large)
            session.results_changed.subscribe(settle)
            gc.callbacks.append(collected)
            try:
                yield FieldApp(session)
            finally:
                gc.callbacks.remove(collected)
                await session.release_job()
