"""Plans the tapes in a process of its own.

A plan looks at the whole job. In a thread it would hold the interpreter, and every key would wait for it.
"""

import os
from collections.abc import Awaitable, Callable, Sequence

from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.collector import keep_all, without_collection
from jalon.engine.compute import Engine
from jalon.engine.planning import Plan
from jalon.jobs.worker_process import ParentPipe, WorkerProcess

# Records pickled at a time: a few milliseconds' work.
_BATCH = 100


class PlanError(Exception):
    """No plan could be made. The next request must start afresh."""


class Planner:
    """The app's handle on the planning process. `give_way` returns once no entry is on its way to the screen."""

    def __init__(self, give_way: Callable[[], Awaitable[None]]) -> None:
        self._give_way = give_way
        self._worker: WorkerProcess | None = None

    async def plan(self, records: Sequence[Record], max_length: float, *, afresh: bool) -> Plan:
        """Plans the job. `records` are those that are new since the last request, or all of them if `afresh`."""
        try:
            worker = self._worker = self._worker or WorkerProcess(__name__)
            for start in range(0, len(records), _BATCH):
                await self._give_way()
                await worker.request((afresh and not start, records[start : start + _BATCH], None))
            answer: Plan = await worker.request((afresh and not records, (), max_length))
        except Exception as error:
            self.close()
            raise PlanError(f"{type(error).__name__}: {error}") from error
        return answer

    def close(self) -> None:
        if worker := self._worker:
            self._worker = None
            worker.kill()


def _serve(pipe: ParentPipe) -> None:
    """The planning process: takes in records, and plans when a request names a longest tape."""
    if hasattr(os, "nice"):
        os.nice(10)
    ledger, engine = Ledger(), None
    while True:
        with without_collection():
            number, (afresh, records, max_length) = pipe.receive()
            if afresh:
                ledger.reset(())
            for record in records:
                ledger.add(record)
            if engine is None:
                keep_all()
        if max_length is None:
            pipe.answer(number, None)
            continue
        try:
            engine = engine or Engine(ledger)
            engine.update()
            pipe.answer(number, engine.plan(max_length))
        except Exception as error:
            pipe.fail(number, error)


if __name__ == "__main__":
    _serve(ParentPipe())
