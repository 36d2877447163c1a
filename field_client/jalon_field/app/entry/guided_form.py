"""The guided form widget, which asks for an entry value by value in place of the entry line."""

import asyncio
from bisect import bisect_right
from collections.abc import Awaitable, Callable, Sequence
from itertools import accumulate

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual import events
from textual.message import Message
from textual.widget import Widget

from jalon.translation import _
from jalon_field.app.entry.forms import FORMS, Field
from jalon_field.app.themes import ink


class GuidedForm(Widget, can_focus=True):
    """Shows a form and edits its values.

    All fields are one widget: moving the focus takes time, and a quick key would land in the wrong one.
    `proposal` gives the first values for a verb. Typing replaces a value that the cursor has just reached.
    """

    ALLOW_SELECT = False

    class Edited(Message):
        """A value or the cursor changed."""

    class Escaped(Message):
        """Esc was pressed with nothing to clear."""

    def __init__(
        self, store: Callable[[str], Awaitable[bool]], proposal: Callable[[str], Sequence[str]], unit: Callable[[], str]
    ) -> None:
        super().__init__()
        self.display = False
        self.form = FORMS["shot"]
        # The code in force, which an empty code field shows.
        self.code = ""
        # Whether this one entry is to be the check of a mark.
        self.is_check = False
        self._store, self._proposal, self._unit = store, proposal, unit
        self._values = [""] * len(self.form.fields)
        self._proposed = list(self._values)
        self._at, self._fresh, self._queried = 0, True, False
        self._set_aside: tuple[str, list[str]] | None = None
        self._saving = asyncio.Lock()

    @property
    def field(self) -> Field:
        return self.form.fields[self._at]

    @property
    def line(self) -> str:
        return self.form.line(self._values) + " use=check" * self.is_check

    @property
    def filled(self) -> bool:
        """Whether every required value is there."""
        return self.form.missing(self._values) is None

    @property
    def unsaved(self) -> bool:
        return self._set_aside is not None or (self._values != self._proposed and any(self._values))

    @property
    def ends(self) -> list[str]:
        """The two points of a tape form."""
        return [value.strip() for value in self._values[:2]] if self.form.verb == "tape" else []

    async def settled(self) -> None:
        async with self._saving:
            return

    def begin(self, verb: str, values: Sequence[str] | None = None) -> None:
        """Starts a form, unless one that was set aside is to come back."""
        self.is_check = False
        if self._set_aside:
            (verb, self._values), self._set_aside = self._set_aside, None
            self.form, self._proposed = FORMS[verb], []
            self._go(len(self._values))
            return
        self.form = FORMS[verb]
        given = list(self._proposal(verb) if values is None else values)
        self._values = given + [""] * (len(self.form.fields) - len(given))
        self._proposed = list(self._values)
        self._go(len(given) if verb == "tape" or values else 0)

    def interrupt(self, verb: str, values: Sequence[str]) -> None:
        """Sets this form aside until another is saved or cleared."""
        interrupted = self.form.verb, self._values
        self.begin(verb, values)
        self._set_aside = interrupted

    def pick(self, point: str) -> None:
        if self._at_a_point:
            self._values[self._at] = point
            self._go(self._at + 1)

    def query_field(self, name: str) -> None:
        """Goes to an implausible value. Typing replaces it, and Enter saves the form as it is."""
        self._go(next((at for at, field in enumerate(self.form.fields) if field.name == name), self._at))
        self._queried = True

    def next_form(self) -> None:
        verbs = list(FORMS)
        self.begin(verbs[(verbs.index(self.form.verb) + 1) % len(verbs)])

    async def on_key(self, event: events.Key) -> None:
        key, character, value = event.key, event.character, self._values[self._at]
        last = self._queried or all(field.on_request for field in self.form.fields[self._at + 1 :])
        takes_blanks = self._at_a_point or self.field.name == "code"
        if key in ("enter", "ctrl+j") and self.field.on_request and not self.filled:
            self._go(0)
        elif character == "*" and not self._at and self.form.fields[-1].on_request:
            self._go(len(self._values))
        elif (key in ("enter", "ctrl+j") and last) or (character == "+" and self.filled):
            await self._save()
        elif key in ("enter", "ctrl+j", "tab", "right", "down") or (key == "space" and not takes_blanks):
            self._go(self._at + 1)
        elif key in ("shift+tab", "left", "up") or character == "*":
            self._go(self._at - 1)
        elif character == "/" and self._fresh and not self.unsaved:
            self.next_form()
        elif key == "escape" and self.unsaved:
            self.begin(self.form.verb)
        elif key == "escape":
            self.post_message(self.Escaped())
        elif key in ("backspace", "delete"):
            self._write(value[:-1] if key == "backspace" else "")
        elif event.is_printable and character:
            self._write(character if self._fresh else value + character)
        else:
            return
        event.stop()
        event.prevent_default()

    def on_paste(self, event: events.Paste) -> None:
        event.stop()
        self._write(("" if self._fresh else self._values[self._at]) + " ".join(event.text.split()))

    def on_click(self, click: events.Click) -> None:
        if offset := click.get_content_offset(self):
            self._go(bisect_right(list(accumulate(self._column_widths)), offset.x))

    def render(self) -> Text:
        labels, boxes = Text(), Text()
        for at, (field, typed, width) in enumerate(
            zip(self.form.fields, self._values, self._column_widths, strict=True)
        ):
            value = typed or (self.code if field.name == "code" else "")
            here = at == self._at
            label = set_cell_size(("▸" if here else " ") + _(field.label), width)
            labels.append(label, f"bold {ink(self, 'primary')}" if here else ink(self, "secondary"))
            room = width - 4
            shown = value if len(value) <= room else "…" + value[1 - room :]
            boxes.append("[").append(shown, "bold reverse" if here and self._fresh else "bold")
            boxes.append(" ", "reverse" if here and not (self._fresh and value) else "")
            boxes.append(" " * (room - cell_len(shown)) + "] ")
        return Text("\n", no_wrap=True).join((labels, boxes))

    @property
    def _column_widths(self) -> list[int]:
        needed = [max(cell_len(_(field.label)) + 1, 12) for field in self.form.fields]
        spare = (self.size.width - sum(needed)) // len(needed)
        if spare < 0:
            return [max(self.size.width // len(needed), 8)] * len(needed)
        return [min(width + spare, 26) for width in needed]

    @property
    def _at_a_point(self) -> bool:
        return self.form.slots[self._at].value.names_points

    def _go(self, at: int) -> None:
        self._at, self._fresh = min(max(at, 0), len(self._values) - 1), True
        self._edited()

    def _write(self, value: str) -> None:
        self._values[self._at], self._fresh = value, False
        self._edited()

    def _edited(self) -> None:
        self._queried = False
        self.refresh()
        self.post_message(self.Edited())

    async def _save(self) -> None:
        if (missing := self.form.missing(self._values)) is not None:
            self._go(missing)
            self.app.bell()
            return
        # Awaited here, so that the keys typed meanwhile queue up for the next entry.
        async with self._saving:
            if await self._store(self.line):
                self.begin(self.form.then)
            elif (fault := self.form.fault(self._values, self._unit())) is not None:
                self._go(fault)
