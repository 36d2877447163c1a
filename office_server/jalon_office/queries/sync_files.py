"""Sync files that are uploaded and downloaded on the crews' page."""

import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory

from jalon.errors import InputError
from jalon.journal.errors import SyncError
from jalon.journal.sync.sync_file import Direction, FileReport
from jalon_office.compute.live_job import LiveJob


async def take_sync_file(live: LiveJob, name: str, content: bytes) -> FileReport:
    with TemporaryDirectory(prefix="jalon-") as folder:
        await asyncio.to_thread((path := Path(folder, "sync")).write_bytes, content)
        try:
            return await live.job.sync_file(path, Direction.READ)
        except InputError as error:
            raise InputError(error.cause, name) from None


async def office_sync_file(live: LiveJob) -> bytes:
    with TemporaryDirectory(prefix="jalon-") as folder:
        try:
            await live.job.sync_file(path := Path(folder, "sync"), Direction.WRITE)
        except SyncError as error:
            raise InputError(str(error)) from None
        return await asyncio.to_thread(path.read_bytes)
