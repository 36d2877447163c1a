"""The entries that correct, void, restore or undo an earlier one."""

from collections.abc import Container, Sequence

from jalon.book.entries import Correct, JobSettings, Line, Ref, Station, Void
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.errors import InputError
from jalon.presentation.text.entries import entry_text
from jalon.translation import _


def first_version(record: Record, ledger: Ledger) -> Record:
    return ledger.records.get(record.entry.target, record) if isinstance(record.entry, Correct) else record


def standing_text(record: Record, ledger: Ledger, unit: str) -> str:
    """The entry as it reads after all its corrections."""
    standing = ledger.standing(first_version(record, ledger).ref)
    version = ledger.records[standing.version] if standing else record
    text = entry_text(version, unit)
    return text.split(" ", 2)[2] if isinstance(version.entry, Correct) else text


def require_correctable(record: Record, ledger: Ledger) -> None:
    if record.statement is None or isinstance(record.entry, Void):
        raise InputError(_("This entry cannot be corrected, only voided."))


def restoring_lines(record: Record, ledger: Ledger) -> list[str]:
    """The lines that would restore an entry. Empty unless it is void."""
    voids = (revision for revision in ledger.revisions(record.ref) if isinstance(revision.entry, Void))
    return [f"void {void.ref}" for void in voids if ledger.in_force(void.ref)]


def voiding_text(record: Record, ledger: Ledger, unit: str) -> str:
    """The entry, and what else follows from voiding it."""
    entry = record.entry
    if isinstance(entry, Void | Correct) and entry.target in ledger.records:
        target = entry_text(ledger.records[entry.target], unit)
        return f"{entry_text(record, unit)}\n\n" + _("This takes back the change to: {entry}").format(entry=target)
    text = standing_text(record, ledger, unit)
    if isinstance(entry, Station):
        return f"{text}\n\n" + _("The shots of this set-up will determine nothing.")
    if isinstance(entry, Line):
        return f"{text}\n\n" + _("The points on this line will lose their place.")
    return text


def last_typed(records: Sequence[Record], ledger: Ledger, undoings: Container[Ref]) -> Record:
    """What undo would void. It passes over earlier `undoings`, so that it goes on backwards."""
    for record in reversed(records):
        typed = record.mine and record.file is None and record.ref not in undoings
        # A job's opening settings were not typed, and its verdicts rest on them.
        opening = isinstance(record.entry, JobSettings) and "profile" in record.entry.values
        if typed and not opening and ledger.in_force(record.ref):
            return record
    raise InputError(_("Nothing that was typed on this device is left to undo."))
