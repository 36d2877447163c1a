"""The map on the whole screen."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from jalon.errors import cite
from jalon.presentation.text.results import number_text
from jalon.translation import N_, _
from jalon_field.app.map import MapView, ParcelClicked
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import JobSession


class MapScreen(JobPage):
    HEADING = N_("Map")
    AUTO_FOCUS = "MapView"
    DEFAULT_CSS = "MapScreen #selected { height: 1; }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("slash", "find", N_("Find"), priority=True)]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self.map, self._selected = MapView(session), Static(id="selected")
        self._finder = Form([Field("find", N_("Find"), N_("a point's id"))])
        self._finder.display = False
        # The parcel that was clicked since a point was last selected.
        self.parcel: str | None = None

    def compose_body(self) -> ComposeResult:
        yield self._selected
        yield self.map
        yield self._finder

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.selection_changed.subscribe(self._take_selection))

    def _take_selection(self, _point: str | None) -> None:
        if self.parcel:
            self.parcel = None
            self.remark.say()
        self.show_results()

    def on_parcel_clicked(self, event: ParcelClicked) -> None:
        self.parcel = event.parcel.name
        self.remark.say(f"{_('Parcel')} {self.parcel}")

    def show_results(self) -> None:
        self.set_heading(self.lag)
        name = self.session.selected
        if name is None:
            self._selected.set_classes("prose hint")
            self._selected.update(Text(_("Click a point to select it. Drag to pan, and turn the wheel to zoom.")))
            return
        point, (grade, status, tone) = self.session.points.get(name), verdict(self.session, name)
        place = map(number_text, (point.east, point.north)) if point else ()
        status = _("Class {grade}: {status}").format(grade=grade, status=status)
        self._selected.set_classes(f"prose {tone}")
        self._selected.update(Text.assemble((name, "bold"), "  ", "  ".join([status, *place])))

    def action_find(self) -> None:
        self._finder.display = True
        self.set_focus(self._finder.controls["find"])

    def on_form_sent(self) -> None:
        name = self._finder.typed("find")
        if name in self.session.points:
            self.map.show_point(name)
            self.action_back()
        else:
            self.remark.refuse(_("No point {id} has coordinates.").format(id=cite(name)))

    def action_back(self) -> None:
        if self._finder.display:
            self._finder.display = False
            self.remark.say()
            self.set_focus(self.map)
        else:
            super().action_back()
