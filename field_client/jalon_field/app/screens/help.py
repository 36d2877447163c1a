"""The help screen: how to begin, the keys, the classes and the verbs."""

from collections.abc import Iterable
from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from jalon.book.verbs import VERBS
from jalon.translation import N_, _
from jalon_field.app.panels.hint_bar import Hint, HintBar
from jalon_field.app.screens.actions import ACTIONS


class HelpScreen(ModalScreen[None]):
    AUTO_FOCUS = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,f1,enter,q", "dismiss")]

    def compose(self) -> ComposeResult:
        start = _(
            "Enter the given points, set up, sight two known points, then the new ones. Measure the tapes under"
            " “Before you leave” until all points are accepted. Lengths are metres, east comes before north, angles run"
            " clockwise, and offsets are positive to the right."
        )
        keys = [(action.key_text, _(action.title)) for action in ACTIONS if action.key]
        keys += [(_("Ctrl+P"), _("All commands, the language and the theme")), (_("Ctrl+Q"), _("Quit"))]
        with VerticalScroll() as page:
            page.border_title = Text(_("Help"))
            yield Static(Text(start))
            yield from _section(_("Keys"), keys)
            yield from _section(_("In the entry line"), _line_keys())
            yield from _section(_("In a form"), _form_keys())
            yield from _section(_("Classes"), _classes())
            verbs = ((name, verb.usage.removeprefix(name).strip()) for name, verb in VERBS.items())
            yield from _section(_("One line is one entry"), verbs)
        yield HintBar()

    def on_mount(self) -> None:
        self.query_one(HintBar).show([Hint(_("Esc"), N_("Back"), "dismiss"), Hint("↓", N_("More"), "more")])

    def action_more(self) -> None:
        self.query_one(VerticalScroll).scroll_page_down(animate=False)


def _section(title: str, rows: Iterable[tuple[str, str]]) -> ComposeResult:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", min_width=11)
    for term, meaning in rows:
        table.add_row(Text(term), Text(meaning))
    yield Static(Text(title), classes="heading")
    yield Static(table)


def _line_keys() -> list[tuple[str, str]]:
    return [
        (_("Enter"), _("Saves the line")),
        (_("Tab"), _("Finishes a verb, an id or a REF, or takes the next point number")),
        ("↑ ↓", _("Earlier lines")),
        (_("Esc"), _("Clears the line; then dismisses a failed check")),
        (_("PgUp PgDn"), _("Scroll the points")),
    ]


def _form_keys() -> list[tuple[str, str]]:
    return [
        (_("Enter"), _("Next value; saves after the last")),
        ("+", _("Saves now")),
        ("*", _("Previous value")),
        ("/", _("Next form, while this one is untouched")),
    ]


def _classes() -> list[tuple[str, str]]:
    return [
        ("1", _("Given")),
        ("2", _("Checked control")),
        ("3", _("Determined twice")),
        ("4", _("Checked by tapes")),
        ("4.01–4.99", _("Partly checked")),
        ("5", _("Unchecked")),
        ("6", _("Out of tolerance")),
        ("✓ ○ ✗", _("Accepted, not accepted yet, failed")),
    ]
