"""The recent jobs, and those in the working folder."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Button, Static

from jalon.errors import InputError
from jalon.translation import N_, _
from jalon_field.app.preferences import forget, recent
from jalon_field.app.screens.start.job_forms import JoinScreen, NewScreen, OpenScreen, require_job
from jalon_field.app.widgets.page import Page
from jalon_field.app.widgets.table import Column, Row, Table

_FORMS: dict[str, Callable[[], Page]] = {"new": NewScreen, "open": OpenScreen, "join": JoinScreen}


class StartScreen(Page):
    HEADING = "Jalon"
    AUTO_FOCUS = "Table"
    DEFAULT_CSS = """
    StartScreen #welcome { margin-top: 1; }
    StartScreen Table { margin: 1 1 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,q", "back", N_("Quit")),
        Binding("enter", "resume", N_("Open")),
        Binding("n", "form('new')", N_("New job")),
        Binding("o", "form('open')", N_("Other file")),
        Binding("j", "form('join')", N_("Join")),
        Binding("delete", "forget", N_("Unlist")),
    ]

    def __init__(self) -> None:
        super().__init__()
        columns = [Column(_("Job"), 16), Column(_("Changed"), 16), Column(_("Folder"))]
        self._table = Table(columns, _("No jobs yet. Press n to create one, or j to join your office's."))
        self._jobs: list[Path] = []

    def compose_body(self) -> ComposeResult:
        yield Static(Text(_("The field book that says which points will not pass.")), id="welcome", classes="prose")
        with Horizontal(classes="buttons"):
            yield Button(_("New job"), "primary", id="new", compact=True)
            yield Button(_("Open a file"), "primary", id="open", compact=True)
            yield Button(_("Join an office's job"), "primary", id="join", compact=True)
        yield self._table

    def on_mount(self) -> None:
        self._list()

    def _list(self) -> None:
        self._jobs = list(dict.fromkeys([*recent(), *sorted(path.resolve() for path in Path().glob("*.jalon"))]))
        self._table.show_rows([_row(path) for path in self._jobs])

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.action_form(event.button.id or "")

    def on_table_chosen(self) -> None:
        self.action_resume()

    def action_form(self, name: str) -> None:
        self.app.push_screen(_FORMS[name](), lambda _nothing: self._list())

    def action_resume(self) -> None:
        if self._jobs:
            try:
                self.app.exit(require_job(self._jobs[self._table.cursor]))
            except (InputError, OSError) as error:
                self.remark.refuse(error)

    def action_forget(self) -> None:
        if self._jobs:
            forget(self._jobs[self._table.cursor])
            self._list()
            self.remark.say(_("The file itself stays. Jobs in this folder are always listed."))

    def action_back(self) -> None:
        self.app.exit()


def _row(path: Path) -> Row:
    try:
        changed = datetime.fromtimestamp(path.stat().st_mtime)
    except OSError:
        return Row((path.stem, _("not found"), str(path.parent)), "quiet")
    return Row((path.stem, f"{changed:%Y-%m-%d %H:%M}", str(path.parent)))
