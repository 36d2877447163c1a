"""Opens a job and runs the app on it."""

import asyncio
import gc
import os
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from rich.console import Console
from rich.text import Text

from jalon.jobs.job import Job
from jalon.translation import LANGUAGES, _, preferred_language, set_language
from jalon_field.app import preferences
from jalon_field.app.field_app import FieldApp
from jalon_field.session.job_session import JobSession

# Seconds for which a long computation may keep the interpreter from the thread that takes keys.
_SWITCH_INTERVAL = 0.001
_LARGE_JOB = 2000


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
    return app.return_code


@asynccontextmanager
async def opened(path: Path) -> AsyncIterator[FieldApp]:
    """The app, ready to run, in a process that is tuned for it."""

    def settle(changed: set[str] | None) -> None:
        # A job is millions of objects that stay. Each full collection over them would stall the keys for a second.
        if changed is None:
            gc.freeze()
            gc.enable()

    def collected(phase: str, details: dict[str, int]) -> None:
        # The findings, the map and the plan come later, and stay too.
        if phase == "stop" and details["generation"] == 2 and len(session.ids) >= _LARGE_JOB:
            gc.freeze()

    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.disable()
    try:
        async with AsyncExitStack() as stack:
            with Console(stderr=True).status(Text(_("Opening {job}…").format(job=path.name))):
                session = JobSession(await stack.enter_async_context(Job.open(path)), path.stem)
            session.results_changed.subscribe(settle)
            gc.callbacks.append(collected)
            stack.callback(gc.callbacks.remove, collected)
            yield FieldApp(session)
    finally:
        gc.enable()
