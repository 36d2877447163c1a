"""The bottom line: the keys that matter now. Each can be clicked."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text
from textual import events

from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.cached import CachedWidget


class Hint(NamedTuple):
    """A key of the bottom line, with the screen's `action`. `label` is translated when shown."""

    key: str
    label: str
    action: str


class HintBar(CachedWidget):
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self._hints: Sequence[Hint] = ()
        self._ends: list[int] = []

    def show(self, hints: Sequence[Hint]) -> None:
        """Shows these keys. Give the most needed first, as those that do not fit are left out."""
        self._hints = hints
        self.refresh()

    def render(self) -> Text:
        bar, self._ends = Text(no_wrap=True), []
        for hint in self._hints:
            item = Text.assemble((f" {hint.key}", f"bold {ink(self, 'primary')}"), f" {_(hint.label)} ")
            if bar.cell_len + item.cell_len > self.size.width + 1:
                break
            bar.append(item)
            self._ends.append(bar.cell_len)
        return bar

    async def on_click(self, click: events.Click) -> None:
        if hint := next((hint for hint, end in zip(self._hints, self._ends, strict=False) if click.x < end), None):
            await self.screen.run_action(hint.action)
