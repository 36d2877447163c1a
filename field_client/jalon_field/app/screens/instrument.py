"""Starts and stops listening to an instrument, and lists what it has sent."""

import asyncio
from contextlib import suppress
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, Static

from jalon.errors import InputError
from jalon.live.gsi.decoder import GsiDecoder
from jalon.live.port import PARITIES, PortSettings, ports
from jalon.readers.options import Hints
from jalon.translation import N_, _
from jalon_field.app import preferences
from jalon_field.app.themes import ink
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.session.job_session import JobSession

_FRAMES = {
    f"{bits}{parity[0].upper()}{stop}": (parity, bits, stop)
    for stop in (1, 2)
    for bits in (8, 7)
    for parity in PARITIES
}
_ANSWERS = (N_("send nothing"), N_("acknowledge each line"))
_GAPS = (N_("means that lines were lost"), N_("is usual for this instrument"))
_FEET = (N_("international"), N_("US survey"))
_FIELDS = (
    Field("port", N_("Port"), N_("like COM3 or /dev/ttyUSB0"), sends=True),
    Field("baud", N_("Baud rate"), value="19200"),
    Field("frame", N_("Bits, parity, stop bits"), choices=tuple(_FRAMES)),
    Field("answer", N_("Answer"), choices=_ANSWERS),
    Field("gaps", N_("A gap in block numbers"), choices=_GAPS),
    Field("feet", N_("Feet"), choices=_FEET),
)


class InstrumentScreen(JobPage):
    HEADING = N_("Instrument")
    AUTO_FOCUS = "#port"
    DEFAULT_CSS = "InstrumentScreen VerticalScroll { height: 1fr; margin-top: 1; scrollbar-size: 1 1; }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+s", "stop", N_("Stop listening"), priority=True)]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        kept = preferences.recall()
        self._form = Form([_recalled(field, kept.get(f"serial-{field.key}")) for field in _FIELDS])
        self._ports, self._log_text = Static(classes="prose hint"), Static(classes="prose")
        self._stale = False

    def compose_body(self) -> ComposeResult:
        yield self._form
        yield self._ports
        with Horizontal(classes="buttons"):
            yield Button(Text(_("Listen")), "primary", id="listen", compact=True)
            yield Button(Text(_("Stop listening")), id="stop", compact=True)
        yield VerticalScroll(self._log_text)

    def on_mount(self) -> None:
        self.subscriptions.append(self.session.instrument.changed.subscribe(self._show_soon))
        self._show()
        self.run_worker(self._keep_ports(), group="ports")

    def on_form_sent(self) -> None:
        self.run_worker(self._start(), group="cable")

    def on_button_pressed(self, pressed: Button.Pressed) -> None:
        if pressed.button.id == "stop":
            self.action_stop()
        else:
            self.on_form_sent()

    def action_stop(self) -> None:
        self.run_worker(self.session.instrument.stop(), group="cable")

    async def _start(self) -> None:
        try:
            values = self._form.values()
            baud = int(values["baud"]) if values["baud"].isdecimal() and len(values["baud"]) < 9 else 0
            settings = PortSettings(values["port"], baud, *_FRAMES[values["frame"]], values["answer"] == _ANSWERS[1])
            hints = Hints(lengths="usft" if values["feet"] == _FEET[1] else "ft")
            await self.session.instrument.start(settings, GsiDecoder(hints, skips=values["gaps"] == _GAPS[1]), hints)
        except InputError as error:
            self.remark.refuse(error)
            return
        with suppress(OSError):
            for key, value in values.items():
                preferences.keep(f"serial-{key}", value)
        self.action_back()

    async def _keep_ports(self) -> None:
        """The cable may be plugged in while the screen is open."""
        while True:
            found = await asyncio.to_thread(ports)
            listed = ", ".join(f"{device} ({what})" if what else device for device, what in found)
            text = _("Ports: {ports}").format(ports=listed) if found else _("No serial port was found.")
            self._ports.update(Text(text))
            await asyncio.sleep(2)

    def _show_soon(self) -> None:
        if not self._stale:
            self._stale = True
            self.set_timer(0.1, self._show)

    def _show(self) -> None:
        instrument, self._stale = self.session.instrument, False
        self.set_heading("" if instrument.settings else _("not listening"))
        self.query_one("#stop").disabled = instrument.settings is None
        warning = f"bold {ink(self, 'warning')}"
        lines = (
            Text(f"! {line.text}", warning) if line.urgent else Text(line.text) for line in reversed(instrument.log)
        )
        self._log_text.update(Text("\n").join(lines))


def _recalled(field: Field, value: str | None) -> Field:
    return field._replace(value=value) if value and (value in field.choices or not field.choices) else field
