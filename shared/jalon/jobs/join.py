"""Joining with a job file that may not exist yet."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from jalon.jobs.job import Job, SyncReport
from jalon.journal.errors import RefusedError, SyncError
from jalon.journal.sync.invitation import read_invitation


async def join_job(
    path: Path, invitation: str, on_warning: Callable[[str], None] | None = None
) -> tuple[str, SyncReport]:
    """Joins the office, creating the job file if need be. Gives the crew's name, and what the first sync did."""
    read_invitation(invitation)
    fresh = not await asyncio.to_thread(path.exists)
    async with Job.create(path, None) if fresh else Job.open(path) as job:
        try:
            report = await job.join(invitation)
            if on_warning and (warning := job.clock_warning):
                on_warning(warning)
            return job.crew, report
        except RefusedError as error:
            refusal = error
        except SyncError as error:
            # The file stays: the office may have spent the invitation on it, and only its answer got lost.
            raise SyncError(f"{error}; run the same command again to finish joining") from None
        unused = fresh and not job.joined and not await job.unsent()
    if unused:
        await asyncio.to_thread(path.unlink)
    raise refusal
