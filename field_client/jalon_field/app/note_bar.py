"""The job's latest note."""

from rich.text import Text

from jalon.book.entries import Correct, Note, Ref
from jalon.book.records import Record
from jalon.translation import _
from jalon_field.app.bar import Bar
from jalon_field.app.desk import Desk


class NoteBar(Bar):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._records: list[Record] = []
        self._read = 0
        self._notes: list[tuple[Ref, Note]] = []

    def show(self) -> None:
        if self._records is not self._desk.records:
            self._records, self._read, self._notes = self._desk.records, 0, []
        for record in self._records[self._read :]:
            entry = record.entry.replacement if isinstance(record.entry, Correct) else record.entry
            if isinstance(entry, Note):
                self._notes.append((record.ref, entry))
        self._read, ledger = len(self._records), self._desk.job.ledger
        note = next(
            (note for ref, note in reversed(self._notes) if ref in ledger.records and ledger.in_force(ref)), None
        )
        self.display = note is not None
        if note:
            self.put(Text.assemble((_("Note:"), "bold"), " ", note.text))
