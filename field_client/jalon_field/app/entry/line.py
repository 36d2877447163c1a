"""The line where entries are typed, and the lines that wait behind it."""

import asyncio
import re
import time
from collections.abc import Awaitable, Callable
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.message import Message
from textual.reactive import Reactive

from jalon.translation import _
from jalon_field.app.entry.history import History
from jalon_field.app.widgets.ordered_input import OrderedInput
from jalon_field.session.waiting_lines import SentLine, WaitingLine, WaitingLines, set_aside_cause

# Keys closer together than this, in seconds, come from a paste or a machine.
_BURST = 0.08
_MACHINE = 0.01
# An Enter so soon after a line is a slip, or a blank line of a paste.
_BOUNCE = 1.0


class TypedLine(str):
    """A line that was typed by hand, and not pasted."""

    __slots__ = ()


class EntryLine(OrderedInput):
    """The entry line. It hands each finished line to `store`, in order, which answers with a cause to refuse it.

    A refused line stays in `waiting`, and later ones wait behind it: after a refused `station`, its shots would
    otherwise land in the previous set-up. Text that `offer` sets aside waits in the same way.

    A line that is typed without looking must never join other text. So a waiting line comes back by itself only as the
    answer to its own Enter, and goes again if the next key begins a new line.

    Until `start_storing`, all lines wait, and `check` refuses those that it can. `on_waiting` is called whenever the
    waiting lines change.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,ctrl+j", "submit", show=False),
        Binding("up", "earlier", show=False),
        Binding("down", "later", show=False),
        Binding("escape", "discard", show=False),
        Binding("tab", "complete", show=False),
    ]

    # Input lays the whole screen out again at every key. This line's size never depends on its text.
    virtual_size = Reactive(Size(0, 0), layout=False)

    class Cleared(Message):
        """Esc has cleared the line, or dropped a fetched one."""

    class Escaped(Message):
        """Esc was pressed with nothing to clear."""

    class EnteredEmpty(Message):
        """Enter was pressed by hand on an empty line."""

    def __init__(
        self,
        waiting: WaitingLines,
        store: Callable[[WaitingLine], Awaitable[str]],
        check: Callable[[str], str],
        complete: Callable[[str, bool], str | None],
        on_waiting: Callable[[], None],
    ) -> None:
        super().__init__(select_on_focus=False)
        self.cursor_blink = False
        self.waiting = waiting
        # The stopped line that is being mended here. It keeps its place among the waiting lines.
        self.fetched: WaitingLine | None = None
        # The newest line, if nothing had to be stored or read before it.
        self._answerable: WaitingLine | None = None
        # Whether the fetched line came back by itself, and no key has been pressed since.
        self._unasked = False
        self._store, self._check, self._complete, self._on_waiting = store, check, complete, on_waiting
        self.history = History()
        self._storing = asyncio.Event()
        self._offered = ""
        self._last_key = self._last_sent = self._last_finished = 0.0
        self._by_hand = True
        # Whether the line was pasted, and whether a key after its first came at the pace of a hand.
        self._pasted = self._keyed = False
        self._lines_in_burst = 0
        self._settled = asyncio.Event()
        self._settled.set()

    @property
    def unsaved(self) -> int:
        """How many lines quitting would lose."""
        return len(self.waiting.lines) + len(self.waiting.set_aside) + bool(self.value.strip() and not self.fetched)

    @property
    def held(self) -> bool:
        """Whether a waiting line needs the user."""
        return self.waiting.stopped is not None

    @property
    def alone(self) -> bool:
        """Whether no line waits behind the one that is being stored, or was stopped."""
        return len(self.waiting.lines) <= 1

    def start_storing(self) -> None:
        self._storing.set()

    def withdraw(self, line: WaitingLine) -> None:
        """Takes a stopped line back as if it had not been entered. What is being typed goes before it."""
        self.waiting.remove(line)
        if not self.value:
            self._bring_back(line.text)
        self.fetched = None
        self.go_on()

    def hold(self, line: str) -> None:
        """Takes a line that was typed into another field. It waits for Enter, since it may not be meant as an entry."""
        self.waiting.add(WaitingLine(TypedLine(line), set_aside_cause()))
        self._last_finished = time.monotonic()
        self.go_on()
        self.app.bell()

    def offer(self, line: str, after: str = "") -> None:
        """Fills the line in, with the cursor before `after`.

        What was being typed waits once this line is entered or cleared, unless it is no more than a verb.
        """
        if len(self.value.split()) > 1 and self.value != self._offered:
            self.waiting.set_aside.append(WaitingLine(self._text(), set_aside_cause()))
            self._on_waiting()
        self._offered = line + after
        self._put(line + after)
        self.cursor_position = len(line)

    def offer_first(self, line: str) -> None:
        """Fills in a line that is to pass all the waiting ones."""
        self.waiting.set_all_aside()
        self.fetched, self.value = None, ""
        self.offer(line)
        self._on_waiting()

    def end_offer(self) -> None:
        """Lets nothing more pass the lines that are set aside."""
        self.waiting.end_set_aside()
        if self.value == self._offered:
            self._put("")
        self.go_on()

    async def was_typed(self) -> bool:
        """Whether the line that is being stored came alone from the keys, and not among pasted ones."""
        if not self.alone or self._lines_in_burst != 1:
            return False
        entered_at = self._last_key
        await asyncio.sleep(_BURST)
        return self.alone and (self._last_key == entered_at or self._by_hand) and self._lines_in_burst <= 1

    async def settled(self) -> None:
        """Returns once every finished line is stored, or waits behind a refused one."""
        await self._settled.wait()

    async def on_key(self, event: events.Key) -> None:
        self._answer_unasked(begins_line=event.is_printable and event.key != "space")
        self._last_key = time.monotonic()
        self._pasted = self._pasted and bool(self.value)
        self._by_hand, self._last_sent = event.time - self._last_sent > _MACHINE, event.time
        if self._by_hand:
            self._lines_in_burst = 0
            self._keyed = bool(self.value)

    def on_paste(self, event: events.Paste) -> None:
        event.stop()
        event.prevent_default()
        self._answer_unasked(begins_line=True)
        start, end = sorted(self.selection)
        after = self.value[end:]
        *lines, rest = re.split(r"\r\n|\r|\n", self.value[:start] + event.text.replace("\t", " ").lstrip("\ufeff"))
        self.value = ""
        if lines:
            self._lines_in_burst = 0
            self._finish(lines)
        self._put(self.value + rest + after)
        self.cursor_position = len(self.value) - len(after)
        self._pasted = bool(rest) and (self._pasted or bool(lines) or not start)

    def on_mouse_down(self) -> None:
        self._unasked = False

    def _answer_unasked(self, *, begins_line: bool) -> None:
        if self._unasked and self.fetched and begins_line:
            self.clear_line()
        self._unasked = False

    def _text(self) -> str:
        return TypedLine(self.value) if self._keyed and not self._pasted else self.value

    async def action_submit(self) -> None:
        if isinstance(self.fetched, SentLine) and self.value == self.fetched.text:
            self.fetched.cause = ""
            self.clear_line()
        elif self.value.strip():
            self._lines_in_burst += 1
            self._finish([self._text()])
        elif self.fetched:
            self.action_discard()
        elif stopped := self.waiting.stopped:
            if self._by_hand:
                stopped.cause = "" if isinstance(stopped, SentLine) else self._early_cause(stopped.text)
                self.go_on()
        elif self._settled.is_set() and self._by_hand and time.monotonic() - self._last_finished > _BOUNCE:
            self.post_message(self.EnteredEmpty())

    def action_discard(self) -> None:
        """Clears the line, or drops the fetched one."""
        if not self.value and not self.fetched:
            self.post_message(self.Escaped())
            return
        if self.fetched:
            self.waiting.drop(self.fetched, "! " + _("The line before this one was dropped. Enter goes on."))
        self.clear_line()
        self.post_message(self.Cleared())

    def action_complete(self) -> None:
        if (completed := self._complete(self.value, self._by_hand)) is not None:
            self._put(completed)
        else:
            # Some terminals deliver a paste as keys, and its tabs part the values.
            self.insert_text_at_cursor(" ")

    def action_earlier(self) -> None:
        if not self.value and not self.fetched and (stopped := self.waiting.stopped):
            self._fetch(stopped)
            self._on_waiting()
        else:
            self._put(self.history.earlier(self.value))

    def _fetch(self, line: WaitingLine, *, unasked: bool = False) -> None:
        self.fetched, self._unasked = line, unasked
        # Without a blank at its end, so that whoever adds a value begins with one.
        self._bring_back(type(line.text)(line.text.rstrip()) if unasked else line.text)

    def action_later(self) -> None:
        self._put(self.history.later(self.value))

    def _put(self, line: str) -> None:
        self.value = line
        self.cursor_position = len(line)

    def _bring_back(self, line: str) -> None:
        self._put(str(line))
        self._keyed, self._pasted = True, not isinstance(line, TypedLine)

    def clear_line(self) -> None:
        self._pasted = self._keyed = False
        self._put("")
        self.history.rewind()
        self.fetched = None
        self.waiting.end_set_aside()
        self.go_on()

    def _early_cause(self, line: str) -> str:
        return "" if self._storing.is_set() else self._check(line)

    def _finish(self, texts: list[str]) -> None:
        lines = [WaitingLine(text, self._early_cause(text)) for text in texts if text.strip()]
        self._last_finished = time.monotonic()
        for line in lines:
            self.history.add(line.text)
            if not self.fetched:
                self.waiting.add(line)
        if self.fetched:
            self.waiting.replace(self.fetched, lines)
        self._answerable = lines[0] if lines and self.alone and self._storing.is_set() else None
        self.clear_line()
        if self.held:
            self.app.bell()

    def go_on(self) -> None:
        """Shows the waiting lines, and stores those that are free to go."""
        self._on_waiting()
        if self._settled.is_set() and self.waiting.lines:
            self._settled.clear()
            self.run_worker(self._store_waiting(), group="store")

    async def _store_waiting(self) -> None:
        await self._storing.wait()
        while (lines := self.waiting.lines) and not (line := lines[0]).cause and line is not self.fetched:
            if not (cause := await self._store(line)):
                self.waiting.remove(line)
            elif line is self._answerable:
                # The rest of a burst belongs to the next lines, and must not run into this one.
                await asyncio.sleep(_BURST)
                if self.alone and not self.value:
                    self._fetch(line, unasked=True)
            line.cause = cause
            self._on_waiting()
        self._settled.set()
