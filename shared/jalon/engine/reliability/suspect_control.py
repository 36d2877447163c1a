"""Finds the given points that the measurements contradict.

A given point is suspect if moving it would mend two failed checks, or both values of one shot, and fail no other.
"""

import math
from collections.abc import Sequence, Set
from itertools import combinations

from jalon.book.ids import sorted_ids
from jalon.engine.control.determinations import Trust
from jalon.engine.control.given_checks import GivenCheck, GivenChecks, length_check
from jalon.engine.control.placed_points import Contradiction
from jalon.engine.reliability.blame import discredited
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position, distance
from jalon.geometry.symmetric import SymmetricMatrix, dot

# Pairs are tried among this many of a point's failed checks.
_MOST_PAIRED = 5
_STEP = 1e-3


class SuspectControl:
    """The given points that are contradicted, and that the present control network still trusts."""

    def __init__(self, state: TapeChecks) -> None:
        self._state = state
        self._checks: GivenChecks | None = None
        self._found: dict[str, Contradiction] = {}

    def update(self, points: Set[str]) -> None:
        """Looks again at these points, or at all given ones under another control network."""
        state = self._state
        if self._checks is None or self._checks.control is not state.control:
            self._checks, self._found, points = GivenChecks(state.control), {}, state.index.given.keys()
        for point in filter(state.index.is_control, points):
            self._found.pop(point, None)
            if self._in_question(point, self._checks):
                checks = [*self._checks.of(point), *self._tapes(point)]
                if found := _contradiction(state.locations[point].position, checks):
                    self._found[point] = found

    def strongest(self) -> dict[str, Contradiction]:
        """The contradicted points, without those whose checks a more contradicted partner may explain."""
        return {
            point: found
            for point, found in self._found.items()
            if all(self._found.get(partner, found).mended <= found.mended for partner in found.partners)
        }

    def _in_question(self, point: str, checks: GivenChecks) -> bool:
        state = self._state
        if point not in state.locations or state.in_doubt(point):
            return False
        return point in checks.near_failures or point in state.accused or bool(state.locations[point].outvoted)

    def _tapes(self, point: str) -> list[GivenCheck]:
        state, found = self._state, []
        for tape in state.checks.get(point, ()):
            there = state.locations[tape.partner]
            if discredited(there) or any(state.control.derives_from(used.source, point) for used in there.used):
                continue
            # An unchecked point is no witness if it has a weak base, or fails against others too.
            if not tape.passes and there.grade > PointClass.AGREED:
                against = {failed.partner for failed in state.accused.get(tape.partner, ())}
                if against != {point} or there.trust is not Trust.STRONG or state.index.settings.blame == "both-ends":
                    continue
            entries = (tape.tape.version,)
            found.append(length_check("tape", tape.partner, there.position, tape.length, tape.limit, entries))
        return found


def _contradiction(here: Position, checks: list[GivenCheck]) -> Contradiction | None:
    checks.sort(key=lambda check: (check.key, check.misfits(here)))
    failed = [check for check in checks if not check.passes(here)]
    if _count(failed, here) < 2:
        return None
    holding = [check for check in checks if check not in failed]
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
                partners = sorted_ids(partner for check in mended for partner in check.partners)
                entries = tuple(sorted({ref for check in mended for ref in check.entries}))
                return Contradiction(count, round(distance(here, there), 3), partners, entries)
    return None


def _count(failed: Sequence[GivenCheck], here: Position) -> int:
    """How many failures these are. Repeats of one check are one, and both values of a shot are two."""
    return len({check.key for check in failed}) + any(check.fails_twice(here) for check in failed)


def _best_place(checks: Sequence[GivenCheck], place: Position) -> Position:
    """The place near a start that fits the checks best, by Gauss-Newton steps."""

    def misfits(east: float, north: float) -> list[float]:
        return [value for check in checks for value in check.misfits(Position(east, north))]

    for _ in range(12):
        now = misfits(*place)
        easts, norths = (
            [(before - after) / _STEP for before, after in zip(now, misfits(*beside), strict=True)]
            for beside in ((place.east + _STEP, place.north), (place.east, place.north + _STEP))
        )
        # A faint pull to where it is keeps the point still in a direction that no check sees.
        normals = SymmetricMatrix.of_rows([*easts, 0.01, 0.0], [*norths, 0.0, 0.01])
        if normals.is_singular(1e-13):
            break
        step = normals.solve(dot(easts, now), dot(norths, now))
        place = Position(place.east + step.east, place.north + step.north)
        if math.hypot(*step) < 1e-4:
            break
    return place
