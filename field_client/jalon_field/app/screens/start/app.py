"""The small app that ends with the job to open."""

from pathlib import Path

from jalon_field.app import preferences
from jalon_field.app.screens.start.screen import StartScreen
from jalon_field.app.terminal_app import TerminalApp
from jalon_field.app.themes import DAYLIGHT, NIGHT


class StartApp(TerminalApp[Path]):
    TITLE = "Jalon"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self) -> None:
        super().__init__()
        theme = DAYLIGHT if preferences.recall().get("theme") == DAYLIGHT.name else NIGHT
        self.register_theme(theme)
        self.theme = theme.name

    def get_default_screen(self) -> StartScreen:
        return StartScreen()
