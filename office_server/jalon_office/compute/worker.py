"""A worker process of the office: it keeps jobs open and computed, and answers its server's requests on them."""

import asyncio
import gc
import os
import pickle
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from typing import NamedTuple

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.jobs.worker_process import ParentPipe
from jalon.journal.errors import StoreError
from jalon.journal.storage.store import Store, Transaction
from jalon.translation import speaking
from jalon_office.compute.live_job import LiveJob
from jalon_office.compute.summary_writer import BehindError, SummaryWriter
from jalon_office.compute.worker_pool import Request
from jalon_office.storage.office_store import OfficeStore, open_office_store
from jalon_office.storage.summaries import Classified

# A job uses one thread at a time. They are made as needed.
_THREADS = 256
# How long a job that computes keeps the others in this process waiting, each time they have read from their store.
_SWITCH_SECONDS = 0.001


class _PositionedStore:
    """A store that remembers the `position` at which the log stood when it was last read."""

    def __init__(self, store: Store) -> None:
        self._store, self.position = store, 0

    @asynccontextmanager
    async def transaction(self, *, write: bool) -> AsyncIterator[Transaction]:
        async with self._store.transaction(write=write) as transaction:
            self.position = await transaction.position()
            yield transaction


class _OpenJob(NamedTuple):
    live: LiveJob
    store: _PositionedStore
    summary_writer: SummaryWriter
    closing: AsyncExitStack


class _OpenJobs:
    """The jobs of one worker. Each copy takes its requests in turn and computes in a thread, so all go on together."""

    def __init__(self, office_store: OfficeStore, pipe: ParentPipe) -> None:
        self._office_store, self._pipe = office_store, pipe
        self._held: dict[tuple[bytes, int], _OpenJob] = {}
        self._turns: defaultdict[tuple[bytes, int], asyncio.Lock] = defaultdict(asyncio.Lock)
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, number: int, request: Request) -> None:
        task = asyncio.create_task(self._answer(number, request))
        self._tasks.add(task)
        task.add_done_callback(self._finished)

    async def aclose(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for held in self._held.values():
            await held.closing.aclose()
        await self._office_store.aclose()

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        # `without_collection` switches the whole process, and two threads that overlap in it can leave it off.
        if not self._tasks:
            gc.enable()

    async def _answer(self, number: int, request: Request) -> None:
        async with self._turns[request.job, request.copy]:
            try:
                with speaking(request.language):
                    self._pipe.answer(number, await self._carry_out(request))
            except Exception as error:
                self._pipe.fail(number, error)

    async def _carry_out(self, request: Request) -> object:
        if request.task == "drop":
            await self._drop(request.job, request.copy)
            return None
        held = self._held.get((request.job, request.copy)) or await self._open(request.job, request.copy)
        if request.task == "classify":
            return await self._classify(held, pickle.loads(request.content))
        # This may import the function's module.
        function, arguments, keywords = await asyncio.to_thread(pickle.loads, request.content)
        await held.live.job.refresh()
        await asyncio.to_thread(held.live.compute)
        if request.task == "act":
            # On an event loop of its own: an import computes for seconds between two awaits.
            return await asyncio.to_thread(asyncio.run, function(held.live, *arguments, **keywords))
        return await asyncio.to_thread(function, held.live, *arguments, **keywords)

    async def _classify(self, held: _OpenJob, server: str) -> Classified:
        while True:
            await held.live.job.refresh()
            await asyncio.to_thread(held.summary_writer.count)
            with suppress(BehindError):
                return await held.summary_writer.store(held.store.position, server)

    async def _open(self, job: bytes, copy: int) -> _OpenJob:
        closing = AsyncExitStack()
        store = _PositionedStore(await closing.enter_async_context(self._office_store.store(job)))
        live = LiveJob(Job(store, self._office_store.device))
        self._held[job, copy] = _OpenJob(live, store, SummaryWriter(self._office_store, job, live), closing)
        return self._held[job, copy]

    async def _drop(self, job: bytes, copy: int) -> None:
        if (job, copy) in self._held:
            await self._held.pop((job, copy)).closing.aclose()
            # A job is full of cycles, and an idle process would never come round to them.
            gc.collect()


async def _serve(pipe: ParentPipe) -> None:
    """Answers requests. The first message is the office store's address, which may hold a password; None the last."""
    loop = asyncio.get_running_loop()
    loop.set_default_executor(ThreadPoolExecutor(_THREADS))
    try:
        jobs = _OpenJobs(await asyncio.to_thread(open_office_store, pipe.receive()[1], create=True), pipe)
    except (StoreError, InputError) as error:
        # The server logs this, and starts another worker when it next needs one.
        sys.exit(str(error))
    closing = asyncio.Event()

    def listen() -> None:
        while True:
            number, request = pipe.receive()
            loop.call_soon_threadsafe(partial(jobs.start, number, request) if request else closing.set)

    threading.Thread(target=listen, daemon=True).start()
    await closing.wait()
    await jobs.aclose()
    # A thread may still be computing what nobody waits for.
    os._exit(0)


def main() -> None:
    # A service manager signals every process at once, but the server still needs us for the requests under way.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.setswitchinterval(_SWITCH_SECONDS)
    asyncio.run(_serve(ParentPipe()))


if __name__ == "__main__":
    main()
