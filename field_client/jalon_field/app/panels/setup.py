"""The result of the open set-up, while the crew sights known points and for as long as it fails."""

from collections.abc import Awaitable, Callable

from rich.text import Text

from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.result import Finding, SetupResult
from jalon.presentation.text.results import angle_text, finding_text, number_text
from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.corrections import standing_text
from jalon_field.session.job_session import JobSession

# The crew is not invited to leave out a sight that misses by fewer metres than this.
_NOISE = 0.01


class SetupPanel(Bar):
    def __init__(self, session: JobSession) -> None:
        super().__init__(classes="empty")
        self._session, self._title = session, ""
        self.result: SetupResult | None = None

    @property
    def why_no_worst(self) -> str:
        if not self._session.findings_current or (self._session.station and not self.result):
            return _("The points are not up to date yet. Try again in a moment.")
        return _("No sight stands out. Ctrl+S lists them all.")

    def show_state(self) -> None:
        """Takes the verdict away while a new one is computed."""
        if self.result and not self._session.current:
            self.result = None
            self.put(Text(_("Computing…")))

    def show(self) -> None:
        fetch: Callable[[], Awaitable[None]] = self._fetch
        self.run_worker(fetch, group="setup", exclusive=True)

    async def _fetch(self) -> None:
        session, ref = self._session, self._session.job.entry_writer.setup
        try:
            setup = await session.ask(lambda engine, _ledger: engine.setup(ref)) if ref and session.current else None
        except Exception:
            # The summary bar reports a computation that fails.
            setup = None
        self.result = setup if session.current else None
        if not (setup := self.result) or not setup.readings:
            self.add_class("empty")
            return
        faces = face_mismatches(session, setup)
        at_known = any(sight.target == setup.readings[-1].shot.id for sight in setup.sights)
        self.set_class(not (at_known or faces or setup.ok is False), "empty")
        if (title := setup_figures(setup, session.unit)) != self._title:
            self._title, self.border_title = title, Text(title)
        text = f"✗ {finding_text(faces[0], session.unit)}" if faces else setup_verdict(setup)
        if (setup.worst_metres or 0.0) > _NOISE and not faces:
            text += " · " + _("^O leaves it out")
        self.put(Text(text, f"bold {ink(self, 'error')}" if faces or setup.ok is False else ""))


def face_mismatches(session: JobSession, setup: SetupResult) -> list[Finding]:
    found = (finding for finding in session.findings.failed.values() if finding.kind == "faces-disagree")
    return [finding for finding in found if finding.values.get("station") == setup.station]


def setup_figures(setup: SetupResult, unit: str) -> str:
    """The station with its orientation, accuracy and height."""
    parts = [_("Station {point}").format(point=setup.station)]
    if setup.orientation is None:
        parts.append(_("not oriented"))
    else:
        parts.append(_("orientation {angle}").format(angle=angle_text(setup.orientation, unit)))
    if setup.accuracy is not None:
        parts.append(f"σ {number_text(setup.accuracy)} m")
    if setup.height is not None:
        parts.append(f"H {number_text(setup.height)}")
    return " · ".join(parts)


def setup_verdict(setup: SetupResult) -> str:
    """Whether the set-up passes, and the sight that fits worst or else the largest residual."""
    parts = [_("○ not checked") if setup.ok is None else _("✓ passes") if setup.ok else _("✗ FAILS")]
    if setup.worst:
        text = _("{point} fits worst, by {metres} m")
        parts.append(text.format(point=setup.worst, metres=number_text(setup.worst_metres)))
    elif len(setup.sights) > 1:
        largest = max(sight.metres for sight in setup.sights)
        parts.append(_("residuals up to {metres} m").format(metres=number_text(largest)))
    return " · ".join(parts)


def leaving_out(engine: Engine, ledger: Ledger, setup: SetupResult, target: str) -> list[str]:
    """The entries that take a target out of a set-up. A shot that can check a given point stays, as its check."""
    given = (design := engine.design(target)) is not None and design.kind == "given"
    return [
        f"correct {ref} {standing_text(ledger.records[ref], ledger, ledger.angle_unit())} use=check"
        if given and (shot.distance is not None or shot.horizontal is not None)
        else f"void {ref}"
        for ref, shot, _height in setup.readings
        if shot.id == target and not shot.use
    ]
