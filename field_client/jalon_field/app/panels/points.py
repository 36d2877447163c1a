"""The points with their classes."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual import events
from textual.message import Message
from textual.strip import Strip

from jalon.presentation.status import point_status
from jalon.presentation.terminal.tables import number_text
from jalon.presentation.text.results import class_text
from jalon.translation import _
from jalon_field.app.themes import TONE_INKS, ink
from jalon_field.app.widgets.panel import Panel

_WIDEST_ID = 24


class PointsPanel(Panel):
    class Picked(Message):
        def __init__(self, point: str) -> None:
            super().__init__()
            self.point = point

    _touched: Sequence[str] = ()
    _follow = False
    _id_width = _figure_width = 0
    _heights = False

    def touch(self, points: Sequence[str]) -> None:
        """Marks these points, and scrolls to them once they are computed."""
        self._touched, self._follow = points, True
        if self.session.current:
            self.show(set())

    def show(self, changed: set[str] | None) -> None:
        session = self.session
        self.entitle(_("Points"))
        if changed is None:
            self._id_width, self._figure_width, self._heights = 0, 0, False
        points = (
            session.points.values() if changed is None else [session.points[p] for p in changed if p in session.points]
        )
        longest = max(session.ids if changed is None else changed, key=len, default="")
        largest = max((max(abs(p.east), abs(p.north)) for p in points), default=0)
        self._id_width = min(max(self._id_width, cell_len(longest), cell_len(_("Point"))), _WIDEST_ID)
        self._figure_width = max(self._figure_width, len(f"-{largest:.3f}"))
        self._heights = self._heights or any(point.height is not None for point in points)
        self.set_rows(len(session.ids) + 1)
        if self._follow and session.current:
            self._follow = False
            self._scroll_to_touched()

    def on_resize(self) -> None:
        # A scroll bar's coming and going also counts as a resize.
        self.call_after_refresh(self._scroll_to_touched)

    def on_click(self, click: events.Click) -> None:
        offset = click.get_content_offset(self)
        if offset and offset.y and (index := self.scroll_offset.y + offset.y - 1) < len(self.session.ids):
            self.post_message(self.Picked(self.session.ids[index]))

    def _scroll_to_touched(self) -> None:
        top, room = self.scroll_offset.y, max(self.size.height - 1, 1)
        # If both ends of a tape do not fit, the one named first wins.
        for point in reversed(self._touched):
            if self.session.knows(point):
                index = self.session.index(point)
                top = min(max(top, index - room + 1), index)
        if top != self.scroll_offset.y:
            self.scroll_to(y=top, animate=False, immediate=True, force=True)

    def render_line(self, y: int) -> Strip:
        # The headings stay put while the rows scroll beneath them.
        return super().render_line(y) if y else self.strip(self.row(0))

    def row(self, index: int) -> Text:
        session = self.session
        if not index:
            headings = self._columns(" ", _("Point"), _("Class"), (_("East"), _("North"), _("Height")))
            return Text(headings + _("Status"), f"bold {ink(self, 'secondary')}")
        if index > len(session.ids):
            return Text()
        name = session.ids[index - 1]
        point = session.points.get(name)
        figures = (point.east, point.north, point.height) if point else (None, None, None)
        grade = class_text(point.grade) if point else "-"
        if not session.current:
            grade = f"({grade})"
            status = Text(_("not computed") if session.failure else _("computing…"), ink(self, "secondary"))
        else:
            sign, tone, words = point_status(point)
            status = Text(f"{sign} {words}", "bold reverse " * (tone == "bad") + ink(self, TONE_INKS[tone]))
        touched = name in self._touched
        columns = self._columns("▸" if touched else " ", name, grade, list(map(number_text, figures)))
        return Text.assemble((columns, "bold" if touched else ""), status)

    def _columns(self, mark: str, name: str, grade: str, figures: Sequence[str]) -> str:
        east, north, height = figures
        if cell_len(name) > self._id_width:
            name = name[: self._id_width // 2 - 1] + "…" + name[-(self._id_width // 2) :]
        width = max(self._figure_width, 6)
        lead = f"{mark}{set_cell_size(name, self._id_width)} {grade:<7}"
        # When room is short the figures give way, never the status.
        for columns in (f"{east:>{width}} {north:>{width}} {height:>8}  ", f"{east:>{width}} {north:>{width}}  "):
            if cell_len(lead + columns) + 21 <= self.room and (self._heights or len(columns) < 2 * width + 9):
                return lead + columns
        return lead
