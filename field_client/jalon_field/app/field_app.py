"""The application around the screens: its palette, its looks, and leaving it."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

from textual import events
from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.command import CommandPalette
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Input, OptionList

from jalon.engine.result import TAPE_LENGTHS
from jalon.presentation.text.results import listed
from jalon.translation import LANGUAGES, _, ngettext, set_language
from jalon_field.app import preferences
from jalon_field.app.entry.stray_keys import StrayKeys, StrayLine
from jalon_field.app.map.map_view import PointChosen
from jalon_field.app.panels.summary_bar import standing_text
from jalon_field.app.screens.actions import ACTIONS
from jalon_field.app.screens.quit import QuitScreen
from jalon_field.app.screens.survey import SurveyScreen
from jalon_field.app.terminal_app import TerminalApp
from jalon_field.app.themes import DAYLIGHT, NIGHT, THEME_TITLES
from jalon_field.app.widgets.form import ANY_TEXT
from jalon_field.app.widgets.menu import Menu
from jalon_field.app.widgets.size_notice import show_size_notice
from jalon_field.session.background_sync import Pace
from jalon_field.session.job_session import JobSession

# Seconds that quitting waits for the last entry's result.
_LAST_RESULT = 1.0


class FieldApp(TerminalApp[None]):
    TITLE = "Jalon"
    CSS_PATH = "field_app.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+q", "quit", show=False, priority=True),
        Binding("escape", "cancel_measuring", show=False, priority=True),
    ]

    def __init__(self, session: JobSession, pace: Pace | None = None) -> None:
        super().__init__()
        self.session = session
        self.survey = SurveyScreen(session, pace)
        self._stray_keys, self._stray_line = StrayKeys(), StrayLine()
        # How often quitting was asked for since its question was last put.
        self._quits = 0
        self.register_theme(NIGHT)
        self.register_theme(DAYLIGHT)
        remembered = preferences.recall().get("theme", "")
        self.theme = remembered if remembered in THEME_TITLES else NIGHT.name
        session.instrument.ring = session.rover.ring = self.bell

    def get_default_screen(self) -> SurveyScreen:
        return self.survey

    def on_mount(self) -> None:
        self.screen_change_signal.subscribe(self, lambda _screen: self._check_size())
        self._check_size()

    def on_resize(self) -> None:
        # Later, because Textual's own handler has yet to take the new size.
        self.call_later(self._check_size)

    async def route(self, event: events.Key | events.Paste) -> Sequence[events.Event]:
        """Takes text that no field would get to the entry line, and closes the views that it was typed into."""
        # Nothing has the focus while the terminal's window has not.
        self.app_focus = True
        in_field = isinstance(self.focused, Input | OptionList) or self.focused is self.survey.entry.form
        stray: Sequence[events.Event]
        if isinstance(event, events.Paste):
            stray = [] if in_field else [event]
        elif (line := self._stray_line.measurement(event, self.focused)) and not self._belongs_in_field(line):
            self._return_to_main()
            self.survey.action_form(None)
            # Through the line's queue, so that it keeps its place among what is typed there.
            self.survey.entry.line.call_later(self.survey.entry.line.hold, line)
            return []
        elif in_field:
            stray = [key.copy() for key in self._stray_keys.in_field(event)]
        else:
            # At once: a key that bubbled up to its binding would be overtaken, and act on the next screen.
            bound = await self._check_bindings(event.key, priority=True) or await self._check_bindings(event.key)
            if not (stray := self._stray_keys.in_view(event, bound=bound)):
                return []
        if stray:
            self._return_to_main()
            self.survey.action_form(None)
        return stray or [event]

    def _belongs_in_field(self, line: str) -> bool:
        """Whether a line that reads like an entry may be what the focused field asks for."""
        if isinstance(self.screen, Menu):
            return any(line.casefold() in command.title.casefold() for command in self.get_system_commands(self.screen))
        return self.screen is self.survey or not isinstance(self.focused, Input) or self.focused.has_class(ANY_TEXT)

    def on_point_chosen(self, chosen: PointChosen) -> None:
        from jalon_field.app.screens.points.explanation import PointScreen

        self.push_screen(PointScreen(self.session, chosen.point))

    def get_system_commands(self, screen: Screen[Any]) -> Iterator[SystemCommand]:
        for action in ACTIONS:
            title = f"{_(action.title)}  ({action.key_text})" if action.key else _(action.title)
            yield SystemCommand(title, "", partial(self._on_main_screen, action.action))
        for name, title in THEME_TITLES.items():
            yield SystemCommand(_("Theme: {name}").format(name=_(title)), "", partial(self._choose_theme, name))
        plain = self.plain_glyphs.enabled
        title = _("Map and signs: with braille") if plain else _("Map and signs: plain characters, without braille")
        yield SystemCommand(title, "", partial(self._choose_glyphs, plain=not plain))
        for code, name in LANGUAGES.items():
            yield SystemCommand(_("Language: {name}").format(name=name), "", partial(self._choose_language, code))
        for metres in TAPE_LENGTHS:
            title = _("Plan tapes of up to {metres} m").format(metres=metres)
            yield SystemCommand(title, "", partial(self.session.set_max_length, metres))
        yield SystemCommand(f"{_('Quit')}  ({_('Ctrl+Q')})", "", self.action_quit)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "cancel_measuring" or self.session.rover.occupation is not None

    def action_cancel_measuring(self) -> None:
        self.session.rover.cancel()

    def action_command_palette(self) -> None:
        if not isinstance(self.screen, CommandPalette):
            self.push_screen(Menu(placeholder=_("Search for a command…"), id="--command-palette"))

    async def action_quit(self) -> None:
        if isinstance(self.screen, QuitScreen):
            await self.leave()
            return
        self._quits += 1
        self._return_to_main()
        # Through the editor's queue, because the quit key overtakes the keys typed just before it.
        self.survey.entry.editor.call_later(self.run_worker, self._leave, group="leave", exclusive=True)

    async def leave(self) -> None:
        """Quits, once what the instrument has sent is on disk, in the job or among the waiting lines."""
        await self.session.instrument.stop()
        if not self.session.reading:
            await self.survey.entry.line.settled()
        self.exit()

    async def _leave(self) -> None:
        entry, session = self.survey.entry, self.session
        reminders = []
        # Reading takes long, and a question that came after it would take the keys of a crew that has typed on.
        if not session.reading:
            await entry.line.settled()
            await entry.form.settled()
            with suppress(TimeoutError):
                async with asyncio.timeout(_LAST_RESULT):
                    await session.until_proved()
            if sight := await entry.reminders.sight():
                reminders.append(f"! {sight[1]}")
            if position := await entry.reminders.position(session.gnss_session):
                reminders.append(f"! {position}")
        # A second press counts even if it came before the question.
        if self._quits < 2 and self._warnings(reminders):
            self._quits = 0
            self.push_screen(QuitScreen(lambda: self._warnings(reminders) or [standing_text(session)]))
        else:
            await self.leave()

    def _warnings(self, reminders: list[str]) -> list[str]:
        """What quitting now would leave behind."""
        entry, session, warnings = self.survey.entry, self.session, []
        if count := entry.unsaved:
            unsaved = ngettext("{count} line is not saved.", "{count} lines are not saved.", count)
            warnings.append("✗ " + unsaved.format(count=count))
        if session.waiting.texts():
            warnings.append(_("The waiting lines come back when you next open this job."))
        if session.rover.occupation:
            warnings.append("✗ " + _("Measuring {point}").format(point=session.rover.point))
        if session.instrument.unsaved:
            warnings.append(f"✗ {session.instrument.fault}")
        if not session.proved or session.left or session.unread:
            warnings.append(standing_text(session))
        if session.to_check:
            warnings.append("! " + _("Old marks to check (F7): {points}").format(points=listed(session.to_check)))
        warnings += reminders
        status = self.survey.sync_status
        if warnings and status.joined and status.unsent:
            unsent = ngettext(
                "{count} entry goes with the next sync.", "{count} entries go with the next sync.", status.unsent
            )
            warnings.append(unsent.format(count=status.unsent))
        return warnings

    def _check_size(self) -> None:
        if self.screen_stack and self.screen.is_running:
            show_size_notice(self.screen, self.size)

    def _return_to_main(self) -> None:
        while len(self.screen_stack) > 1:
            self.pop_screen()

    async def _on_main_screen(self, action: str) -> None:
        self._return_to_main()
        await self.survey.run_action(action)

    def _choose_theme(self, name: str) -> None:
        self.theme = name
        self.survey.entry.reply.say()
        self._remember("theme", name)

    def _choose_glyphs(self, *, plain: bool) -> None:
        self.plain_glyphs.enabled = plain
        for screen in self.screen_stack:
            for widget in screen.walk_children(Widget, with_self=True):
                widget.refresh()
        self._remember("glyphs", "plain" if plain else "braille")

    def _choose_language(self, code: str) -> None:
        set_language(code)
        self._return_to_main()
        self.survey.refresh_texts()
        self._check_size()
        self._remember("language", code)

    def _remember(self, name: str, value: str) -> None:
        try:
            preferences.keep(name, value)
        except OSError as error:
            self.survey.entry.reply.say(_("This choice could not be remembered: {cause}").format(cause=error))
