"""Spares a widget its drawing while nothing about it has changed."""

from typing import Any, Self

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget


class Still(Widget):
    """Textual asks every widget between two changed ones for all its rows again."""

    _drawn_rows: tuple[object, list[Strip]] | None = None

    def draw_rows(self, crop: Region) -> list[Strip]:
        return super().render_lines(crop)

    def render_lines(self, crop: Region) -> list[Strip]:
        key = crop, self.outer_size, self.scroll_offset, self.has_focus, self.show_vertical_scrollbar
        if self._drawn_rows is None or self._drawn_rows[0] != key:
            self._drawn_rows = key, self.draw_rows(crop)
        return self._drawn_rows[1]

    def refresh(self, *regions: Region, **how: Any) -> Self:
        self._drawn_rows = None
        return super().refresh(*regions, **how)

    def notify_style_update(self) -> None:
        self._drawn_rows = None
        super().notify_style_update()
