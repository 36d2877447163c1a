"""Moves entries from one point id to another, by corrections that leave all else as it was."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from jalon.book.entries import Blocked, Parcel, Point, Shot, Station, Traverse, named_points
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger, Standing, claims
from jalon.book.records import Statement
from jalon.book.values import NAME
from jalon.errors import InputError
from jalon.translation import _


def ids_in(standing: Standing) -> Collection[str]:
    entry = standing.entry
    return (entry.start, entry.end) if isinstance(entry, Blocked) else named_points(entry)


def naming(ledger: Ledger, point: str) -> Iterator[Standing]:
    """The standing entries that name a point."""
    return (standing for standing in ledger.all_standing() if point in ids_in(standing))


def rename(entry_writer: EntryWriter, ledger: Ledger, moved: Sequence[Standing], old: str, new: str) -> None:
    for standing in moved:
        require_movable(ledger, standing, new)
    # A correction would bring a superseded value back to life, so those are dropped.
    stale = {standing.ref: _superseded(ledger, standing, moved) for standing in moved}
    for standing in moved:
        verb, fields = ledger.statement(standing.version)
        if stale[standing.ref] and len(stale[standing.ref]) == len(claims(standing.entry)):
            entry_writer.write(Statement("void", {"ref": standing.ref}))
            continue
        dropped = stale[standing.ref] if isinstance(standing.entry, Point) else ()
        kept = {key: _renamed(key, value, old, new) for key, value in fields.items() if key not in dropped}
        entry_writer.amend(standing.ref, Statement(verb, kept))


def require_movable(ledger: Ledger, standing: Standing, new: str) -> None:
    if standing.rivals:
        raise InputError(_("entry {ref} has rival corrections; settle them first").format(ref=standing.ref))
    entry, beside = standing.entry, [standing]
    if isinstance(entry, Shot):
        beside += filter(None, [ledger.standing(entry.setup)])
    elif isinstance(entry, Station):
        beside += (s for s in naming(ledger, new) if isinstance(s.entry, Shot) and s.entry.setup == standing.ref)
    if any(new in ids_in(other) for other in beside):
        raise InputError(
            _("entry {ref} joins the two ids, so they are two points; void or correct it first").format(
                ref=standing.ref
            )
        )


def _superseded(ledger: Ledger, standing: Standing, moved: Sequence[Standing]) -> list[str]:
    """Which of an entry's values no longer hold, once it has moved."""
    own = claims(standing.entry)
    if isinstance(standing.entry, Parcel | Traverse):
        return [what for what, name in own if all(c.standing.ref != standing.ref for c in ledger.values((what, name)))]
    later = [s.entry for s in moved if own and standing.version in getattr(s.entry, "supersedes", ())]
    return [what for what, name in own if any((what, name) in claims(entry) for entry in later)]


def _renamed(key: str, stored: Any, old: str, new: str) -> Any:
    if key == "route":
        return [_renamed("id", point, old, new) for point in stored]
    if key == "corners":
        return [[_renamed("id", point, old, new), *arc] for point, *arc in stored]
    return new if key in ("id", "from", "to") and NAME.meaning(stored) == old else stored
