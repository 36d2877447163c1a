"""Recomputes a job after each batch, while syncing goes on."""

import asyncio
import logging
from collections import Counter

from jalon.engine.compute import Engine
from jalon.jobs.job import Job
from jalon_office.archive import Archive

log = logging.getLogger(__name__)


class Reclassifier:
    """One task for each job. Batches that arrive during a computation share the next one."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._due: dict[bytes, asyncio.Event] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def request(self, name: str, job: bytes) -> None:
        if job not in self._due:
            self._due[job] = asyncio.Event()
            task = asyncio.create_task(self._follow(name, job))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._due[job].set()

    async def aclose(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _follow(self, name: str, job_id: bytes) -> None:
        try:
            async with self._archive.store(job_id) as store:
                job, due = Job(store, self._archive.device), self._due[job_id]
                engine = Engine(job.ledger)
                while await due.wait():
                    due.clear()
                    await job.refresh()
                    log.info("%s: %s", name, await asyncio.to_thread(_reclassify, engine))
        except Exception:
            # The entries are stored whatever went wrong here, and the next batch starts a new task.
            log.exception("%s: could not be reclassified", name)
        finally:
            del self._due[job_id]


def _reclassify(engine: Engine) -> str:
    engine.update()
    points = engine.points.values()
    grades: Counter[str] = Counter()
    for grade, count in Counter(point.grade for point in points).items():
        grades[f"{grade:g}" if grade % 1 == 0 else "floating"] += count
    return ", ".join(
        [
            f"points {len(points)}",
            *(f"class {grade}: {count}" for grade, count in sorted(grades.items())),
            f"not accepted {len(points) - engine.state.accepted}",
            f"undetermined {len(engine.undetermined)}",
            f"findings {len(engine.findings())}",
        ]
    )
