"""The traverse that the crew is running."""

from rich.text import Text

from jalon.presentation.text.results import traverse_text
from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import JobSession


class TraversePanel(Bar):
    _title = ""

    def show(self, session: JobSession) -> None:
        """Shows a traverse through the open station, or else one that is not closed yet, or else a failed one."""
        self.set_class(not session.traverses, "empty")
        if not session.traverses:
            return
        station = session.station.id if session.station else None
        running = max(session.traverses, key=lambda t: (station in t.route, t.ok is None, t.ok is False))
        self.set_class(running.ok is True, "closed")
        if (title := _("Traverse") if session.current else _("Traverse (not up to date)")) != self._title:
            self._title, self.border_title = title, Text(title)
        style = f"bold {ink(self, 'error')}" if running.ok is False else ""
        self.put(Text(traverse_text(running, session.settings.angles), style))
