"""The entries that a new job begins with."""

from collections.abc import Sequence

from jalon.book.entries import Entry
from jalon.book.entry_writer import EntryWriter, require_tolerance
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.tolerances import TVAV_2008
from jalon.book.words import quote
from jalon.errors import InputError, cite


def opening_entries(settings: Sequence[str]) -> list[str]:
    """The `job` entries for these KEY=VALUE words, tried out so that no file is made for bad ones."""
    pairs = []
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.replace("-", "").isalnum():
            raise InputError(f"{cite(setting)} is not a setting; write KEY=VALUE, like level=TS2")
        pairs.append((key.lower(), value))
    # The job keeps its own copy of the tolerances, so a later edition cannot change its verdicts.
    if all(key != "profile" for key, _ in pairs):
        pairs.append(("profile", TVAV_2008["profile"]))
    # An app that does not know `language` cannot read an entry that holds it, and must still get the other settings.
    groups = [pair for pair in pairs if pair[0] != "language"], [pair for pair in pairs if pair[0] == "language"]
    lines = [" ".join(["job", *(f"{key}={quote(value)}" for key, value in group)]) for group in groups if group]

    def keep(statement: Statement, entry: Entry, file: str | None) -> Record:
        return Record(f"trial-{len(ledger.records)}", entry, statement)

    ledger = Ledger()
    for line in lines:
        EntryWriter(ledger, keep).write_line(line)
    require_tolerance(ledger, list(ledger.records.values()))
    return lines
