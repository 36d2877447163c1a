"""The findings: failed checks first, and of those the ones about the points just entered."""

from collections.abc import Iterator, Sequence
from itertools import filterfalse

from rich.text import Text

from jalon.engine.result import Finding
from jalon.presentation.text.results import finding_text
from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.panel import Panel

# Findings are put into words only as the list is scrolled towards them.
_ROWS_AHEAD = 10


class FindingsPanel(Panel):
    _touched: frozenset[str] = frozenset()
    _rows: tuple[tuple[str, Finding], ...] = ()
    _unworded: Iterator[Finding] = iter(())
    _count = 0

    def touch(self, points: Sequence[str]) -> None:
        self._touched = frozenset(points)
        if self.scroll_offset.y:
            self.scroll_home(animate=False)

    def show(self) -> None:
        findings, (causes, self._count) = self.session.findings, self.session.shown_findings
        shown, self._rows = self._rows, ()
        self._unworded = filterfalse(causes.explain, findings.by_urgency(self._touched))
        self._word_more(shown)
        self.show_state()

    def point(self, *, enlarged: bool) -> str | None:
        """The first point of the first failed check, or in the enlarged list of the finding at the top."""
        rows = self._rows[self.scroll_offset.y :] if enlarged else self._rows
        findings = (finding for _text, finding in rows if enlarged or finding.traits.failed)
        return next((point for finding in findings for point in finding.points if self.session.knows(point)), None)

    def show_state(self) -> None:
        if not self.session.current or self.session.proving:
            self.set_title(_("Findings (not up to date)"))
        elif self._count:
            self.set_title(_("Findings: {count}").format(count=self._count))
        elif self.session.findings_current:
            self.set_title(_("Findings: none"))

    def on_resize(self) -> None:
        self.show()

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        self._word_more(self._rows)

    def _word_more(self, shown: tuple[tuple[str, Finding], ...]) -> None:
        while len(self._rows) < self.scroll_offset.y + self.size.height + _ROWS_AHEAD:
            if (finding := next(self._unworded, None)) is None:
                break
            failed = finding.traits.failed
            rows = self.wrapped(finding_text(finding, self.session.settings.angles), " ✗ " if failed else " ! ")
            self._rows += tuple((row, finding) for row in rows)
        if self._rows != shown:
            self.set_rows(len(self._rows))

    def row(self, index: int) -> Text:
        text, finding = self._rows[index]
        return Text(text, ink(self, "error") if finding.traits.failed else "")
