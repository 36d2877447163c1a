"""A mutation's table and the state of its points, in words."""

from collections.abc import Iterator

from jalon.engine.result import MutationResult, Waiting
from jalon.presentation.text.results import listed
from jalon.translation import N_, _

_WAITING: dict[Waiting, str] = {
    "undetermined": N_("New points without coordinates: {points}."),
    "not-set": N_("New points to set out: {points}."),
    "unproven": N_("New points not yet proven: {points}."),
    "base-in-doubt": N_("New points that rest on a displaced or doubtful mark: {points}."),
    "unchecked": N_("Old marks to check: {points}."),
    "displaced": N_("Old marks found displaced: {points}."),
    "in-doubt": N_("Old marks in doubt: {points}."),
    "missing": N_("Old marks not found: {points}."),
}


def mutation_rows(mutation: MutationResult) -> Iterator[tuple[str, str, str]]:
    """The table as old parcel, new parcel and m²: the old areas, the parts, and the new areas."""
    yield from ((name, "", str(area)) for name, area in mutation.old.items())
    yield from ((part.source, part.target, str(part.area)) for part in mutation.parts)
    yield from (("", name, str(area)) for name, area in mutation.new.items())


def mutation_notes(mutation: MutationResult) -> Iterator[str]:
    """The sentences under the table: whether it adds up, and what is left to do in the field."""
    if mutation.ok:
        text = _("Old sum {old} m², new sum {new} m², rounding difference {rounding} m².")
        rounding = f"{mutation.rounding:+}" if mutation.rounding else "0"
        yield text.format(old=sum(mutation.old.values()), new=sum(mutation.new.values()), rounding=rounding)
    else:
        yield _("This table does not hold. Read the findings.")
    if mutation.rivals:
        yield _("Other mutations are pending on these parcels: {names}.").format(names=listed(mutation.rivals))
    for reason, text in _WAITING.items():
        if points := [point for point, waits in mutation.waiting.items() if waits == reason]:
            yield _(text).format(points=listed(points))
