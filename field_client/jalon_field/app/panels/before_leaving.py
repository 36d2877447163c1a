"""Before you leave: the sights, positions and tapes still to measure, and the points that they cannot serve."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from jalon.book.entries import Blocked, Entry, Gnss, Shot, Tape
from jalon.book.records import Record
from jalon.engine.planning import Plan, PlannedPosition, PlannedSight, PlannedTape
from jalon.presentation.text.plan import (
    Measurement,
    grouped_advice,
    has_failed_tapes,
    measurement_text,
    plan_summary,
    purpose_text,
    unserved,
)
from jalon.presentation.text.results import listed
from jalon.translation import _, ngettext
from jalon_field.app.panels.summary_bar import proof_progress
from jalon_field.app.themes import ink
from jalon_field.app.widgets.panel import Panel
from jalon_field.session.job_session import JobSession

# Seconds after which a plan that is still being made says how long it has taken.
_LONG_PLANNING = 5


class LeavePanel(Panel):
    """The plan: a summary, this crew's sights and positions, the tapes, then advice. It never shows a length."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("enter", "choose"),
        Binding("b", "screen.block(True)"),
    ]

    @dataclass
    class Chosen(Message):
        measurement: Measurement

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self._plan: Plan | None = None
        self._measurements: tuple[Measurement, ...] = ()
        self._plan_summary = ""
        self._summary: list[str] = []
        self._advice: list[str] = []
        self._cursor = 0
        self._said_complete = False
        # How many entered lines need the user before they are saved.
        self.refused = 0
        # Measured or blocked since the plan was made.
        self._done: set[object] = set()

    @property
    def measurement(self) -> Measurement | None:
        """The measurement under the cursor, or else the next that is still to do."""
        return next(self._to_do(), None)

    @property
    def tape(self) -> PlannedTape | None:
        """The same among the tapes."""
        return next((planned for planned in self._to_do() if isinstance(planned, PlannedTape)), None)

    def _to_do(self) -> Iterator[Measurement]:
        count = len(self._measurements)
        onwards = (self._measurements[(self._cursor + step) % count] for step in range(count))
        return (planned for planned in onwards if _key(planned) not in self._done)

    def entered(self, records: list[Record]) -> None:
        if done := {key for record in records if (key := _key(record.entry))}:
            self._done |= done
            self.call_after_refresh(self.refresh)

    def show_plan(self) -> None:
        plan = self.session.plan and _for_crew(self.session.plan, self.session.job.crew)
        if self.session.plan is not self._plan:
            chosen = self.measurement if self._cursor else None
            self._plan = self.session.plan
            self._measurements = (*plan.sights, *plan.positions, *plan.tapes) if plan else ()
            same = (at for at, planned in enumerate(self._measurements) if chosen and _key(planned) == _key(chosen))
            self._cursor = next(same, 0)
        if self.session.plan_current:
            self._done.clear()
        grouped = grouped_advice(unserved(plan), self.session.max_length) if plan else []
        self._advice = [row for points, text in grouped for row in self.wrapped(f"{listed(points)}: {text}", " ! ")]
        if plan and has_failed_tapes(plan):
            self._advice += self.wrapped(_("A point's explanation (F2, Enter) may name the slip."), " ! ")
        self._plan_summary = plan_summary(plan) if plan else ""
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
        for text, points in (
            (_("To set out (F7): {points}"), self.session.to_set_out),
            (_("Old marks to check (F7): {points}"), self.session.to_check),
        ):
            if points:
                # One row each, so that the next measurement stays in view.
                first, *more = self.wrapped(text.format(points=listed(points)), " ")
                summary.append(first + "…" * bool(more))
        rows = len(summary) + (0 if self.session.complete else len(self._measurements) + len(self._advice))
        if summary != self._summary or rows != self.count:
            self._summary = summary
            self.set_rows(rows)

    @property
    def _unsaved(self) -> int:
        return self.refused + self.session.instrument.unsaved

    @property
    def _all_clear(self) -> bool:
        """Whether the crew can leave. An outvoted shot may be a new mark under an old number: only they can tell."""
        session = self.session
        open_matters = session.findings.failed or session.to_check or self._unsaved
        return session.complete and session.findings_current and not open_matters

    def _verdict(self) -> str:
        session = self.session
        if self._all_clear:
            return "✓ " + _("All points are accepted. You can leave.")
        if session.complete and (count := self._unsaved):
            return "✗ " + ngettext("{count} line is not saved.", "{count} lines are not saved.", count).format(
                count=count
            )
        if session.complete and session.findings_current and not session.findings.failed:
            return "! " + _("All points are accepted, but old marks are not checked yet.")
        if session.complete and session.findings_current:
            return "! " + _("All points are accepted, but a check has failed. Read the findings before you leave.")
        if session.failure:
            return "✗ " + _("Nothing is accepted until the job computes again.")
        if session.unread:
            return "✗ " + _("An entry could not be read, so the result may be incomplete. Update Jalon.")
        if session.proving:
            return f"{_('The plan follows once the proof is complete.')} ({proof_progress(session)})"
        if session.reading or not (session.current or session.ids):
            return _("The plan follows once the proof is complete.")
        if session.plan_failure:
            return "✗ " + _("No plan could be made: {cause}").format(cause=session.plan_failure)
        if session.current and not session.total:
            return _("The tapes to measure will be listed here.")
        if session.current and session.plan_current and session.plan and not session.complete:
            return self._plan_summary
        if session.planning_since and (seconds := int(time.monotonic() - session.planning_since)) >= _LONG_PLANNING:
            return _("Planning the tapes for {seconds} s. You can go on entering.").format(seconds=seconds)
        return _("Planning the tapes…")

    def on_mount(self) -> None:
        self.set_interval(1, self._tick)

    def _tick(self) -> None:
        if self.session.planning_since:
            self.show()

    def on_resize(self) -> None:
        self.show_plan()

    def on_click(self, click: events.Click) -> None:
        if (row := self.clicked_row(click)) is not None and 0 <= (at := row - len(self._summary)) < len(
            self._measurements
        ):
            self._cursor = at
            self.action_choose()

    def action_move(self, step: int) -> None:
        if not 0 <= self._cursor + step < len(self._measurements):
            self.scroll_relative(y=step, animate=False)
            return
        self._cursor += step
        self.reveal(len(self._summary) + self._cursor if self._cursor else 0)
        self.refresh()

    def action_choose(self) -> None:
        if not self.session.complete and (planned := self.measurement):
            self.post_message(self.Chosen(planned))
            self.refresh()

    def row(self, index: int) -> Text:
        if index < len(self._summary):
            return Text(self._summary[index], f"bold {ink(self, 'success')}" if self._all_clear else "")
        at = index - len(self._summary)
        if at >= len(self._measurements):
            return Text(self._advice[at - len(self._measurements)], ink(self, "warning"))
        planned, quiet = self._measurements[at], ink(self, "secondary")
        if isinstance(planned, PlannedTape):
            ends, purposes = f"{planned.start} → {planned.end}", ", ".join(map(purpose_text, planned.purposes))
        else:
            ends, purposes = measurement_text(planned), ""
        if _key(planned) in self._done:
            return Text(f" {at + 1:>3}  {ends:<16}  " + _("entered"), quiet)
        here = planned is self.measurement
        row = Text.assemble(f"{'▸' if here else ' '}{at + 1:>3}  ", (f"{ends:<16}", "bold"), "  ", purposes)
        row.stylize(("reverse" if self.has_focus else ink(self, "primary")) if here else "")
        return row


def _for_crew(plan: Plan, crew: str) -> Plan:
    """The plan without the sights and positions that only other crews can measure."""
    return replace(
        plan,
        sights=tuple(sight for sight in plan.sights if sight.crew == crew),
        positions=tuple(position for position in plan.positions if position.crew == crew),
    )


def _key(measured: Measurement | Entry) -> object:
    """What a planned measurement shares with the entry that carries it out."""
    match measured:
        case PlannedTape(start=start, end=end) | Tape(start=start, end=end) | Blocked(start=start, end=end):
            return frozenset((start, end))
        case PlannedSight(target=point) | Shot(id=point):
            return "shot", point
        case PlannedPosition(point=point) | Gnss(id=point):
            return "gnss", point
    return None
