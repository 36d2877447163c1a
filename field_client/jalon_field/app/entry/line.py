"""The line where entries are typed, and the lines that wait behind it."""

import asyncio
import re
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.message import Message
from textual.reactive import Reactive

from jalon_field.app.entry.history import History
from jalon_field.app.widgets.ordered_input import OrderedInput

# Keys closer together than this, in seconds, come from a paste or a machine.
_BURST = 0.08
_MACHINE = 0.01
# An Enter so soon after a line is a slip, or a blank line of a paste.
_BOUNCE = 1.0
# A line that is refused long after its Enter waits for such a pause, so as not to come back under a typing hand.
_PAUSE = 1.5


class TypedLine(str):
    """A line that was typed by hand, and not pasted."""

    __slots__ = ()


class EntryLine(OrderedInput):
    """The entry line. It hands each finished line to `store`, in order, which answers False to refuse it.

    A refused line comes back, and later ones wait behind it: after a refused `station`, its shots
    would otherwise land in the previous set-up. Until `start_storing`, all lines wait. Whenever the
    finished lines that are not stored change, `on_pending` gets them.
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

    class Held(Message):
        """A line came back, because it was `refused` or had waited behind one; or the last of these was dropped."""

        def __init__(self, *, refused: bool) -> None:
            super().__init__()
            self.refused = refused

    class Escaped(Message):
        """Esc was pressed with nothing to clear."""

    class EnteredEmpty(Message):
        """Enter was pressed by hand on an empty line."""

    def __init__(
        self,
        store: Callable[[str], Awaitable[bool]],
        complete: Callable[[str, bool], str | None],
        on_pending: Callable[[list[str]], None],
    ) -> None:
        super().__init__(select_on_focus=False)
        self.cursor_blink = False
        self.held = False
        self.waiting: deque[str] = deque()
        self._store = store
        self._complete = complete
        self._on_pending = on_pending
        self.history = History()
        self._storing = asyncio.Event()
        # The line that has left `waiting`, and is neither stored nor back yet.
        self._in_hand: list[str] = []
        self._draft = ""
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
        return sum(1 for line in (self.value, self._draft, *self.waiting) if line.strip())

    def start_storing(self) -> None:
        self._storing.set()

    def hold(self, lines: Sequence[str]) -> None:
        """Offers lines that were never stored, as if the first had been refused."""
        self.held = True
        self.waiting.extend(lines[1:])
        self._bring_back(lines[0])

    def offer(self, line: str, after: str = "") -> None:
        """Fills the line in, with the cursor before `after`.

        What was being typed comes back afterwards, or failing that with the Up key.
        """
        if self.value.strip() and self.value != self._offered:
            if self._draft:
                self.history.add(self._draft)
            self._draft = self.value
        self._offered = line + after
        self._put(line + after)
        self.cursor_position = len(line)

    async def was_typed(self) -> bool:
        """Whether the line that is being stored came alone from the keys, and not among pasted ones."""
        if self.waiting or self._lines_in_burst != 1:
            return False
        entered_at = self._last_key
        await asyncio.sleep(_BURST)
        return not self.waiting and (self._last_key == entered_at or self._by_hand) and self._lines_in_burst <= 1

    async def settled(self) -> None:
        """Returns once every finished line is stored, or waits behind a refused one."""
        await self._settled.wait()

    async def on_key(self, event: events.Key) -> None:
        self._last_key = time.monotonic()
        self._pasted = self._pasted and bool(self.value)
        self._by_hand, self._last_sent = event.time - self._last_sent > _MACHINE, event.time
        if self._by_hand:
            self._lines_in_burst = 0
            self._keyed = bool(self.value)

    def on_paste(self, event: events.Paste) -> None:
        event.stop()
        event.prevent_default()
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

    async def action_submit(self) -> None:
        if self.value.strip():
            self._lines_in_burst += 1
            self._finish([TypedLine(self.value) if self._keyed and not self._pasted else self.value])
        elif self.held:
            self.action_discard()
        elif self._settled.is_set() and self._by_hand and time.monotonic() - self._last_finished > _BOUNCE:
            self.post_message(self.EnteredEmpty())

    def action_discard(self) -> None:
        """Clears the line. One that waited behind it is only offered, as it may have depended on it."""
        if not self.value and not self.held:
            self.post_message(self.Escaped())
            return
        if (was_held := self.held) and self.waiting:
            self._bring_back(self.waiting.popleft())
        else:
            self.clear_line()
        if was_held:
            self._on_pending([self.value, *self.waiting] if self.held else [])
        self.post_message(self.Held(refused=False))

    def action_complete(self) -> None:
        if (completed := self._complete(self.value, self._by_hand)) is not None:
            self._put(completed)
        else:
            # Some terminals deliver a paste as keys, and its tabs part the values.
            self.insert_text_at_cursor(" ")

    def action_earlier(self) -> None:
        self._put(self.history.earlier(self.value))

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
        self._put(self._draft)
        self.history.rewind()
        self.held, self._draft = False, ""

    def _finish(self, lines: list[str]) -> None:
        lines, self._last_finished = [line for line in lines if line.strip()], time.monotonic()
        for line in lines:
            self.history.add(line)
        if self.held:
            self.waiting.extendleft(reversed(lines))
        else:
            self.waiting.extend(lines)
        self.clear_line()
        self._on_pending([*self._in_hand, *self.waiting])
        if self._settled.is_set():
            self._settled.clear()
            self.run_worker(self._store_waiting(), group="store")

    async def _store_waiting(self) -> None:
        quiet = _BURST if self._storing.is_set() else _PAUSE
        await self._storing.wait()
        while self.waiting and not self.held:
            self._in_hand = [line := self.waiting.popleft()]
            if await self._store(line):
                self._on_pending([*self.waiting])
            else:
                await self._hold(line, quiet)
            self._in_hand = []
        self._settled.set()

    async def _hold(self, line: str, quiet: float) -> None:
        # The rest of a burst belongs to the next lines, and must not run into this one.
        while (pause := self._last_key + quiet - time.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(pause)
        if self._draft:
            self.history.add(self._draft)
        self.held, self._draft = True, self.value
        self._bring_back(line)
        self.post_message(self.Held(refused=True))
