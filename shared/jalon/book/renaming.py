"""Renames points in some of their entries, by corrections that leave all else as it was."""

from collections.abc import Iterator, Mapping, Sequence

from jalon.book.entries import Point, Ref, Shot, Station
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger, Standing, Subject, claims
from jalon.book.records import Statement
from jalon.book.succession import named_by
from jalon.book.verbs import ID, VERBS, named_points, verb_of
from jalon.errors import InputError
from jalon.translation import _


def naming(ledger: Ledger, point: str) -> Iterator[Standing]:
    """The standing entries that name a point."""
    return (standing for standing in ledger.all_standing() if point in named_points(standing.entry, every_id=True))


def rename(entry_writer: EntryWriter, ledger: Ledger, moved: Sequence[Standing], old: str, new: str) -> None:
    for standing in moved:
        require_movable(ledger, standing, new)
    rename_points(entry_writer, ledger, moved, {old: new})


def rename_points(
    entry_writer: EntryWriter, ledger: Ledger, moved: Sequence[Standing], new_ids: Mapping[str, str]
) -> None:
    """Gives points their new ids all at once, with one revision for each entry."""
    # A correction would bring a superseded value back to life, so those are dropped.
    replaced = {(ref, subject) for s in moved for subject in claims(s.entry) for ref in named_by(s.entry)}
    stale = {standing.ref: _superseded(ledger, standing, replaced) for standing in moved}
    for standing in moved:
        verb, fields = ledger.statement(standing.version)
        if stale[standing.ref] and len(stale[standing.ref]) == len(claims(standing.entry)):
            entry_writer.write(Statement("void", {"ref": standing.ref}))
            continue
        dropped = stale[standing.ref] if isinstance(standing.entry, Point) else ()
        slots = VERBS[verb].slots
        kept = {key: value for key, value in fields.items() if key not in dropped}
        # By way of names that no id can have, since one point's new id may be another's old one.
        points = new_ids.keys() & named_points(standing.entry, every_id=True)
        for old, new in [(point, f"\n{point}") for point in points] + [(f"\n{p}", new_ids[p]) for p in points]:
            kept = {key: slots[key].value.renamed(value, old, new) for key, value in kept.items()}
        entry_writer.amend(standing.ref, Statement(verb, kept))


def require_settled(ledger: Ledger, standing: Standing) -> None:
    if standing.rivals or any(map(ledger.dispute, ledger.ever_claimed(standing.ref))):
        raise InputError(_("entry {ref} has rival corrections; settle them first").format(ref=standing.ref))


def require_movable(ledger: Ledger, standing: Standing, new: str) -> None:
    require_settled(ledger, standing)
    entry, beside = standing.entry, [standing]
    if isinstance(entry, Shot):
        beside += filter(None, [ledger.standing(entry.setup)])
    elif isinstance(entry, Station):
        beside += (s for s in naming(ledger, new) if isinstance(s.entry, Shot) and s.entry.setup == standing.ref)
    if any(new in named_points(other.entry, every_id=True) for other in beside):
        raise InputError(
            _("entry {ref} joins the two ids, so they are two points; void or correct it first").format(
                ref=standing.ref
            )
        )


def _superseded(ledger: Ledger, standing: Standing, replaced: set[tuple[Ref, Subject]]) -> list[str]:
    """The values of an entry that no longer hold once it has moved, like "kind" or "fixed"."""
    subjects = claims(standing.entry)
    # What is claimed of a parcel or a route keeps its subject. What is claimed of a point moves with the point.
    if not subjects or ID not in verb_of(standing.entry).point_slots:
        return [s[0] for s in subjects if all(claim.standing.ref != standing.ref for claim in ledger.values(s))]
    return [subject[0] for subject in subjects if (standing.version, subject) in replaced]
