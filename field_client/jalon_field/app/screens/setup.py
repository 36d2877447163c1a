"""The open set-up, with the residuals of all its sights to known points."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from jalon.engine.result import SetupResult, SightResult
from jalon.presentation.text.results import angle_text, finding_text, number_text
from jalon.translation import N_, _
from jalon_field.app.panels.setup import face_mismatches, leaving_out, setup_figures, setup_verdict
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.table import Column, Row, Table
from jalon_field.session.job_session import JobSession


class SetupScreen(JobPage):
    HEADING = N_("Set-up")
    AUTO_FOCUS = "Table"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("o,ctrl+o", "leave_out", N_("Leave this sight out"))]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        figures = (_("Length"), _("Direction"), _("Direction") + " (m)", _("Distance"), _("Height"))
        self._table = Table([Column(_("Point")), *(Column(text, figures=True) for text in figures), Column("")])
        self._verdict = Static(classes="prose")
        self._setup: SetupResult | None = None

    def compose_body(self) -> ComposeResult:
        yield self._verdict
        yield self._table
        yield Static(Text(_("Residuals are computed minus read. Lengths are in metres.")), classes="prose hint")

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.findings_changed.subscribe(self.show_results))

    def show_results(self) -> None:
        if not self.session.current:
            self._show(None)
        self.set_heading(self.lag or self.session.unit)
        self.run_if_current(self._fetch)

    async def _fetch(self) -> None:
        ref = self.session.job.entry_writer.setup
        self._show(await self.session.ask(lambda engine, _ledger: engine.setup(ref)) if ref else None)

    def _show(self, setup: SetupResult | None) -> None:
        before, self._setup, unit = self._setup, setup, self.session.unit
        if setup is None:
            self._verdict.update(Text("" if self.lag else _("No set-up open")))
            self._table.show_rows([])
            return
        faces = [f"✗ {finding_text(finding, unit)}" for finding in face_mismatches(self.session, setup)]
        self._verdict.update(Text("\n".join([setup_figures(setup, unit), setup_verdict(setup), *faces, ""])))
        worst = next((at for at, sight in enumerate(setup.sights) if sight.target == setup.worst), 0)
        self._table.show_rows([_row(sight, unit) for sight in setup.sights], None if before else worst)

    async def action_leave_out(self) -> None:
        if (setup := self._setup) and setup.sights:
            target = setup.sights[self._table.cursor].target
            lines = await self.session.ask(lambda engine, ledger: leaving_out(engine, ledger, setup, target))
            confirm(self, _("Leave this sight out"), "\n".join(lines), lambda _typed: lines)


def _row(sight: SightResult, unit: str) -> Row:
    metres = (number_text(value, sign="+") for value in (sight.direction * sight.length, sight.distance, sight.height))
    cells = (sight.target, number_text(sight.length, 1), angle_text(sight.direction, unit, bare=True), *metres)
    return Row((*cells, "" if sight.ok else _("✗ FAILS")), None if sight.ok else "bad")
