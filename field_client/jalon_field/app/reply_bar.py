"""The answer to the last Enter."""

from rich.text import Text
from textual.widgets import Static

from jalon.book.language import spell
from jalon.book.records import Record


class ReplyBar(Static):
    def __init__(self) -> None:
        super().__init__()
        self._cause: str | None = None

    def saved(self, record: Record, unit: str) -> None:
        text = spell(record.statement, unit) if record.statement else ""
        self._cause = None
        self.update(Text.assemble((f"✓ saved {record.ref}", "bold green"), f"  {text}"))

    def refused(self, cause: str) -> None:
        self._cause = cause
        self.update(Text(f"✗ not saved: {cause}", "bold red"))

    def holding(self, waiting: int, *, refused: bool) -> None:
        """Says what Enter and Esc will do with a line that came back."""
        if refused and not waiting:
            return
        text = Text(f"✗ not saved: {self._cause}\n", "bold red") if refused else Text("Not saved yet. ", "bold")
        behind = f"{waiting} more {'line waits' if waiting == 1 else 'lines wait'} behind this one. " if waiting else ""
        self.update(text + Text.assemble((f"{behind}Enter goes on, Esc drops this line.", "not bold yellow")))

    def say(self, remark: str = "") -> None:
        self._cause = None
        self.update(Text(remark, "bold yellow"))
