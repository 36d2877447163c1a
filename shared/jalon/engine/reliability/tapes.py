"""Compares tapes with coordinates."""

from collections.abc import Container, Iterable, Sequence
from math import atan2, cos, hypot, sin, tau
from typing import TypeAlias

from jalon.book.entries import Azimuth, Distance, Tape
from jalon.book.tolerances import within
from jalon.engine.observations.index import Indexed, ObservationIndex
from jalon.frozen import frozen
from jalon.geometry.ellipse import Ellipse, control_ellipse, floating_class
from jalon.geometry.plane import Position
from jalon.geometry.symmetric import SymmetricMatrix, dot

_ANYWHERE = Position(0.0, 0.0)


@frozen
class Check:
    """A tape as one of its ends sees it.

    `bearing` runs from the partner to that end, and `misfit` is measured less computed.
    It `counts` in that end's ellipse if it passes within the end's own tolerance and could have failed.
    The tape `starts` at the end that it was entered from, which alone reports it.
    """

    tape: Indexed[Tape]
    partner: str
    bearing: float
    length: float
    misfit: float
    limit: float
    passes: bool
    counts: bool
    starts: bool


def other_end(side: Tape | Azimuth | Distance, point: str) -> str:
    return side.end if side.start == point else side.start


# A point as its tapes need it: its id, east and north, its tolerance, and the tolerance that it gives to a tape.
TapeEnd: TypeAlias = tuple[str, float, float, float, float]


def tape_end(index: ObservationIndex, point: str, place: Position) -> TapeEnd:
    """A point at this place. Given points and stations have no say in a tape's tolerance."""
    tolerance = index.tolerance(point)
    has_say = point not in index.given and point not in index.setups_at
    return point, place.east, place.north, tolerance, tolerance if has_say else 0.0


def tape_limit(index: ObservationIndex, tape: Tape) -> float:
    """A tape's tolerance, which does not depend on where its ends are."""
    one, other = tape_end(index, tape.start, _ANYWHERE), tape_end(index, tape.end, _ANYWHERE)
    return _limit(index, one[-1], other[-1])


def _limit(index: ObservationIndex, one: float, other: float) -> float:
    """The larger of the tolerances that its ends give a tape, or that of control if neither has a say."""
    return (one if one > other else other) or index.limits["control"]


def both_checks(
    index: ObservationIndex, tape: Indexed[Tape], one: TapeEnd, other: TapeEnd, factor: float
) -> tuple[Check, Check]:
    """Compares a tape with the places of its ends, for each of them. `factor` takes its length onto the grid."""
    point, east, north, tolerance, say = one
    partner, partner_east, partner_north, partner_tolerance, partner_say = other
    entry, limit = tape.entry, _limit(index, say, partner_say)
    length = entry.length * factor
    computed = hypot(east - partner_east, north - partner_north)
    misfit = length - computed
    passes = within(misfit, limit)
    counts = counts_there = False
    if passes and not tape.contested:
        counts = _counts(misfit, computed, limit, tolerance)
        counts_there = counts if partner_tolerance == tolerance else _counts(misfit, computed, limit, partner_tolerance)
    towards = atan2(east - partner_east, north - partner_north) % tau
    back = atan2(partner_east - east, partner_north - north) % tau
    return (
        Check(tape, partner, towards, length, misfit, limit, passes, counts, entry.start == point),
        Check(tape, point, back, length, misfit, limit, passes, counts_there, entry.start == partner),
    )


def _counts(misfit: float, computed: float, limit: float, tolerance: float) -> bool:
    """Whether a passing tape checks an end of this tolerance. Between points that all but coincide, it does not."""
    return computed > limit if limit <= tolerance else computed > tolerance and within(misfit, tolerance)


def check(
    index: ObservationIndex, tape: Indexed[Tape], point: str, here: Position, there: Position, factor: float
) -> Check:
    """A tape's check if this end of it were `here`, and the other `there`."""
    ends = tape_end(index, point, here), tape_end(index, other_end(tape.entry, point), there)
    return both_checks(index, tape, *ends, factor)[0]


def supporting(checks: Iterable[Check], doubted: Container[str]) -> list[Check]:
    """The checks that belong in a point's ellipse, while these points are in doubt."""
    # Over so few checks a loop is quicker than a comprehension, here and in `ellipse_of`.
    support = []
    for found in checks:
        if found.counts and found.partner not in doubted:
            support.append(found)
    return support


def ellipse_of(checks: Iterable[Check]) -> Ellipse | None:
    """The control ellipse of these tapes. A pair of points counts once, however often it was taped."""
    bearings = {}
    for found in checks:
        bearings[found.partner] = found.bearing
    return control_ellipse(bearings.values())


def confirm(checks: Iterable[Check]) -> bool:
    """Whether these tapes give class 4."""
    return floating_class(ellipse_of(checks)) == 4


def best_fit(checks: Sequence[Check]) -> Position:
    """The shift that tapes which confirm a point would give it, by least squares."""
    bearings, misfits = [check.bearing for check in checks], [check.misfit for check in checks]
    easts, norths = [*map(sin, bearings)], [*map(cos, bearings)]
    return SymmetricMatrix.of_rows(easts, norths).solve(dot(easts, misfits), dot(norths, misfits))
