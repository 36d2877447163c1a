"""Keeps a job in step with the office, without ever making the surveyor wait."""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import import_module

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.errors import StoreError, SyncError
from jalon.journal.sync.client import Send

# The most seconds for which a step of a sync waits for an entry's class. A long computation must not stop syncing.
_COURTESY = 0.2


@dataclass(frozen=True, slots=True)
class SyncStatus:
    """How sync stands. `unsent` is None while it cannot be counted; `failure` is why the last attempt failed.

    `clock_warning` is a translated sentence while this device's clock is far from the office's.
    """

    joined: bool = False
    unsent: int | None = None
    failure: str | None = None
    last_contact: datetime | None = None
    clock_warning: str | None = None


@dataclass(frozen=True, slots=True)
class Pace:
    """Seconds between syncs: on a quiet job, after a first failure, and at most after many.

    The office never calls a crew, so for `busy_for` seconds after an entry has come or gone it is asked more often.
    """

    period: float = 10.0
    first_retry: float = 2.0
    longest_retry: float = 60.0
    busy_period: float = 2.0
    busy_for: float = 300.0

    def pause(self, failures: int, quiet_for: float, chance: float) -> float:
        """Seconds until the next sync. `chance`, 0 to 1, takes up to half off a retry, so crews come back apart."""
        if not failures:
            return min(self.busy_period, self.period) if quiet_for < self.busy_for else self.period
        return min(self.first_retry * 2.0 ** min(failures - 1, 30), self.longest_retry) * (1 - chance / 2)


class BackgroundSync:
    """Syncs a job again and again. Calls `on_status` when the status changes, and `on_received` on new entries.

    `give_way` returns once no entry is on its way to the screen. Each step of a sync waits for that, as it would
    share the thread and the job's file with the entry.
    """

    def __init__(
        self,
        job: Job,
        on_status: Callable[[SyncStatus], None],
        on_received: Callable[[], None],
        pace: Pace | None = None,
        give_way: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        self.status = SyncStatus(joined=job.joined)
        self._job = job
        self._on_status = on_status
        self._on_received = on_received
        self._pace = pace or Pace()
        self._give_way = give_way
        self._failures = 0
        self._last_news = time.monotonic()
        self._due = asyncio.Event()

    async def run(self) -> None:
        """Syncs until cancelled."""
        await self._recount()
        while True:
            self._due.clear()
            if self._job.joined:
                await self._attempt()
            pause = self._pace.pause(self._failures, time.monotonic() - self._last_news, random.random())
            with suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await self._due.wait()

    async def written(self) -> None:
        """Notes a new entry and syncs soon. It does not cut a back-off short, which spares the battery."""
        self._last_news = time.monotonic()
        await self._recount()
        if not self._failures:
            self._due.set()

    def sync_now(self) -> None:
        self._due.set()

    async def _attempt(self) -> None:
        held, received, failure = len(self._job.ledger.records), 0, None
        try:
            await self._yield_to_entries()
            received = (await self._job.sync(self._transport)).received
        except (SyncError, StoreError, InputError) as error:
            failure = str(error)
        except Exception as error:
            # A fault in syncing must not end the day's entry; it is shown like any other cause.
            failure = f"{type(error).__name__}: {error}"
        self._failures = 0 if failure is None else self._failures + 1
        # A sync that broke off may have delivered some batches first.
        if received or len(self._job.ledger.records) != held:
            self._last_news = time.monotonic()
            self._on_received()
        contact = datetime.now() if failure is None else self.status.last_contact
        self.status = replace(self.status, failure=failure, last_contact=contact, clock_warning=self._job.clock_warning)
        await self._recount()

    @asynccontextmanager
    async def _transport(self, url: str) -> AsyncIterator[Send]:
        async def exchange(request: bytes) -> bytes:
            await self._yield_to_entries()
            reply: bytes = await send(request)
            await self._yield_to_entries()
            return reply

        # Importing the HTTP client in this thread would hold up the keys for some tenths of a second.
        http = await asyncio.to_thread(import_module, "jalon.journal.sync.http")
        async with http.http_transport(url) as send:
            yield exchange
            await self._yield_to_entries()

    async def _yield_to_entries(self) -> None:
        if self._give_way:
            with suppress(TimeoutError):
                async with asyncio.timeout(_COURTESY):
                    await self._give_way()

    async def _recount(self) -> None:
        await self._yield_to_entries()
        try:
            unsent: int | None = await self._job.unsent()
        except StoreError:
            unsent = None
        self.status = replace(self.status, joined=self._job.joined, unsent=unsent)
        self._on_status(self.status)
