"""Stake-out from the open set-up. Trial readings are stored only on request."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Button, Digits, Static

from jalon.engine.queries import SetupOrientation
from jalon.errors import InputError
from jalon.presentation.text.results import angle_text, number_text
from jalon.translation import N_, _
from jalon_field.app.screens.geometry.context import cogo_context
from jalon_field.app.screens.stakeout.guidance import (
    Move,
    aim_at,
    move_to,
    orientation_warning,
    oriented_setup,
    shot_line,
)
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.session.job_session import JobSession

_READING = ("direction", "distance", "zenith")


class StakeoutScreen(JobPage):
    HEADING = N_("Stake-out")
    AUTO_FOCUS = "#target"
    DEFAULT_CSS = """
    StakeoutScreen Form { margin-top: 1; }
    StakeoutScreen VerticalScroll { scrollbar-size: 1 1; }
    StakeoutScreen #aim { text-style: bold; }
    StakeoutScreen #moves { height: 5; margin: 1 1 0 1; max-width: 100; }
    StakeoutScreen #moves > Vertical { border: round $primary; border-title-color: $foreground; }
    StakeoutScreen #moves > Vertical { border-title-style: bold; border-title-align: center; }
    StakeoutScreen Digits { text-align: center; text-style: bold; }
    """

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        at_station = session.station and session.station.id == session.selected
        chosen = "" if at_station else session.selected or ""
        self._target = Form([Field("target", N_("Point"), N_("an id, or EAST:NORTH"), value=chosen)])
        self._reading = Form(
            [
                Field("direction", N_("Direction"), N_("as read to the prism")),
                Field("distance", N_("Distance"), N_("horizontal, or slope with a zenith angle")),
                Field("zenith", N_("Zenith angle"), optional=True),
            ]
        )
        self._aim, self._doubts = Static(id="aim", classes="prose"), Static(classes="prose open")
        self._across, self._along = Digits(id="across"), Digits(id="along")
        self._boxes = Vertical(self._across), Vertical(self._along)
        self._store = Button(_("Store this reading"), id="store", compact=True)
        self._oriented: SetupOrientation | None = None
        self.move: Move | None = None

    def compose_body(self) -> ComposeResult:
        with VerticalScroll(can_focus=False):
            yield self._target
            yield self._aim
            yield self._reading
            yield Horizontal(*self._boxes, id="moves")
            yield Static(Text(_("Metres to move the prism, as seen from the instrument.")), classes="prose hint")
            yield self._doubts
        yield Horizontal(self._store, classes="buttons")

    def show_results(self) -> None:
        self._oriented = None
        self._guide()
        self.set_heading(self.lag)
        self.run_if_current(self._orient)

    async def _orient(self) -> None:
        setup = self.session.job.entry_writer.setup
        try:
            self._oriented = await self.session.ask(lambda engine, _ledger: oriented_setup(engine, setup))
        except Exception as error:
            self.remark.refuse(error)
            return
        self.set_heading(_("from {station}").format(station=self._oriented.station), self.session.unit)
        self._guide()

    def _guide(self) -> InputError | None:
        """Shows as much as the fields allow, and returns what keeps it from showing more."""
        self._aim.update("")
        self._doubts.update("")
        self._show_move(None)
        target, (direction, length, zenith) = self._target.typed("target"), map(self._reading.typed, _READING)
        if not self._oriented or not target:
            return None
        try:
            context = cogo_context(self.session)
            aim = aim_at(context, self._oriented, target)
            words = {"direction": angle_text(aim.direction, self.session.unit), "distance": number_text(aim.ground)}
            self._aim.update(Text(_("Turn to {direction}. Horizontal distance {distance} m.").format(**words)))
            warnings = orientation_warning(self._oriented, context.settings.angles), *context.warnings
            self._doubts.update(Text("\n".join(f"! {text}" for text in warnings if text)))
            if direction and length:
                self._show_move(move_to(context, self._oriented, target, direction, length, zenith))
        except InputError as error:
            return error
        return None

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
        if self._oriented:
            self.remark.say()
        self._guide()

    def on_form_sent(self, event: Form.Sent) -> None:
        try:
            event.form.values()
            if error := self._guide():
                raise error
        except InputError as error:
            self.remark.refuse(error)
            return
        self.set_focus(self._reading.controls["direction"])

    def on_button_pressed(self) -> None:
        if self.move is None:
            return
        reading, setup = [self._reading.typed(key) for key in _READING], self.session.job.entry_writer.setup

        def lines(point: str) -> list[str]:
            if self.session.job.entry_writer.setup != setup:
                raise InputError(_("Another set-up has been opened meanwhile."))
            return [shot_line(point, *reading)]

        target = self._target.typed("target")
        field = Field("point", N_("As point"), value=target if self.session.knows(target) else "")
        text = _("Direction {direction}, distance {distance}").format(direction=reading[0], distance=reading[1])
        confirm(self, _("Store this reading?"), text, lines, field)
