"""Before you leave: the tapes still to measure, and the points that no tape can serve."""

from dataclasses import dataclass
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from jalon.book.entries import Blocked, Tape
from jalon.book.records import Record
from jalon.engine.planning import Plan, PlannedTape
from jalon.presentation.text.plan import grouped_advice, plan_summary, purpose_text
from jalon.presentation.text.results import listed
from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.panel import Panel
from jalon_field.session.job_session import JobSession


class LeavePanel(Panel):
    """The plan: a summary, the tapes in walking order, then advice. It never shows a length."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("enter", "choose"),
        Binding("b", "screen.block"),
    ]

    @dataclass
    class Chosen(Message):
        tape: PlannedTape

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self._plan: Plan | None = None
        self._tapes: tuple[PlannedTape, ...] = ()
        self._summary: list[str] = []
        self._advice: list[str] = []
        self._cursor = 0
        self._said_complete = False
        # Taped or blocked since the plan was made.
        self._done: set[frozenset[str]] = set()

    @property
    def tape(self) -> PlannedTape | None:
        """The tape under the cursor, or else the next that is still to do."""
        count = len(self._tapes)
        onwards = (self._tapes[(self._cursor + step) % count] for step in range(count))
        return next((tape for tape in onwards if frozenset(tape[:2]) not in self._done), None)

    def entered(self, records: list[Record]) -> None:
        entries = (record.entry for record in records)
        if done := {frozenset((entry.start, entry.end)) for entry in entries if isinstance(entry, Tape | Blocked)}:
            self._done |= done
            self.call_after_refresh(self.refresh)

    def show_plan(self) -> None:
        plan = self.session.plan
        if plan is not self._plan:
            chosen = self.tape if self._cursor else None
            self._plan, self._tapes = plan, plan.tapes if plan else ()
            same = (at for at, tape in enumerate(self._tapes) if chosen and {*tape[:2]} == {*chosen[:2]})
            self._cursor = next(same, 0)
        if self.session.plan_current:
            self._done.clear()
        grouped = grouped_advice(plan.unreachable, self.session.max_length) if plan else []
        self._advice = [row for points, text in grouped for row in self.wrapped(f"{listed(points)}: {text}", " ! ")]
        self.show()
        self.refresh()

    def show_soon(self) -> None:
        """Shows the summary after the points are painted, or at once if it now says that they are all accepted."""
        if self._said_complete:
            self.show()
        else:
            self.call_after_refresh(self.show)

    def show(self) -> None:
        self._said_complete = self.session.complete
        self.set_title(_("Before you leave"))
        summary = self.wrapped(self._verdict(), " ")
        rows = len(summary) + (0 if self.session.complete else len(self._tapes) + len(self._advice))
        if summary != self._summary or rows != self.count:
            self._summary = summary
            self.set_rows(rows)

    @property
    def _all_clear(self) -> bool:
        """Whether the crew can leave. An outvoted shot may be a new mark under an old number: only they can tell."""
        session = self.session
        return session.complete and session.findings_current and not session.findings.failed

    def _verdict(self) -> str:
        session = self.session
        if self._all_clear:
            return "✓ " + _("All points are accepted. You can leave.")
        if session.complete and session.findings_current:
            return "! " + _("All points are accepted, but a check has failed. Read the findings before you leave.")
        if session.failure:
            return "✗ " + _("Nothing is accepted until the job computes again.")
        if session.unread:
            return "✗ " + _("An entry could not be read, so the result may be incomplete. Update Jalon.")
        if session.plan_failure:
            return "✗ " + _("No plan could be made: {cause}").format(cause=session.plan_failure)
        if session.current and not session.ids:
            return _("The tapes to measure will be listed here.")
        if session.current and session.plan_current and session.plan and not session.complete:
            return plan_summary(session.plan)
        return _("Planning the tapes…")

    def on_resize(self) -> None:
        self.show_plan()

    def on_click(self, click: events.Click) -> None:
        if (row := self.clicked_row(click)) is not None and 0 <= (at := row - len(self._summary)) < len(self._tapes):
            self._cursor = at
            self.action_choose()

    def action_move(self, step: int) -> None:
        if not 0 <= self._cursor + step < len(self._tapes):
            self.scroll_relative(y=step, animate=False)
            return
        self._cursor += step
        self.reveal(len(self._summary) + self._cursor if self._cursor else 0)
        self.refresh()

    def action_choose(self) -> None:
        if not self.session.complete and (tape := self.tape):
            self.post_message(self.Chosen(tape))
            self.refresh()

    def row(self, index: int) -> Text:
        if index < len(self._summary):
            return Text(self._summary[index], f"bold {ink(self, 'success')}" if self._all_clear else "")
        at = index - len(self._summary)
        if at >= len(self._tapes):
            return Text(self._advice[at - len(self._tapes)], ink(self, "warning"))
        tape, quiet = self._tapes[at], ink(self, "secondary")
        ends = f"{tape.start} → {tape.end}"
        if frozenset(tape[:2]) in self._done:
            return Text(f" {at + 1:>3}  {ends:<16}  " + _("entered"), quiet)
        here = tape is self.tape
        purposes = ", ".join(map(purpose_text, tape.purposes))
        row = Text.assemble(f"{'▸' if here else ' '}{at + 1:>3}  ", (f"{ends:<16}", "bold"), "  ", purposes)
        row.stylize(("reverse" if self.has_focus else ink(self, "primary")) if here else "")
        return row
