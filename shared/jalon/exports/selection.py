"""Which points an export holds, and what the user must know about those and about the others."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jalon.book.entries import Kind
from jalon.engine.result import PointClass, PointResult, Result
from jalon.errors import InputError
from jalon.exports.attributes import has_unchecked_height
from jalon.exports.computed_job import ComputedJob
from jalon.exports.kinds import listed_kinds
from jalon.key_values import Option
from jalon.translation import N_

POINTS = Option("points", ("all", "accepted"), N_("Points to write"))
ANOTHER_ID = "; correct the entries that name it to another id"
_MOST_NAMED = 12


class Selection(NamedTuple):
    """The points to write, in listing order and never empty. A writer adds its own `notices` to these."""

    result: Result
    points: Mapping[str, PointResult]
    only_accepted: bool
    notices: list[str]
    kinds: Mapping[str, Kind]


def select(work: ComputedJob, options: Mapping[str, str], marked: str | None) -> Selection:
    """Chooses the points to write.

    `marked` says how the file shows that a point is not accepted, like "in the layer X". None if it cannot.
    """
    result, only_accepted = work.result(), options.get(POINTS.key) == "accepted"
    if not result.points:
        raise InputError("no point has coordinates, so there is nothing to write")
    points = {name: point for name, point in result.points.items() if point.accepted or not only_accepted}
    if not points:
        raise InputError("no point is accepted, so there is nothing to write; --set points=all writes the others")
    doubtful = [name for name, point in result.points.items() if not point.accepted]
    if only_accepted:
        fate = "left out"
    elif marked:
        fate = f"written {marked}"
    else:
        fate = "written, and this format cannot show that (--set points=accepted leaves such points out)"
    notices = about(result.undetermined, "point", "without coordinates, left out")
    notices += about(doubtful, "point", f"not accepted, {fate}")
    if result.unread:
        notices.append("the job holds events that this version cannot read; they may change any point written here")
    return Selection(result, points, only_accepted, notices, listed_kinds(work.ledger, result))


def about_kinds(selection: Selection) -> list[str]:
    """The notice on stations taken for control, for a format that holds the kind. One may be a boundary mark."""
    surveyed = ((name, point) for name, point in selection.points.items() if point.grade > PointClass.GIVEN)
    taken = (name for name, point in surveyed if point.is_station and selection.kinds[name] != point.kind)
    return about(taken, "station", "with no kind entered, written as control (enter: point ID kind=…)")


def about_heights(points: Mapping[str, PointResult], marked: str) -> list[str]:
    """The notice on unchecked heights, for a format whose mark other programs may not show."""
    unchecked = (name for name, point in points.items() if has_unchecked_height(point))
    return about(unchecked, "point", f"with an unchecked height, marked only {marked}")


def about(names: Iterable[str], noun: str, what: str, *, in_full: bool = False) -> list[str]:
    """One notice, like "2 points not accepted: 7, 8". None if there are no names."""
    every = list(names)
    if not every:
        return []
    most = len(every) if in_full else _MOST_NAMED
    more = f" and {len(every) - most} more" * (len(every) > most)
    return [f"{len(every)} {noun}{'s' * (len(every) > 1)} {what}: {', '.join(every[:most])}{more}"]
