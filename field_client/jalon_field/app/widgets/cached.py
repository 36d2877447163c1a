"""Spares a widget its drawing while nothing about it has changed."""

from typing import Any, Self

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

# A widget is asked for different parts of itself, depending on which of its neighbours have changed.
_CROPS = 6


class CachedWidget(Widget):
    """A widget that keeps its drawn rows. Textual asks every widget between two changed ones for all of them again."""

    _drawn_rows: dict[object, list[Strip]] | None = None

    def draw_rows(self, crop: Region) -> list[Strip]:
        return super().render_lines(crop)

    def render_lines(self, crop: Region) -> list[Strip]:
        key = crop, self.outer_size, self.scroll_offset, self.has_focus, self.show_vertical_scrollbar
        if (rows := (self._drawn_rows or {}).get(key)) is None:
            rows = self.draw_rows(crop)
            kept = self._drawn_rows if self._drawn_rows and len(self._drawn_rows) < _CROPS else {}
            self._drawn_rows = {**kept, key: rows}
        return rows

    def refresh(self, *regions: Region, **how: Any) -> Self:
        self._drawn_rows = None
        return super().refresh(*regions, **how)

    def notify_style_update(self) -> None:
        self._drawn_rows = None
        super().notify_style_update()
