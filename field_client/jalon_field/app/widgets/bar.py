"""A line or two of text that changes often."""

from rich.text import Text
from textual.widgets import Static

from jalon_field.app.widgets.cached import CachedWidget


class Bar(CachedWidget, Static):
    """A bar of text. It takes only Rich text, so that nothing a user typed can be read as markup."""

    _shown = Text()

    def put(self, text: Text) -> None:
        if text == self._shown and text.style == self._shown.style:
            return
        # Laying the screen out again costs more than all the rest of a repaint.
        one_line = all(0 < t.cell_len <= self.size.width and "\n" not in t.plain for t in (text, self._shown))
        self._shown = text
        self.update(text, layout=not one_line and self.styles.is_auto_height)
