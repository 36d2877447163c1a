"""An input that takes its keys in the order in which they were typed."""

from functools import cached_property

from textual import events
from textual.binding import Binding
from textual.widgets import Input


class OrderedInput(Input):
    """An input that runs its editing keys at once.

    Textual runs a binding only once its key has bubbled up to the app. By then later digits are in the text, and a
    Backspace would take those away.
    """

    @cached_property
    def _editing(self) -> dict[str, str]:
        return {binding.key: binding.action for binding in Binding.make_bindings([*Input.BINDINGS, *self.BINDINGS])}

    async def on_key(self, event: events.Key) -> None:
        if action := self._editing.get(event.key):
            event.stop()
            event.prevent_default()
            await self.run_action(action)
