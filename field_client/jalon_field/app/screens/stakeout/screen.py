"""Finds old marks and sets out new ones, from the open set-up or with the rover. Trials are not stored."""

import asyncio
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Button, Digits, Static

from jalon.book.entries import Shot
from jalon.book.entry_writer import streamed
from jalon.book.records import Record
from jalon.book.words import Words, quote
from jalon.errors import InputError, cite
from jalon.geometry.plane import Position, distance
from jalon.jobs.cogo.context import CogoContext, Place
from jalon.journal.errors import StoreError
from jalon.presentation.text.results import number_text
from jalon.translation import N_, _
from jalon_field.app.screens.geometry.context import cogo_context
from jalon_field.app.screens.map import MapScreen
from jalon_field.app.screens.rover import RoverScreen
from jalon_field.app.screens.stakeout.guidance import Move, cut_or_fill, move_to
from jalon_field.app.screens.stakeout.marks import Marks
from jalon_field.app.screens.stakeout.rover_source import RoverSource
from jalon_field.app.screens.stakeout.setup_source import Reading, SetupSource, as_check
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.session.job_session import JobSession
from jalon_field.session.mark_checks import check_outcome
from jalon_field.session.plausibility import Plausibility

_TO_SET, _TO_FIND, _NAMED = N_("To set out"), N_("To find"), N_("Your list")


class StakeoutScreen(JobPage):
    HEADING = N_("Stake-out")
    AUTO_FOCUS = "#target"
    DEFAULT_CSS = """
    StakeoutScreen VerticalScroll { scrollbar-size: 1 1; }
    StakeoutScreen #list { height: 1; text-wrap: nowrap; text-overflow: ellipsis; }
    StakeoutScreen #aim, StakeoutScreen #gap { text-style: bold; }
    StakeoutScreen #moves { height: 5; margin: 0 1; max-width: 100; }
    StakeoutScreen #moves > Vertical { border: round $primary; border-title-color: $foreground; }
    StakeoutScreen #moves > Vertical { border-title-style: bold; border-title-align: center; }
    StakeoutScreen Digits { text-align: center; text-style: bold; }
    StakeoutScreen #page-body .buttons { margin-top: 0; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+k", "check", N_("Store as check"), priority=True),
        Binding("ctrl+n", "next", N_("Next point"), priority=True),
        Binding("ctrl+l", "other_list", N_("Other list"), priority=True),
        Binding("ctrl+e", "nearest", N_("Nearest mark"), priority=True),
        Binding("ctrl+x", "missing", N_("Mark missing"), priority=True),
        Binding("f12", "check", show=False, priority=True),
        Binding("ctrl+y", "other_source", N_("Rover or set-up"), priority=True),
        Binding("f3", "map", N_("Map")),
    ]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        at_station = session.station and session.station.id == session.selected
        chosen = "" if at_station else session.selected or ""
        self._target = Form([Field("target", N_("Point"), N_("an id, several ids, or EAST:NORTH"), value=chosen)])
        self._fields = Form(
            [
                Field("direction", N_("Direction"), N_("as read to the prism")),
                Field("distance", N_("Distance"), N_("horizontal, or slope with a zenith angle")),
                Field("zenith", N_("Zenith angle"), optional=True),
                Field("ht", N_("Target height"), optional=True),
            ]
        )
        self._list, self._gap = Static(id="list", classes="prose"), Static(id="gap", classes="prose")
        self._aim, self._doubts = Static(id="aim", classes="prose"), Static(classes="prose open")
        self._across, self._along = Digits(id="across"), Digits(id="along")
        self._boxes = Vertical(self._across), Vertical(self._along)
        self._store = Button(_("Store this reading"), id="store", compact=True)
        self._plausibility = Plausibility(session)
        self._source: SetupSource | None = None
        self._by_rover = session.rover.settings is not None
        self._rover_source: RoverSource | None = None
        # The rover's target, kept so that a position needs no look-up.
        self._goal: Place | None = None
        self._gap_text = Text()
        self._marks = Marks({}, frozenset(), frozenset())
        self._list_title, self._walk = "", list[str]()
        # The shots that an instrument has sent for this point, and the reading that the last one filled in.
        self._received: list[Record] = []
        self._received_reading: Reading | None = None
        # The reading that the crew has been told is not stored.
        self._warned: Reading | None = None
        self.move: Move | None = None

    def compose_body(self) -> ComposeResult:
        with VerticalScroll(can_focus=False):
            yield from (self._list, self._target, self._aim, self._fields)
            yield Horizontal(*self._boxes, id="moves")
            yield from (self._gap, self._doubts)
        yield Horizontal(self._store, classes="buttons")

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.entered.subscribe(self._take_from_instrument))
        self.subscriptions.append(self.session.rover.moved.subscribe(self._follow_rover))
        self._show_source()

    def _show_source(self) -> None:
        self._fields.display = self._store.display = not self._by_rover

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "other_source" or self._by_rover or self.session.rover.settings is not None

    def action_other_source(self) -> None:
        if self._may_drop_reading():
            self._by_rover, self._list_title = not self._by_rover, _NAMED if self._list_title == _NAMED else ""
            self._show_source()
            self._clear_reading()
            self.show_results()

    @property
    def _point(self) -> str:
        return self._target.typed("target")

    @property
    def _reading(self) -> Reading:
        return Reading(*map(self._fields.typed, Reading._fields))

    def show_results(self) -> None:
        self._source = self._rover_source = None
        self._guide()
        self.set_heading(self.lag)
        self.run_if_current(self._orient)

    async def _orient(self) -> None:
        setup = self.session.job.entry_writer.setup
        try:
            self._marks = await self.session.ask(lambda engine, _ledger: Marks.of(engine))
            if self._by_rover:
                name = self.session.rover.session_name
                self._rover_source = await self.session.ask(lambda engine, _ledger: RoverSource.of(engine, name))
                self.set_heading(_("GNSS rover"))
            else:
                self._source = source = await self.session.ask(lambda engine, _ledger: SetupSource.of(engine, setup))
                self.set_heading(_("from {station}").format(station=source.oriented.station), self.session.unit)
        except Exception as error:
            self.remark.refuse(error)
            return
        if not self._list_title:
            self.remark.say()
            self._choose_list(_TO_SET if self._marks.unset else _TO_FIND)
            if self._marks.unset and self._walk and not self._point:
                self._go_to(self._walk[0])
        self._guide()

    def _choose_list(self, title: str) -> None:
        points = self._marks.unset if title == _TO_SET else self._marks.to_find
        if self._by_rover:
            start = self.session.rover.place or (0.0, 0.0)
            self._list_title, self._walk = title, self._marks.walk(Position(*start[:2]), points)
        elif source := self._source:
            self._list_title, self._walk = title, self._marks.walk(source.oriented.position, points - source.base)

    def _go_to(self, point: str) -> None:
        self._target.controls["target"].value = point
        self._clear_reading()

    def _clear_reading(self) -> None:
        for key in ("direction", "distance", "zenith"):
            self._fields.controls[key].value = ""
        self._received, self._received_reading = [], None
        self._focus_reading()

    def _focus_reading(self) -> None:
        self.set_focus(self._target.controls["target"] if self._by_rover else self._fields.controls["direction"])

    def _place(self, context: CogoContext) -> Place:
        """The target. A point's design goes before wherever it has been measured."""
        design = self._marks.designs.get(self._point)
        if design is None:
            return context.place(self._point)
        if design.kind == "given":
            # For the warning, if it is not accepted. A constructed point never is before it is set out.
            context.place(self._point)
        return Place(Position(design.east, design.north), design.height)

    def _guide(self) -> InputError | None:
        """Shows as much as the fields allow, and returns what keeps it from showing more."""
        for line in (self._aim, self._doubts):
            line.update("")
        self._show_list()
        if self._by_rover:
            return self._aim_rover()
        self._gap_text = Text(_("Metres to move the prism, as seen from the instrument."), "not bold")
        self._gap.update(self._gap_text)
        self._show_move(None)
        if not (source := self._source):
            return None
        warnings, reading = source.warnings(self.session.unit), self._reading
        try:
            if self._point:
                context = cogo_context(self.session)
                target = self._place(context)
                self._aim.update(Text(source.aim(context, target)))
                warnings += context.warnings
                if reading.direction and reading.distance:
                    measured = source.measured(context, reading)
                    self._show_move(move_to(target.position, measured.position, source.oriented.position))
                    metres = number_text(distance(target.position, measured.position))
                    gap = _("{metres} m from {point}").format(metres=metres, point=self._point)
                    self._gap.update(Text(" · ".join(filter(None, (gap, cut_or_fill(target, measured))))))
        except InputError as error:
            return error
        finally:
            self._doubts.update(Text("\n".join(f"! {text}" for text in warnings)))
        return None

    def _aim_rover(self) -> InputError | None:
        self._goal = self.move = None
        try:
            if self._rover_source and self._point:
                self._goal = self._place(context := cogo_context(self.session))
                self._aim.update(Text(self._rover_source.fit_text(self.session.unit)))
                warnings = [*self._rover_source.warnings(self._goal), *context.warnings]
                self._doubts.update(Text("\n".join(f"! {text}" for text in warnings)))
        except InputError as error:
            return error
        finally:
            self._follow_rover()
        return None

    def _follow_rover(self) -> None:
        """Shows the way from the rover's latest position, and repaints only the figures that have changed."""
        if not self._by_rover:
            return
        rover, source, goal = self.session.rover, self._rover_source, self._goal
        if source and source.session != rover.session_name:
            # Another session has another fit.
            self.show_results()
            return
        titles, figures, gap = (_("north or south"), _("east or west")), ("-", "-"), ""
        if source and goal and (measured := source.measured(rover)):
            east, north = (there - here for there, here in zip(goal.position, measured.position, strict=True))
            titles = _("↑ NORTH") if north >= 0 else _("↓ SOUTH"), _("EAST →") if east >= 0 else _("← WEST")
            figures = number_text(abs(north)), number_text(abs(east))
            metres = number_text(distance(goal.position, measured.position))
            gap = _("{metres} m from {point}").format(metres=metres, point=self._point)
            gap = " · ".join(filter(None, (source.doubt(rover), gap, cut_or_fill(goal, measured))))
        for box, digits, title, figure in zip(self._boxes, (self._across, self._along), titles, figures, strict=True):
            if box.border_title != title:
                box.border_title = Text(title)
            if digits.value != figure:
                digits.update(figure)
        if gap != self._gap_text.plain:
            rows_change = max(self._gap_text.cell_len, len(gap)) > self._gap.size.width
            self._gap_text = Text(gap)
            self._gap.update(self._gap_text, layout=rows_change)

    def _show_list(self) -> None:
        if self._list_title:
            left = [point for point in self._walk if not self._marks.is_done(point)]
            at = left.index(self._point) if self._point in left else 0
            title = f"{_(self._list_title)} ({len(left)}/{len(self._walk)})  "
            self._list.update(Text.assemble((title, "bold"), "  ".join(left[at:] + left[:at])))

    def _show_move(self, move: Move | None) -> None:
        self.move, self._store.disabled = move, move is None
        across, along = self._boxes
        if move is None:
            across.border_title, along.border_title = Text(_("left or right")), Text(_("in or out"))
        else:
            across.border_title = Text(_("RIGHT →") if move.right >= 0 else _("← LEFT"))
            along.border_title = Text(_("↑ OUT, away from you") if move.out >= 0 else _("↓ IN, towards you"))
        self._across.update(number_text(abs(move.right)) if move else "-")
        self._along.update(number_text(abs(move.out)) if move else "-")

    def on_input_changed(self) -> None:
        if self._source and self._reading.direction:
            self.remark.say()
        self._guide()

    def on_form_sent(self, event: Form.Sent) -> None:
        if self._source or self._rover_source:
            self.remark.say()
        try:
            if event.form is self._target:
                self._take_named_list()
            elif self._fields.values() and not self._point:
                self.action_nearest()
            if error := self._guide():
                raise error
        except InputError as error:
            self.remark.refuse(error)
            return
        self._focus_reading()

    def _take_named_list(self) -> None:
        if self.session.knows(self._point) or len(named := [word.text for word in Words(self._point)]) < 2:
            return
        for point in named:
            self._require_design(point)
        self._list_title, self._walk = _NAMED, list(dict.fromkeys(named))
        self._go_to(named[0])

    def _require_design(self, point: str) -> None:
        if not point:
            raise InputError(_("Fill in: {field}").format(field=_("Point")))
        if point not in self._marks.designs:
            raise InputError(_("{point} is neither given nor constructed.").format(point=cite(point)))

    def _may_drop_reading(self) -> bool:
        """Whether there is no reading to lose, or the crew has been told so once."""
        if self.move is None or self._warned == self._reading:
            self.remark.say()
            return True
        self._warned = self._reading
        self.remark.say(f"! {_('This reading is not stored as a check. Press Ctrl+K, or the same key again.')}")
        return False

    def action_next(self) -> None:
        if not self._list_title or not self._may_drop_reading():
            return
        if point := self._marks.after(self._point, self._walk):
            self._go_to(point)
        else:
            self.remark.say(_("No point is left in this list."))

    def action_other_list(self) -> None:
        if (self._source or self._rover_source) and self._may_drop_reading():
            self._choose_list(_TO_FIND if self._list_title == _TO_SET else _TO_SET)
            self._go_to(self._walk[0] if self._walk else "")
            self._guide()

    def action_nearest(self) -> None:
        if self._by_rover:
            if self._rover_source and (here := self._rover_source.measured(self.session.rover)):
                self._go_to("".join(self._marks.nearest(here.position, self._marks.designs)))
            return
        try:
            self._fields.values()
            if source := self._source:
                measured = source.measured(cogo_context(self.session), self._reading)
                marks = self._marks.designs.keys() - {source.oriented.station}
                self._target.controls["target"].value = "".join(self._marks.nearest(measured.position, marks))
        except InputError as error:
            self.remark.refuse(error)

    def action_map(self) -> None:
        before = self.session.selected

        def picked(_result: None) -> None:
            if (point := self.session.selected) and point != before:
                self._target.controls["target"].value = point
                self._focus_reading()

        self.app.push_screen(MapScreen(self.session), picked)

    def action_missing(self) -> None:
        try:
            self._require_design(self._point)
        except InputError as error:
            self.remark.refuse(error)
            return
        line = f"missing {quote(self._point)}"
        confirm(self, _("Mark missing"), line, lambda _typed: [line], then=lambda _records: self._clear_reading())

    def _take_from_instrument(self, records: list[Record]) -> None:
        """Fills in a shot from the cable, unless it names another known point, as a closing sight does."""
        for record in filter(streamed, records):
            shot = record.entry
            if not isinstance(shot, Shot) or shot.side or shot.away:
                continue
            if shot.id == self._point or shot.id not in self._marks.designs:
                self._received.append(record)
                self._received_reading = Reading.of_shot(shot, self.session.unit)
                for key, value in self._received_reading._asdict().items():
                    self._fields.controls[key].value = value

    def _check_lines(self) -> list[str]:
        point, reading = self._point, self._reading
        if reading != self._received_reading:
            return [reading.line(point, check=True)]
        # The trials under this point's number become checks too, or they would place it. The last one counts.
        *trials, last = self._received
        named = [trial for trial in trials if isinstance(trial.entry, Shot) and trial.entry.id == point]
        return [as_check(record, point, self.session.unit) for record in (*named, last)]

    async def action_check(self) -> None:
        point = self._point
        if self._by_rover:
            self.run_worker(self._check_by_rover(point), group="rover")
            return
        try:
            self._require_design(point)
            self._fields.values()
            if error := self._guide():
                raise error
            if not self._source:
                raise InputError(self.lag or _("The set-up is not oriented yet. Sight a known point first."))
            if doubt := self._plausibility.query(lines := self._check_lines()):
                self.remark.say(f"! {doubt.text} {_('Not saved yet. Mend it, or press Ctrl+K again.')}")
                return
            records = await self.session.enter(lines)
        except (InputError, StoreError) as error:
            self.remark.refuse(error)
            return
        await self._show_check(point, records)

    async def _check_by_rover(self, point: str) -> None:
        rover = self.session.rover
        if rover.settings and rover.pole is None:
            self.app.push_screen(RoverScreen(self.session, _("Give the pole's height first.")))
            return
        try:
            self._require_design(point)
            rover.require_position()
            self.remark.say()
            if (line := await rover.measure(point)) is None:
                self.remark.say(_("{point} was not measured.").format(point=point))
                return
            # Leaving the screen must not stop the write.
            records = await asyncio.shield(self.session.enter([f"{line} use=check"]))
        except (InputError, StoreError) as error:
            self.remark.refuse(error)
            return
        await self._show_check(point, records)

    async def _show_check(self, point: str, records: list[Record]) -> None:
        self._clear_reading()
        self.remark.say(saved := _("saved {ref}").format(ref=records[-1].ref))
        if outcome := await check_outcome(self.session, point, records[-1].ref):
            self.remark.say(f"{outcome[0]} · {saved}", "done" if outcome[1] else "refused")
            if not outcome[1]:
                self.app.bell()

    def on_button_pressed(self) -> None:
        if self.move is None:
            return
        reading, setup = self._reading, self.session.job.entry_writer.setup

        def lines(point: str) -> list[str]:
            if self.session.job.entry_writer.setup != setup:
                raise InputError(_("Another set-up has been opened meanwhile."))
            return [reading.line(point, check=point in self._marks.designs)]

        field = Field("point", N_("As point"), value=self._point if self.session.knows(self._point) else "")
        text = _("Direction {direction}, distance {distance}").format(**reading._asdict())
        confirm(self, _("Store this reading?"), text, lines, field, lambda _records: self._clear_reading())
