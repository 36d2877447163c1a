"""The open job with its results: the one object that widgets read, write through and listen to."""

import asyncio
import time
from bisect import bisect_left
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar

from jalon.book.entries import Entry, Gnss, Line, Ref, Station
from jalon.book.entry_writer import EntryWriter
from jalon.book.ids import id_order
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.engine.compute import Engine
from jalon.engine.planning import Plan
from jalon.engine.result import DEFAULT_MAX_LENGTH, Finding, PointResult, TraverseResult
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.live.intake import Received
from jalon.readers.options import NO_HINTS, Hints
from jalon.translation import _
from jalon_field.session.engine_thread import EngineThread, Update
from jalon_field.session.finding_list import FindingList, Shown
from jalon_field.session.instrument import InstrumentLink
from jalon_field.session.planner import PlanError, Planner
from jalon_field.session.rover import RoverLink
from jalon_field.session.subscriptions import Subscriptions
from jalon_field.session.waiting_lines import MEND_FIRST, WaitingLines

T = TypeVar("T")

# Seconds that an entry waits for its result, so that both are painted together.
_RESULT_TIMEOUT = 0.05
# Seconds without an entry before work that looks at the whole job begins.
_IDLE = 0.15
# Seconds between a class and its proof, in which the class is painted.
_PROOF_DELAY = 0.02
# Seconds between repaints of a long proof's progress.
_PROOF_PROGRESS = 1.0


class JobSession:
    """The open job and its latest results, for the UI thread, kept up to date while `run` is going.

    Write only through `enter`, `import_files` and `instrument`. While `current` is False the results lag behind the
    entries, and nothing may be shown as accepted. `findings` and `traverses` follow a moment after the points, and
    `plan` later still. The proof follows the classes, and `proving` is True while it takes longer than a moment.

    With `reading`, the job's log is still to be read, which `run` does in another thread. Until then nothing else may
    touch `job`.
    """

    def __init__(self, job: Job, name: str = "", make_engine: type[Engine] = Engine, *, reading: bool = False) -> None:
        self.job, self.name, self.reading = job, name, reading
        self.current = self.proving = False
        self.failure: str | None = None
        self.settings = job.ledger.settings()
        # The records that are on disk. The job's ledger also holds those that are on their way there.
        self.records: list[Record] = []
        # Those of them that this device wrote.
        self.own_records: list[Record] = []
        # The name of this device's latest GNSS session, which is empty if it has none. None without positions.
        self.gnss_session: str | None = None
        self.points: dict[str, PointResult] = {}
        self.undetermined: set[str] = set()
        self.failed: set[str] = set()
        # The determined and the undetermined, in listing order.
        self.ids: list[str] = []
        self.accepted = self.background = self.unread = self.awaiting_proof = 0
        self.findings, self.shown_findings = FindingList(), Shown()
        self.traverses: tuple[TraverseResult, ...] = ()
        # The points still to set out, and the old marks of a mutation still to check.
        self.to_set_out: tuple[str, ...] = ()
        self.to_check: tuple[str, ...] = ()
        self.findings_current = False
        self.plan: Plan | None = None
        self.plan_current = False
        self.plan_failure: str | None = None
        # When the plan that is being made was begun, on the monotonic clock.
        self.planning_since: float | None = None
        self.max_length = DEFAULT_MAX_LENGTH
        self.selected: str | None = None
        self.waiting = WaitingLines()
        self.instrument = InstrumentLink(job.ledger, self._stream, self.waiting)
        self.rover = RoverLink(lambda: self.settings)

        # With the changed ids, or None for all. An empty set says that only `current` has changed.
        self.results_changed: Subscriptions[[set[str] | None]] = Subscriptions()
        # Just before that, with those of the ids that new entries have changed, as against the proof.
        self.entries_computed: Subscriptions[[set[str]]] = Subscriptions()
        self.findings_changed: Subscriptions[[]] = Subscriptions()
        # Just before that, with the findings that came and those that went.
        self.findings_came_and_went: Subscriptions[[Iterable[Finding], Iterable[Finding]]] = Subscriptions()
        self.plan_changed: Subscriptions[[]] = Subscriptions()
        self.selection_changed: Subscriptions[[str | None]] = Subscriptions()
        # With the records that this session has just stored.
        self.entered: Subscriptions[[list[Record]]] = Subscriptions()

        self._engine, self._planner = EngineThread(make_engine), Planner(self.give_way)
        self._writing = asyncio.Lock()
        self._resets = -1
        self._read = asyncio.Event()
        self._reader: asyncio.Task[bool] | None = None
        if not reading:
            self._read.set()
        self._latest: asyncio.Future[Update] | None = None
        self._caught_up, self._proved = asyncio.Event(), asyncio.Event()
        self._findings_due, self._plan_due = asyncio.Event(), asyncio.Event()
        # The points that the proof has changed since the last `results_changed`, and when the next is due.
        self._unpublished: set[str] = set()
        self._publish_at = 0.0

    @property
    def unit(self) -> str:
        return self.settings.angles if self.reading else self.job.entry_writer.unit

    @property
    def station(self) -> Station | None:
        """This device's open set-up."""
        entry = self._standing(self.job.entry_writer.setup)
        return entry if isinstance(entry, Station) else None

    @property
    def line(self) -> Line | None:
        """This device's open line."""
        entry = self._standing(self.job.entry_writer.line)
        return entry if isinstance(entry, Line) else None

    @property
    def total(self) -> int:
        """How many points the job has, without the background."""
        return len(self.ids) - self.background

    @property
    def left(self) -> int:
        """How many points are not accepted, with or without coordinates."""
        return self.total - self.accepted

    @property
    def complete(self) -> bool:
        """Whether the crew may be told that all points are accepted."""
        return self.proved and bool(self.total) and not self.left and not self.unread

    @property
    def proved(self) -> bool:
        """Whether the points are current, and none waits for its proof."""
        return self.current and self._proved.is_set()

    def index(self, point: str) -> int:
        """Where a point stands in `ids`, or would."""
        return bisect_left(self.ids, id_order(point), key=id_order)

    def knows(self, point: str) -> bool:
        return point in self.points or point in self.undetermined

    def select(self, point: str | None) -> None:
        if point != self.selected:
            self.selected = point
            self.selection_changed.publish(point)

    async def ask(self, question: Callable[[Engine, Ledger], T]) -> T:
        """Runs `question` in the engine's thread, after the updates under way. It must return nothing live."""
        return await self._engine.ask(question)

    async def enter(self, lines: Sequence[str]) -> list[Record]:
        """Stores all of these lines or none, and returns once they are on disk. Raises InputError or StoreError."""
        if any(map(self.waiting.holds_up, lines)):
            raise InputError(_(MEND_FIRST))
        async with self._turn_to_write():
            records = await self.job.add(lines)
        await self._announce(records)
        return records

    async def import_files(self, paths: Sequence[Path], hints: Hints = NO_HINTS) -> tuple[list[Record], list[str]]:
        """Stores all of these files or none. Gives their records, and notices for the user."""
        async with self._turn_to_write():
            records, notices = await self.job.import_files(paths, hints)
        await self._announce(records)
        return records, notices

    async def until_read(self) -> None:
        """Returns once the job's log is read."""
        await self._read.wait()

    async def release_job(self) -> None:
        """Returns once no thread reads the job any longer, so that it can be closed. Raises what the reading did."""
        if self._reader:
            await self._reader

    async def caught_up(self) -> None:
        """Returns once the points are current, or the computation has failed."""
        await self._caught_up.wait()

    async def until_proved(self) -> None:
        """Returns once the proof is complete too, or the computation has failed."""
        await self._proved.wait()

    def ledger_changed(self) -> None:
        """Takes in what a sync or another program has added to the job."""
        # During a write the ledger holds records that may yet be refused. Its end looks again.
        if not self._writing.locked() and self._catch_up():
            self.results_changed.publish(set())

    def set_max_length(self, metres: float) -> None:
        """Sets the longest tape that the plan may ask for."""
        self.max_length, self.plan_current = metres, False
        self._plan_due.set()
        self.plan_changed.publish()

    async def run(self) -> None:
        """Keeps everything up to date until cancelled. It ends by itself only if the log cannot be read."""
        if self.reading:
            # A loop of its own takes all of the reading off this one, which has the keys to see to.
            self._reader = asyncio.create_task(asyncio.to_thread(lambda: asyncio.run(self.job.refresh())))
            await asyncio.wait([self._reader])
            if self._reader.exception():
                return
            self.reading = False
            self._read.set()
        self.ledger_changed()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_findings())
                tasks.create_task(self._keep_plan())
        finally:
            self._planner.close()
            self._engine.close()
            self.results_changed = Subscriptions()
            self.rover.moved = Subscriptions()
            await self.instrument.abandon()
            await self.rover.stop()

    async def _stream(self, port: str, write: Callable[[EntryWriter], Received]) -> Received:
        async with self._turn_to_write():
            taken = await self.job.stream(port, write)
        if taken.records:
            await self._announce(taken.records)
        return taken

    def _standing(self, ref: Ref | None) -> Entry | None:
        standing = self.job.ledger.standing(ref) if ref and not self.reading else None
        return standing.entry if standing else None

    @asynccontextmanager
    async def _turn_to_write(self) -> AsyncIterator[None]:
        await self.until_read()
        try:
            async with self._writing:
                yield
        except BaseException:
            # The attempt may have read in what another program wrote.
            self.ledger_changed()
            raise
        self._catch_up()

    async def _announce(self, records: list[Record]) -> None:
        self.entered.publish(records)
        with suppress(TimeoutError):
            async with asyncio.timeout(_RESULT_TIMEOUT):
                await self.caught_up()
        if not self.current:
            self.results_changed.publish(set())

    def _catch_up(self) -> bool:
        """Hands the ledger's new records to the engine. False if there are none."""
        ledger, held = self.job.ledger, len(self.records)
        # A refused batch resets the ledger to just what it held before.
        afresh = self._resets != ledger.resets and (
            not held or list(islice(ledger.records.values(), held)) != self.records
        )
        self._resets = ledger.resets
        if afresh:
            self.records, self.own_records, self.gnss_session, held = [], [], None, 0
        new = ledger.since(held)
        if not new and not afresh:
            return False
        self.records += new
        self.own_records += (own := [record for record in new if record.mine])
        positions = (record.entry for record in reversed(own) if type(record.entry) is Gnss)
        self.gnss_session = next((position.session or "" for position in positions), self.gnss_session)
        self.current = self.findings_current = self.plan_current = False
        self._caught_up.clear()
        self._proved.clear()
        self._latest = self._engine.start(ledger.copy()) if afresh else self._engine.take(new)
        self._latest.add_done_callback(self._take_update)
        return True

    def _take_update(self, done: "asyncio.Future[Update]", *, of_proof: bool = False) -> None:
        changed: set[str] | None = None
        proof_is_due = False
        if error := done.exception():
            # Observations can still be taken down, and the next one may be the void that mends this.
            self.failure = f"{type(error).__name__}: {error}"
        else:
            self.failure, changed, proof_is_due = None, done.result().changed, done.result().proof_is_due
            self._apply(done.result())
        self.proving = proof_is_due and (self.proving or of_proof or changed is None)
        is_latest, midway = done is self._latest, of_proof and proof_is_due and changed is not None
        # A view may go over the whole job at every change, so a long proof reports only now and then.
        quietly = midway and (not is_latest or time.monotonic() < self._publish_at)
        if is_latest:
            self.current = self.failure is None
            self._caught_up.set()
            if not midway:
                self._findings_due.set()
            if proof_is_due:
                delay = 0 if quietly and not self._writing.locked() else _PROOF_DELAY
                asyncio.get_running_loop().call_later(delay, partial(self._prove, done, first=not of_proof))
            else:
                self._proved.set()
                self._plan_due.set()
        if changed is not None and not of_proof:
            self.entries_computed.publish(changed)
        self._unpublished.update(changed or ())
        if not quietly:
            # The step after an entry has that entry's own proof.
            self._publish_at = time.monotonic() + _PROOF_PROGRESS * midway
            unpublished, self._unpublished = self._unpublished, set()
            self.results_changed.publish(None if changed is None else unpublished)

    def _prove(self, after: "asyncio.Future[Update]", *, first: bool) -> None:
        """Has the proof go on for a step, unless a newer entry is on its way. That one will ask again."""
        if after is self._latest:
            self._latest = self._engine.prove(self._entry_under_way, briefly=first)
            self._latest.add_done_callback(partial(self._take_update, of_proof=True))

    def _apply(self, update: Update) -> None:
        self.accepted, self.unread, self.settings = update.accepted, update.unread, update.settings
        self.awaiting_proof, self.background = update.awaiting_proof, update.background
        if update.changed is None:
            self.points, self.undetermined = update.points, update.undetermined
            self.ids, self.failed = update.ids, update.failed
            return
        for point in update.changed:
            was_listed, is_listed = self.knows(point), point in update.points or point in update.undetermined
            if is_listed and not was_listed:
                self.ids.insert(self.index(point), point)
            elif was_listed and not is_listed:
                del self.ids[self.index(point)]
            if point not in update.points:
                self.points.pop(point, None)
            self.undetermined.discard(point)
            self.failed.discard(point)
        self.points.update(update.points)
        self.undetermined |= update.undetermined
        self.failed |= update.failed

    async def _wait_until_idle(self, due: asyncio.Event) -> None:
        while True:
            await due.wait()
            due.clear()
            await asyncio.sleep(_IDLE)
            await self.give_way()
            if self.current and not due.is_set():
                return

    async def give_way(self) -> None:
        """Returns once no entry is on its way to the screen."""
        while self._entry_under_way():
            await self._caught_up.wait()
            await asyncio.sleep(_RESULT_TIMEOUT)

    def _entry_under_way(self) -> bool:
        return self._writing.locked() or not self._caught_up.is_set()

    async def _keep_findings(self) -> None:
        while True:
            await self._wait_until_idle(self._findings_due)
            asked_at = self._latest if self.proved else None
            try:
                traverses, to_set_out, to_check, news = await self.ask(
                    lambda engine, _ledger: (
                        engine.traverses(),
                        engine.to_set_out(),
                        tuple(engine.marks_to_check()),
                        engine.finding_news(),
                    )
                )
            except Exception as error:
                self.current, self.failure = False, f"{type(error).__name__}: {error}"
                self.results_changed.publish(None)
                continue
            if news.afresh or news.new or news.gone or traverses is not self.traverses:
                self.shown_findings = await asyncio.to_thread(self.findings.shown_after, news, traverses)
            self.traverses, self.to_set_out, self.to_check = traverses, to_set_out, to_check
            self.findings_current = asked_at is self._latest
            self.findings_came_and_went.publish(news.new.values(), self.findings.take(news))
            self.findings_changed.publish()

    async def _keep_plan(self) -> None:
        # `records` becomes another list when the job starts afresh.
        sent: list[Record] | None = None
        count = 0
        while True:
            await self._wait_until_idle(self._plan_due)
            asked, afresh = (self._latest, self.max_length), sent is not self.records
            new = self.records[0 if afresh else count :]
            sent, count, self.planning_since = self.records, len(self.records), time.monotonic()
            try:
                self.plan, self.plan_failure = await self._planner.plan(new, self.max_length, afresh=afresh), None
                self.plan_current = asked == (self._latest, self.max_length)
            except PlanError as error:
                self.plan, self.plan_failure, sent = None, str(error), None
            self.planning_since = None
            self.plan_changed.publish()
