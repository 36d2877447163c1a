"""The one thread that touches the engine and its copy of the ledger."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from jalon.book.entries import Ref, Unread
from jalon.book.ids import id_order
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.settings import Settings
from jalon.collector import without_collection
from jalon.engine.compute import Engine
from jalon.engine.result import PointClass, PointResult

T = TypeVar("T")

# Past this many points that came or went, sorting them all here is kinder to the UI thread than inserting each.
_MANY = 2000
# Seconds of a step of the proof. Each step has a fixed cost, but whatever comes next waits for its points to be judged.
_SHORT_STEP, _LONG_STEP = 0.1, 0.5
_FAILED = PointClass.FAILED


class Update(NamedTuple):
    """The results after new entries. `points` are those of the `changed`; if that is None, `ids` lists them all."""

    changed: set[str] | None
    points: dict[str, PointResult]
    undetermined: set[str]
    ids: list[str]
    failed: set[str]
    accepted: int
    unread: int
    settings: Settings
    proof_is_due: bool
    awaiting_proof: int
    background: int


class EngineThread:
    """Runs calls one at a time, in the order they were made, so an older result never overtakes a newer one."""

    def __init__(self, make_engine: type[Engine] = Engine) -> None:
        self._make_engine = partial(make_engine, defer_proof=True)
        self._ledger = Ledger()
        self._engine: Engine | None = None
        self._unread: list[Ref] = []
        # The points that the updates so far have listed.
        self._listed: set[str] = set()
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread: threading.Thread | None = None

    def start(self, ledger: Ledger) -> "asyncio.Future[Update]":
        """Computes this ledger from nothing. It belongs to the thread from now on."""

        def start() -> Update:
            self._ledger, self._engine, self._unread = ledger, None, _unread(ledger.records.values())
            return self._advance(lambda _engine: None)

        return self._submit(start)

    def take(self, records: Sequence[Record]) -> "asyncio.Future[Update]":
        def take(engine: Engine | None) -> set[str] | None:
            for record in records:
                self._ledger.add(record)
            self._unread += _unread(records)
            return engine.update(defer_proof=True) if engine else None

        return self._submit(lambda: self._advance(take))

    def prove(self, interrupted: Callable[[], bool], *, briefly: bool) -> "asyncio.Future[Update]":
        """Goes on with the proof that `take` has left for later, for one step or until it is `interrupted`.

        The step is short if asked for `briefly`, or if another call waits.
        """

        def prove(engine: Engine | None) -> set[str] | None:
            began = time.monotonic()

            def is_over() -> bool:
                step = _SHORT_STEP if briefly or not self._calls.empty() else _LONG_STEP
                return interrupted() or time.monotonic() - began > step

            return engine.prove(is_over) if engine else None

        return self._submit(lambda: self._advance(prove))

    def ask(self, question: Callable[[Engine, Ledger], T]) -> "asyncio.Future[T]":
        return self._submit(lambda: question(self._engine or self._make_engine(self._ledger), self._ledger))

    def close(self) -> None:
        if self._thread:
            self._calls.put(None)
        self._calls, self._thread = SimpleQueue(), None

    def _submit(self, call: Callable[[], T]) -> "asyncio.Future[T]":
        future: Future[T] = Future()
        self._calls.put((call, future))
        if self._thread is None:
            # A daemon, because quitting would wait for a thread of the loop's own pool.
            self._thread = threading.Thread(target=_serve, args=(self._calls,), name="engine", daemon=True)
            self._thread.start()
        return asyncio.wrap_future(future)

    def _advance(self, step: Callable[[Engine | None], set[str] | None]) -> Update:
        """Runs a step that returns the points it changed, or None for all, and describes the outcome."""
        # An engine that raised may be half updated, so it is only put back on success.
        engine, self._engine = self._engine, None
        with without_collection():
            changed = step(engine)
            engine = engine or self._make_engine(self._ledger)
            update = self._describe(engine, None if changed is None else set(changed))
        self._engine = engine
        return update

    def _describe(self, engine: Engine, changed: set[str] | None) -> Update:
        if changed is not None:
            points = {name: engine.points[name] for name in changed if name in engine.points}
            undetermined, ids = {name for name in changed if name in engine.undetermined}, []
            came_or_went = (changed & self._listed) ^ undetermined.union(points)
            self._listed ^= came_or_went
        if changed is None or len(came_or_went) > _MANY:
            changed, points, undetermined = None, dict(engine.points), set(engine.undetermined)
            # The points come in long sorted runs, which a set of them would lose.
            ids = sorted([*points, *undetermined], key=id_order)
            self._listed = set(ids)
        failed = {name for name, point in points.items() if point.grade == _FAILED}
        unread = sum(self._ledger.standing(ref) is not None for ref in self._unread)
        return Update(
            changed,
            points,
            undetermined,
            ids,
            failed,
            engine.accepted,
            unread,
            engine.settings,
            engine.proof_is_due,
            engine.awaiting_proof,
            engine.background,
        )


def _unread(records: Iterable[Record]) -> list[Ref]:
    return [record.ref for record in records if type(record.entry) is Unread]


def _serve(calls: "SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]") -> None:
    while waiting := calls.get():
        call, future = waiting
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)
