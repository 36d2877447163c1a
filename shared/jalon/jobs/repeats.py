"""Recognises a file that the job has taken in before. Imported twice, every measurement would confirm itself."""

from collections import defaultdict
from collections.abc import Sequence

from jalon.book.entries import Gnss, Ortho, Shot, Tape
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.verbs import VERBS


def repeats_an_import(ledger: Ledger, records: Sequence[Record]) -> bool:
    """Whether one earlier file said all that these records say, and some of those measurements still stand."""
    new = {record.ref for record in records}
    said = {_content(record) for record in records}
    earlier: defaultdict[str, set[object]] = defaultdict(set)
    standing = set()
    for record in ledger.records.values():
        if record.file is None or record.ref in new or (content := _content(record)) not in said:
            continue
        earlier[record.file].add(content)
        if isinstance(record.entry, Shot | Ortho | Gnss | Tape) and ledger.standing(record.ref):
            standing.add(record.file)
    return any(earlier[file] == said for file in standing)


def _content(record: Record) -> object:
    if record.statement is None:
        return None
    verb, fields = record.statement
    links = [slot.name for slot in VERBS[verb].links]
    return verb, frozenset((name, str(value)) for name, value in fields.items() if name not in links)
