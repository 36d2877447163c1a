"""The running traverse, with its misclosure."""

from jalon.engine.result import TraverseResult
from jalon.presentation.status import Tone
from jalon.presentation.text.results import angle_text, finding_text, number_text, route_text, traverse_text
from jalon.translation import N_, _
from jalon_field.app.screens.check_page import CheckPage, aligned
from jalon_field.app.widgets.table import Column, Row
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import JobSession

_STATES: dict[bool | None, tuple[str, Tone]] = {
    True: (N_("✓ closes"), "good"),
    False: (N_("✗ FAILS"), "bad"),
    None: (N_("○ open"), "open"),
}


class TraverseScreen(CheckPage):
    HEADING = N_("Traverses")

    def __init__(self, session: JobSession) -> None:
        checks = [Column(_("Traverse")), Column(_("Check")), Column(_("Length"), 9, True), Column(_("Route"))]
        points = [Column(_("Point")), Column(_("East"), 9, True), Column(_("North"), 9, True), Column(_("Class"))]
        super().__init__(session, checks, [*points, Column(_("Status"))])
        self._traverses: tuple[TraverseResult, ...] = ()
        self._chosen: tuple[str | None, str] | None = None

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.findings_changed.subscribe(self.show_results))

    def show_results(self) -> None:
        session = self.session
        self._traverses = session.traverses if session.current and session.findings_current else ()
        if not (session.current and session.findings_current):
            self.show_pending(self.lag)
            return
        station = session.station.id if session.station else None
        running = [(_key(t) == self._chosen, station in t.route, t.ok is None, t.ok is False) for t in self._traverses]
        self.checks.show_rows([_row(t) for t in self._traverses], running.index(max(running)) if running else 0)
        self.show_chosen()

    def show_chosen(self) -> None:
        if not self._traverses:
            self.report(_("No traverse yet."), "", [_("To name one, enter: traverse NAME ID ID…")])
            return
        traverse, unit = self._traverses[self.checks.cursor], self.session.unit
        self._chosen = _key(traverse)
        findings = [
            finding_text(finding, unit)
            for finding in self.session.findings
            if finding.kind == "traverse-misclosure" and set(finding.points) <= set(traverse.route)
        ]
        lines = [*aligned(_misclosures(traverse, unit)), *findings]
        points = [self._point_row(name) for name in traverse.route]
        self.report(traverse_text(traverse, unit), _STATES[traverse.ok][1], lines, points)

    def _point_row(self, name: str) -> Row:
        point, (grade, status, tone) = self.session.points.get(name), verdict(self.session, name)
        place = map(number_text, (point.east, point.north) if point else (None, None))
        return Row((name, *place, grade, status), tone)


def _key(traverse: TraverseResult) -> tuple[str | None, str]:
    return traverse.name, traverse.route[0]


def _row(traverse: TraverseResult) -> Row:
    state, tone = _STATES[traverse.ok]
    return Row((traverse.name or "–", _(state), number_text(traverse.length, 2), route_text(traverse.route)), tone)


def _misclosures(traverse: TraverseResult, unit: str) -> list[tuple[str, str]]:
    figures = []
    if traverse.angular_misclosure is not None:
        figures.append((_("Angular misclosure"), angle_text(traverse.angular_misclosure, unit)))
    if traverse.east_misclosure is not None:
        figures.append((_("Misclosure east"), f"{number_text(traverse.east_misclosure, sign='+')} m"))
        figures.append((_("Misclosure north"), f"{number_text(traverse.north_misclosure, sign='+')} m"))
    return figures
