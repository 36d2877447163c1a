"""The lines of operation, each with Sporrer's check and its points."""

from jalon.book.entries import Ortho
from jalon.engine.queries import SurveyedLine
from jalon.engine.result import LineResult
from jalon.geometry.orthogonal import quotient_decimals
from jalon.presentation.status import Tone
from jalon.presentation.text.results import finding_text, number_text
from jalon.translation import N_, _
from jalon_field.app.screens.check_page import CheckPage, aligned
from jalon_field.app.widgets.table import Column, Row
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import JobSession

_BLIND = {
    "east": N_("This check would hardly see an error in an east coordinate."),
    "north": N_("This check would hardly see an error in a north coordinate."),
}


class LinesScreen(CheckPage):
    HEADING = N_("Lines")

    def __init__(self, session: JobSession) -> None:
        checks = [Column(_("From")), Column(_("To")), Column(_("Taped"), 8, True), Column("v", 7, True)]
        points = [Column(_("Point")), Column(_("Abscissa"), 8, True), Column(_("Offset"), 8, True), Column(_("Class"))]
        super().__init__(session, [*checks, Column(_("Check"))], [*points, Column(_("Status"))])
        self._lines: list[SurveyedLine] = []
        self._chosen = session.job.entry_writer.line

    def show_results(self) -> None:
        self._lines = []
        self.show_pending(self.lag)
        self.run_if_current(self._list)

    async def _list(self) -> None:
        try:
            lines = self._lines = await self.session.ask(lambda engine, _ledger: engine.lines())
        except Exception as error:
            self.show_pending(_("The computation failed: {cause}").format(cause=error))
            return
        cursor = next((at for at, line in enumerate(lines) if line.ref == self._chosen), 0)
        self.checks.show(len(lines), lambda index: _row(lines[index].result), cursor)
        self.show_chosen()

    def show_chosen(self) -> None:
        if not self._lines:
            self.report(_("No line yet."), "", [_("To open one, enter: line FROM TO LENGTH")])
            return
        self._chosen, line, orthos, findings, *_geometry = self._lines[self.checks.cursor]
        lines = aligned(_check(line, self.session.settings.limit("boundary")))
        if line.blind:
            lines.append(_(_BLIND[line.blind]))
        if line.taped is None:
            lines.append(_("Tape the line, then add its length by correcting its entry in the log."))
        else:
            lines += [finding_text(finding, self.session.unit) for finding in findings]
        state, tone = _state(line)
        self.report(f"{line.start}–{line.end}: {state}", tone, lines, [self._point_row(ortho) for ortho in orthos])

    def _point_row(self, ortho: Ortho) -> Row:
        grade, status, tone = verdict(self.session, ortho.id)
        return Row((ortho.id, number_text(ortho.abscissa), number_text(ortho.offset, sign="+"), grade, status), tone)


def _state(line: LineResult) -> tuple[str, Tone]:
    if line.ok is not None:
        return (_("✓ passes"), "good") if line.ok else (_("✗ FAILS"), "bad")
    return _("○ lacks an end point") if line.computed is None else _("○ not taped"), "open"


def _row(line: LineResult) -> Row:
    state, tone = _state(line)
    return Row((line.start, line.end, number_text(line.taped), number_text(line.v, sign="+"), state), tone)


def _check(line: LineResult, limit: float) -> list[tuple[str, str]]:
    """The figures of a line's check. None until it is taped: its computed length would tell the crew what to read."""
    if line.taped is None or line.v is None:
        return []
    phi, psi = (number_text(value, quotient_decimals(line.taped), "+") for value in (line.phi, line.psi))
    lengths = _("taped {taped} m, computed {computed} m")
    return [
        (_("Length"), lengths.format(taped=number_text(line.taped), computed=number_text(line.computed))),
        (_("Quotients"), f"φ {phi}   ψ {psi}"),
        (_("Sporrer's check"), f"f {number_text(line.f, 5, '+')}   v {number_text(line.v, sign='+')} m"),
        (_("Limit"), f"{number_text(limit)} m"),
    ]
