"""The base of the survey screen's lists."""

from rich.cells import cell_len
from rich.text import Text

from jalon_field.app.widgets.scrolling_table import ScrollingTable
from jalon_field.session.job_session import JobSession


class Panel(ScrollingTable, can_focus=False):
    """A titled list on the survey screen. It leaves the focus alone, so that every key reaches the entry line."""

    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self.session, self._title = session, ""

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            self.border_title = Text(title)

    def page(self, way: int) -> None:
        """Scrolls down (1) or up (-1), by a row less than fits."""
        self.scroll_relative(y=way * max(self.size.height - 1, 1), animate=False)

    def wrapped(self, text: str, lead: str) -> list[str]:
        """Rows that fit, the first after `lead` and the others indented to match."""
        width = max(self.size.width - cell_len(lead) - 2, 20)
        rows = [row.plain for row in Text(text).wrap(self.app.console, width)]
        return [(" " * cell_len(lead) if at else lead) + row for at, row in enumerate(rows)]
