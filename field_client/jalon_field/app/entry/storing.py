"""Stores a finished line: asks what has to be asked first, and then gives the reply."""

import asyncio

from jalon.book import office_changes
from jalon.book.entries import Gnss, Ortho, Shot
from jalon.book.language import parse
from jalon.book.records import Record
from jalon.book.values import ANGLE_UNITS
from jalon.engine.planning import PlannedSight
from jalon.engine.result import SetupResult
from jalon.errors import InputError
from jalon.journal.errors import StoreError
from jalon.translation import _
from jalon_field.app.entry.code_in_force import with_code
from jalon_field.app.entry.guided_form import GuidedForm
from jalon_field.app.entry.line import EntryLine, TypedLine
from jalon_field.app.entry.rover_point import bare_point
from jalon_field.app.panels.reply_bar import ReplyBar, refusal_text
from jalon_field.session.closing_reminders import ClosingReminders
from jalon_field.session.job_session import JobSession
from jalon_field.session.late_sights import late_sights
from jalon_field.session.mark_checks import check_outcome
from jalon_field.session.plausibility import Plausibility
from jalon_field.session.waiting_lines import OPENERS, SentLine, WaitingLine, verb_of

_ONE_REPAINT = 0.1


class LineStorer:
    """Stores the lines of the entry line, the forms, the rover and the instrument, and answers in `reply`."""

    def __init__(self, session: JobSession, line: EntryLine, form: GuidedForm, reply: ReplyBar) -> None:
        self._session, self._line, self._form, self._reply = session, line, form, reply
        self.reminders, self.plausibility = ClosingReminders(session), Plausibility(session)
        # The closing sight that has just been asked for, and the `station` line that waits for the answer.
        self.asked: tuple[PlannedSight, str] | None = None
        # The set-up of which it was last asked, and the sights behind that entry that were queried.
        self._closing: SetupResult | None = None
        self._queried_sights: list[WaitingLine] = []
        self._last_stored = ""

    def let_closing_sight_pass(self) -> None:
        """Moves the line behind a stopped `station` ahead of it, if it is surely a sight from the open set-up."""
        lines = self._session.waiting.lines[:2]
        if lines and lines[0].cause and any((late := self._late_sights(lines)).values()):
            self._session.waiting.put_first(list(late))

    def take_late_sights(self) -> bool:
        """Moves all that may be sights from the open set-up ahead of a stopped `station`. False if none waits."""
        lines = self._session.waiting.lines
        if not (lines[0].cause and (late := self._late_sights(lines))):
            return False
        # An instrument's lines keep their order.
        last_sent = max((lines.index(line) for line in late if isinstance(line, SentLine)), default=0)
        sent = [line for line in lines[:last_sent] if isinstance(line, SentLine)]
        self._session.waiting.put_first([line for line in lines if line in late or line in sent])
        return True

    def _late_sights(self, lines: list[WaitingLine]) -> dict[WaitingLine, bool]:
        session, setup = self._session, self._closing
        if not (setup and setup.ref == session.job.entry_writer.setup and lines and lines[0].verb == "station"):
            return {}
        return late_sights(lines, setup, session.points, session.unit)

    async def store_waiting(self, line: WaitingLine) -> str:
        """Stores a line, or gives the cause for which it has to wait. That is then shown with the line."""
        if await (self._store_sent(line) if isinstance(line, SentLine) else self.store(line.text)):
            return ""
        self._reply.say()
        return self._reply.cause

    async def _store_sent(self, line: SentLine) -> bool:
        # Without an open set-up, the instrument's shots begin one of their own.
        if self._session.station and self._asks_about_gap(line.text, "station"):
            return False
        try:
            await self._session.instrument.store_waiting(line)
        except Exception as error:
            # No fault in decoding may end the app, as the line would wait again at every opening.
            self._reply.refused(str(error))
            self._line.app.bell()
            return False
        self._session.waiting.close_gap("station")
        self.asked = None
        return True

    async def store(self, line: str) -> bool:
        verb, self.asked = verb_of(line), None
        from_form = self._form.display and line == self._form.line
        code, self._last_stored = None, ""
        if self._session.rover.settings and (point := bare_point(line, self._session.unit)):
            self._reply.refused(_("F12 measures {point}.").format(point=point))
            return False
        if verb in OPENERS and self._asks_about_gap(line, OPENERS[verb]):
            return False
        if from_form or isinstance(line, TypedLine):
            line, code = with_code(str(line), self._form.code, self._session)
        if doubt := self.plausibility.query([line]):
            self._reply.ask(doubt.text, _("Not saved yet. Mend it, or press Enter to save it as it is."))
            self._line.app.bell()
            if from_form:
                self._form.query_field(doubt.name)
            return False
        if verb == "station" and (self._asks_about_late_sights() or await self._asks_for_closing_sight(line)):
            # Its values have passed, and one question at a time is enough.
            self.plausibility.queried = [line]
            return False
        gnss_session = self._session.gnss_session if verb in ("gnss", "station", "line") else None
        entering = asyncio.ensure_future(self._session.enter([line]))
        # One repaint shows the cleared line, the reply and the class together, unless the disk is slow.
        with self._line.app.batch_update():
            await asyncio.wait([entering], timeout=_ONE_REPAINT)
        try:
            records = await entering
        except (InputError, StoreError) as error:
            self._reply.refused(error.cause if isinstance(error, InputError) else str(error))
            self._line.app.bell()
            return False
        self._last_stored = records[-1].ref if records else ""
        self._session.waiting.close_gap(verb)
        if code is not None and code != self._form.code:
            self._form.code = code
            self._form.post_message(GuidedForm.Edited())
        if notices := office_changes.notices(self._session.job.ledger, records):
            self._reply.say(f"{_('saved {ref}').format(ref=records[-1].ref)}  {notices[-1]}")
            self._line.app.bell()
        elif records:
            self._reply.saved(records[-1], self._session.unit)
        else:
            self._reply.say(_("A comment is not stored. To keep a remark, write: note TEXT"))
        entry = records[-1].entry if records else None
        if isinstance(entry, Shot | Ortho | Gnss) and entry.use and not notices:
            self._line.run_worker(self._show_check(records[-1], entry.id), group="check", exclusive=True)
        # A session that ended with its fix can no longer be closed, so nothing is asked of it.
        goes_on = isinstance(entry, Gnss) and (entry.since or (entry.session or "") == gnss_session)
        if not goes_on and not notices and (reminder := await self.reminders.position(gnss_session)):
            self._reply.say(f"{_('saved {ref}').format(ref=records[-1].ref)}  ! {reminder}")
        return True

    def _asks_about_gap(self, line: str, opener: str) -> bool:
        """Asks once before an observation joins the open set-up or line, if the entry of its own may be missing."""
        waiting, station, base = self._session.waiting, self._session.station, self._session.line
        if opener == "station" and station:
            question = _(
                "A station entry may be missing. This shot and those after it would go into the set-up on {point}."
            ).format(point=station.id)
        elif opener == "line" and base:
            question = _(
                "A line entry may be missing. This point and those after it would go on the line {start} to {end}."
            ).format(start=base.start, end=base.end)
        else:
            # Storing refuses it, and asks for that entry.
            waiting.open_gap(opener)
            return False
        if not (gap := waiting.gap(opener)) or gap.asked == line:
            waiting.close_gap(opener)
            return False
        gap.asked = line
        self._reply.ask(question, _("Not saved yet. Type the missing entry now, or press Enter to go on without it."))
        self._line.app.bell()
        return True

    async def _show_check(self, record: Record, point: str) -> None:
        outcome = await check_outcome(self._session, point, record.ref)
        # A refusal or a question that has come meanwhile matters more.
        if outcome and self._last_stored == record.ref:
            self._reply.say(f"{_('saved {ref}').format(ref=record.ref)}  {outcome[0]}")

    def _asks_about_late_sights(self) -> bool:
        """Asks once before a sight that may be from the open set-up joins the next."""
        late = list(self._late_sights(self._session.waiting.lines))
        if not self._closing or not late or late == self._queried_sights:
            return False
        self._queried_sights = late
        question = _("This sight may be from {point}: {line}").format(point=self._closing.station, line=late[0].text)
        self._reply.ask(question, _("Not saved yet. Ctrl+N saves the sight there, Enter puts it in the new set-up."))
        self._line.app.bell()
        return True

    async def _asks_for_closing_sight(self, line: str) -> bool:
        if not self._session.station or not self._line.alone:
            return False
        # Telling a typed line from a pasted one takes a moment, which is spent only if there is something to ask.
        if not self._form.display and not (await self.reminders.lacks_sight() and await self._line.was_typed()):
            return False
        if not (due := await self.reminders.sight()):
            return False
        self.asked, self._closing = (due[0], line), await self.reminders.setup()
        keys = _("Not saved yet. Ctrl+N takes the sight first, Enter goes on without it.")
        if self._session.instrument.settings:
            keys += " " + _("If the instrument sends that sight, wait for it: after Enter it joins the new set-up.")
        self._reply.ask(due[1], keys)
        self._line.app.bell()
        return True


def syntax_fault(line: str) -> str:
    """Why no job would take this line, whatever its angle unit. Empty if one might."""
    causes = []
    for unit in ANGLE_UNITS:
        try:
            parse(line, unit)
        except InputError as error:
            causes.append(error.cause)
    return refusal_text(causes[0]) if len(causes) == len(ANGLE_UNITS) else ""
