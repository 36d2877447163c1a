"""A job that the office holds computed, for its pages to ask."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.result import Result
from jalon.jobs.job import Job

T = TypeVar("T")


class LiveJob:
    """A job with its engine, for use inside a query or an action of the worker, where the two are in step."""

    def __init__(self, job: Job) -> None:
        self.job, self.ledger = job, job.ledger
        self.engine = Engine(Ledger())
        self._state: tuple[int, int] | None = None
        self._kept: dict[Hashable, Any] = {}
        self._changed: set[str] | None = None

    def compute(self) -> None:
        """Takes in the ledger's new records."""
        state = self.ledger.resets, len(self.ledger.records)
        if state == self._state:
            return
        # An engine that raised may be half updated.
        fresh, self._state, self._kept = self._state is None, None, {}
        if fresh:
            self.engine = Engine(self.ledger)
        changed = None if fresh else self.engine.update()
        self._state = state
        if changed is None or self._changed is None:
            self._changed = None
        else:
            self._changed |= changed

    def take_changes(self) -> set[str] | None:
        """The points that may have changed since the last call, or None for all. Only the summary writer calls it."""
        changed, self._changed = self._changed, set()
        return changed

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Makes something once for each state of the job. If it holds words, put the language in `key`."""
        if key not in self._kept:
            self._kept[key] = make()
        made: T = self._kept[key]
        return made

    @property
    def result(self) -> Result:
        return self.kept("result", self.engine.result)
