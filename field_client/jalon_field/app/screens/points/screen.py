"""Every point: to search, filter and sort."""

from contextlib import suppress
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input

from jalon.presentation.text.mistakes import exposure_label
from jalon.presentation.text.results import height_text, number_text
from jalon.translation import N_, _
from jalon_field.app.screens.points.explanation import PointScreen
from jalon_field.app.screens.points.filters import FILTERS, ORDERS, listed_points
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.table import Column, Row, Table
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import JobSession

_HEADINGS = (N_("Point"), N_("Class"), N_("East"), N_("North"), N_("Height"), N_("Status"))


class PointsScreen(JobPage):
    HEADING = N_("Points")
    AUTO_FOCUS = "Table"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "explain", N_("Explain")),
        Binding("slash", "search", N_("Search"), priority=True),
        Binding("f", "filter", N_("Filter")),
        Binding("s", "sort", N_("Sort")),
        Binding("r", "reverse", N_("Reverse")),
        Binding("m", "map", N_("Map")),
    ]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self._search = Form([Field("search", N_("Search"), N_("part of an id, a code or a mark"), optional=True)])
        self._table = Table(empty=_("No point to list."))
        self._names: list[str] = []
        self._kept = self._order = 0
        self._reverse = self._coded = False

    def compose_body(self) -> ComposeResult:
        yield self._search
        yield self._table

    @property
    def _point(self) -> str | None:
        return self._names[self._table.cursor] if self._names else None

    def show_results(self) -> None:
        self._list(self._point or self.session.selected)

    def _list(self, keep: str | None = None) -> None:
        search = self._search.typed("search")
        self._names = listed_points(self.session, search, self._kept, self._order, reverse=self._reverse)
        cursor = 0
        with suppress(ValueError):
            cursor = self._names.index(keep or search)
        arrows = {self._order: "▼" if self._reverse else "▲"}
        columns = [Column(_(text) + arrows.get(at, ""), 6, 2 <= at <= 4) for at, text in enumerate(_HEADINGS)]
        self._coded = any(point.code for point in self.session.points.values())
        self._table.set_columns(
            [*columns[:-1], *[Column(_("Code"))] * self._coded, columns[-1], Column(_("Exposure"), 6)]
        )
        self._table.show(len(self._names), self._row, cursor)
        count = _("{shown} of {total}").format(shown=len(self._names), total=len(self.session.ids))
        self.set_heading(*([self.lag] if self.lag else [_(FILTERS[self._kept][0]), count]))

    def _row(self, index: int) -> Row:
        name = self._names[index]
        point, (grade, status, tone) = self.session.points.get(name), verdict(self.session, name)
        place = (number_text(point.east), number_text(point.north), height_text(point)) if point else ("",) * 3
        exposure = exposure_label(point.exposure) if point and self.session.current else ""
        code = [(point and point.code) or ""] * self._coded
        return Row((name, grade, *place, *code, status, exposure), tone)

    def on_input_changed(self, _event: Input.Changed) -> None:
        self._list()

    def action_search(self) -> None:
        self.set_focus(self._search.controls["search"])

    def on_form_sent(self) -> None:
        self.set_focus(self._table)

    def on_table_moved(self) -> None:
        self.session.select(self._point)

    def on_table_chosen(self) -> None:
        self.action_explain()

    def on_table_heading_clicked(self, event: Table.HeadingClicked) -> None:
        orders = [*range(len(_HEADINGS) - 1), *[None] * self._coded, len(_HEADINGS) - 1, len(_HEADINGS)]
        if (order := orders[event.column]) is not None and order < len(ORDERS):
            self._order, self._reverse = order, order == self._order and not self._reverse
            self._list()

    def action_filter(self) -> None:
        self._kept = (self._kept + 1) % len(FILTERS)
        self._list(self._point)

    def action_sort(self) -> None:
        self._order = (self._order + 1) % len(ORDERS)
        self._list()

    def action_reverse(self) -> None:
        self._reverse = not self._reverse
        self._list()

    def action_explain(self) -> None:
        if self._point:
            self.app.push_screen(PointScreen(self.session, self._point))

    def action_map(self) -> None:
        from jalon_field.app.screens.map import MapScreen

        self.session.select(self._point)
        self.app.push_screen(MapScreen(self.session))
