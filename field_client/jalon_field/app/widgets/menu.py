"""The Ctrl+P menu."""

from textual.app import ComposeResult
from textual.command import CommandInput, CommandPalette

from jalon_field.app.widgets.ordered_input import OrderedInput


class _SearchInput(CommandInput, OrderedInput):
    pass


class Menu(CommandPalette):
    """Textual's command palette, with a search field that takes its keys in order."""

    def compose(self) -> ComposeResult:
        for widget in super().compose():
            is_search = isinstance(widget, CommandInput)
            yield _SearchInput(placeholder=self._placeholder, select_on_focus=False) if is_search else widget
