"""The Ctrl+P menu."""

from contextlib import suppress

from textual import on
from textual.app import ComposeResult
from textual.command import CommandInput, CommandPalette
from textual.message import Message
from textual.widgets import Input
from textual.worker import WorkerError

from jalon_field.app.widgets.ordered_input import OrderedInput


class _SearchInput(CommandInput, OrderedInput):
    class Entered(Message):
        """Enter was pressed in the search field."""

    async def action_submit(self) -> None:
        self.post_message(self.Entered())


class Menu(CommandPalette):
    """Textual's command palette, with a search field that takes its keys in order."""

    @on(_SearchInput.Entered)
    async def _choose_once_found(self) -> None:
        """Until the search has ended, the list shows the commands for fewer letters, and Enter would run one."""
        for worker in [worker for worker in self.workers if worker.node is self]:
            with suppress(WorkerError):
                await worker.wait()
        search = self.query_one(_SearchInput)
        self.post_message(Input.Submitted(search, search.value))

    def compose(self) -> ComposeResult:
        for widget in super().compose():
            is_search = isinstance(widget, CommandInput)
            yield _SearchInput(placeholder=self._placeholder, select_on_focus=False) if is_search else widget
