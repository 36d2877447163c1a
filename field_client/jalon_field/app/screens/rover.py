"""Connects a GNSS receiver, sets the pole's height, and shows the session."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import ClassVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from jalon.book.values import NAME, Number
from jalon.book.words import quote
from jalon.engine.queries import MeasureAgain
from jalon.engine.result import FitResult
from jalon.errors import InputError
from jalon.live.port import PortSettings
from jalon.live.tcp import is_address
from jalon.presentation.text.fits import fit_headings, fit_rows, fit_text
from jalon.presentation.text.results import number_text
from jalon.translation import N_, _
from jalon_field.app import preferences
from jalon_field.app.screens.stakeout.rover_source import fit_doubt
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.session.job_session import JobSession
from jalon_field.session.rover_tasks import session_in_hand

_POLE = Number(0, 10, symbol="m")


class RoverScreen(JobPage):
    HEADING = N_("GNSS rover")
    DEFAULT_CSS = "RoverScreen VerticalScroll { height: 1fr; margin-top: 1; scrollbar-size: 1 1; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+f", "fit", N_("Local fit"), priority=True),
        Binding("ctrl+s", "stop", N_("Stop listening"), priority=True),
        # The focus stays in the form, so the list is scrolled from there.
        Binding("pagedown", "turn_page(1)", show=False, priority=True),
        Binding("pageup", "turn_page(-1)", show=False, priority=True),
    ]

    def __init__(self, session: JobSession, request: str = "") -> None:
        super().__init__(session)
        kept, rover, self._request = preferences.recall(), session.rover, request
        port, baud = rover.settings[:2] if rover.settings else (kept.get("rover-port", ""), kept.get("rover-baud"))
        # The pole's height is not remembered: yesterday's would pass unnoticed.
        pole = "" if rover.pole is None else number_text(rover.pole)
        self._form = Form(
            [
                Field("port", N_("Port"), N_("like COM3, /dev/ttyUSB0 or HOST:PORT"), value=port),
                Field("baud", N_("Baud rate"), value=str(baud or 115200)),
                Field("session", N_("Session"), N_("empty: it names itself"), optional=True, value=rover.given_name),
                Field("pole", N_("Pole height"), N_("metres, tip to phase centre"), optional=True, value=pole),
            ]
        )
        self._report = Static(id="report", classes="prose")
        self._shown_for: tuple[str | None, int] | None = None

    def compose_body(self) -> ComposeResult:
        yield self._form
        yield VerticalScroll(self._report, can_focus=False)

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.rover.moved.subscribe(self._follow_session))
        self.set_focus(self._form.controls["pole" if self.session.rover.settings else "port"])
        self.remark.say(self._request)

    def _follow_session(self) -> None:
        rover = self.session.rover
        if self._shown_for is None or self._shown_for[0] != rover.session_name:
            self.show_results()
        elif self._shown_for[1] != rover.damaged:
            self._show_heading()

    def _show_heading(self) -> None:
        rover = self.session.rover
        self._shown_for = rover.session_name, rover.damaged
        damaged = _("damaged sentences: {count}").format(count=rover.damaged) if rover.damaged else ""
        self.set_heading(rover.session_name or "" if rover.settings else _("not listening"), damaged, self.lag)

    def show_results(self) -> None:
        self._show_heading()
        self._report.update("")
        self.run_if_current(self._show_report)

    async def _show_report(self) -> None:
        name = session_in_hand(self.session) or ""
        try:
            fit, again = await self.session.ask(lambda engine, _ledger: (engine.fit(name), engine.to_measure_again()))
        except Exception as error:
            self.remark.refuse(error)
            return
        self._report.update(Group(*self._report_parts(fit, again)))

    def _report_parts(self, fit: FitResult | None, again: Sequence[MeasureAgain]) -> Iterator[RenderableType]:
        if fit:
            yield Text(fit_text(fit, self.session.unit), "bold")
            if doubt := fit_doubt(fit):
                yield Text(f"! {doubt}")
            table = Table(box=None, pad_edge=False)
            for heading in fit_headings():
                table.add_column(Text(heading.removeprefix(">")), justify="right" if heading[0] == ">" else "left")
            for row in fit_rows(fit):
                table.add_row(*map(Text, row))
            yield from (table, Text())
        if again:
            yield Text(_("To measure again, after a new initialisation"), "bold")
            for point, time in again:
                yield Text(_("{point} from {time}").format(point=point, time=f"{time.astimezone():%Y-%m-%d %H:%M:%S}"))
        if self.session.rover.no_height:
            yield Text(f"! {self.session.rover.no_height}")

    def action_turn_page(self, pages: int) -> None:
        report = self.query_one(VerticalScroll)
        report.scroll_relative(y=pages * report.size.height, animate=False)

    def action_fit(self) -> None:
        if not (name := session_in_hand(self.session)):
            self.remark.refuse(_("No session has begun yet."))
            return
        field = Field("method", N_("Local fit"), value="shift")
        text = f"fit {quote(name)} shift|helmert|none [ID…]"
        confirm(self, _("Local fit"), text, lambda typed: [f"fit {quote(name)} {typed}"], field)

    def on_form_sent(self) -> None:
        self.run_worker(self._apply(), group="cable")

    def action_stop(self) -> None:
        self.run_worker(self.session.rover.stop(), group="cable")

    async def _apply(self) -> None:
        rover, unit = self.session.rover, self.session.unit
        try:
            values = self._form.values()
            pole = _POLE.meaning(_POLE.stored(values["pole"], unit)) if values["pole"] else None
            name = NAME.stored(values["session"], unit) if values["session"] else ""
            baud = int(values["baud"]) if values["baud"].isdecimal() and len(values["baud"]) < 9 else 0
            settings = PortSettings(values["port"], baud, tcp=is_address(values["port"]))
            if settings != rover.settings:
                await rover.start(settings)
        except InputError as error:
            self.remark.refuse(error)
            return
        if (pole, name) != (rover.pole, rover.given_name):
            rover.cancel()
            rover.pole, rover.given_name = pole, name
            rover.moved.publish()
        with suppress(OSError):
            for key in ("port", "baud"):
                preferences.keep(f"rover-{key}", values[key])
        self.action_back()
