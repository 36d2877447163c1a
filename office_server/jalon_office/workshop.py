"""Where jobs are computed, away from the requests."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from typing import Concatenate, ParamSpec, TypeVar

from jalon.jobs.job import Job
from jalon_office.archive import Archive
from jalon_office.live_job import LiveJob

P = ParamSpec("P")
T = TypeVar("T")


class Workshop:
    """Questions and actions are functions of a module, and their arguments and answers can be pickled.

    They run one at a time for each job, in the caller's language, and see every entry stored before the call.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._live: dict[bytes, LiveJob] = {}
        self._turns: defaultdict[bytes, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._stores = AsyncExitStack()

    async def ask(
        self, job: bytes, question: Callable[Concatenate[LiveJob, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T:
        async with self._turns[job]:
            return await asyncio.to_thread(question, await self._current(job), *arguments, **keywords)

    async def act(
        self,
        job: bytes,
        action: Callable[Concatenate[LiveJob, P], Awaitable[T]],
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> T:
        """For what reads or writes the log. The job is reclassified afterwards."""
        async with self._turns[job]:
            return await action(await self._current(job), *arguments, **keywords)

    async def aclose(self) -> None:
        await self._stores.aclose()

    async def _current(self, job: bytes) -> LiveJob:
        if job not in self._live:
            store = await self._stores.enter_async_context(self._archive.store(job))
            self._live[job] = LiveJob(Job(store, self._archive.device))
        live = self._live[job]
        await live.job.refresh()
        await asyncio.to_thread(live.compute)
        return live
