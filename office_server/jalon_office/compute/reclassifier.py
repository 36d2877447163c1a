"""Decides when a job is classified again, and by which server, while syncing goes on."""

import asyncio
import logging
import secrets
import time
from collections.abc import Coroutine
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from jalon.errors import InputError
from jalon.journal.errors import StoreError
from jalon_office.compute.worker_pool import IDLE_SECONDS, WorkerPool
from jalon_office.storage.office_store import OfficeStore
from jalon_office.storage.summaries import Classified, Stamp, mark_stale, stamps

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.5
# How long a job that has grown is left to the server that classified it last.
PATIENCE_SECONDS = 3.0
_LONGEST_PAUSE = 60.0
# An office that has just been restored must not load all of its jobs at once.
_LOADING = 8


@dataclass
class _Schedule:
    """The schedule of one job. `theirs` is another server's summary, and `since` when it was first seen to lag."""

    name: str = ""
    due: bool = False
    running: bool = False
    theirs: Stamp | None = None
    since: float | None = None
    pause: float = 0.0
    not_before: float = 0.0


class Reclassifier:
    """Classifies each job again when its log grows. Batches that arrive during a computation share the next one.

    Servers agree on nothing: each leaves a job to the one that classified it last, for as long as that one keeps up.
    Should two compute the same job, what they store is still right.
    """

    def __init__(self, office_store: OfficeStore, worker_pool: WorkerPool) -> None:
        self._office_store, self._worker_pool = office_store, worker_pool
        self._server, self._started = secrets.token_hex(8), time.time()
        self._schedules: dict[bytes, _Schedule] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._loading = asyncio.Semaphore(_LOADING)
        self._closed = False

    def start(self) -> None:
        self._launch(self._poll())

    def after_batch(self, name: str, job: bytes) -> None:
        schedule = self._schedule(job)
        schedule.name = name
        if schedule.theirs is None:
            self.request(job)

    def request(self, job: bytes, *, urgent: bool = True) -> None:
        if self._closed:
            return
        schedule = self._schedule(job)
        schedule.due = True
        if not schedule.running:
            schedule.running = True
            self._launch(self._follow(job, schedule, urgent or self._worker_pool.holds(job)))

    async def aclose(self) -> None:
        """Cancels all work. What is left undone is found by the next server that looks."""
        self._closed = True
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _schedule(self, job: bytes) -> _Schedule:
        return self._schedules.setdefault(job, _Schedule())

    def _launch(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _poll(self) -> None:
        """Finds what other processes have added, and what a killed server left unclassified."""
        first, failing, settled = True, False, None
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            try:
                positions = await self._office_store.positions()
                if positions == settled and not any(schedule.pause for schedule in self._schedules.values()):
                    continue
                stored = await stamps(self._office_store)
            except (StoreError, InputError) as error:
                if not failing:
                    log.error("The jobs cannot be looked over: %s", error, extra={"event": "store-failed"})
                failing, settled = True, None
                continue
            behind = {job for job, at in positions.items() if job not in stored or stored[job].position != at}
            for job in positions:
                self._consider(job, stored.get(job), job in behind or self._schedule(job).pause > 0)
            if first:
                self._launch(self._check([job for job in positions if job not in behind]))
            first, failing, settled = False, False, None if behind else positions

    def _consider(self, job: bytes, stamp: Stamp | None, behind: bool) -> None:
        schedule, now = self._schedule(job), time.monotonic()
        # An older summary says nothing about who is serving now, or who still holds the job.
        recent = max(self._started, time.time() - IDLE_SECONDS)
        theirs = stamp if stamp and stamp.server != self._server and stamp.moment > recent else None
        if theirs != schedule.theirs or not behind:
            schedule.theirs, schedule.since = theirs, None
        if behind and not schedule.running and now >= schedule.not_before:
            schedule.since = schedule.since or now
            if theirs is None or now - schedule.since >= PATIENCE_SECONDS:
                self.request(job, urgent=False)

    async def _check(self, jobs: list[bytes]) -> None:
        """Classifies these jobs one at a time, because another version of the engine may have made their summaries."""
        for job in jobs:
            held = self._worker_pool.holds(job)
            await self._classify(job, self._schedule(job))
            if not held:
                await self._worker_pool.release(job)

    async def _follow(self, job: bytes, schedule: _Schedule, urgent: bool) -> None:
        try:
            while schedule.due:
                async with nullcontext() if urgent else self._loading:
                    schedule.due = False
                    await self._classify(job, schedule)
                urgent = True
        finally:
            schedule.running = False

    async def _classify(self, job: bytes, schedule: _Schedule) -> None:
        began = time.monotonic()
        try:
            if not schedule.name:
                schedule.name = {known: name for name, known in (await self._office_store.jobs()).items()}.get(job, "")
            classified = await self._worker_pool.classify(job, self._server)
        except Exception as error:
            # The entries are stored whatever went wrong here.
            schedule.pause = min(2 * schedule.pause or LOOK_SECONDS, _LONGEST_PAUSE)
            schedule.not_before = time.monotonic() + schedule.pause
            with suppress(StoreError):
                await mark_stale(self._office_store, job)
            name, foreseen = schedule.name or job.hex(), isinstance(error, StoreError | InputError)
            fields = {"event": "classify-failed", "job": name}
            log.error("%s: could not be reclassified: %s", name, error, exc_info=not foreseen, extra=fields)
            return
        schedule.pause = schedule.not_before = 0.0
        if classified.stored:
            schedule.theirs = schedule.since = None
            _log_classified(schedule.name, classified, time.monotonic() - began)


def _log_classified(name: str, classified: Classified, duration: float) -> None:
    figures = classified.figures
    counts = [
        f"points {figures['points']}",
        *(f"class {grade}: {count}" for grade, count in sorted(figures["classes"].items()) if count),
        f"not accepted {figures['points'] - figures['accepted']}",
        f"undetermined {figures['undetermined']}",
        f"findings {figures['findings']}",
    ]
    fields = {
        "event": "classified",
        "job": name,
        **figures,
        "position": classified.position,
        "entries": classified.entries,
        "crews": classified.crews,
        "changed": classified.changed,
        "duration": round(duration, 4),
    }
    log.info("%s: %s", name, ", ".join(counts), extra=fields)
