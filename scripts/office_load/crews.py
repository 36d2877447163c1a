"""Crews that enter their share of a village and sync after every few entries, with whichever server answers."""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple

from jalon.jobs.job import Job
from jalon.journal.errors import RefusedError, SyncError
from jalon.journal.keys import Purpose
from jalon.journal.sync.client import Send
from jalon.journal.sync.http import http_transport
from jalon.journal.sync.messages import unseal

ENTRIES_PER_SYNC = 5
_RETRY_SECONDS = 1.0


class Batch(NamedTuple):
    """`through` counts the crew's entries so far. `begun` is the start of the sync, `sent` when they first left."""

    size: int
    through: int
    begun: float
    sent: float


def shares(lines: Sequence[str], crews: int) -> list[list[str]]:
    """About as many lines for each crew. A set-up or a measuring line stays in one piece."""
    pieces: list[list[str]] = []
    for line in lines:
        if line.startswith(("shot", "ortho")):
            pieces[-1].append(line)
        else:
            pieces.append([line])
    shared: list[list[str]] = [[] for _ in range(crews)]
    for piece in pieces:
        min(shared, key=len).extend(piece)
    return shared


class Crew:
    def __init__(self, name: str, job: Job, lines: Sequence[str], urls: Sequence[str]) -> None:
        self.name, self.job, self._lines, self._urls = name, job, lines, list(urls)
        self.written: list[str] = []
        self.batches: list[Batch] = []
        self.failures = 0
        self._sent: float | None = None

    @asynccontextmanager
    async def transport(self, url: str) -> AsyncIterator[Send]:
        """After a failure, the next sync goes to the other server."""

        async def carry(request: bytes) -> bytes:
            if self._sent is None and unseal(request, Purpose.REQUEST)[1].get("runs"):
                self._sent = time.time()
            try:
                return await deliver(request)
            except SyncError:
                self._urls.reverse()
                raise

        async with http_transport(self._urls[0]) as deliver:
            yield carry

    async def work(self, done: Callable[[int], None]) -> None:
        for start in range(0, len(self._lines), ENTRIES_PER_SYNC):
            records = await self.job.add(self._lines[start : start + ENTRIES_PER_SYNC])
            self.written += [record.ref for record in records]
            begun, self._sent = time.time(), None
            await self.sync()
            assert self._sent is not None
            self.batches.append(Batch(len(records), len(self.written), begun, self._sent))
            done(len(records))

    async def sync(self) -> None:
        while True:
            try:
                await self.job.sync(self.transport)
            except RefusedError:
                raise
            except SyncError:
                self.failures += 1
                await asyncio.sleep(random.uniform(0, _RETRY_SECONDS))
            else:
                return
