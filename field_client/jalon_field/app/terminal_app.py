"""The base of both apps: what makes them work on any terminal."""

from collections.abc import Sequence
from typing import TypeVar

from textual import events
from textual.app import App
from textual.filter import LineFilter
from textual.widget import AwaitMount

from jalon_field.app import preferences
from jalon_field.app.keyboard import translate_keys
from jalon_field.app.plain_glyphs import PlainGlyphs, is_legacy_console

T = TypeVar("T")


class TerminalApp(App[T]):
    """An app that reads every keypad, and can do without braille and other rare characters."""

    def __init__(self) -> None:
        translate_keys()
        chosen = preferences.recall().get("glyphs")
        self.plain_glyphs = PlainGlyphs(enabled=chosen == "plain" if chosen else is_legacy_console())
        super().__init__()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.Paste) and not event.is_forwarded:
            # A screen that is still being built has no focus, and would drop what was typed ahead.
            if not self.screen.is_mounted:
                await AwaitMount(self.screen, [self.screen])
            for typed in await self.route(event):
                await super().on_event(typed)
        else:
            await super().on_event(event)

    async def route(self, event: events.Key | events.Paste) -> Sequence[events.Event]:
        """Sees a key or a paste first, and gives the events that are to be delivered for it."""
        return [event]

    def get_line_filters(self) -> Sequence[LineFilter]:
        filters = super().get_line_filters()
        return [*filters, self.plain_glyphs] if self.plain_glyphs.enabled else filters
