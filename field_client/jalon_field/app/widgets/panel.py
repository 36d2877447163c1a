"""A titled list that draws only the rows in view, whatever the size of the job."""

from collections.abc import Iterator
from itertools import pairwise

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.cache import LRUCache
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from jalon_field.app.widgets.cached import CachedWidget
from jalon_field.session.job_session import JobSession


class Panel(CachedWidget, ScrollView, can_focus=False):
    """Leaves the focus alone, so that every key typed reaches the entry line."""

    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self.session = session
        self.room = 0
        self._title, self._base = "", Style()
        self._strips: LRUCache[object, Strip] = LRUCache(256)

    def on_mount(self) -> None:
        # Textual's own way to draw a scroll bar costs as much as all the rows beside it.
        self.vertical_scrollbar.render_lines = self._draw_thumb  # type: ignore[method-assign]

    def _draw_thumb(self, crop: Region) -> list[Strip]:
        bar, ground = self.vertical_scrollbar, self.styles.scrollbar_background
        rows, total = bar.size.height, max(bar.window_virtual_size, 1)
        length = max(rows * bar.window_size // total, 1)
        top = round(bar.position * (rows - length) / max(total - bar.window_size, 1))
        above, thumb, below = (
            Strip([Segment(" ", Style(bgcolor=colour.rich_color, meta={"@mouse.down": action}))], 1)
            for colour, action in (
                (ground, "scroll_up"),
                (ground + self.styles.scrollbar_color, "grab"),
                (ground, "scroll_down"),
            )
        )
        return [above if y < top else thumb if y < top + length else below for y in crop.line_range]

    def row(self, index: int) -> Text:
        """What each kind of panel draws."""
        raise NotImplementedError

    def entitle(self, title: str) -> None:
        if title != self._title:
            self._title = title
            self.border_title = Text(title)

    def set_rows(self, count: int) -> None:
        if count >= self.size.height + max(self.scroll_offset.y, 1) and self.show_vertical_scrollbar:
            # Only the scroll bar's thumb changes, which is not worth laying out the whole screen for.
            self.set_reactive(Panel.virtual_size, Size(0, count))
            self.vertical_scrollbar.window_virtual_size = count
        else:
            self.virtual_size = Size(0, count)
        self.refresh()

    def page(self, way: int) -> None:
        """Scrolls down (1) or up (-1), by a row less than fits."""
        self.scroll_relative(y=way * max(self.size.height - 1, 1), animate=False)

    def wrapped(self, text: str, lead: str) -> list[str]:
        """Rows that fit, the first after `lead` and the others indented to match."""
        width = max(self.size.width - cell_len(lead) - 2, 20)
        rows = [row.plain for row in Text(text).wrap(self.app.console, width)]
        return [(" " * cell_len(lead) if at else lead) + row for at, row in enumerate(rows)]

    def render_line(self, y: int) -> Strip:
        index = self.scroll_offset.y + y
        return self.strip(self.row(index) if index < self.virtual_size.height else Text())

    def draw_rows(self, crop: Region) -> list[Strip]:
        # Textual works these out anew whenever it is asked, which would be several times for each row.
        self.room, self._base = self.scrollable_content_region.width, self.rich_style
        self._background = self.background_colors[1]
        # Its style cache would also copy each row several times, and only the title needs that.
        rows = super().draw_rows(Region(crop.x, 0, crop.width, 1)) if crop.y == 0 else []
        for y in range(max(crop.y, 1), crop.bottom):
            row = self.render_line(y - 1).crop_extend(crop.x, crop.right, self._base)
            for line_filter in self.get_line_filters():
                row = row.apply_filter(line_filter, self._background)
            rows.append(row)
        return rows

    def strip(self, text: Text) -> Strip:
        key = text.plain, text.style, tuple(text.spans), self.room, self._base
        if (strip := self._strips.get(key)) is None:
            text.truncate(self.room, overflow="ellipsis", pad=True)
            strip = self._strips[key] = Strip(self._segments(text), self.room)
        return strip

    def _segments(self, text: Text) -> Iterator[Segment]:
        """As Text.render gives them, in a fraction of the time for a row with two or three spans."""
        plain, style_of = text.plain, self.app.console.get_style
        base = self._base + style_of(text.style)
        for start, end in pairwise(sorted({0, len(plain), *(at for span in text.spans for at in span[:2])})):
            styles = (style_of(span.style) for span in text.spans if span.start <= start < span.end)
            yield Segment(plain[start:end], sum(styles, base))
