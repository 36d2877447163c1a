"""The state of the GNSS receiver, on every screen."""

from collections.abc import Awaitable, Callable

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalGroup

from jalon.live.occupation import DURATION
from jalon.presentation.text.results import number_text
from jalon.readers.nmea.standing import why_not
from jalon.translation import N_, _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import JobSession
from jalon_field.session.rover import RoverLink
from jalon_field.session.rover_tasks import known_point_request

_QUALITIES = {
    "fixed": N_("RTK fixed"),
    "float": N_("RTK float"),
    "differential": N_("DGNSS"),
    "single": N_("uncorrected"),
    "none": N_("no fix"),
}
_AWAITED = {"stale": N_("waiting for fresh corrections"), "moving": N_("waiting for the pole to stand still")}


class RoverBar(VerticalGroup):
    """Two rows of fixed height, so that a position never lays the screen out again."""

    DEFAULT_CSS = """
    RoverBar { padding: 0 1; background: $panel; }
    RoverBar > Bar { height: 1; text-wrap: nowrap; text-overflow: ellipsis; }
    """

    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self._session, self._state, self._task_row = session, Bar(id="rover-state"), Bar(id="rover-task")
        self._request = ""
        self._request_for: str | None = None
        self.display = False

    def compose(self) -> ComposeResult:
        yield from (self._state, self._task_row)

    def on_mount(self) -> None:
        session = self._session
        self._ends = (session.rover.moved.subscribe(self.show), session.plan_changed.subscribe(self.show_request))
        self.show_request()

    def on_unmount(self) -> None:
        for end in self._ends:
            end()

    @property
    def _located_session(self) -> str | None:
        return self._session.rover.session_name if self._session.rover.place else None

    def show_request(self) -> None:
        """Asks the engine what the session needs: after an entry and when a session begins, not for each position."""
        if self._request_for != (name := self._located_session):
            self._request_for, self._request = name, ""
        if name:
            ask: Callable[[], Awaitable[None]] = self._ask
            self.run_worker(ask, exclusive=True)
        self.show()

    async def _ask(self) -> None:
        name, request = self._request_for, await known_point_request(self._session)
        if name == self._request_for:
            self._request = request
            self.show()

    def show(self) -> None:
        rover = self._session.rover
        if self.display != (shown := bool(rover.settings or rover.fault)):
            self.display = shown
        if not shown:
            return
        if self._request_for != self._located_session:
            self.show_request()
            return
        self._state.put(self._state_text(rover))
        if occupation := rover.occupation:
            if occupation.hindrance:
                progress = _(_AWAITED.get(occupation.hindrance, N_("waiting for a fixed solution")))
            else:
                progress = f"{int(occupation.seconds)}/{DURATION:g} s"
            text = " · ".join((_("Measuring {point}").format(point=rover.point), progress, _("Esc cancels")))
            self._task_row.put(Text(text, f"bold reverse {ink(self, 'primary')}"))
        elif self._request:
            self._task_row.put(Text(f"! {self._request}", f"bold {ink(self, 'warning')}"))
        else:
            self._task_row.put(Text(_("F12 measures a point. Ctrl+Y shows the session.")))

    def _state_text(self, rover: RoverLink) -> Text:
        pole = _("pole {metres} m").format(metres="?" if rover.pole is None else number_text(rover.pole))
        if not (epoch := rover.epoch):
            return Text(f"✗ {pole} · {rover.fault}", f"bold reverse {ink(self, 'error')}")
        parts = [
            pole,
            _(_QUALITIES[epoch.quality]),
            f"±{'?' if epoch.accuracy is None else number_text(epoch.accuracy)} m",
        ]
        parts.append(_("age {seconds} s").format(seconds="?" if epoch.age is None else f"{epoch.age:.0f}"))
        parts.append(_("{count} sat.").format(count=epoch.satellites or "?"))
        if rover.no_height or epoch.h is None:
            parts.append(_("no height"))
        if why_not(epoch) in (None, "moving"):
            return Text(" · ".join(parts))
        return Text("! " + " · ".join(parts), f"bold reverse {ink(self, 'warning')}")
