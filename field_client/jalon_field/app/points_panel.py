"""The points with their classes."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.strip import Strip

from jalon.book.ids import sorted_ids
from jalon.formats.wording import class_text, status_text
from jalon_field.app.live_result import Outcome
from jalon_field.app.panel import Panel

_WIDEST_ID = 24
_HEADINGS = ("East", "North", "Height")


class PointsPanel(Panel):
    BORDER_TITLE = "Points"

    def __init__(self) -> None:
        super().__init__()
        self._outcome = Outcome()
        self._ids: tuple[str, ...] = ()
        self._touched: Sequence[str] = ()
        self._follow = False
        self._id_width = self._figure_width = 0

    def touch(self, points: Sequence[str]) -> None:
        """Marks the points of an entry, and scrolls to them once they are computed."""
        self._touched, self._follow = points, True

    def show(self, outcome: Outcome) -> None:
        result = outcome.result
        if result and result is not self._outcome.result:
            self._ids = sorted_ids([*result.points, *result.undetermined])
            self._id_width = min(max(map(cell_len, ("Point", *self._ids))), _WIDEST_ID)
            largest = max((max(abs(p.east), abs(p.north)) for p in result.points.values()), default=0)
            self._figure_width = len(f"-{largest:.3f}")
        self._outcome = outcome
        self.set_rows(len(self._ids) + 1)
        if self._follow and outcome.current:
            self._follow = False
            self.call_after_refresh(self._scroll_to_touched)

    def on_resize(self) -> None:
        self.call_after_refresh(self._scroll_to_touched)

    def _scroll_to_touched(self) -> None:
        top, room = self.scroll_offset.y, max(self.size.height - 1, 1)
        # If both ends of a tape do not fit, the one named first wins.
        for point in reversed(self._touched):
            if point in self._ids:
                index = self._ids.index(point)
                top = min(max(top, index - room + 1), index)
        self.scroll_to(y=top, animate=False, immediate=True)

    def render_line(self, y: int) -> Strip:
        # The headings stay put while the rows scroll beneath them.
        return super().render_line(y) if y else self.strip(self.row(0))

    def row(self, index: int) -> Text:
        if not index:
            return Text(self._columns(" ", "Point", "Class", _HEADINGS) + "Status", "bold")
        name = self._ids[index - 1]
        point = self._outcome.result.points.get(name) if self._outcome.result else None
        figures = (point.east, point.north, point.height) if point else (None, None, None)
        grade = class_text(point.grade) if point else "-"
        if not self._outcome.current:
            grade, status = f"({grade})", Text("not computed" if self._outcome.failure else "computing…", "dim")
        elif point is None:
            status = Text("? no coordinates yet", "yellow")
        elif point.accepted:
            status = Text(f"✓ {status_text(point)}", "green")
        else:
            status = Text(f"✗ {status_text(point)}", "bold red" if point.grade == 6 else "yellow")
        touched = name in self._touched
        shown = ["" if figure is None else f"{figure:z.3f}" for figure in figures]
        columns = self._columns("▸" if touched else " ", name, grade, shown)
        return Text.assemble((columns, "bold" if touched else ""), status)

    def _columns(self, mark: str, name: str, grade: str, figures: Sequence[str]) -> str:
        east, north, height = figures
        if cell_len(name) > self._id_width:
            name = name[: self._id_width // 2 - 1] + "…" + name[-(self._id_width // 2) :]
        width = max(self._figure_width, len("North"))
        return f"{mark}{set_cell_size(name, self._id_width)} {grade:<6}{east:>{width}} {north:>{width}} {height:>8}  "
