"""A titled list that draws only the rows in view, whatever the size of the job."""

from rich.text import Text
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip


class Panel(ScrollView, can_focus=False):
    """Never takes the focus, so that every key typed reaches the entry line."""

    def row(self, index: int) -> Text:
        """What each kind of panel draws."""
        raise NotImplementedError

    def set_rows(self, count: int) -> None:
        self.virtual_size = Size(0, count)
        self.refresh()

    def page(self, way: int) -> None:
        """Scrolls down (1) or up (-1), by a row less than fits."""
        self.scroll_relative(y=way * max(self.size.height - 1, 1), animate=False)

    def render_line(self, y: int) -> Strip:
        index = self.scroll_offset.y + y
        return self.strip(self.row(index) if index < self.virtual_size.height else Text())

    def strip(self, text: Text) -> Strip:
        text.truncate(self.scrollable_content_region.width, overflow="ellipsis", pad=True)
        # Text.render leaves out the base style of a text that has no spans.
        text.stylize_before(text.style)
        return Strip(text.render(self.app.console)).apply_style(self.rich_style)
