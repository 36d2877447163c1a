"""The time at which each crew last reached the office."""

import asyncio
import logging
import time
from contextlib import suppress

from jalon.journal.errors import StoreError
from jalon_office.storage.office_store import OfficeStore

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 2.0
_NOTE = """INSERT INTO contacts VALUES (?, ?, ?)
    ON CONFLICT (job, crew) DO UPDATE SET moment = excluded.moment WHERE contacts.moment < excluded.moment"""


async def last_contacts(office_store: OfficeStore) -> dict[bytes, dict[str, int]]:
    """The last contacts, in seconds since 1970, by job id and crew."""
    found: dict[bytes, dict[str, int]] = {}
    async with office_store.registry() as sql:
        for job, crew, moment in await sql.rows("SELECT job, crew, moment FROM contacts"):
            found.setdefault(bytes(job), {})[crew] = moment
    return found


class Contacts:
    """Records the crews' contacts. They come every few seconds, so they are stored together, and no sync waits."""

    def __init__(self, office_store: OfficeStore) -> None:
        self._office_store = office_store
        self._unwritten: dict[tuple[bytes, str], int] = {}
        self._closing = asyncio.Event()
        self._writer: asyncio.Task[None] | None = None

    def note(self, job: bytes, crew: str) -> None:
        self._unwritten[job, crew] = int(time.time())
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._keep_writing())

    async def aclose(self) -> None:
        self._closing.set()
        if self._writer:
            await self._writer

    async def _keep_writing(self) -> None:
        while self._unwritten:
            noted, self._unwritten = self._unwritten, {}
            try:
                async with self._office_store.registry(write=True, subject=b"contacts") as sql:
                    await sql.many(_NOTE, [(job, crew, moment) for (job, crew), moment in noted.items()])
            except StoreError as error:
                log.warning("The crews' last contacts could not be stored: %s", error, extra={"event": "store-failed"})
                if self._closing.is_set():
                    return
                self._unwritten = noted | self._unwritten
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), _PAUSE_SECONDS)
