"""Renumbers this crew's points, after a preview."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from jalon.book.renumbering import Shift
from jalon.errors import InputError
from jalon.jobs.renumber import propose, read_shift, renumber, undo_last_renumbering
from jalon.journal.errors import StoreError
from jalon.presentation.text.decisions import decision_text
from jalon.presentation.text.results import listed
from jalon.translation import N_, _
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage

_FIELDS = (
    Field("first", N_("First number")),
    Field("last", N_("Last number"), optional=True),
    Field("by", N_("Shift by"), "-100"),
)


class RenumberScreen(JobPage):
    HEADING = N_("Renumber points")
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+z", "undo", N_("Undo"), priority=True)]
    _previewed: tuple[Shift, int] | None = None

    def compose_body(self) -> ComposeResult:
        yield Form(_FIELDS)

    async def on_form_sent(self, sent: Form.Sent) -> None:
        job, previewed, self._previewed = self.session.job, self._previewed, None
        try:
            typed = sent.form.values()
            shift = read_shift(typed["first"], typed["last"], typed["by"], job.crew)
            new_ids, moved, _shared = propose(job.ledger, shift)
            if previewed != (shift, len(moved)):
                self._previewed = shift, len(moved)
                changes = listed([f"{old} → {new}" for old, new in new_ids.items()])
                self.remark.say(_("{changes}. Press Enter again to renumber them.").format(changes=changes))
            elif decision := (await renumber(job, job.crew, shift, len(moved)))[0].decision:
                self.remark.done(decision_text(decision))
        except (InputError, StoreError) as error:
            self.remark.refuse(error)
        self.session.ledger_changed()

    async def action_undo(self) -> None:
        try:
            await undo_last_renumbering(self.session.job)
            self.remark.done(_("The last renumbering is undone."))
        except (InputError, StoreError) as error:
            self.remark.refuse(error)
        self.session.ledger_changed()
