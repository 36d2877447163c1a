"""The working screen: takes entries down and shows what follows from them."""

import asyncio
from functools import cached_property
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.screen import Screen
from textual.timer import Timer

from jalon.book.entries import Correct, Entry, Station, Void
from jalon.book.entry_writer import streamed
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.verbs import named_points
from jalon.book.words import quote
from jalon.engine.planning import PlannedSight, PlannedTape
from jalon.errors import InputError
from jalon.journal.errors import StoreError
from jalon.translation import N_, _
from jalon_field.app.entry.area import EntryArea
from jalon_field.app.entry.keypad import Keypad
from jalon_field.app.map import MapView
from jalon_field.app.panels.alarm import Alarm
from jalon_field.app.panels.before_leaving import LeavePanel
from jalon_field.app.panels.entries import EntriesPanel
from jalon_field.app.panels.findings import FindingsPanel
from jalon_field.app.panels.hint_bar import Hint, HintBar
from jalon_field.app.panels.note_bar import NoteBar
from jalon_field.app.panels.points import PointsPanel
from jalon_field.app.panels.setup import SetupPanel, leaving_out
from jalon_field.app.panels.summary_bar import SummaryBar
from jalon_field.app.panels.sync_bar import SyncBar
from jalon_field.app.panels.traverse import TraversePanel
from jalon_field.app.screens.actions import ACTIONS, VIEWS
from jalon_field.app.screens.help import HelpScreen
from jalon_field.app.widgets.confirmation import Confirmation
from jalon_field.app.widgets.instrument_bar import InstrumentBar
from jalon_field.app.widgets.panel import Panel
from jalon_field.app.widgets.rover_bar import RoverBar
from jalon_field.session.background_sync import BackgroundSync, Pace, SyncStatus
from jalon_field.session.job_session import JobSession

_WATCH_SECONDS = 1.0
_COMMON = (Hint("F1", N_("Help"), "help"), Hint("^P", N_("Menu"), "app.command_palette"))
_LINE_HINTS = (
    *_COMMON,
    Hint("^G", N_("Forms"), "guide"),
    Hint("^T", N_("Keypad"), "keypad"),
    Hint("^N", N_("Next check"), "next_tape"),
    Hint("^L", N_("To do"), "enlarge('leave')"),
    Hint("^Q", N_("Quit"), "app.quit"),
    Hint("F3", N_("Map"), "view('map')"),
    Hint("^B", N_("Blocked"), "block"),
    *(
        Hint(view.key.title().replace("Ctrl+", "^"), view.title, f"view({view.name!r})")
        for view in VIEWS
        if view.name != "map"
    ),
)
_FORM_HINTS = (
    *_COMMON,
    Hint("^T", N_("Keypad"), "keypad"),
    Hint("+", N_("Save"), "app.simulate_key('+')"),
    Hint("*", N_("Back"), "app.simulate_key('*')"),
    Hint("/", N_("Next form"), "app.simulate_key('/')"),
    Hint("^G", N_("Type lines"), "guide"),
    Hint("^K", N_("Check a mark"), "as_check"),
    *_LINE_HINTS[4:],
)
_LEAVE_HINTS = (Hint("⏎", N_("Enter this check"), "next_tape"), Hint("B", N_("Blocked"), "block"))


class SurveyScreen(Screen[None]):
    AUTO_FOCUS = "EntryLine"
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (120, "wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "short"), (34, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(action.key, action.action, show=False, priority=True) for action in ACTIONS if action.key),
        Binding("escape", "back", show=False),
        Binding("pageup", "page(-1)", show=False, priority=True),
        Binding("pagedown", "page(1)", show=False, priority=True),
    ]

    def __init__(self, session: JobSession, pace: Pace | None) -> None:
        super().__init__()
        self._session = session
        self._sync = BackgroundSync(session.job, self._show_sync, session.ledger_changed, pace, session.give_way)
        self._points, self._findings = PointsPanel(session), FindingsPanel(session)
        self._entries = EntriesPanel(session)
        self._leave, self._traverse, self._map = LeavePanel(session), TraversePanel(classes="empty"), MapView(session)
        self._sync_bar, self._summary, self._note = SyncBar(), SummaryBar(session), NoteBar(session)
        self._alarm, self._keys, self._map_box = Alarm(session), HintBar(), Container(self._map, id="map")
        self.entry = EntryArea(session, lambda: None if session.complete else self._leave.tape, self._show_refused)
        self._instrument, self._setup = InstrumentBar(session), SetupPanel(session)
        self._rover = RoverBar(session)
        self._enlarged: str | None = None
        self._was_current = False

    @property
    def sync_status(self) -> SyncStatus:
        return self._sync.status

    @cached_property
    def _update_timer(self) -> Timer:
        """A faster repaint timer. Textual's would hold a class back for up to 17 ms after any other repaint."""
        return self.set_interval(1 / 250, self._on_timer_update, name="screen_update", pause=True)

    def compose(self) -> ComposeResult:
        self._map.can_focus = False
        yield from (self._sync_bar, self._instrument, self._rover)
        with Container(id="panels", classes="all"):
            yield Vertical(self._points, self._setup, self._traverse, self._findings, self._entries, id="book")
            yield Vertical(self._map_box, self._leave, id="field")
        yield from (self._summary, self._note, self._alarm, self.entry, self._keys)

    def on_mount(self) -> None:
        session = self._session
        session.entered.subscribe(self._entered)
        session.results_changed.subscribe(self._show_results)
        session.findings_came_and_went.subscribe(self._alarm.findings_changed)
        session.findings_changed.subscribe(self._show_findings)
        session.instrument.changed.subscribe(self._leave.show_soon)
        session.plan_changed.subscribe(self._leave.show_plan)
        session.selection_changed.subscribe(self._selected)
        self.app.theme_changed_signal.subscribe(self, lambda _theme: self.refresh_texts())
        self.refresh_texts()
        if session.reading:
            # The reading shares the interpreter, and would hold up the first screen.
            self.call_after_refresh(self._start)
        else:
            self._start()

    def _start(self) -> None:
        self.run_worker(self._run_session(), group="compute")
        self.run_worker(self._begin_work(), group="begin")

    async def _run_session(self) -> None:
        await self._session.run()
        # The log cannot be read. The command says why, once the screen is gone.
        self.app.exit()

    async def _begin_work(self) -> None:
        """Starts all that needs the job's entries, once they are read."""
        await self._session.until_read()
        self._points.touch(_touched_last(self._session))
        self.entry.start_storing()
        self.entry.refresh_texts()
        self.run_worker(self._sync.run(), group="sync")
        self.run_worker(self._watch_file(), group="watch")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return not self._session.reading or action in ("help", "back")

    def refresh_texts(self) -> None:
        """Says everything again, in the language and the colours that now hold."""
        self._map_box.border_title = Text(_("Map"))
        self.entry.refresh_texts()
        self._show_sync(self._sync.status)
        self._show_results(set())
        self._findings.show()
        self._setup.show()
        self._traverse.show(self._session)
        self._leave.show_plan()
        self._alarm.show()
        self._instrument.show()
        self._rover.show_request()
        self._show_keys()
        for widget in self.query("KeypadKey, MapView, Panel"):
            widget.refresh()

    async def _watch_file(self) -> None:
        """Picks up what `jalon add` or `jalon import` write while the app is open."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            try:
                if await self._session.job.refresh():
                    self._session.ledger_changed()
                    await self._sync.written()
            except StoreError as error:
                self.entry.reply.say(str(error))

    def _entered(self, records: list[Record]) -> None:
        self._alarm.entered(records)
        self._leave.entered(records)
        if self._session.instrument.warning and any(map(_names_station, records)):
            self._session.instrument.dismiss()
        if records:
            touched = _touched(records[-1].entry, self._session.job.ledger)
            self._points.touch(touched)
            self._findings.touch(touched)
            self._entries.follow()
            if not self.is_active and not streamed(records[-1]):
                # Stored from a view: the reply must not go on naming the entry before.
                self.entry.reply.saved(records[-1], self._session.unit)
            # The count of unsent entries can wait until the class is painted.
            self.set_timer(0.1, lambda: self.run_worker(self._sync.written(), group="count"))

    def _show_results(self, changed: set[str] | None) -> None:
        self._alarm.points_changed(changed)
        self._points.show(changed)
        self._summary.show()
        self._setup.show_state()
        self._leave.show_soon()
        self._findings.show_state()
        # The reply already says what was saved, so the list of entries can follow the class.
        self.call_after_refresh(self._entries.show)
        self._note.show()
        self.entry.show_setup()
        if self._was_current != self._session.current:
            self._was_current = self._session.current
            self._traverse.show(self._session)

    def _show_refused(self, count: int) -> None:
        if count != self._leave.refused:
            self._leave.refused = count
            # The plan and the instrument's bar, on whichever screen, both follow this.
            self._session.instrument.changed.publish()

    def _show_findings(self) -> None:
        self._findings.show()
        self._leave.show()
        self._setup.show()
        self._traverse.show(self._session)

    def _show_sync(self, status: SyncStatus) -> None:
        session = self._session
        self._sync_bar.show(session.name, None if session.reading else session.job.crew, status)

    def _show_keys(self) -> None:
        if self._enlarged:
            hints = _LEAVE_HINTS if self._enlarged == "leave" else ()
            self._keys.show((Hint(_("Esc"), N_("Back"), "back"), *hints, *_COMMON))
        else:
            self._keys.show(_FORM_HINTS if self.entry.guided else _LINE_HINTS)

    def _selected(self, point: str | None) -> None:
        if point:
            self._points.touch((point,))

    def _enlarge(self, name: str | None) -> None:
        self._enlarged = name
        self.query_one("#panels").set_classes(f"only only-{name}" if name else "all")
        self._leave.can_focus = name == "leave"
        self.set_focus(self._leave if name == "leave" else self.entry.editor)
        self._show_keys()

    def on_points_panel_picked(self, picked: PointsPanel.Picked) -> None:
        self._session.select(picked.point)
        self.entry.pick(picked.point)

    def on_leave_panel_chosen(self, chosen: LeavePanel.Chosen) -> None:
        self._enlarge(None)
        self.entry.offer_measurement(chosen.measurement)

    def on_entry_line_escaped(self) -> None:
        self.action_back()

    def on_entry_line_entered_empty(self) -> None:
        if point := self._findings.point(enlarged=self._enlarged == "findings"):
            from jalon_field.app.screens.points.explanation import PointScreen

            self.app.push_screen(PointScreen(self._session, point))

    def on_guided_form_escaped(self) -> None:
        self.action_back()

    def action_back(self) -> None:
        if self._enlarged:
            self._enlarge(None)
        elif self._alarm.display:
            self._alarm.dismiss()
        elif self._session.instrument.warning:
            self._session.instrument.dismiss()
        elif self.entry.guided and not self.has_class("touch"):
            self.action_guide()

    def action_help(self) -> None:
        self.app.push_screen(HelpScreen())

    def action_view(self, name: str) -> None:
        self.app.push_screen(next(view for view in VIEWS if view.name == name).screen(self._session))

    def action_renumber(self) -> None:
        from jalon_field.app.screens.renumber import RenumberScreen

        self.app.push_screen(RenumberScreen(self._session))

    def action_enlarge(self, name: str) -> None:
        self._enlarge(None if name == self._enlarged else name)

    def action_page(self, way: int) -> None:
        panels: dict[str | None, Panel] = {"findings": self._findings, "leave": self._leave}
        panels.get(self._enlarged, self._points).page(way)

    def action_guide(self) -> None:
        self.action_form(None if self.entry.guided else self.entry.fitting_form())

    def action_form(self, verb: str | None) -> None:
        self.entry.guide(verb)
        self._enlarge(None)

    async def action_keypad(self) -> None:
        self.toggle_class("touch")
        if not self.query(Keypad):
            await self.query_one("#panels").mount(Keypad())
        if self.has_class("touch") and not self.entry.guided:
            self.action_guide()
        self._enlarge(None)

    def action_next_tape(self) -> None:
        if self.entry.offer_closing_sight():
            return
        if self._session.complete or not self._leave.measurement:
            self.entry.reply.say(_("No tape is planned."))
        self._leave.action_choose()

    def action_block(self, asks: bool = False) -> None:
        """Blocks the tape that is being entered, or in the enlarged plan the tape or sight under the cursor.

        The key B `asks` first, as it may be the first letter of an entry.
        """
        planned = self._leave.measurement if self._enlarged == "leave" else None
        ends = list(planned[:2]) if isinstance(planned, PlannedTape | PlannedSight) else self.entry.tape_begun()
        if ends and asks:
            line = " ".join(["blocked", *map(quote, ends)])
            self.app.push_screen(Confirmation(self._session, _("Blocked"), line, lambda _typed: [line]))
        elif ends:
            self.run_worker(self.entry.block(ends), group="store")
        else:
            self.entry.reply.say(_("Choose the tape first, with Ctrl+N or Ctrl+L."))

    def action_as_check(self) -> None:
        self.entry.toggle_check()

    def action_measure(self) -> None:
        if self._session.rover.settings and self._session.rover.pole is None:
            from jalon_field.app.screens.rover import RoverScreen

            self.app.push_screen(RoverScreen(self._session, _("Give the pole's height first.")))
        else:
            # Through the editor's queue, because this key overtakes the id typed just before it.
            self.entry.editor.call_later(self.run_worker, self.entry.measure, group="rover")

    async def action_leave_out(self) -> None:
        session, setup = self._session, self._setup.result
        if not session.findings_current or not setup or not setup.worst:
            self.entry.reply.say(self._setup.why_no_worst)
            return
        try:
            lines = await session.ask(lambda engine, ledger: leaving_out(engine, ledger, setup, setup.worst or ""))
            records = await session.enter(lines)
        except (InputError, StoreError) as error:
            self.entry.reply.refused(str(error))
            return
        self.entry.reply.saved(records[-1], session.unit)

    def action_sync(self) -> None:
        if not self._session.job.joined:
            self.entry.reply.say(_("This job has no office yet. To enrol it: jalon join JOB INVITATION"))
        self._sync.sync_now()


def _names_station(record: Record) -> bool:
    entry = record.entry.replacement if isinstance(record.entry, Correct) else record.entry
    return isinstance(entry, Station) and record.file is None


def _touched(entry: Entry, ledger: Ledger) -> tuple[str, ...]:
    if isinstance(entry, Void) and entry.target in ledger.records:
        entry = ledger.records[entry.target].entry
    return named_points(entry.replacement if isinstance(entry, Correct) else entry)


def _touched_last(session: JobSession) -> tuple[str, ...]:
    touched = (_touched(record.entry, session.job.ledger) for record in reversed(session.own_records))
    return next(filter(None, touched), ())
