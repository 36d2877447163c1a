"""The field app."""

import asyncio
from pathlib import Path

from jalon.jobs.job import Job
from jalon_field.app.field_app import FieldApp


def run(path: Path) -> None:
    """Opens the job at `path` in the terminal, until the surveyor quits."""
    if status := asyncio.run(_run(path)):
        raise SystemExit(status)


async def _run(path: Path) -> int | None:
    async with Job.open(path) as job:
        app = FieldApp(job, path.stem)
        await app.run_async()
    return app.return_code
