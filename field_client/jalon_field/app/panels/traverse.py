"""The traverse that the crew is running."""

import math

from rich.text import Text

from jalon.engine.result import TraverseResult
from jalon.presentation.text.results import angle_text, traverse_text
from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import JobSession


class TraversePanel(Bar):
    _title = ""

    def show(self, session: JobSession) -> None:
        """Shows an open or failed traverse through the open station, or else a failed one, or else an open one."""
        self.set_class(not session.traverses, "empty")
        if not session.traverses:
            return
        station = session.station.id if session.station else None
        running = max(
            session.traverses,
            key=lambda t: (station in t.route and not t.ok, t.ok is False, not t.ok, station in t.route),
        )
        self.set_class(running.ok is True, "closed")
        if (title := _("Traverse") if session.current else _("Traverse (not up to date)")) != self._title:
            self._title, self.border_title = title, Text(title)
        style = f"bold {ink(self, 'error')}" if running.ok is False else ""
        self.put(Text(verdict_text(running, session.settings.angles), style))


def verdict_text(traverse: TraverseResult, unit: str) -> str:
    """A traverse's verdict. That of a failed one begins with the figure that failed, as a narrow line loses its end."""
    if traverse.ok is not False or traverse.east_misclosure is None or traverse.north_misclosure is None:
        return traverse_text(traverse, unit)
    against, linear = _("{size} (limit {limit})"), math.hypot(traverse.east_misclosure, traverse.north_misclosure)
    sizes = against.format(size=f"{linear:.3f} m", limit=f"{traverse.linear_limit:.3f}")
    figures = [f"{_('Linear misclosure')} {sizes}"]
    if (angle := traverse.angular_misclosure) is not None and (limit := traverse.angular_limit) is not None:
        sizes = against.format(size=angle_text(angle, unit), limit=angle_text(limit, unit, bare=True))
        figures.insert(0 if abs(angle) > limit else 1, f"{_('Angular misclosure')} {sizes}")
    title = traverse.name or f"{traverse.route[0]}–{traverse.route[-1]}"
    return " · ".join((f"{_('✗ FAILS')} {figures[0]}", title, *figures[1:]))
