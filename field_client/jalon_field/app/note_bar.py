"""The job's latest note."""

from rich.text import Text
from textual.widgets import Static

from jalon.book.entries import Correct, Note
from jalon.book.ledger import Ledger


class NoteBar(Static):
    def show(self, ledger: Ledger) -> None:
        note = _latest_note(ledger)
        self.display = note is not None
        if note:
            self.update(Text.assemble(("Note: ", "bold"), note.text))


def _latest_note(ledger: Ledger) -> Note | None:
    for record in reversed(ledger.records.values()):
        entry = record.entry.replacement if isinstance(record.entry, Correct) else record.entry
        if isinstance(entry, Note) and ledger.in_force(record.ref):
            return entry
    return None
