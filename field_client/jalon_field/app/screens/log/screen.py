"""Every entry of the job, with correct, void and undo."""

import asyncio
from datetime import datetime
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from jalon.book.decisions import is_corrected
from jalon.book.entries import Ref
from jalon.book.records import Record
from jalon.book.verbs import named_points
from jalon.errors import InputError
from jalon.presentation.text.entries import entry_text
from jalon.translation import N_, _, ngettext
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.table import Column, Row, Table
from jalon_field.session import corrections
from jalon_field.session.job_session import JobSession

_SEARCHED_AT_ONCE = 1000


class LogScreen(JobPage):
    HEADING = N_("Log")
    AUTO_FOCUS = "Table"
    DEFAULT_CSS = "LogScreen #detail { max-height: 4; background: $foreground 8%; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("c,enter", "correct", N_("Correct")),
        Binding("v,delete", "void", N_("Void or restore")),
        Binding("u", "undo", N_("Undo my last")),
        Binding("slash", "search", N_("Search"), priority=True),
    ]

    def __init__(self, session: JobSession, point: str | None = None) -> None:
        """Lists all entries, or with a `point` only those that name it."""
        super().__init__(session)
        self._point = point
        self._search = Form(
            [Field("search", N_("Search"), N_("part of an entry, a REF or a crew"), optional=True, any_text=True)]
        )
        headings = _("Time"), _("Crew"), _("State"), _("Entry")
        self._table = Table([Column(text) for text in headings], _("No entry to list."))
        self._detail = Static(id="detail", classes="prose")
        self._records: list[Record] = []
        self._undoings: set[Ref] = set()

    def compose_body(self) -> ComposeResult:
        yield self._search
        yield self._table
        yield self._detail

    @property
    def _record(self) -> Record | None:
        return self._records[self._table.cursor] if self._records else None

    def show_results(self) -> None:
        self.workers.cancel_group(self, "search")
        if self._point or self._search.typed("search"):
            self.run_worker(self._find, group="search")  # type: ignore[arg-type]
        else:
            self._list(list(self.session.records))

    async def _find(self) -> None:
        wanted, records, found = self._search.typed("search").casefold(), self.session.records, []
        for start in range(0, len(records), _SEARCHED_AT_ONCE):
            found += [record for record in records[start : start + _SEARCHED_AT_ONCE] if self._fits(record, wanted)]
            await asyncio.sleep(0)
        self._list(found)

    def _fits(self, record: Record, wanted: str) -> bool:
        if self._point:
            about = self.session.job.ledger.records.get(getattr(record.entry, "target", ""), record)
            replacement = getattr(record.entry, "replacement", record.entry)
            if self._point not in (*named_points(about.entry), *named_points(replacement)):
                return False
        return not wanted or wanted in f"{record.ref}\n{record.crew}\n{self._text(record)}".casefold()

    def _list(self, records: list[Record]) -> None:
        # The cursor stays on its entry, so that another crew's work cannot slip under a key press.
        kept, self._records = self._record, records
        cursor = next((at for at in reversed(range(len(records))) if records[at] is kept), len(records) - 1)
        self._table.show(len(records), self._row, cursor)
        count = ngettext("{count} entry", "{count} entries", len(records)).format(count=len(records))
        self.set_heading(self._point or "", count)
        self.on_table_moved()

    def _text(self, record: Record) -> str:
        return entry_text(record, self.session.unit)

    def _row(self, index: int) -> Row:
        record, ledger = self._records[index], self.session.job.ledger
        if record.ref not in ledger.records or ledger.in_force(record.ref):
            state = ""
        else:
            state = _("corrected") if is_corrected(ledger, record.ref) else _("void")
        return Row(
            (_moment(record, "%d.%m. %H:%M"), record.crew, state, self._text(record)), "quiet" if state else None
        )

    def on_table_moved(self) -> None:
        record = self._record
        facts = (record.ref, _moment(record, "%Y-%m-%d %H:%M:%S"), record.crew, record.file) if record else ()
        text = self._text(record) if record else ""
        self._detail.update(Text.assemble(" · ".join(filter(None, facts)), "\n", (text, "bold")))

    def on_table_chosen(self) -> None:
        self.action_correct()

    def on_input_changed(self) -> None:
        self.show_results()

    def action_search(self) -> None:
        self.set_focus(self._search.controls["search"])

    def on_form_sent(self) -> None:
        self.set_focus(self._table)

    def action_correct(self) -> None:
        if not (record := self._record):
            return
        ledger = self.session.job.ledger
        try:
            corrections.require_correctable(record, ledger)
        except InputError as error:
            self.remark.refuse(error)
            return
        ref = corrections.first_version(record, ledger).ref
        text = corrections.standing_text(record, ledger, self.session.unit)

        def lines(typed: str) -> list[str]:
            if typed == text:
                raise InputError(_("The entry is unchanged."))
            return [f"correct {ref} {typed}"]

        field = Field("entry", N_("Should read"), value=text, any_text=True)
        confirm(self, _("Correct this entry"), text, lines, field)

    def action_void(self) -> None:
        if not (record := self._record):
            return
        ledger, unit = self.session.job.ledger, self.session.unit
        if restoring := corrections.restoring_lines(record, ledger):
            confirm(self, _("Restore this entry?"), self._text(record), lambda _typed: restoring)
            return
        text, field = (
            corrections.voiding_text(record, ledger, unit),
            Field("reason", N_("Reason"), optional=True, any_text=True),
        )
        confirm(self, _("Void this entry?"), text, lambda reason: [f"void {record.ref} {reason}"], field)

    def action_undo(self) -> None:
        ledger = self.session.job.ledger
        try:
            record = corrections.last_typed(self.session.records, ledger, self._undoings)
        except InputError as error:
            self.remark.refuse(error)
            return

        def undone(voids: list[Record]) -> None:
            self._undoings.update(void.ref for void in voids)

        text = corrections.voiding_text(record, ledger, self.session.unit)
        confirm(self, _("Undo this entry?"), text, lambda _typed: [f"void {record.ref}"], then=undone)


def _moment(record: Record, pattern: str) -> str:
    try:
        return "" if record.time is None else datetime.fromtimestamp(record.time).strftime(pattern)
    except (OverflowError, OSError, ValueError):
        # Another device's clock may say anything.
        return ""
