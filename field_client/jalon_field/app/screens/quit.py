"""Says what quitting would leave behind."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import ModalScreen
from textual.widgets import Button, Static

from jalon.translation import _


class QuitScreen(ModalScreen[None]):
    AUTO_FOCUS = "#stay"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("left", "app.focus_previous"),
        Binding("right", "app.focus_next"),
    ]

    def __init__(self, warnings: Callable[[], Sequence[str]]) -> None:
        super().__init__()
        self._warnings = warnings

    def compose(self) -> ComposeResult:
        with Vertical() as box:
            box.border_title = Text(_("Before you leave"))
            yield Static(Text("\n\n".join(self._warnings())), id="warnings")
            with Horizontal():
                yield Button(Text(_("Stay (Esc)")), id="stay", variant="primary")
                yield Button(Text(_("Quit all the same (Ctrl+Q)")), id="quit")

    def on_mount(self) -> None:
        # The job goes on being read, computed and proved behind this screen.
        self.set_interval(0.25, lambda: self.query_one("#warnings", Static).update(Text("\n\n".join(self._warnings()))))

    async def on_button_pressed(self, pressed: Button.Pressed) -> None:
        if pressed.button.id == "quit":
            await self.app.run_action("quit")
        else:
            self.dismiss()
