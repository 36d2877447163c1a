"""Compares tapes with coordinates."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jalon.book.entries import Azimuth, Distance, Tape
from jalon.book.tolerances import within
from jalon.engine.observations.index import Indexed, ObservationIndex
from jalon.geometry.ellipse import Ellipse, control_ellipse, floating_class
from jalon.geometry.plane import Position, bearing
from jalon.geometry.symmetric import SymmetricMatrix, dot


class Check(NamedTuple):
    """A tape as one of its ends sees it.

    `bearing` runs from the partner to that end, and `misfit` is measured less computed.
    It `counts` in that end's ellipse if it passes within the end's own tolerance and could have failed.
    """

    tape: Indexed[Tape]
    partner: str
    bearing: float
    length: float
    misfit: float
    limit: float
    passes: bool
    counts: bool


def other_end(side: Tape | Azimuth | Distance, point: str) -> str:
    return side.end if side.start == point else side.start


def tape_limit(index: ObservationIndex, tape: Tape) -> float:
    """A tape's tolerance: the larger of its two ends'. Given points and stations have no say."""
    limit = 0.0
    for end in (tape.start, tape.end):
        if end not in index.given and end not in index.setups_at and (tolerance := index.tolerance(end)) > limit:
            limit = tolerance
    return limit or index.limits["control"]


def check(
    index: ObservationIndex, tape: Indexed[Tape], point: str, here: Position, there: Position, factor: float
) -> Check:
    """Compares a tape with the places of its ends. `factor` takes its length onto the grid."""
    entry = tape.entry
    limit, computed, length = tape_limit(index, entry), math.dist(here, there), entry.length * factor
    misfit = length - computed
    passes = within(misfit, limit)
    end_limit = min(limit, index.tolerance(point))
    # Between points that all but coincide, a tape has no direction.
    counts = (
        passes and (end_limit == limit or within(misfit, end_limit)) and computed > end_limit and not tape.contested
    )
    return Check(tape, other_end(entry, point), bearing(there, here), length, misfit, limit, passes, counts)


def ellipse_of(checks: Iterable[Check]) -> Ellipse | None:
    """The control ellipse of these tapes. A pair of points counts once, however often it was taped."""
    return control_ellipse(list({check.partner: check.bearing for check in checks}.values()))


def confirm(checks: Iterable[Check]) -> bool:
    """Whether these tapes give class 4."""
    return floating_class(ellipse_of(checks)) == 4


def best_fit(checks: Sequence[Check]) -> Position:
    """The shift that tapes which confirm a point would give it, by least squares."""
    easts, norths, misfits = zip(*((math.sin(c.bearing), math.cos(c.bearing), c.misfit) for c in checks), strict=True)
    return SymmetricMatrix.of_rows(easts, norths).solve(dot(easts, misfits), dot(norths, misfits))
