"""A list with columns and a cursor, for the screens that browse and choose."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar, NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from jalon.presentation.status import Tone
from jalon_field.app.widgets.scrolling_table import ScrollingTable


class Column(NamedTuple):
    """A column. It grows from `width` to fit its cells, as a figure or an id must never be cut."""

    heading: str
    width: int = 0
    figures: bool = False


class Row(NamedTuple):
    """The cells of one row, and the tone that colours them."""

    cells: Sequence[str]
    tone: Tone | None = None


class Table(ScrollingTable, can_focus=True):
    """A scrolling table with columns and a cursor. It shows the text `empty` while it has no rows."""

    HAS_HEADING = True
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
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
        Binding("home", "jump(0)", show=False),
        Binding("end", "jump(1)", show=False),
    ]

    @dataclass
    class Moved(Message):
        """The user put the cursor on another row."""

        table: "Table"

    @dataclass
    class Chosen(Message):
        """A click on the row that has the cursor."""

        table: "Table"

    @dataclass
    class HeadingClicked(Message):
        column: int

    def __init__(self, columns: Sequence[Column] = (), empty: str = "", *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.cursor, self.empty = 0, empty
        self._row_at: Callable[[int], Row] = lambda _index: Row(())
        self.set_columns(columns)

    def set_columns(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._widths = [max(column.width, cell_len(column.heading)) for column in columns]

    def show(self, count: int, row_at: Callable[[int], Row], cursor: int | None = None) -> None:
        self.count, self._row_at = count, row_at
        self.cursor = max(min(self.cursor if cursor is None else cursor, count - 1), 0)
        self._measure()
        if cursor is not None:
            self.call_after_refresh(self._reveal_cursor)

    def show_rows(self, rows: Sequence[Row], cursor: int | None = None) -> None:
        self.show(len(rows), rows.__getitem__, cursor)

    def on_resize(self) -> None:
        self._measure()
        self.call_after_refresh(self._reveal_cursor)

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        self._measure()

    def _measure(self) -> None:
        top = round(self.scroll_y)
        if self._columns and not self._columns[-1].figures:
            # Nothing stands to its right, so it can shrink again without a jump.
            self._widths[-1] = cell_len(self._columns[-1].heading)
        for index in range(top, min(top + self.size.height, self.count)):
            cells = self._row_at(index).cells
            self._widths = [max(width, cell_len(cell)) for width, cell in zip(self._widths, cells, strict=True)]
        self.set_rows(self.count, sum(self._widths) + 2 * len(self._widths))

    def heading(self) -> Text:
        headings = [column.heading for column in self._columns]
        return Text(self._laid_out(" ", headings), self.get_component_rich_style("table--heading"))

    def row(self, index: int) -> Text:
        (cells, tone), here = self._row_at(index), index == self.cursor
        style = self.get_component_rich_style("table--cursor") if here else Style()
        if tone:
            style += Style(color=self.get_component_rich_style(f"table--{tone}").color)
        return Text(self._laid_out("▸" if here else " ", cells), style)

    def filler(self, y: int) -> Text:
        return Text(f"  {self.empty}" if y == 2 and not self.count else "")

    def _laid_out(self, mark: str, cells: Sequence[str]) -> str:
        padded = (
            " " * (width - cell_len(cell)) + cell if column.figures else set_cell_size(cell, max(width, cell_len(cell)))
            for cell, column, width in zip(cells, self._columns, self._widths, strict=True)
        )
        return f"{mark} {'  '.join(padded)}"

    def _reveal_cursor(self) -> None:
        self.reveal(self.cursor)

    def action_move(self, rows: int) -> None:
        cursor = max(min(self.cursor + rows, self.count - 1), 0)
        if cursor != self.cursor:
            self.cursor = cursor
            self._reveal_cursor()
            self.refresh()
            self.post_message(self.Moved(self))

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(self.size.height - 2, 1))

    def action_jump(self, to_end: int) -> None:
        self.action_move(self.count if to_end else -self.count)

    def on_click(self, event: events.Click) -> None:
        if (index := self.clicked_row(event)) == self.cursor:
            self.post_message(self.Chosen(self))
        elif index is not None:
            self.action_move(index - self.cursor)
        elif (place := event.get_content_offset(self)) is not None and place.y == 0:
            edges = list(accumulate(width + 2 for width in self._widths))
            if (column := bisect_left(edges, self.scroll_offset.x + place.x)) < len(edges):
                self.post_message(self.HeadingClicked(column))
