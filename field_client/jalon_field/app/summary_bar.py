"""What is left to do before leaving the site."""

from rich.text import Text
from textual.widgets import Static

from jalon.formats.wording import summary_text
from jalon_field.app.live_result import Outcome


class SummaryBar(Static):
    def show(self, outcome: Outcome) -> None:
        result = outcome.result
        if outcome.failure:
            text = Text(f"✗ The computation failed; entries are still saved. {outcome.failure}", "bold red")
        elif result is None or not outcome.current:
            text = Text("Computing…", "dim")
        else:
            text = Text(summary_text(result), "bold green" if result.complete and result.points else "bold")
        self.update(text)
