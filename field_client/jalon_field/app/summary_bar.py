"""What is left to do before leaving the site."""

from rich.text import Text
from textual.widgets import Static

from jalon.book.ids import sorted_ids
from jalon.engine.result import Result
from jalon.formats.wording import listed, summary_text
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
            text.append(_left(result), "not bold")
        self.set_class(outcome.failure is not None, "failed")
        self.update(text)


def _left(result: Result) -> str:
    """The points out of tolerance come first, as the bar may be too short for all."""
    failed = {name for name, point in result.points.items() if point.grade == 6}
    waiting = {name for name, point in result.points.items() if not point.accepted} - failed
    groups = {"class 6": failed, "left": waiting.union(result.undetermined)}
    return "".join(f" · {title}: {listed(sorted_ids(names))}" for title, names in groups.items() if names)
