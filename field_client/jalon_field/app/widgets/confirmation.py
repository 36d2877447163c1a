"""Asks before a view stores anything."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Input, Static

from jalon.book.records import Record
from jalon.errors import InputError
from jalon.journal.errors import StoreError
from jalon.translation import N_, _, ngettext
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage, KeyBar, Remark
from jalon_field.session.job_session import JobSession
from jalon_field.session.plausibility import Plausibility


class Confirmation(ModalScreen[list[Record]]):
    """A dialog that stores the entries that `lines` makes of the typed text, or stays open with the cause.

    An optional field must be asked for. It would take any text that was meant for the entry line, and store with it.
    """

    AUTO_FOCUS = "Input, #store"
    DEFAULT_CSS = """
    Confirmation { align: center middle; }
    Confirmation > Vertical {
        width: 78; max-width: 100%; height: auto; max-height: 100%;
        border: round $accent; border-title-style: bold; background: $background;
    }
    Confirmation VerticalScroll { height: auto; max-height: 12; margin: 1; }
    Confirmation Horizontal.buttons { height: 1; margin: 1; }
    Confirmation #store { color: $background; }
    Confirmation Button { margin-right: 2; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", N_("Cancel")),
        Binding("up", "reason", N_("Reason")),
    ]

    def __init__(
        self,
        session: JobSession,
        question: str,
        text: str,
        lines: Callable[[str], Sequence[str]],
        field: Field | None = None,
    ) -> None:
        super().__init__()
        self._session, self._question, self._text, self._lines = session, question, text, lines
        self._form = Form([field]) if field else None
        self._remark, self._plausibility = Remark(), Plausibility(session)
        self._storing, self._is_optional = False, bool(field and field.optional)
        if self._is_optional:
            self.AUTO_FOCUS = "#store"  # type: ignore[misc]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "reason" or self._is_optional

    def action_reason(self) -> None:
        self.set_focus(self.query_one(Input))

    def compose(self) -> ComposeResult:
        with Vertical() as box:
            box.border_title = Text(self._question)
            yield VerticalScroll(Static(Text(self._text)))
            if self._form:
                for control in self._form.controls.values():
                    if isinstance(control, Input):
                        # One key must not wipe out the entry that is to be mended.
                        control.select_on_focus = False
                yield self._form
            yield self._remark
            with Horizontal(classes="buttons"):
                yield Button(_("Store (Enter)"), "primary", id="store", compact=True)
                yield Button(_("Cancel"), id="cancel", compact=True)
            yield KeyBar()

    async def on_form_sent(self) -> None:
        await self._store()

    async def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "store":
            await self._store()
        else:
            self.action_back()

    async def _store(self) -> None:
        if self._storing:
            return
        self._storing = True
        try:
            typed = "".join(self._form.values().values()) if self._form else ""
            lines = self._lines(typed)
            if doubt := self._plausibility.query(lines):
                self._remark.say(f"! {doubt.text} {_('Not saved yet. Mend it, or press Enter to save it as it is.')}")
                self.app.bell()
                self._storing = False
                return
            records = await self._session.enter(lines)
        except (InputError, StoreError) as error:
            self._remark.refuse(error)
            self._storing = False
            return
        if self.is_active:
            self.dismiss(records)

    def action_back(self) -> None:
        if not self._storing and self.is_active:
            self.dismiss([])


def confirm(
    page: JobPage,
    question: str,
    text: str,
    lines: Callable[[str], Sequence[str]],
    field: Field | None = None,
    then: Callable[[list[Record]], object] | None = None,
) -> None:
    """Opens a Confirmation over a page. Once it has stored, the page says what was saved, and `then` is called."""

    def closed(records: list[Record] | None) -> None:
        if records:
            saved = ngettext("Saved {count} entry: {refs}", "Saved {count} entries: {refs}", len(records))
            refs = ", ".join(record.ref for record in records[:3]) + "…" * (len(records) > 3)
            page.remark.done(saved.format(count=len(records), refs=refs))
            if then:
                then(records)

    page.app.push_screen(Confirmation(page.session, question, text, lines, field), closed)
