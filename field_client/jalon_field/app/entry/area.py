"""The entry area: the line or a form, the preview under it, and the reply."""

import asyncio
from collections.abc import Callable
from itertools import islice

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widget import Widget

from jalon.book.entries import Shot
from jalon.book.entry_writer import streamed
from jalon.book.language import format_entry
from jalon.book.records import Record
from jalon.book.words import Words, quote
from jalon.engine.planning import PlannedPosition, PlannedTape
from jalon.errors import InputError
from jalon.presentation.text.plan import Measurement
from jalon.translation import _
from jalon_field.app import preferences
from jalon_field.app.entry.code_in_force import with_code
from jalon_field.app.entry.completion import awaits_point, complete
from jalon_field.app.entry.forms import FORMS
from jalon_field.app.entry.guided_form import GuidedForm
from jalon_field.app.entry.line import EntryLine, TypedLine
from jalon_field.app.entry.numbering import next_point
from jalon_field.app.entry.preview import Preview, preview
from jalon_field.app.entry.rover_point import bare_point, point_and_options
from jalon_field.app.entry.storing import LineStorer, syntax_fault
from jalon_field.app.panels.reply_bar import ReplyBar
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import JobSession
from jalon_field.session.waiting_lines import MEND_FIRST, WaitingLine, verb_of

_RECALLED_LINES = 200


class PreviewBar(Bar):
    """The row that shows the preview."""


class EntryArea(Vertical):
    """The entry area. It tells `on_refused` how many entered lines need the user before they are saved."""

    def __init__(
        self, session: JobSession, planned: Callable[[], PlannedTape | None], on_refused: Callable[[int], None]
    ) -> None:
        super().__init__()
        self._session, self._planned, self._on_refused = session, planned, on_refused
        self.line = EntryLine(session.waiting, self._store_waiting, syntax_fault, self._complete, self._waiting_changed)
        self.form = GuidedForm(self._store_form, self._proposal, lambda: session.unit)
        self.reply, self._preview = ReplyBar(), PreviewBar()
        self._storer = LineStorer(session, self.line, self.form, self.reply)
        self.reminders, self._form_refused = self._storer.reminders, False
        session.instrument.on_waiting = self._instrument_waits
        self._edited = asyncio.Event()
        self._title = ""
        # The waiting lines that the device's folder holds.
        self._kept: list[str] = []

    @property
    def guided(self) -> bool:
        return self.form.display

    @property
    def editor(self) -> Widget:
        return self.form if self.guided else self.line

    @property
    def unsaved(self) -> int:
        return self.line.unsaved + self.form.unsaved

    def compose(self) -> ComposeResult:
        yield from (self.line, self.form, self._preview, self.reply)

    def on_mount(self) -> None:
        self.run_worker(self._keep_preview(), group="preview")
        self._session.entered.subscribe(self._entered)
        if lines := preferences.waiting_lines(self._session.job.path):
            # The app may have been killed between a line's commit and its removal from the list.
            if self._session.reading:
                reason = _(
                    "This line was still waiting when Jalon ended. Once the job is read, "
                    "look for it in the log (F4). If it is not there, Enter saves it."
                )
            else:
                reason = _(
                    "This line was still waiting when Jalon ended. If it is not in the log (F4), Enter saves it."
                )
            self._kept = lines
            self.line.waiting.restore(lines, f"! {reason}")
            self._show_waiting()
            self.app.bell()

    def start_storing(self) -> None:
        """Stores the lines that waited for the job to be read, and from now on each at once."""
        self.line.history.put_before(_typed_before(self._session))
        self.line.start_storing()

    def _waiting_changed(self) -> None:
        self._storer.let_closing_sight_pass()
        self._show_waiting()

    def _show_waiting(self) -> None:
        """Lists the lines that have to wait, and keeps them on disk until each is saved or dropped."""
        waiting, waits = self.line.waiting, self._session.reading or self.line.held
        if self.line.held and self.guided:
            self.guide(None)
        self.reply.list_waiting(waiting.lines if waits else [], self.line.fetched)
        self._count_refused()
        # A first computation leaves questions unanswered for a second each, and the lines behind them unsaved.
        slow = not (self._session.current or self._session.ids)
        if not (waits or slow or waiting.set_aside or self._kept) or (texts := waiting.texts()) == self._kept:
            return
        self._kept = texts
        try:
            preferences.keep_waiting_lines(self._session.job.path, texts)
        except OSError as error:
            self.reply.say(_("The waiting lines will be lost if Jalon ends now: {cause}").format(cause=error))

    def _count_refused(self) -> None:
        waiting = self._session.waiting
        self._on_refused(len(waiting.lines) * self.line.held + len(waiting.set_aside) + self._form_refused)

    def _entered(self, records: list[Record]) -> None:
        # The instrument has answered the offer. What it sends next may belong to a `station` that is set aside.
        if self._session.waiting.set_aside and any(map(streamed, records)):
            self.line.end_offer()

    def _instrument_waits(self) -> None:
        self.line.go_on()
        if self.line.held and not self._session.instrument.waiting[-1].paused:
            self.app.bell()

    async def _store_waiting(self, line: WaitingLine) -> str:
        return await self._storer.store_waiting(line)

    async def _store_form(self, line: str) -> bool:
        self._form_refused = not await self._storer.store(line)
        if self._form_refused and verb_of(line) == "station":
            # The form keeps its values, but what the instrument sends next may belong to that station.
            self._session.waiting.open_gap("station")
        self._count_refused()
        return not self._form_refused

    def refresh_texts(self) -> None:
        self.line.placeholder = _("Type an entry, or press Ctrl+G for guided forms")
        self.form.refresh()
        self._edited.set()

    def show_setup(self) -> None:
        if self._session.reading:
            return
        station, line = self._session.station, self._session.line
        parts = [_(self.form.form.title).upper()] if self.guided else []
        if self.guided and self.form.is_check:
            parts.append(_("Check a mark").upper())
        parts.append(_("Station {point}").format(point=station.id) if station else _("No set-up open"))
        if line:
            parts.append(_("line {start} to {end}").format(start=line.start, end=line.end))
        if self.form.code:
            parts.append(_("code {code} (code=- clears it)").format(code=self.form.code))
        if (title := " · ".join([*parts, self._session.unit])) != self._title:
            self._title = title
            self.border_title = Text(title)

    async def measure(self) -> None:
        """Measures the typed point, or else the next, with the rover, and stores it like a typed line."""
        session = self._session
        await self.line.settled()
        if (stopped := self.line.waiting.stopped) and self.line.alone and bare_point(stopped.text, session.unit):
            # Enter was pressed on the id first.
            self.line.withdraw(stopped)
        if self.line.held:
            self.reply.say(_(MEND_FIRST))
            return
        typed = self.line.value
        try:
            session.rover.require_ready()
            session.rover.require_position()
            if self.guided:
                named = [word.text for word in Words(self.form.line)][1:2] if self.form.form.verb == "shot" else []
                typed = " ".join([*map(quote, named), *["use=check"] * self.form.is_check])
            point, options = point_and_options(typed, next_point(session), session.unit)
            if not self.guided:
                self.line.clear_line()
            self.reply.say()
            line = await session.rover.measure(point)
        except InputError as error:
            self.reply.refused(error.cause)
            if typed == self.line.value and bare_point(typed, session.unit):
                # F12 takes the id as it stands, and typing it again replaces it.
                self.line.select_all()
            return
        if line is None:
            self.reply.say(_("{point} was not measured.").format(point=point))
        elif not await self._storer.store(TypedLine(line + options)):
            # It waits, so that a query or a full disk does not cost the measurement.
            self.line.waiting.restore([with_code(line + options, self.form.code, session)[0]], self.reply.cause)
            self.reply.say()
            self._show_waiting()
        elif self.guided and typed:
            self.form.begin("shot")

    def toggle_check(self) -> None:
        """Adds `use=check` to the entry that is being made, or takes it off."""
        verb = self.form.form.verb if self.guided else verb_of(self.line.value)
        if verb not in ("shot", "ortho", "gnss"):
            self.reply.say(_("Begin a shot to the mark first, or find it with F7."))
        elif self.guided:
            self.form.is_check = not self.form.is_check
            self.on_guided_form_edited()
        else:
            typed, at = self.line.value, self.line.cursor_position
            self.line.value = typed.replace(" use=check", "") if " use=check" in typed else f"{typed} use=check"
            self.line.cursor_position = at

    def offer_closing_sight(self) -> bool:
        """Puts the sight that has just been asked for before the `station` entry, or fills it in if none waits."""
        waiting, stopped = self._session.waiting, self._session.waiting.stopped
        if stopped and self._storer.take_late_sights():
            self.line.go_on()
            return True
        if not self._storer.asked:
            return False
        sight, station = self._storer.asked
        if (
            station.split()
            != (self.form.line if self.guided else self.line.value or (stopped.text if stopped else "")).split()
        ):
            return False
        if self.guided:
            waiting.close_gap("station")
            self.form.interrupt("shot", [sight.target])
            self.reply.say(_("The station entry comes back after this sight."))
        elif stopped:
            self.line.offer_first(f"shot {quote(sight.target)} ")
            self.reply.say(_("The station entry is set aside. After this sight, Enter saves it."))
        return self.guided or bool(stopped)

    def guide(self, verb: str | None, values: list[str] | None = None) -> None:
        """Shows this form, or with None the line. Half a form is never thrown away unasked."""
        if verb and self.line.held:
            self.reply.say(_(MEND_FIRST))
            return
        if verb and self.form.unsaved and (values or verb != self.form.form.verb):
            self.reply.say(_("First save this form, or clear it with Esc."))
        elif verb and not self.form.unsaved:
            self.form.begin(verb, values)
        self.form.display, self.line.display = verb is not None, verb is None
        self.screen.set_focus(self.editor)
        self.show_setup()
        self._edited.set()

    def fitting_form(self) -> str:
        return self.form.form.verb if self.form.unsaved else "shot" if self._session.station else "station"

    def offer(self, text: str, after: str = "") -> None:
        if self.line.held:
            self.reply.say(_(MEND_FIRST))
        else:
            self.guide(None)
            self.line.offer(text, after)

    def offer_measurement(self, planned: Measurement) -> None:
        if isinstance(planned, PlannedPosition) and (rover := self._session.rover).settings:
            self.offer(f"gnss {quote(planned.point)} ")
            if planned.session == rover.session_name:
                self.reply.say(_("F12 measures a point. Ctrl+Y shows the session."))
            else:
                self.reply.say(_("The rover is no longer in session {session}.").format(session=planned.session))
            return
        if isinstance(planned, PlannedPosition):
            self.offer(f"gnss {quote(planned.point)} ", f" session={quote(planned.session)}" if planned.session else "")
            return
        if isinstance(planned, PlannedTape):
            verb, points = "tape", [planned.start, planned.end]
        elif (station := self._session.station) and station.id == planned.station:
            verb, points = "shot", [planned.target]
        else:
            text = _("The set-up on {station} is not open here. Take the sight on the instrument, and import it.")
            self.reply.say(text.format(station=planned.station))
            return
        if self.guided:
            self.guide(verb, points)
        else:
            self.offer(" ".join((verb, *map(quote, points), "")))

    def tape_begun(self) -> list[str]:
        """The ends of the tape that is being entered, if one is."""
        if self.guided:
            return self.form.ends if all(self.form.ends) else []
        try:
            words = [word.text for word in Words(self.line.value)]
        except InputError:
            return []
        return words[1:3] if len(words) > 2 and words[0].lower() == "tape" and not self.line.held else []

    async def block(self, ends: list[str]) -> None:
        begun, typed = self.tape_begun(), self.line.value
        if await self._storer.store(f"blocked {quote(ends[0])} {quote(ends[1])}") and ends == begun:
            if self.guided:
                self.form.begin("tape")
            elif self.line.value == typed:
                self.line.clear_line()

    def pick(self, point: str) -> None:
        """Takes an id that was touched in a list or on the map."""
        if self.guided:
            self.form.pick(point)
        elif self.line.cursor_at_end and awaits_point(self.line.value):
            self.line.insert_text_at_cursor(f"{quote(point)} ")

    def on_input_changed(self) -> None:
        self._edited.set()

    def on_guided_form_edited(self) -> None:
        if self.guided and not self.form.unsaved:
            self._storer.plausibility.queried, self._form_refused = (), False
            self._count_refused()
        self.show_setup()
        self._edited.set()

    def on_entry_line_cleared(self) -> None:
        if not self.line.held:
            self._storer.plausibility.queried = ()
        self.reply.say()

    def _complete(self, line: str, by_hand: bool) -> str | None:
        if self._session.reading:
            return line if by_hand else None
        try:
            # A tab in pasted text parts two values, and must not turn the first into another id.
            return complete(line, self._session, ids=by_hand)
        except InputError as error:
            self.reply.say(error.cause)
            return line

    def _proposal(self, verb: str) -> list[str]:
        if verb == "tape":
            tape = self._planned()
            return [tape.start, tape.end] if tape else []
        if verb == "shot":
            # The first sight of a set-up goes to a known point, which no number can be guessed for.
            setup = self._session.job.entry_writer.setup
            for record in reversed(self._session.records):
                if record.ref == setup or setup is None:
                    return []
                if isinstance(record.entry, Shot) and record.entry.setup == setup:
                    break
        return [point] if FORMS[verb].then == verb and (point := next_point(self._session)) else []

    async def _keep_preview(self) -> None:
        while await self._edited.wait():
            self._edited.clear()
            if self._session.reading:
                shown = Preview(_("Forms, views and Tab work once the job is read."))
            elif self.guided and (not self.form.filled or self.form.field.on_request):
                shown = Preview(_(self.form.field.advice))
            else:
                try:
                    shown = await preview(self.form.line + " " if self.guided else self.line.value, self._session)
                except Exception as error:
                    # A preview is a courtesy. No fault in it may cost the line that is being typed.
                    shown = Preview(f"{type(error).__name__}: {error}", warns=True)
            if not self._edited.is_set():
                tone = ink(self, "warning" if shown.warns else "secondary")
                self._preview.put(Text(f"! {shown.text}" if shown.warns else shown.text, tone))


def _typed_before(session: JobSession) -> list[str]:
    unit = session.job.ledger.angle_unit()
    typed = (record.statement for record in reversed(session.own_records) if record.statement and not record.file)
    return [format_entry(statement, unit) for statement in islice(typed, _RECALLED_LINES)][::-1]
