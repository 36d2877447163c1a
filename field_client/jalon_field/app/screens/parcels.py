"""The parcels with their areas, and the design of a mutation, whose areas show while it is typed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import ContentSwitcher, Input, Static

from jalon.book.entries import Parcel
from jalon.book.ids import sorted_ids
from jalon.book.left_out_parcels import left_out_parcels
from jalon.book.words import Words, quote
from jalon.engine.result import MutationResult, ParcelResult
from jalon.errors import InputError
from jalon.geometry.plane import Position
from jalon.jobs.cogo.context import CogoContext
from jalon.jobs.mutations.design import Designer, Step, current_parcels, free_numbers
from jalon.jobs.mutations.storing import step_entries, withdrawal_entries
from jalon.jobs.mutations.text import step_text
from jalon.presentation.text.results import listed
from jalon.translation import N_, _
from jalon_field.app.map import MapView
from jalon_field.app.screens.geometry.context import cogo_context
from jalon_field.app.screens.map import MapScreen
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.table import Column, Row, Table
from jalon_field.session.job_session import JobSession

_AREA = Field("area", N_("Area"), N_("m², or a share: 1/2, 25%"))
_NAMES = (
    Field("to", N_("Part goes to"), N_("a new number, or a neighbour"), optional=True),
    Field("ids", N_("New ids"), optional=True),
)
_FORMS = {
    "parallel": (_AREA, Field("points", N_("Parallel to"), N_("two points, on the part's side")), *_NAMES),
    "through": (_AREA, Field("points", N_("Cut from"), N_("a point; the part is to the right")), *_NAMES),
    "along": (Field("points", N_("Cut along"), N_("points; the part is to the right")), *_NAMES),
    "merge": (Field("other", N_("Merge with"), N_("the parcel that is dissolved")),),
}


class ParcelsScreen(JobPage):
    HEADING = N_("Parcels")
    AUTO_FOCUS = "Table"
    DEFAULT_CSS = """
    ParcelsScreen Table { width: 35; border-right: solid $panel; }
    ParcelsScreen ContentSwitcher { height: auto; }
    ParcelsScreen VerticalScroll { margin-top: 1; scrollbar-size: 1 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("p", "design('parallel')", N_("Cut parallel")),
        Binding("t", "design('through')", N_("Cut from")),
        Binding("c", "design('along')", N_("Cut along")),
        Binding("m", "design('merge')", N_("Merge with")),
        Binding("n", "type_in('mutation')", N_("Mutation")),
        Binding("w", "withdraw", N_("Withdraw")),
        Binding("slash", "type_in('parcel')", N_("Find")),
        Binding("f3", "map", N_("Map")),
    ]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        figures = (Column(title, figures=True) for title in ("m²", _("Registered")))
        self._table = Table([Column(_("Parcel")), *figures], _("No parcels yet."))
        self._subject = Form(
            [
                Field("mutation", N_("Mutation"), value=_open_mutation(session), sends=True),
                Field("parcel", N_("Parcel")),
            ]
        )
        self._forms = {name: Form(fields, id=name) for name, fields in _FORMS.items()}
        self._switcher = ContentSwitcher(*self._forms.values())
        self._outcome = Static(classes="prose")
        self._left_out: set[str] = set()
        self._legal: dict[str, ParcelResult] = {}
        self._mutations: dict[str, MutationResult] = {}
        self._parcels: dict[str, ParcelResult] = {}
        self._names: list[str] = []
        self._loaded = False

    def compose_body(self) -> ComposeResult:
        with Horizontal():
            yield self._table
            yield Vertical(self._subject, self._switcher, VerticalScroll(self._outcome))

    @property
    def _mutation(self) -> str:
        return self._subject.typed("mutation")

    @property
    def _parcel(self) -> str:
        return self._subject.typed("parcel")

    def show_results(self) -> None:
        self._loaded = False
        self.set_heading(self.lag)
        self.run_if_current(self._load)

    async def _load(self) -> None:
        try:
            self._legal, self._mutations, self._left_out = await self.session.ask(
                lambda engine, ledger: (dict(engine.parcels()), dict(engine.mutations()), left_out_parcels(ledger))
            )
        except Exception as error:
            self.remark.refuse(error)
            return
        self._loaded = True
        self._show()

    def _cogo(self) -> CogoContext:
        context = cogo_context(self.session)
        if not self._loaded:
            raise InputError(_("The points are not up to date yet. Try again in a moment."))
        context.result = replace(context.result, parcels=self._legal, mutations=self._mutations)
        return context

    def _show(self) -> None:
        if not (self._loaded and self.session.current):
            return
        self._parcels = current_parcels(self._cogo().result, self._mutation)
        self._names = list(sorted_ids(self._parcels))
        if self._names and self._parcel not in self._parcels and self.focused is self._table:
            self._subject.controls["parcel"].value = self._names[0]
        cursor = self._names.index(self._parcel) if self._parcel in self._parcels else None
        self._table.show(len(self._names), self._row, cursor)
        # A parcel may have a screenful of corners, which only a design needs.
        corners, table = [*self._corners()], [*self._mutation_table()]
        blocks = [[*self._preview()], corners, table] if self._switcher.current else [table, corners]
        self._outcome.update(Text("\n\n").join(Text("\n").join(block) for block in blocks if block))

    def _row(self, index: int) -> Row:
        name = self._names[index]
        parcel, legal = self._parcels[name], self._legal.get(name)
        area = "" if parcel.area is None else f"{parcel.area:.1f}"
        registered = "" if legal is None or legal.registered is None else f"{legal.registered:.0f}"
        return Row([name, area, registered]) if parcel is legal else Row([f"{name}*", area, registered], "open")

    def _preview(self) -> Iterator[Text]:
        form = self._forms.get(self._switcher.current or "")
        if form and all(field.optional or form.typed(field.key) for field in form.fields):
            try:
                step, warnings = self._step(form)
            except InputError as error:
                yield Text(f"✗ {error}")
            else:
                yield Text("\n".join(step_text(step)), "bold")
                yield from (Text(f"! {warning}") for warning in warnings)

    def _corners(self) -> Iterator[Text]:
        if parcel := self._parcels.get(self._parcel):
            yield Text(_("Corners: {points}").format(points=" ".join(quote(corner.id) for corner in parcel.corners)))

    def _mutation_table(self) -> Iterator[Text]:
        if found := self._mutations.get(self._mutation):
            yield Text(f"{_('Parcel'):<12}{_('Old m²'):>12}{_('New m²'):>12}", "bold")
            for name in sorted_ids({*found.old, *found.new}):
                yield Text(f"{name:<12}{found.old.get(name, '-'):>12}{found.new.get(name, '-'):>12}")
            yield from (Text(f"{p.source} → {p.target}: {p.area} m²") for p in found.parts if p.source != p.target)
            if not found.unmeasured:
                yield Text(_("Rounding difference: {area} m²").format(area=found.rounding))
            if not found.ok:
                yield Text("✗ " + _("The old and new parcels do not match. Read the findings."), "bold")
        if others := [name for name in self._mutations if name != self._mutation]:
            yield Text(_("Other mutations: {names}").format(names=listed(others)))

    def _step(self, form: Form) -> tuple[Step, list[str]]:
        typed = {key: form.typed(key) for key in form.controls}
        points, ids = ([word.text for word in Words(typed.get(key, ""))] for key in ("points", "ids"))
        context = self._cogo()
        designer = Designer(context, self._mutation, typed.get("to"), ids, self._left_out)
        match form.id, points:
            case "parallel", [start, end]:
                step = designer.parallel(self._parcel, typed["area"], start, end)
            case "parallel", _:
                raise InputError(_("a line is two points, or a point and bearing=ANGLE"))
            case "through", _:
                step = designer.through(self._parcel, typed["area"], " ".join(points))
            case "along", _:
                step = designer.along(self._parcel, points)
            case _:
                step = designer.merge(self._parcel, typed["other"])
        return step, context.warnings

    def on_table_moved(self) -> None:
        self._subject.controls["parcel"].value = self._names[self._table.cursor]

    def on_input_changed(self) -> None:
        self._show()

    def on_form_sent(self, event: Form.Sent) -> None:
        self.remark.say()
        try:
            self._subject.values()
            if event.form is self._subject:
                Designer(self._cogo(), self._mutation).shape(self._parcel)
                self.set_focus(self._table)
                return
            event.form.values()
            step, warnings = self._step(event.form)
        except InputError as error:
            self.remark.refuse(error)
            return

        def lines(_typed: str) -> list[str]:
            if self._step(event.form)[0] != step:
                raise InputError(_("The points have changed meanwhile. Cancel, and compute again."))
            return step_entries(self.session.job.ledger, self._mutation, step)

        text = "\n".join([*step_text(step), *(f"! {warning}" for warning in warnings)])
        question = _("Store this in mutation {name}?").format(name=self._mutation)
        confirm(self, question, text, lines, then=lambda _records: self._close_form(clear=True))

    def _close_form(self, *, clear: bool = False) -> None:
        if clear:
            for control in self._switcher.query(Input):
                control.value = ""
        self._switcher.current = None
        self.set_focus(self._table)
        self._show()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in {"design", "type_in", "withdraw"} or not isinstance(self.focused, Input)

    def action_design(self, name: str) -> None:
        self.remark.say()
        self._switcher.current = name
        self.set_focus(next(iter(self._forms[name].controls.values())))
        self._show()

    def action_type_in(self, key: str) -> None:
        self.set_focus(self._subject.controls[key])

    def action_withdraw(self) -> None:
        name = self._mutation
        text = _("This voids its parcels, and the points made for it that no other entry names.")
        question = _("Withdraw mutation {name}?").format(name=name)
        confirm(self, question, text, lambda _typed: withdrawal_entries(self.session.job.ledger, name))

    def action_map(self) -> None:
        """Picks a point for the field that takes points, or else the parcel that is clicked or in the middle."""
        field, screen = self.focused, MapScreen(self.session)
        self.session.select(None)

        def picked(_result: None) -> None:
            point = self.session.selected
            if self._switcher.current is None and screen.parcel in self._parcels:
                self._subject.controls["parcel"].value = screen.parcel
            elif self._switcher.current is None:
                self._pick_parcel(point, screen.map)
            elif point and isinstance(field, Input) and field.id == "points":
                field.value = f"{field.value} {quote(point)}".strip()
                field.select_on_focus, field.cursor_position = False, len(field.value)

        self.app.push_screen(screen, picked)

    def _pick_parcel(self, corner: str | None, view: MapView) -> None:
        if not (self._loaded and self.session.current):
            return
        designer = Designer(self._cogo(), self._mutation)
        middle = Position(view.viewport.east, view.viewport.north)
        at_corner = [name for name in self._names if any(c.id == corner for c in self._parcels[name].corners)]
        sound = (name for name in at_corner or self._names if self._parcels[name].area is not None)
        if names := [name for name in sound if designer.shape(name).holds(middle)] or at_corner:
            self._subject.controls["parcel"].value = names[0]
        if len(at_corner) > 1:
            self.remark.say(_("Parcels at {point}: {names}").format(point=corner, names=listed(at_corner)))

    def action_back(self) -> None:
        if self.focused is self._table and self._switcher.current is None:
            super().action_back()
        else:
            self._close_form()


def _open_mutation(session: JobSession) -> str:
    """The mutation designed last, or else a free number. The cadastre's, with registered areas, do not count."""
    entries = (found.entry for found in session.job.ledger.all_standing())
    projected = [(entry.mutation, entry.area) for entry in entries if isinstance(entry, Parcel) and entry.mutation]
    designed = [name for name, area in projected if area is None]
    return designed[-1] if designed else next(free_numbers(name for name, _area in projected))
