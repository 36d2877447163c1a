"""The traverse that the crew is running."""

from rich.text import Text
from textual.widgets import Static

from jalon.formats.wording import traverse_text
from jalon_field.app.live_result import Outcome


class TraversePanel(Static):
    def show(self, outcome: Outcome, station: str | None) -> None:
        """Prefers a traverse through the open station, then one that is not closed yet, then a failed one."""
        result = outcome.result
        self.set_class(not (result and result.traverses), "empty")
        if not result or not result.traverses:
            return
        running = max(result.traverses, key=lambda t: (station in t.route, t.ok is None, t.ok is False))
        others = f" (1 of {len(result.traverses)})" if len(result.traverses) > 1 else ""
        self.border_title = f"Traverse{others}{'' if outcome.current else ' (not up to date)'}"
        style = "dim" if not outcome.current else "bold red" if running.ok is False else ""
        self.update(Text(traverse_text(running, result.settings.angles), style))
