"""The keypad: large keys for a touch screen."""

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.containers import Grid
from textual.widgets import Static

from jalon.translation import N_, _

# Each key is its label, and either a key's name or the screen's action.
_ROWS = (
    (("7", "7"), ("8", "8"), ("9", "9"), ("⌫", "backspace"), (N_("Set-up"), "form('station')")),
    (("4", "4"), ("5", "5"), ("6", "6"), ("−", "minus"), (N_("Shot"), "form('shot')")),
    (("1", "1"), ("2", "2"), ("3", "3"), (N_("Blocked"), "block()"), (N_("Line"), "form('line')")),
    (("0", "0"), (".", "full_stop"), (N_("Esc"), "escape"), (N_("Enter"), "enter"), (N_("Tape"), "form('tape')")),
)
_CHARACTERS = {"minus": "-", "full_stop": "."}


class KeypadKey(Static):
    ALLOW_SELECT = False

    def __init__(self, label: str, action: str) -> None:
        super().__init__(name=action, classes="action" if "(" in action else "enter" if action == "enter" else "")
        self._label, self._action = label, action

    def render(self) -> Text:
        return Text(_(self._label))

    async def on_click(self) -> None:
        if "(" in self._action:
            await self.screen.run_action(self._action)
        else:
            self.app.post_message(events.Key(self._action, _CHARACTERS.get(self._action)))


class Keypad(Grid):
    def compose(self) -> ComposeResult:
        for row in _ROWS:
            for label, action in row:
                yield KeypadKey(label, action)
