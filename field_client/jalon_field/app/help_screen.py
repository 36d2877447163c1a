"""The verbs and the keys."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Footer, Static

from jalon.book.verbs import VERBS

_ADVICE = """\
Metres; east before north; angles clockwise; offsets positive to the right.
Classes: 1 given, 2 checked control, 3 determined twice, 4 checked by tapes,
4.01 to 4.99 partly checked, 5 unchecked, 6 out of tolerance.

Enter saves · Up, Down recall lines · Esc clears the line · PgUp, PgDn scroll
Tab finishes a REF after void or correct, from its first characters
F2, F3, F4 enlarge a list, and shrink it again · F5 syncs now · Ctrl+Q quits"""


class HelpScreen(ModalScreen[None]):
    AUTO_FOCUS = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,f1,enter,q", "dismiss", "Back")]

    def compose(self) -> ComposeResult:
        verbs = Text("\n").join(Text.assemble((name, "bold"), v.usage.removeprefix(name)) for name, v in VERBS.items())
        with VerticalScroll() as page:
            page.border_title = "Help: one line is one entry"
            yield Static(verbs)
            yield Static(Text(_ADVICE), id="advice")
        yield Footer()
