"""Many entries at once: a crew's imports, and the whole set-ups and lines that chosen entries belong to."""

from collections.abc import Collection

from jalon.book.entries import Entry, JobSettings, Ortho, Ref, Shot, Unread
from jalon.book.entry_writer import streamed
from jalon.book.ledger import Ledger, Standing
from jalon.book.records import OFFICE_CREW, Record

# Seconds without an entry after which the same file counts as imported anew.
_PAUSE = 5


def imports(ledger: Ledger) -> dict[Ref, list[Record]]:
    """The records of each of the crews' imports, by the first of them."""
    found: dict[Ref, list[Record]] = {}
    run: list[Record] = []
    imported = (r for r in ledger.records.values() if r.file and r.crew != OFFICE_CREW and not streamed(r))
    for record in sorted(imported, key=lambda record: record.position):
        stream, number = record.position
        follows = run and (run[-1].file, run[-1].position) == (record.file, (stream, number - 1))
        if not follows or (record.time or 0) - (run[-1].time or 0) > _PAUSE:
            run = found[record.ref] = []
        run.append(record)
    return found


def opening_of(entry: Entry) -> Ref | None:
    """The station or line that an entry hangs on."""
    return entry.setup if isinstance(entry, Shot) else entry.line if isinstance(entry, Ortho) else None


def selected(ledger: Ledger, refs: Collection[Ref], *, moving: bool) -> list[Standing]:
    """The standing entries among these, with all that hangs on them.

    For a move, a shot or an ortho brings its whole set-up or line, and settings and unread entries stay. Typed
    settings are never voided along with the rest.
    """
    chosen = set(refs)
    if moving:
        chosen.update(filter(None, (opening_of(s.entry) for s in filter(None, map(ledger.standing, refs)))))
    return [
        standing
        for standing in ledger.all_standing()
        if standing.ref in chosen or opening_of(standing.entry) in chosen
        if not isinstance(standing.entry, JobSettings | Unread) or (not moving and ledger.records[standing.ref].file)
    ]
