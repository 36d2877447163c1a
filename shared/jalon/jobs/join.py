"""Joining with a job file that may not exist yet."""

import asyncio
import os
import re
from collections.abc import Callable
from pathlib import Path

from jalon.errors import InputError, plain_cause
from jalon.jobs.job import Job, SyncReport
from jalon.journal.errors import RefusedError, SyncError
from jalon.journal.sync.invitation import read_invitation
from jalon.readers.text import decode
from jalon.translation import _


async def join_job(
    path: Path, invitation: str, on_warning: Callable[[str], None] | None = None
) -> tuple[str, SyncReport]:
    """Joins the office, creating the job file if need be. Gives the crew's name, and what the first sync did."""
    invitation = await asyncio.to_thread(_invitation_word, invitation)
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


def _invitation_word(given: str) -> str:
    """The invitation, given as itself, as the whole line that the office shows, or as a file that holds either."""
    if os.path.isfile(given):  # noqa: PTH113 - Path raises on a word too long for a file's name
        try:
            with Path(given).open("rb") as file:
                given = decode(file.read(65536), given)
        except OSError as error:
            raise InputError(_("cannot be read: {cause}").format(cause=plain_cause(error)), given) from None
    return re.sub(r"^\s*jalon\s+join\s+\S+\s", "", given)
