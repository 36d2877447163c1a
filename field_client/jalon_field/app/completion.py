"""What Tab makes of the line."""

import re

from jalon.book.entries import Correct, Void
from jalon.book.language import spell
from jalon.book.ledger import Ledger
from jalon.errors import InputError

_REVISION = re.compile(r"\s*(void|correct)\s+([0-9a-f]+)", re.IGNORECASE)


def complete(line: str, ledger: Ledger) -> str | None:
    """Finishes a REF from its first characters, and after `correct` adds the entry as it stands, to be edited.

    None if the line does not end in part of a REF. Raises InputError unless exactly one REF fits.
    """
    typed = _REVISION.fullmatch(line)
    if not typed or (start := typed[2].lower()) in ledger.records:
        return None
    fitting = [record for ref, record in ledger.records.items() if ref.startswith(start)]
    if not fitting:
        raise InputError(f"No REF begins with {start}.")
    if len(fitting) > 1:
        raise InputError(f"{len(fitting)} REFs begin with {start}; type more of it.")
    record = fitting[0]
    completed = f"{typed[1]} {record.ref} "
    standing = ledger.standing(record.entry.target if isinstance(record.entry, Correct) else record.ref)
    version = ledger.records[standing.version] if standing else record
    if typed[1].lower() == "void" or not version.statement or isinstance(version.entry, Void):
        return completed
    text = spell(version.statement, ledger.angle_unit())
    return completed + (text.split(" ", 2)[2] if isinstance(version.entry, Correct) else text)
