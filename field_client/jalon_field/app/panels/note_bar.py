"""The job's latest note, other than those about an instrument's lines, and the warning about adding to a signed job."""

from rich.text import Text

from jalon.book.decisions import signed_notices
from jalon.book.entries import Correct, Note
from jalon.book.entry_writer import streamed
from jalon.book.records import Record
from jalon.presentation.text.decisions import decision_text
from jalon.translation import _
from jalon_field.app.themes import ink
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.job_session import JobSession

_MAY_BE_NOTES = {Note, Correct}


def _signs_off(record: Record) -> bool:
    return record.decision is not None and record.decision.kind == "sign-off"


def _worded(record: Record, note: Note) -> str:
    """A note's text. The office's decisions are told in the crew's own language."""
    decision = record.decision
    return f"{decision_text(decision)} ({decision.author})" if decision and decision.kind else note.text


class NoteBar(Bar):
    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self._session = session
        self._records: list[Record] = []
        self._read = 0
        self._notes: list[tuple[Record, Note]] = []
        self._added_since_sign_off = False

    def show(self) -> None:
        if self._records is not self._session.records:
            self._records, self._read, self._notes = self._session.records, 0, []
        new = self._records[self._read :]
        if latest := next(
            (record for record in reversed(new) if record.mine or (record.decision and _signs_off(record))), None
        ):
            self._added_since_sign_off = not _signs_off(latest)
        for record in [record for record in new if type(record.entry) in _MAY_BE_NOTES]:
            entry = record.entry.replacement if isinstance(record.entry, Correct) else record.entry
            if isinstance(entry, Note) and not streamed(record):
                self._notes.append((record, entry))
        self._read, ledger = len(self._records), self._session.job.ledger
        held = ((record, note) for record, note in reversed(self._notes) if record.ref in ledger.records)
        note = next((_worded(record, note) for record, note in held if ledger.in_force(record.ref)), None)
        warnings = signed_notices(ledger) if self._added_since_sign_off else []
        lines = [Text(f"! {warning}", f"bold {ink(self, 'warning')}") for warning in warnings]
        if note:
            lines.append(Text.assemble((_("Note:"), "bold"), " ", note))
        self.display = bool(lines)
        if lines:
            self.put(Text("\n").join(lines))
