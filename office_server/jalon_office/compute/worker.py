"""A worker process: it holds jobs computed, and carries out its server's orders on them."""

import asyncio
import gc
import os
import pickle
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any, BinaryIO, NamedTuple

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.errors import StoreError
from jalon.journal.storage.store import Store, Transaction
from jalon.translation import speaking
from jalon_office.compute.live_job import LiveJob
from jalon_office.compute.summary_writer import BehindError, SummaryWriter
from jalon_office.compute.worker_messages import LENGTH, Order, framed, pack_answer, pack_failure
from jalon_office.storage.office_store import OfficeStore, open_office_store
from jalon_office.storage.summaries import Classified

# A job uses one thread at a time. They are made as needed.
_THREADS = 256
# How long a job that computes keeps the others in this process waiting, each time they have read from their store.
_SWITCH_SECONDS = 0.001


class _BookmarkedStore:
    """`position` is where the log stood when it was last read."""

    def __init__(self, store: Store) -> None:
        self._store, self.position = store, 0

    @asynccontextmanager
    async def transaction(self, *, write: bool) -> AsyncIterator[Transaction]:
        async with self._store.transaction(write=write) as transaction:
            self.position = await transaction.position()
            yield transaction


class _Held(NamedTuple):
    live: LiveJob
    store: _BookmarkedStore
    summary_writer: SummaryWriter
    closing: AsyncExitStack


class _Bench:
    """Each job takes its orders one at a time, and computes in a thread, so the jobs of one worker go on together."""

    def __init__(self, office_store: OfficeStore, replies: BinaryIO) -> None:
        self._office_store, self._replies = office_store, replies
        self._held: dict[bytes, _Held] = {}
        self._turns: defaultdict[bytes, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._tasks: set[asyncio.Task[None]] = set()

    def take(self, order: Order) -> None:
        task = asyncio.create_task(self._answer(order))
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

    async def _answer(self, order: Order) -> None:
        async with self._turns[order.job]:
            try:
                with speaking(order.language):
                    answer = pack_answer(await self._carry_out(order))
            except Exception as error:
                answer = pack_failure(error)
        try:
            self._replies.write(framed((order.number, answer)))
            self._replies.flush()
        except OSError:
            os._exit(0)

    async def _carry_out(self, order: Order) -> object:
        if order.task == "drop":
            await self._drop(order.job)
            return None
        held = self._held.get(order.job) or await self._open(order.job)
        if order.task == "classify":
            return await self._classify(held, pickle.loads(order.content))
        # This may import the function's module.
        function, arguments, keywords = await asyncio.to_thread(pickle.loads, order.content)
        await held.live.job.refresh()
        await asyncio.to_thread(held.live.compute)
        if order.task == "act":
            # On an event loop of its own: an import computes for seconds between two awaits.
            return await asyncio.to_thread(asyncio.run, function(held.live, *arguments, **keywords))
        return await asyncio.to_thread(function, held.live, *arguments, **keywords)

    async def _classify(self, held: _Held, server: str) -> Classified:
        while True:
            await held.live.job.refresh()
            await asyncio.to_thread(held.summary_writer.count)
            with suppress(BehindError):
                return await held.summary_writer.store(held.store.position, server)

    async def _open(self, job: bytes) -> _Held:
        closing = AsyncExitStack()
        store = _BookmarkedStore(await closing.enter_async_context(self._office_store.store(job)))
        live = LiveJob(Job(store, self._office_store.device))
        self._held[job] = _Held(live, store, SummaryWriter(self._office_store, job, live), closing)
        return self._held[job]

    async def _drop(self, job: bytes) -> None:
        if job in self._held:
            await self._held.pop(job).closing.aclose()
            # A job is full of cycles, and an idle process would never come round to them.
            gc.collect()


def _receive(orders: BinaryIO) -> Any:
    """The pipe ends when the server does, however that died, and nothing here is worth finishing then."""
    if len(start := orders.read(LENGTH.size)) == LENGTH.size:
        (length,) = LENGTH.unpack(start)
        if len(data := orders.read(length)) == length:
            return pickle.loads(data)
    os._exit(0)


def _listen(orders: BinaryIO, deliver: Callable[[Order | None], object]) -> None:
    while True:
        deliver(_receive(orders))


async def _work(orders: BinaryIO, replies: BinaryIO) -> None:
    """The first message is the archive's address, which may hold a password. None is the last."""
    loop, waiting = asyncio.get_running_loop(), asyncio.Queue[Order | None]()
    loop.set_default_executor(ThreadPoolExecutor(_THREADS))
    try:
        bench = _Bench(await asyncio.to_thread(open_office_store, _receive(orders), create=True), replies)
    except (StoreError, InputError) as error:
        # The server logs this, and starts another worker when it next needs one.
        sys.exit(str(error))

    def deliver(order: Order | None) -> None:
        loop.call_soon_threadsafe(waiting.put_nowait, order)

    threading.Thread(target=_listen, args=(orders, deliver), daemon=True).start()
    while order := await waiting.get():
        bench.take(order)
    await bench.aclose()
    # A thread may still be computing what nobody waits for.
    os._exit(0)


def main() -> None:
    # A service manager signals every process at once, but the server still needs us for the requests under way.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.setswitchinterval(_SWITCH_SECONDS)
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Nothing else may use the pipes. On Windows, loading a library can wait on a standard input being read.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    asyncio.run(_work(orders, replies))


if __name__ == "__main__":
    main()
