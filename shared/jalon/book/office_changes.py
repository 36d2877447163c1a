"""Tells a crew which of its entries change a value that the office gave."""

from collections.abc import Callable, Iterable
from functools import cache, partial

from jalon.book.entries import Entry, Ref, Revision
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger, Subject, claims
from jalon.book.records import Record, Statement
from jalon.book.verbs import to_entry
from jalon.translation import _


def notices(ledger: Ledger, records: Iterable[Record]) -> list[str]:
    """A sentence for each of these stored records that the office has to settle."""
    words = _("{name} was given by the office, whose value holds until it decides. To withdraw yours: void {ref}")
    changes = cache(partial(_changes, ledger))
    changed = ((record, _changed(ledger, record, changes)) for record in records)
    return [words.format(name=", ".join(names), ref=record.ref) for record, names in changed if names]


def would_change(ledger: Ledger, statement: Statement, crew: str) -> list[str]:
    """The points and settings of the office that a typed statement would put in conflict. It may raise InputError."""
    if statement.verb in ("void", "correct"):
        if not (target := ledger.records.get(statement.fields["ref"])):
            return []
        subjects, new = _subjects(ledger, target), statement.fields.get("entry")
        if new and new.verb in ("fixed", "job", "point"):
            subjects |= claims(to_entry(new)).keys()
        related = [target]
    elif statement.verb in ("fixed", "job", "point"):
        subjects, related = set(claims(to_entry(statement))), []
    else:
        return []
    # The statement is tried on the few records that bear on it.
    related += (record for subject in (*subjects, ("job", "level")) for record in ledger.claimants(subject))
    firsts = {first.ref: first for record in related if (first := _first(ledger, record))}
    trial = Ledger(record for ref, first in firsts.items() for record in (first, *ledger.all_revisions(ref)))

    def keep(stored: Statement, entry: Entry, file: str | None) -> Record:
        return Record("Trial", entry, stored, crew)

    record = EntryWriter(trial, keep).write(statement) if subjects else None
    return _changed(trial, record, partial(_changes, trial)) if record else []


def _changed(ledger: Ledger, record: Record, changes: Callable[[Subject], set[Ref]]) -> list[str]:
    return [name for what, name in sorted(_subjects(ledger, record)) if record.ref in changes((what, name))]


def _changes(ledger: Ledger, subject: Subject) -> set[Ref]:
    return set(dispute.changes) if (dispute := ledger.dispute(subject)) else set()


def _subjects(ledger: Ledger, record: Record) -> set[Subject]:
    return set(ledger.ever_claimed(first.ref)) if (first := _first(ledger, record)) else set()


def _first(ledger: Ledger, record: Record) -> Record | None:
    """The entry that a record bears on, through any chain of voids."""
    seen = set()
    while isinstance(record.entry, Revision):
        seen.add(record.ref)
        if record.entry.target in seen or record.entry.target not in ledger.records:
            return None
        record = ledger.records[record.entry.target]
    return record
