"""Keeps a result in step with a changing ledger, off the thread that takes keys."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace

from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.engine.compute import compute
from jalon.engine.result import Result

Engine = Callable[[Ledger], Result]


@dataclass(frozen=True, slots=True)
class Outcome:
    """The latest result there is. Unless it is `current`, it vouches for nothing."""

    result: Result | None = None
    current: bool = False
    failure: str | None = None


class LiveResult:
    """Runs one computation at a time, so that an older result can never overtake a newer one."""

    def __init__(
        self, ledger: Callable[[], Ledger], on_outcome: Callable[[Outcome], None], engine: Engine = compute
    ) -> None:
        self.outcome = Outcome()
        self._ledger = ledger
        self._on_outcome = on_outcome
        self._engine = engine
        self._changed = asyncio.Event()

    def ledger_changed(self) -> None:
        self._changed.set()
        if self.outcome.current:
            self._publish(replace(self.outcome, current=False))

    async def run(self) -> None:
        """Computes now and after every change, until cancelled."""
        while True:
            self._changed.clear()
            shown = self.outcome.result
            try:
                result = await self._in_thread(list(self._ledger().records.values()))
                self._publish(Outcome(result, current=not self._changed.is_set()))
            except Exception as error:
                # Observations can still be taken down, and the next one may be the void that mends this.
                self._publish(Outcome(shown, failure=f"{type(error).__name__}: {error}"))
            await self._changed.wait()

    def _publish(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self._on_outcome(outcome)

    def _in_thread(self, snapshot: list[Record]) -> "asyncio.Future[Result]":
        future: Future[Result] = Future()
        future.set_running_or_notify_cancel()

        def work() -> None:
            try:
                future.set_result(self._engine(Ledger(snapshot)))
            except Exception as error:
                future.set_exception(error)

        # A daemon, because quitting would wait for a thread of the loop's own pool.
        threading.Thread(target=work, name="compute", daemon=True).start()
        return asyncio.wrap_future(future)
