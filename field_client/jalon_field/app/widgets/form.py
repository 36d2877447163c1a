"""Labelled fields, one to a line."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

from rich.cells import cell_len
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalGroup
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Label, Select

from jalon.errors import InputError
from jalon.key_values import flags_as_fields
from jalon.translation import N_, _
from jalon_field.app.widgets.ordered_input import OrderedInput
from jalon_field.app.widgets.paths import PathSuggester

# The class of a field whose text may read like an entry.
ANY_TEXT = "any-text"


class Field(NamedTuple):
    """A field to type in, or with `choices` to pick from. `label`, `hint` and `choices` are translated when shown.

    `flag` is the command-line flag that the field stands for. Messages name the field in its place. A measurement that
    is typed into a field goes to the entry line, unless the field takes a `path` or `any_text`.
    """

    key: str
    label: str
    hint: str = ""
    optional: bool = False
    value: str = ""
    choices: Sequence[str] = ()
    path: bool = False
    sends: bool = False
    flag: str = ""
    any_text: bool = False


class Form(VerticalGroup):
    """A form. Enter goes to the next field, and from the last one, or one that `sends`, sends the form."""

    DEFAULT_CSS = """
    Form { padding: 0 1; }
    Form > Horizontal { height: 1; }
    Form > Horizontal:focus-within > Label { text-style: bold; color: $text-accent; }
    Form Input, Form Select { width: 1fr; max-width: 80; }
    Form Input { background: $foreground 8%; }
    Form Input:focus { background: $primary 25%; }
    Form Input > .input--placeholder { color: $foreground 60%; text-style: italic; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        # With priority, so that the focus has moved before the next key of a fast typist is delivered.
        Binding("enter", "advance", N_("Go on"), priority=True),
        Binding("tab,down", "step(1)", N_("Next field"), priority=True),
        Binding("up", "step(-1)", show=False, priority=True),
    ]

    @dataclass
    class Sent(Message):
        form: "Form"

    def __init__(self, fields: Sequence[Field], *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.fields = fields
        self.controls: dict[str, Input | Select[str]] = {field.key: _control(field) for field in fields}
        # The choice that Enter has led to. There Enter goes on, and the arrows or Space open the list.
        self._reached: Widget | None = None

    def compose(self) -> ComposeResult:
        width = max(cell_len(_(field.label)) for field in self.fields) + 2
        for field in self.fields:
            label = Label(Text(_(field.label)))
            label.styles.width = width
            yield Horizontal(label, self.controls[field.key])

    def typed(self, key: str) -> str:
        return str(self.controls[key].value).strip()

    def values(self) -> dict[str, str]:
        """The typed values. Raises InputError, and goes to the field, if one that is needed is empty."""
        for field in self.fields:
            if not field.optional and not self.typed(field.key):
                self.controls[field.key].focus()
                raise InputError(_("Fill in: {field}").format(field=_(field.label)))
        return {key: self.typed(key) for key in self.controls}

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        # A list of choices has its own use for these keys.
        focused = self.screen.focused
        return isinstance(focused, Input) or (action == "advance" and focused is self._reached)

    def action_step(self, way: int) -> None:
        if way > 0:
            self.screen.focus_next()
        else:
            self.screen.focus_previous()

    def action_advance(self) -> None:
        inputs = [control for control in self.controls.values() if isinstance(control, Input)]
        senders = [inputs[-1], *(self.controls[field.key] for field in self.fields if field.sends)]
        if (focused := self.screen.focused) and focused in senders:
            # Through the field's queue, behind what has been typed into it.
            focused.call_later(self.post_message, self.Sent(self))
        else:
            self._reached = next(after for before, after in pairwise(self.controls.values()) if before is focused)
            self.screen.set_focus(self._reached)


def naming_fields(message: str, page: Widget) -> str:
    """A message that names the fields of a page's forms, where it named their command-line flags."""
    fields = (field for form in page.query(Form) for field in form.fields)
    return flags_as_fields(message, {field.flag: _(field.label) for field in fields if field.flag})


def _control(field: Field) -> Input | Select[str]:
    if field.choices:
        options = [(Text(_(choice)), choice) for choice in field.choices]
        return Select(options, value=field.value or field.choices[0], allow_blank=False, compact=True, id=field.key)
    hint = _(field.hint) or (_("optional") if field.optional else "")
    suggester, classes = PathSuggester() if field.path else None, ANY_TEXT if field.path or field.any_text else None
    return OrderedInput(field.value, placeholder=hint, suggester=suggester, compact=True, id=field.key, classes=classes)
