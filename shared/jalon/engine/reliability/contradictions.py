"""Searches for the place at which a given point would pass the checks that it fails.

A search that finds none, but has left anything untried, raises SearchTooLongError.
"""

import math
from collections.abc import Sequence
from itertools import combinations, islice

from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.derived_points import SearchTooLongError
from jalon.engine.control.given_checks import GivenCheck
from jalon.engine.control.placed_points import Contradiction
from jalon.geometry.plane import Position, distance
from jalon.geometry.symmetric import SymmetricMatrix, dot

# Pairs are tried among this many of a point's failed checks.
_MOST_PAIRED = 5
_MOST_REFITS = 3
_MOST_HALVINGS = 8
_STEP = 1e-3


def contradiction(here: Position, checks: list[GivenCheck]) -> Contradiction | None:
    """The evidence of a move that mends two failures and fails no check that passes `here`."""
    checks, failed, holding = _tried(checks, here)
    if _count(failed, here) < 2:
        return None
    # A further failure may have a cause of its own, which no move mends.
    few = failed[:_MOST_PAIRED]
    parts = [part for size in (2, 1) if size < len(failed) for part in combinations(few, size)]
    for part in (failed, *parts):
        if _count(part, here) < 2:
            continue
        for start in (*[check.suggests for check in part if check.suggests][:_MOST_PAIRED], here):
            there = _best_place([*part, *holding], start)
            mended = [check for check in failed if check.passes(there)]
            if (count := _count(mended, here)) > 1 and all(check.passes(there) for check in holding):
                return _evidence(count, distance(here, there), mended)
    if len(failed) > _MOST_PAIRED:
        raise SearchTooLongError
    return None


def joint_contradiction(here: Position, checks: list[GivenCheck]) -> Contradiction | None:
    """The evidence of a move that leaves no check failing. Derived points have too many other faults for less."""
    # One wrong point that all checks run through explains whichever of them fail, so none need be tried.
    if not checks or frozenset.intersection(*(check.through for check in checks)):
        return None
    checks, failed, _holding = _tried(checks, here)
    if (count := _count(failed, here)) < 2 or frozenset.intersection(*(check.through for check in failed)):
        return None
    starts = [check.suggests for check in failed if check.suggests]
    has_stopped = len(starts) > _MOST_PAIRED
    for start in (*starts[:_MOST_PAIRED], here):
        there, fitted = start, failed[:: 1 + len(failed) // _MOST_PAIRED]
        # Only the checks that object are fitted, as most do not feel the move.
        for _ in range(_MOST_REFITS):
            there = _best_place(fitted, there)
            objecting = list(islice((check for check in checks if not check.passes(there)), _MOST_PAIRED))
            if not objecting:
                return _evidence(count, distance(here, there), failed)
            if not (fresh := [check for check in objecting if check not in fitted]):
                break
            fitted += fresh
        else:
            has_stopped = True
    if has_stopped:
        raise SearchTooLongError
    return None


def _tried(checks: list[GivenCheck], here: Position) -> tuple[list[GivenCheck], list[GivenCheck], list[GivenCheck]]:
    """All checks, in an order that every replica shares; those that fail here; and those that pass."""
    tried = sorted(((check, check.misfits(here)) for check in checks), key=lambda pair: (pair[0].key, pair[1]))
    failed: list[GivenCheck] = []
    holding: list[GivenCheck] = []
    for check, misfits in tried:
        (holding if all(within(misfit, 1.0) for misfit in misfits) else failed).append(check)
    return [check for check, _ in tried], failed, holding


def _evidence(count: int, metres: float, mended: Sequence[GivenCheck]) -> Contradiction:
    partners = sorted_ids(partner for check in mended for partner in check.partners)
    entries = tuple(sorted({ref for check in mended for ref in check.entries}))
    return Contradiction(count, round(metres, 3), partners, entries)


def _count(failed: Sequence[GivenCheck], here: Position) -> int:
    """How many failures these are. Repeats of one check are one, and both values of a shot are two."""
    return len({check.key for check in failed}) + any(check.fails_twice(here) for check in failed)


def _best_place(checks: Sequence[GivenCheck], place: Position) -> Position:
    """The place near a start that fits the checks best, by Gauss-Newton steps."""

    def misfits(east: float, north: float) -> list[float]:
        return [value for check in checks for value in check.misfits(Position(east, north))]

    now = misfits(*place)
    for _ in range(12):
        easts, norths = (
            [(value - moved) / _STEP for value, moved in zip(now, misfits(*beside), strict=True)]
            for beside in ((place.east + _STEP, place.north), (place.east, place.north + _STEP))
        )
        # A faint pull to where it is keeps the point still in a direction that no check sees.
        normals = SymmetricMatrix.of_rows([*easts, 0.01, 0.0], [*norths, 0.0, 0.01])
        if normals.is_singular(1e-13):
            break
        step = normals.solve(dot(easts, now), dot(norths, now))
        # From far away the checks look parallel, and a whole step overshoots.
        for _ in range(_MOST_HALVINGS):
            after = misfits(place.east + step.east, place.north + step.north)
            if math.hypot(*after) <= math.hypot(*now):
                break
            step = Position(step.east / 2, step.north / 2)
        place = Position(place.east + step.east, place.north + step.north)
        if math.hypot(*step) < 1e-4 or math.hypot(*after) > 0.99 * math.hypot(*now):
            break
        now = after
    return place
