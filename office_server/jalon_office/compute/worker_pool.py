"""The pool of worker processes in which jobs are computed, away from the HTTP requests."""

import asyncio
import logging
import os
import pickle
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Concatenate, Literal, NamedTuple, ParamSpec, TypeVar

from jalon.jobs.worker_process import WorkerProcess
from jalon.journal.errors import StoreError
from jalon.translation import language
from jalon_office.compute.live_job import LiveJob
from jalon_office.storage.office_store import OfficeStore
from jalon_office.storage.summaries import Classified

log = logging.getLogger(__name__)

Task = Literal["ask", "act", "classify", "drop"]
P = ParamSpec("P")
T = TypeVar("T")

WORKERS = min(max(os.cpu_count() or 2, 2), 4)
IDLE_SECONDS = 600.0
# Each copy of a job takes as much memory as the job, so further long work on it waits.
_COPIES_ASIDE = 3


class Request(NamedTuple):
    """A task for a worker. `content` is pickled apart, so that a request that cannot be read fails alone."""

    task: Task
    job: bytes
    language: str
    content: bytes = b""
    copy: int = 0


@dataclass
class _Assignment:
    worker: WorkerProcess
    used: float = 0.0
    calls: int = 0


class WorkerPool:
    """Runs questions and actions on jobs, in worker processes.

    Questions and actions are functions of a module, and their arguments and answers can be pickled. They run one at a
    time for each job, in the caller's language, and see every entry stored before the call. A job stays with one worker
    until it has been idle for IDLE_SECONDS. `on_act` is told the job after each action.

    Long work, such as an import or an export, runs *aside*: on another copy of the job, while copy 0 answers the pages.
    """

    def __init__(self, office_store: OfficeStore) -> None:
        self.on_act: Callable[[bytes], None] = lambda job: None
        self._address = office_store.address
        self._workers: list[WorkerProcess] = []
        self._assignments: dict[tuple[bytes, int], _Assignment] = {}
        self._releasing: asyncio.Task[None] | None = None

    async def ask(
        self, job: bytes, question: Callable[Concatenate[LiveJob, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T:
        answer: T = await self._request("ask", job, (question, arguments, keywords))
        return answer

    async def act(
        self,
        job: bytes,
        action: Callable[Concatenate[LiveJob, P], Awaitable[T]],
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> T:
        """Runs an action, which may read or write the log. The job is reclassified afterwards."""
        try:
            answer: T = await self._request("act", job, (action, arguments, keywords))
            return answer
        finally:
            self.on_act(job)

    async def ask_aside(
        self, job: bytes, question: Callable[Concatenate[LiveJob, P], T], *arguments: P.args, **keywords: P.kwargs
    ) -> T:
        answer: T = await self._request("ask", job, (question, arguments, keywords), self._least_busy_copy(job))
        return answer

    async def act_aside(
        self,
        job: bytes,
        action: Callable[Concatenate[LiveJob, P], Awaitable[T]],
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> T:
        try:
            answer: T = await self._request("act", job, (action, arguments, keywords), self._least_busy_copy(job))
            return answer
        finally:
            self.on_act(job)

    async def classify(self, job: bytes, server: str) -> Classified:
        """Stores the job's summary and class steps, in the name of this server."""
        classified: Classified = await self._request("classify", job, server)
        return classified

    def holds(self, job: bytes, copy: int = 0) -> bool:
        return (job, copy) in self._assignments and not self._assignments[job, copy].worker.ended

    async def release(self, job: bytes, copy: int = 0) -> None:
        """Frees the memory of one copy of the job, unless it is in use."""
        if (assigned := self._assignments.get((job, copy))) and not assigned.calls:
            del self._assignments[job, copy]
            with suppress(StoreError):
                await assigned.worker.request(Request("drop", job, language(), copy=copy))

    async def aclose(self) -> None:
        if self._releasing:
            self._releasing.cancel()
        workers, self._workers, self._assignments, self._releasing = self._workers, [], {}, None
        await asyncio.gather(*(worker.aclose() for worker in workers))

    async def _request(self, task: Task, job: bytes, content: object, copy: int = 0) -> Any:
        if not self.holds(job, copy):
            self._assignments[job, copy] = _Assignment(self._choose())
        self._releasing = self._releasing or asyncio.create_task(self._release_idle())
        assigned = self._assignments[job, copy]
        assigned.calls += 1
        try:
            return await assigned.worker.request(Request(task, job, language(), pickle.dumps(content), copy))
        finally:
            assigned.calls -= 1
            assigned.used = time.monotonic()

    def _least_busy_copy(self, job: bytes) -> int:
        def calls(copy: int) -> int:
            return assigned.calls if (assigned := self._assignments.get((job, copy))) else 0

        return min(range(1, _COPIES_ASIDE + 1), key=calls)

    def _choose(self) -> WorkerProcess:
        """The least busy worker. Another is started only when none is free."""
        self._workers = [worker for worker in self._workers if not worker.ended]
        jobs = Counter(assigned.worker for assigned in self._assignments.values())
        if len(self._workers) < WORKERS and all(jobs[worker] for worker in self._workers):
            self._workers.append(WorkerProcess("jalon_office.compute.worker", log))
            self._workers[-1].send(self._address)
        return min(self._workers, key=lambda worker: (worker.load, jobs[worker]))

    async def _release_idle(self) -> None:
        while True:
            await asyncio.sleep(IDLE_SECONDS / 10)
            for job, copy in list(self._assignments):
                if (assigned := self._assignments.get((job, copy))) and assigned.used < time.monotonic() - IDLE_SECONDS:
                    await self.release(job, copy)
            # Python seldom gives memory back, so a worker without jobs goes too.
            needed = {assigned.worker for assigned in self._assignments.values()}
            await asyncio.gather(*(worker.aclose() for worker in self._workers if worker not in needed))
