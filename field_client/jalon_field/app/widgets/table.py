"""A table that asks only for the rows in view, so that its length costs nothing."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip


class Column(NamedTuple):
    """`width` is the least. A column grows to fit its cells, as a figure or an id must never be cut."""

    heading: str
    width: int = 0
    figures: bool = False


class Row(NamedTuple):
    """`tone` is good, open, bad or quiet."""

    cells: Sequence[str]
    tone: str = ""


class Table(ScrollView, can_focus=True):
    ALLOW_SELECT = False
    COMPONENT_CLASSES: ClassVar[set[str]] = {
        f"table--{part}" for part in ("heading", "cursor", "good", "open", "bad", "quiet")
    }
    DEFAULT_CSS = """
    Table {
        height: 1fr; background: $background; color: $foreground; scrollbar-size: 1 1; overflow: auto auto;
        & > .table--heading { background: $panel; text-style: bold; }
        & > .table--cursor { background: $foreground 12%; }
        &:focus > .table--cursor { background: $primary 30%; text-style: bold; }
        & > .table--good { color: $text-success; }
        & > .table--open { color: $text-warning; }
        & > .table--bad { color: $text-error; text-style: bold; }
        & > .table--quiet { color: $foreground 65%; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("pageup", "turn(-1)", show=False),
        Binding("pagedown", "turn(1)", show=False),
        Binding("home", "jump(0)", show=False),
        Binding("end", "jump(1)", show=False),
    ]

    class Moved(Message):
        """The user put the cursor on another row."""

        def __init__(self, table: "Table") -> None:
            super().__init__()
            self.table = table

    class Chosen(Message):
        """A click on the row that has the cursor."""

        def __init__(self, table: "Table") -> None:
            super().__init__()
            self.table = table

    class HeadingClicked(Message):
        def __init__(self, column: int) -> None:
            super().__init__()
            self.column = column

    def __init__(self, columns: Sequence[Column] = (), empty: str = "", *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.cursor = self.count = 0
        self.empty = empty
        self._row_at: Callable[[int], Row] = lambda _index: Row(())
        self.set_columns(columns)

    def set_columns(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._widths = [max(column.width, cell_len(column.heading)) for column in columns]

    def show(self, count: int, row_at: Callable[[int], Row], cursor: int | None = None) -> None:
        self.count, self._row_at = count, row_at
        self.cursor = max(min(self.cursor if cursor is None else cursor, count - 1), 0)
        self._measure()
        self.refresh()
        if cursor is not None:
            self.call_after_refresh(self._reveal)

    def show_rows(self, rows: Sequence[Row], cursor: int | None = None) -> None:
        self.show(len(rows), rows.__getitem__, cursor)

    def on_resize(self) -> None:
        self._measure()
        self.call_after_refresh(self._reveal)

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        self._measure()
        self.refresh()

    def _measure(self) -> None:
        top = round(self.scroll_y)
        if self._columns and not self._columns[-1].figures:
            # Nothing stands to its right, so it can shrink again without a jump.
            self._widths[-1] = cell_len(self._columns[-1].heading)
        for index in range(top, min(top + self.size.height, self.count)):
            cells = self._row_at(index).cells
            self._widths = [max(width, cell_len(cell)) for width, cell in zip(self._widths, cells, strict=True)]
        self.virtual_size = Size(sum(self._widths) + 2 * len(self._widths), self.count + 1)

    def render_line(self, y: int) -> Strip:
        index, style = self.scroll_offset.y + y - 1, self.rich_style
        if y == 0:
            text = self._laid_out(" ", [column.heading for column in self._columns])
            style = self.get_component_rich_style("table--heading")
        elif index < self.count:
            cells, tone = self._row_at(index)
            text = self._laid_out("▸" if index == self.cursor else " ", cells)
            if index == self.cursor:
                style = self.get_component_rich_style("table--cursor")
            if tone:
                style += Style(color=self.get_component_rich_style(f"table--{tone}").color)
        else:
            text = f"  {self.empty}" if y == 2 and not self.count else ""
        left = self.scroll_offset.x
        return Strip([Segment(text, style)]).crop_extend(left, left + self.size.width, style)

    def _laid_out(self, mark: str, cells: Sequence[str]) -> str:
        padded = (
            " " * (width - cell_len(cell)) + cell if column.figures else set_cell_size(cell, max(width, cell_len(cell)))
            for cell, column, width in zip(cells, self._columns, self._widths, strict=True)
        )
        return f"{mark} {'  '.join(padded)}"

    def _reveal(self) -> None:
        rows = max(self.scrollable_content_region.height - 1, 1)
        top = min(max(self.scroll_offset.y, self.cursor - rows + 1), self.cursor)
        self.scroll_to(y=top, animate=False, immediate=True)

    def action_move(self, rows: int) -> None:
        cursor = max(min(self.cursor + rows, self.count - 1), 0)
        if cursor != self.cursor:
            self.cursor = cursor
            self._reveal()
            self.refresh()
            self.post_message(self.Moved(self))

    def action_turn(self, pages: int) -> None:
        self.action_move(pages * max(self.size.height - 2, 1))

    def action_jump(self, to_end: int) -> None:
        self.action_move(self.count if to_end else -self.count)

    def on_click(self, event: events.Click) -> None:
        if (place := event.get_content_offset(self)) is None:
            return
        index, edge = self.scroll_offset.y + place.y - 1, 1 - self.scroll_offset.x
        if place.y == 0:
            for column, width in enumerate(self._widths):
                if place.x < (edge := edge + width + 2):
                    self.post_message(self.HeadingClicked(column))
                    return
        elif index == self.cursor and self.count:
            self.post_message(self.Chosen(self))
        elif index < self.count:
            self.action_move(index - self.cursor)
