"""The points with their classes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual import events
from textual.message import Message

from jalon.presentation.text.mistakes import shift_text
from jalon.presentation.text.results import class_text, height_text, number_text
from jalon.translation import _
from jalon_field.app.themes import TONE_INKS, ink
from jalon_field.app.widgets.panel import Panel
from jalon_field.app.widgets.verdicts import status_so_far

_WIDEST_ID = 24
_WIDEST_CODE = 8


class PointsPanel(Panel):
    """The list of points, which follows the latest entry."""

    @dataclass
    class Picked(Message):
        point: str

    HAS_HEADING = True
    _touched: Sequence[str] = ()
    _follow = False
    _id_width = _figure_width = _code_width = 0
    _heights = False

    def touch(self, points: Sequence[str]) -> None:
        """Marks these points, and scrolls to them once they are computed."""
        self._touched, self._follow = points, True
        if self.session.current:
            self.show(set())

    def show(self, changed: set[str] | None) -> None:
        session = self.session
        self.set_title(_("Points"))
        if changed is None:
            self._id_width, self._figure_width, self._code_width, self._heights = 0, 0, 0, False
        points = (
            session.points.values() if changed is None else [session.points[p] for p in changed if p in session.points]
        )
        longest = max(session.ids if changed is None else changed, key=len, default="")
        values = [value for point in points for value in (point.east, point.north)] or [0.0]
        self._id_width = min(max(self._id_width, cell_len(longest), cell_len(_("Point"))), _WIDEST_ID)
        self._figure_width = max(self._figure_width, len(f"{min(values):.3f}"), len(f"{max(values):.3f}"))
        if code := max((point.code for point in points if point.code), key=len, default=""):
            self._code_width = min(max(self._code_width, cell_len(code), cell_len(_("Code"))), _WIDEST_CODE)
        self._heights = self._heights or any(point.height is not None for point in points)
        self.set_rows(len(session.ids))
        if self._follow and session.current:
            self._follow = False
            self._scroll_to_touched()

    def on_resize(self) -> None:
        # A scroll bar's coming and going also counts as a resize.
        self.call_after_refresh(self._scroll_to_touched)

    def on_click(self, click: events.Click) -> None:
        if (index := self.clicked_row(click)) is not None and index < len(self.session.ids):
            self.post_message(self.Picked(self.session.ids[index]))

    def _scroll_to_touched(self) -> None:
        # If both ends of a tape do not fit, the one named first wins.
        self.reveal(*(self.session.index(point) for point in reversed(self._touched) if self.session.knows(point)))

    def heading(self) -> Text:
        headings = self._columns(" ", _("Point"), _("Class"), (_("East"), _("North"), _("Height")), _("Code"))
        return Text(headings + _("Status"), f"bold {ink(self, 'secondary')}")

    def row(self, index: int) -> Text:
        session = self.session
        if index >= len(session.ids):
            return Text()
        name = session.ids[index]
        point = session.points.get(name)
        figures = (number_text(point.east), number_text(point.north), height_text(point)) if point else ("", "", "")
        grade = class_text(point.grade) if point else "-"
        if not session.current:
            grade = f"({grade})"
            status = Text(_("not computed") if session.failure else _("computing…"), ink(self, "secondary"))
        else:
            sign, tone, words = status_so_far(session, point)
            status = Text(f"{sign} {words}", "bold reverse " * (tone == "bad") + ink(self, TONE_INKS[tone]))
            if point and point.exposure and math.isfinite(point.exposure.metres):
                status.append(f" ≤{shift_text(point.exposure)} m", f"not bold {ink(self, 'secondary')}")
        touched = name in self._touched
        columns = self._columns("▸" if touched else " ", name, grade, figures, (point and point.code) or "")
        return Text.assemble((columns, "bold" if touched else ""), status)

    def _columns(self, mark: str, name: str, grade: str, figures: Sequence[str], code: str) -> str:
        east, north, height = figures
        if cell_len(name) > self._id_width:
            name = name[: self._id_width // 2 - 1] + "…" + name[-(self._id_width // 2) :]
        width = max(self._figure_width, 6)
        lead = f"{mark}{set_cell_size(name, self._id_width)} {grade:<7}"
        if cell_len(code) > self._code_width:
            code = set_cell_size(code, _WIDEST_CODE - 1) + "…"
        code = set_cell_size(code, self._code_width) + " " if self._code_width else ""
        plane, height = f"{east:>{width}} {north:>{width}} ", f"{height:>9} " if self._heights else ""
        # When room is short east and north give way first, and the status never.
        for columns in (f"{plane}{height} {code}", f"{height} {code}", code):
            if cell_len(lead + columns) + 21 <= self.room:
                return lead + columns
        return lead
