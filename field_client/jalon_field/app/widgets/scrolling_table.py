"""The scrolling table behind every panel and list. It asks only for the rows in view, so its length costs nothing."""

from collections.abc import Iterator
from itertools import pairwise
from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual import events
from textual.cache import LRUCache
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from jalon_field.app.widgets.cached import CachedWidget


class ScrollingTable(CachedWidget, ScrollView):
    """Rows of text under an optional heading that stays put. A subclass gives `row`, and calls `set_rows`."""

    HAS_HEADING: ClassVar[bool] = False

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.count = self.room = 0
        self._base = Style()
        self._strips: LRUCache[object, Strip] = LRUCache(256)

    def on_mount(self) -> None:
        # Textual's own way to draw a scroll bar costs as much as all the rows beside it.
        self.vertical_scrollbar.render_lines = self._draw_thumb  # type: ignore[method-assign]

    def heading(self) -> Text:
        raise NotImplementedError

    def row(self, index: int) -> Text:
        raise NotImplementedError

    def set_rows(self, count: int, width: int = 0) -> None:
        """Sets the number of rows. With a `width` they scroll sideways, and without one they are cut to fit."""
        self.count, size = count, Size(width, count + self.HAS_HEADING)
        overflows = self.show_vertical_scrollbar and size.height >= self.size.height + max(self.scroll_offset.y, 1)
        if overflows and width == self.virtual_size.width:
            # Only the scroll bar's thumb changes, which is not worth laying out the whole screen for.
            self.set_reactive(ScrollingTable.virtual_size, size)
            self.vertical_scrollbar.window_virtual_size = size.height
        else:
            self.virtual_size = size
        self.refresh()

    @property
    def rows_in_view(self) -> int:
        return max(self.scrollable_content_region.height - self.HAS_HEADING, 1)

    def reveal(self, *indexes: int) -> None:
        """Scrolls just far enough to show these rows. If they do not all fit, the last one wins."""
        top, room = self.scroll_offset.y, self.rows_in_view
        for index in indexes:
            top = min(max(top, index - room + 1), index)
        if top != self.scroll_offset.y:
            self.scroll_to(y=top, animate=False, immediate=True, force=True)

    def clicked_row(self, click: events.Click) -> int | None:
        place = click.get_content_offset(self)
        if place is None or place.y < self.HAS_HEADING:
            return None
        return index if (index := self.scroll_offset.y + place.y - self.HAS_HEADING) < self.count else None

    def render_line(self, y: int) -> Strip:
        (left, top), width = self.scroll_offset, max(self.room, self.virtual_size.width)
        index = top + y - self.HAS_HEADING
        text = self.heading() if y < self.HAS_HEADING else self.row(index) if index < self.count else self.filler(y)
        key = text.plain, text.style, tuple(text.spans), width, self._base
        if (strip := self._strips.get(key)) is None:
            text.truncate(width, overflow="ellipsis", pad=True)
            strip = self._strips[key] = Strip(self._segments(text), width)
        return strip if width == self.room else strip.crop(left, left + self.room)

    def filler(self, y: int) -> Text:
        """A line of the screen below the last row."""
        return Text()

    def draw_rows(self, crop: Region) -> list[Strip]:
        # Textual works these out anew whenever it is asked, which would be several times for each row.
        self.room, self._base = self.scrollable_content_region.width, self.rich_style
        background, (top, *other_borders) = self.background_colors[1], self.gutter
        if any(other_borders):
            return super().draw_rows(crop)
        # Its style cache would also copy each row several times, and only a border needs that.
        rows = super().draw_rows(Region(crop.x, 0, crop.width, top)) if crop.y < top else []
        for y in range(max(crop.y, top), crop.bottom):
            row = self.render_line(y - top).crop_extend(crop.x, crop.right, self._base)
            for line_filter in self.get_line_filters():
                row = row.apply_filter(line_filter, background)
            rows.append(row)
        return rows

    def _segments(self, text: Text) -> Iterator[Segment]:
        """The segments that Text.render would give, in a fraction of the time for a row with two or three spans."""
        plain, style_of = text.plain, self.app.console.get_style
        base = self._base + style_of(text.style)
        for start, end in pairwise(sorted({0, len(plain), *(at for span in text.spans for at in span[:2])})):
            styles = (style_of(span.style) for span in text.spans if span.start <= start < span.end)
            yield Segment(plain[start:end], sum(styles, base))

    def _draw_thumb(self, crop: Region) -> list[Strip]:
        bar, track = self.vertical_scrollbar, self.styles.scrollbar_background
        rows, total = bar.size.height, max(bar.window_virtual_size, 1)
        length = max(rows * bar.window_size // total, 1)
        top = round(bar.position * (rows - length) / max(total - bar.window_size, 1))
        above, thumb, below = (
            Strip([Segment(" ", Style(bgcolor=colour.rich_color, meta={"@mouse.down": action}))], 1)
            for colour, action in (
                (track, "scroll_up"),
                (track + self.styles.scrollbar_color, "grab"),
                (track, "scroll_down"),
            )
        )
        return [above if y < top else thumb if y < top + length else below for y in crop.line_range]
