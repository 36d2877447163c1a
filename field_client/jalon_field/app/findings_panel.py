"""The findings, those about the points just entered first."""

import textwrap
from collections.abc import Sequence

from rich.text import Text

from jalon.engine.result import Result
from jalon.formats.wording import finding_text
from jalon_field.app.live_result import Outcome
from jalon_field.app.panel import Panel


class FindingsPanel(Panel):
    BORDER_TITLE = "Findings"

    def __init__(self) -> None:
        super().__init__()
        self._outcome = Outcome()
        self._touched: frozenset[str] = frozenset()
        self._texts: list[str] = []
        self._rows: list[str] = []

    def touch(self, points: Sequence[str]) -> None:
        self._touched = frozenset(points)
        self.scroll_home(animate=False)

    def show(self, outcome: Outcome) -> None:
        fresh = outcome.result is not self._outcome.result
        self._outcome = outcome
        if outcome.result and fresh:
            self._word(outcome.result)
        count = f": {len(self._texts) or 'none'}" if outcome.current else " (not up to date)"
        self.border_title = f"Findings{count}"
        self.refresh()

    def _word(self, result: Result) -> None:
        findings = sorted(result.findings, key=lambda finding: self._touched.isdisjoint(finding.points))
        self._texts = [finding_text(finding, result.settings.angles) for finding in findings]
        self._wrap()

    def on_resize(self) -> None:
        self._wrap()

    def _wrap(self) -> None:
        wrapper = textwrap.TextWrapper(max(self.size.width - 1, 20), initial_indent="! ", subsequent_indent="  ")
        self._rows = [row for text in self._texts for row in wrapper.wrap(text)]
        self.set_rows(len(self._rows))

    def row(self, index: int) -> Text:
        return Text(self._rows[index], "yellow" if self._outcome.current else "dim")
