"""The layout that traverses and lines share: a list of them, the chosen one's check, and its points."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from jalon.translation import N_, _
from jalon_field.app.screens.points.explanation import PointScreen
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.table import Column, Row, Table
from jalon_field.session.job_session import JobSession


class CheckPage(JobPage):
    AUTO_FOCUS = "#checks"
    DEFAULT_CSS = """
    CheckPage #checks { height: auto; max-height: 25%; min-height: 3; }
    CheckPage #report { height: auto; max-height: 55%; margin: 1 0; scrollbar-size: 1 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "app.focus_next", N_("Next list")),
        Binding("enter", "explain", N_("Explain the point")),
    ]

    def __init__(self, session: JobSession, checks: Sequence[Column], points: Sequence[Column]) -> None:
        super().__init__(session)
        self.checks, self.points = Table(checks, id="checks"), Table(points, id="points")
        self._verdict, self._figures = Static(classes="prose"), Static(classes="prose")
        self._names: list[str] = []

    def compose_body(self) -> ComposeResult:
        yield self.checks
        with VerticalScroll(id="report"):
            yield self._verdict
            yield self._figures
        yield self.points

    @abstractmethod
    def show_chosen(self) -> None:
        """Reports on the row under the cursor."""

    def report(self, verdict: str, tone: str = "", lines: Sequence[str] = (), points: Sequence[Row] = ()) -> None:
        """Shows the chosen check. Each row of `points` begins with an id."""
        self._verdict.set_classes(f"prose {tone}")
        self._verdict.update(Text(verdict, "bold"))
        self._figures.update(Text("\n".join(lines)))
        self._names = [row.cells[0] for row in points]
        self.points.display = bool(points)
        self.points.show_rows(points)

    def show_pending(self, why: str) -> None:
        """Clears the page, as an old verdict must not stand while a new one is computed."""
        self.checks.show(0, lambda _index: Row(()))
        self.report(why or _("Computing…"))

    def on_table_moved(self, event: Table.Moved) -> None:
        if event.table is self.checks:
            self.show_chosen()

    def on_table_chosen(self, event: Table.Chosen) -> None:
        if event.table is self.points:
            self.action_explain()

    def action_explain(self) -> None:
        if self._names and self.focused is not self.points:
            self.set_focus(self.points)
        elif self._names:
            self.app.push_screen(PointScreen(self.session, self._names[self.points.cursor]))


def aligned(figures: Sequence[tuple[str, str]]) -> list[str]:
    """Labels in one column, and their values in the next."""
    width = max((len(label) for label, _value in figures), default=0)
    return [f"{label:{width}}  {value}" for label, value in figures]
