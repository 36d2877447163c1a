"""The notes in which a limited import keeps the numbers of the parcels that it leaves out."""

from collections.abc import Iterator, Sequence

from jalon.book.entries import Note
from jalon.book.ledger import Ledger
from jalon.book.records import Statement

_LEAD, _PER_NOTE = "Parcels not imported: ", 50


def left_out_notes(names: Sequence[str]) -> Iterator[Statement]:
    for start in range(0, len(names), _PER_NOTE):
        yield Statement("note", {"text": _LEAD + ", ".join(names[start : start + _PER_NOTE])})


def left_out_parcels(ledger: Ledger) -> set[str]:
    texts = (found.entry.text for found in ledger.all_standing() if isinstance(found.entry, Note))
    return {name for text in texts if text.startswith(_LEAD) for name in text.removeprefix(_LEAD).split(", ")}
