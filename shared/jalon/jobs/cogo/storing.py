"""Keeps the points of an answer in a job, as constructed points or as a chain."""

from collections.abc import Sequence

from jalon.book.entries import Constructed
from jalon.book.ledger import Ledger
from jalon.book.values import MAX_WALLS, NAME
from jalon.book.verbs import named_points, verb_of
from jalon.book.words import quote
from jalon.errors import InputError, cite
from jalon.presentation.cogo_answer import Answer
from jalon.presentation.text.results import listed
from jalon.translation import _, ngettext

_LONGEST_BY = 200


def constructed_entries(ledger: Ledger, answer: Answer, ids: Sequence[str], by: str) -> dict[str, str]:
    """The entry for each id, to pass to `Job.add`. There must be one id, not yet placed, for every point.

    A whole chain between surveyed points is a measurement: it gives one `chain` entry, under its first corner's id.
    """
    positions = [row.position for row in answer.rows if row.position]
    if answer.fault:
        raise InputError(_("nothing was stored: {fault}").format(fault=answer.fault))
    if len(ids) != len(positions):
        raise InputError(
            _(
                "nothing was stored: {ids} for {points} ({names}); give an id to each, or --pick one of two solutions"
            ).format(
                ids=ngettext("{count} id", "{count} ids", len(ids)).format(count=len(ids)),
                points=ngettext("{count} point", "{count} points", len(positions)).format(count=len(positions)),
                names=listed([row.name for row in answer.rows]),
            )
        )
    standing = [found.entry for found in ledger.all_standing()]
    taken = {point for entry in standing if verb_of(entry).locates for point in named_points(entry)}
    by = by if len(by) <= _LONGEST_BY else by[: _LONGEST_BY - 1] + "…"
    entries: dict[str, str] = {}
    for typed, (east, north) in zip(ids, positions, strict=True):
        try:
            point = NAME.meaning(NAME.stored(typed, ""))
        except InputError as error:
            raise error.at(_("id")) from None
        if point in entries:
            raise InputError(_("nothing was stored: {point} is given twice").format(point=cite(point)))
        if point in taken:
            raise InputError(
                _("nothing was stored: {point} is measured, given or constructed already").format(point=cite(point))
            )
        entries[point] = f"constructed {quote(point)} {east:z.4f} {north:z.4f} by={quote(by)}"
    surveyed = taken - {entry.id for entry in standing if isinstance(entry, Constructed)}
    if (walls := answer.walls) and len(entries) + 1 == len(walls.lengths) <= MAX_WALLS and surveyed >= {*walls.route}:
        start, end = walls.route
        steps = (f"{length:.4f} {quote(point)}" for length, point in zip(walls.lengths, (*entries, end), strict=True))
        return {next(iter(entries)): f"chain {quote(start)} {' '.join(steps)}"}
    return entries
