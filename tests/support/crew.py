"""A crew that writes into a ledger of its own, with REFs a1, a2… after its name."""

from dataclasses import replace
from itertools import count

from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Record


class Crew:
    def __init__(self, name="a"):
        self.name, self.ledger, self._numbers = name, Ledger(), count(1)

    def keep(self, statement, entry, file):
        return Record(f"{self.name}{next(self._numbers)}", entry, statement, self.name, file=file, mine=True)

    def enter(self, *lines, file=None):
        entry_writer = EntryWriter(self.ledger, self.keep, file)
        return [entry_writer.write_line(line) for line in lines]

    def hear(self, other):
        for record in other.ledger.records.values():
            if record.ref not in self.ledger.records:
                self.ledger.add(replace(record, mine=False))
