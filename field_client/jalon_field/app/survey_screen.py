"""The working screen: takes entries down and shows what follows from them."""

import asyncio
from itertools import islice
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.screen import Screen
from textual.widgets import Footer

from jalon.book.entries import Correct, Entry, Line, Ref, Station, Void, named_points
from jalon.book.language import spell
from jalon.book.ledger import Ledger
from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.journal.errors import StoreError
from jalon_field.app.completion import complete
from jalon_field.app.entries_panel import EntriesPanel
from jalon_field.app.entry_line import EntryLine
from jalon_field.app.findings_panel import FindingsPanel
from jalon_field.app.help_screen import HelpScreen
from jalon_field.app.live_result import Engine, LiveResult, Outcome
from jalon_field.app.note_bar import NoteBar
from jalon_field.app.panel import Panel
from jalon_field.app.points_panel import PointsPanel
from jalon_field.app.reply_bar import ReplyBar
from jalon_field.app.summary_bar import SummaryBar
from jalon_field.app.sync_bar import SyncBar
from jalon_field.app.traverse_panel import TraversePanel
from jalon_field.background_sync import BackgroundSync, Pace, SyncStatus

_WATCH_SECONDS = 1.0
_RECALLED_LINES = 200


class SurveyScreen(Screen[None]):
    AUTO_FOCUS = "EntryLine"
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (130, "wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "short"), (36, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f1", "help", "Help"),
        Binding("f2", "enlarge('points')", "Points"),
        Binding("f3", "enlarge('findings')", "Findings"),
        Binding("f4", "enlarge('entries')", "Entries"),
        Binding("f5", "sync", "Sync"),
        Binding("pageup", "page(-1)", "Scroll", show=False, priority=True),
        Binding("pagedown", "page(1)", "Scroll", show=False, priority=True),
    ]

    def __init__(self, job: Job, job_name: str, engine: Engine, pace: Pace | None) -> None:
        super().__init__()
        self._job = job
        self._job_name = job_name
        self._live = LiveResult(lambda: job.ledger, self._show_outcome, engine)
        self._sync = BackgroundSync(job, self._show_sync, self._ledger_changed, pace)
        self._line = EntryLine(self._store, self._complete, _typed_before(job.ledger))
        self._points, self._findings, self._entries = PointsPanel(), FindingsPanel(), EntriesPanel()
        self._traverse, self._note, self._summary = TraversePanel(classes="empty"), NoteBar(), SummaryBar()
        self._sync_bar, self._reply = SyncBar(), ReplyBar()
        self._enlarged: Panel | None = None
        self._warned_of: tuple[str, int] | None = None

    def compose(self) -> ComposeResult:
        yield self._sync_bar
        with Container(id="panels", classes="all"):
            yield self._points
            with Vertical(id="side"):
                yield self._traverse
                yield self._findings
                yield self._entries
        yield self._summary
        yield self._note
        yield self._line
        yield self._reply
        yield Footer()

    def on_mount(self) -> None:
        self._points.touch(_touched_last(self._job.ledger))
        self._show_sync(self._sync.status)
        self._show_outcome(self._live.outcome)
        self._ledger_changed(own=True)
        self.run_worker(self._live.run(), group="compute")
        self.run_worker(self._sync.run(), group="sync")
        self.run_worker(self._watch_file(), group="watch")

    async def _store(self, line: str) -> bool:
        try:
            records = await self._job.add([line])
        except (InputError, StoreError) as error:
            self._reply.refused(error.cause if isinstance(error, InputError) else str(error))
            self.app.bell()
            # The attempt may have read in what another program wrote.
            self._ledger_changed()
            return False
        for record in records:
            self._reply.saved(record, self._job.scribe.unit)
            touched = _touched(record.entry, self._job.ledger)
            self._points.touch(touched)
            self._findings.touch(touched)
        if not records:
            self._reply.say("A comment is not stored. To keep a remark, write: note TEXT")
        self._ledger_changed(own=True)
        await self._sync.written()
        return True

    def _complete(self, line: str) -> str | None:
        try:
            completed = complete(line, self._job.ledger)
        except InputError as error:
            self._reply.say(error.cause)
            return line
        if completed and not self._line.held:
            self._reply.say()
        return completed

    async def _watch_file(self) -> None:
        """Picks up what `jalon add` or `jalon import` write while the app is open."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            try:
                if await self._job.refresh():
                    self._ledger_changed()
                    await self._sync.written()
            except StoreError as error:
                self._reply.say(str(error))

    def _ledger_changed(self, *, own: bool = False) -> None:
        self._live.ledger_changed()
        self._entries.show(self._job.ledger, to_end=own)
        self._note.show(self._job.ledger)
        station, line = self._standing(self._job.scribe.setup), self._standing(self._job.scribe.line)
        opened = [f"Station {station.id}" if isinstance(station, Station) else "No set-up open"]
        if isinstance(line, Line):
            opened.append(f"line {line.start} to {line.end}")
        self._line.border_title = Text(" · ".join([*opened, self._job.scribe.unit]))

    def _standing(self, ref: Ref | None) -> Entry | None:
        standing = self._job.ledger.standing(ref) if ref else None
        return standing.entry if standing else None

    def _show_outcome(self, outcome: Outcome) -> None:
        station = self._standing(self._job.scribe.setup)
        self._points.show(outcome)
        self._findings.show(outcome)
        self._traverse.show(outcome, station.id if isinstance(station, Station) else None)
        self._summary.show(outcome)

    def _show_sync(self, status: SyncStatus) -> None:
        self._sync_bar.show(self._job_name, self._job.crew, status)

    def on_entry_line_held(self, held: EntryLine.Held) -> None:
        if self._line.held:
            self._reply.holding(len(self._line.waiting), refused=held.refused)
        else:
            self._reply.say()

    def action_help(self) -> None:
        self.app.push_screen(HelpScreen())

    def action_enlarge(self, name: str) -> None:
        panel = {"points": self._points, "findings": self._findings, "entries": self._entries}[name]
        self._enlarged = None if panel is self._enlarged else panel
        self.query_one("#panels").set_classes(f"only only-{name}" if self._enlarged else "all")

    def action_page(self, way: int) -> None:
        (self._enlarged or self._points).page(way)

    def action_sync(self) -> None:
        if not self._job.joined:
            self._reply.say("This job has no office yet. To enrol it: jalon join JOB INVITATION")
        self._sync.sync_now()

    def leave(self) -> None:
        """Quits once the lines already entered are stored. Losing any other takes a second request."""
        # Through the entry line's queue, because the quit key overtakes the keys typed just before it.
        self._line.call_later(self.run_worker, self._leave, group="leave")

    async def _leave(self) -> None:
        await self._line.settled()
        at_stake = (self._line.value, self._line.unsaved)
        if not self._line.unsaved or at_stake == self._warned_of:
            self.app.exit()
            return
        self._warned_of = at_stake
        lines = "1 line is" if self._line.unsaved == 1 else f"{self._line.unsaved} lines are"
        self._reply.say(f"{lines} not saved. Press Ctrl+Q again to quit all the same.")


def _touched(entry: Entry, ledger: Ledger) -> tuple[str, ...]:
    if isinstance(entry, Void) and entry.target in ledger.records:
        entry = ledger.records[entry.target].entry
    return named_points(entry.replacement if isinstance(entry, Correct) else entry)


def _touched_last(ledger: Ledger) -> tuple[str, ...]:
    own = (record for record in reversed(ledger.records.values()) if record.mine)
    return next(filter(None, (_touched(record.entry, ledger) for record in own)), ())


def _typed_before(ledger: Ledger) -> list[str]:
    unit = ledger.angle_unit()
    typed = (r.statement for r in reversed(ledger.records.values()) if r.mine and r.statement and not r.file)
    return [spell(statement, unit) for statement in islice(typed, _RECALLED_LINES)][::-1]
