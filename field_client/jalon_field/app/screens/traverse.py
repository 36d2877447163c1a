"""The running traverse, with its legs, angles and misclosures."""

import math
from collections.abc import Sequence

from jalon.engine.result import TraverseResult
from jalon.geometry.angles import wrap
from jalon.geometry.plane import Position, bearing
from jalon.presentation.status import Tone
from jalon.presentation.text.results import angle_text, finding_text, number_text, route_text
from jalon.translation import N_, _
from jalon_field.app.panels.traverse import verdict_text
from jalon_field.app.screens.check_page import CheckPage
from jalon_field.app.widgets.table import Column, Row
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import JobSession

# Each leg has its length, its height difference, and that forward less that back.
_Legs = Sequence[tuple[float | None, float | None, float | None]]
_STATES: dict[bool | None, tuple[str, Tone]] = {
    True: (N_("✓ closes"), "good"),
    False: (N_("✗ FAILS"), "bad"),
    None: (N_("○ open"), "open"),
}


class TraverseScreen(CheckPage):
    HEADING = N_("Traverses")
    DEFAULT_CSS = "TraverseScreen #page-body #report { max-height: 40%; margin: 0; }"

    def __init__(self, session: JobSession) -> None:
        checks = [Column(_("Traverse")), Column(_("Check")), Column(_("Length"), 9, True), Column(_("Route"))]
        figures = [Column(heading, 6, True) for heading in (_("Angle"), _("Side length"), "Δh", _("Fore−back"))]
        self._columns = [Column(_("Point")), *figures, Column(_("Class")), Column(_("Status"))]
        super().__init__(session, checks, self._columns)
        self._legs: dict[tuple[str, ...], tuple[_Legs, float | None]] = {}
        self._traverses: tuple[TraverseResult, ...] = ()
        self._chosen: tuple[str | None, str] | None = None

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.findings_changed.subscribe(self.show_results))

    def show_results(self) -> None:
        session = self.session
        self._traverses = session.traverses if session.current and session.findings_current else ()
        if not (session.current and session.findings_current):
            self.workers.cancel_group(self, "results")
            self.show_pending(self.lag)
            return
        self._legs = {}
        self.run_if_current(self._fetch_legs)
        station = session.station.id if session.station else None
        running = [(_key(t) == self._chosen, station in t.route, t.ok is None, t.ok is False) for t in self._traverses]
        self.checks.show_rows([_row(t) for t in self._traverses], running.index(max(running)) if running else 0)
        self.show_chosen()

    async def _fetch_legs(self) -> None:
        routes = [traverse.route for traverse in self._traverses]
        self._legs = await self.session.ask(
            lambda engine, _ledger: {route: engine.height_closure(route) for route in routes}
        )
        self.show_chosen()

    def on_resize(self) -> None:
        if self._traverses:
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
            if finding.kind in ("traverse-misclosure", "height-mismatch") and set(finding.points) <= set(traverse.route)
            if finding.cause != "gnss"
        ]
        legs, height = self._legs.get(traverse.route, ([], None))
        wide = self.app.size.width >= 120
        self.points.set_columns([*self._columns, *[Column(_("East"), 9, True), Column(_("North"), 9, True)] * wide])
        points = [self._point_row(traverse, at, legs, wide) for at in range(len(traverse.route))]
        lines = [*_misclosures(traverse, height), *findings]
        self.report(verdict_text(traverse, unit), _STATES[traverse.ok][1], lines, points)

    def _point_row(self, traverse: TraverseResult, at: int, legs: _Legs, wide: bool) -> Row:
        """A station with its angle, and the leg that leaves it."""
        name, angle = traverse.route[at], self._angle(traverse, at)
        point, (grade, status, tone) = self.session.points.get(name), verdict(self.session, name)
        leg = legs[at] if at < len(legs) else (None, None, None)
        figures = ("" if v is None else number_text(v, sign=sign) for v, sign in zip(leg, ("", "+", "+"), strict=True))
        place = map(number_text, (point.east, point.north) if point else (None, None)) if wide else ()
        turn = "" if angle is None else angle_text(wrap(angle), self.session.unit, bare=True)
        return Row((name, turn, *figures, grade, status, *place), tone)

    def _angle(self, traverse: TraverseResult, at: int) -> float | None:
        """The angle from the station before to the one after: as measured, or on an open route from coordinates."""
        if not 0 < at < len(traverse.route) - 1:
            return None
        if traverse.working:
            turn = traverse.working.route.turns[at]
            return turn.value + math.pi if turn else None
        points = [self.session.points.get(name) for name in traverse.route[at - 1 : at + 2] if name in traverse.carried]
        places = [Position(point.east, point.north) for point in points if point]
        return bearing(places[1], places[2]) - bearing(places[1], places[0]) if len(places) == 3 else None


def _key(traverse: TraverseResult) -> tuple[str | None, str]:
    return traverse.name, traverse.route[0]


def _row(traverse: TraverseResult) -> Row:
    state, tone = _STATES[traverse.ok]
    return Row((traverse.name or "–", _(state), number_text(traverse.length, 2), route_text(traverse.route)), tone)


def _misclosures(traverse: TraverseResult, height: float | None) -> list[str]:
    east, north = traverse.east_misclosure, traverse.north_misclosure
    rows = ((_("Misclosure east"), east), (_("Misclosure north"), north)), ((_("Height misclosure"), height),)
    lines = (
        " · ".join(f"{label} {number_text(value, sign='+')} m" for label, value in row if value is not None)
        for row in rows
    )
    return [line for line in lines if line]
