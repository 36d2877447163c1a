"""Decides whether a failed tape speaks against a point or against itself."""

import math
from collections.abc import Callable, Mapping, Sequence, Set

from jalon.book.tolerances import within
from jalon.engine.control.determinations import Location
from jalon.engine.reliability.tapes import Check, best_fit, confirm, supporting
from jalon.engine.result import PointClass
from jalon.geometry.plane import distance, reflect

_AGREED, _FAILED = PointClass.AGREED.value, PointClass.FAILED.value


class BlameAnalysis:
    """Weighs the evidence on a group of points, in simultaneous rounds until nothing changes.

    `accused` maps each point to its failed tapes. `condemned` go to class 6; `suspect` are of class
    1 to 3, and keep their class. The `discredited` points are out from the start.
    """

    def __init__(
        self,
        accused: Mapping[str, Sequence[Check]],
        locations: Mapping[str, Location],
        checks: Mapping[str, Sequence[Check]],
        discredited: set[str],
        *,
        both_ends: bool,
        rests_on_suspect: Callable[[Location], bool],
    ) -> None:
        self._rests_on_suspect = rests_on_suspect
        self._accused, self._locations, self._checks, self._both_ends = accused, locations, checks, both_ends
        # The discredited that these tapes run to, and those that the rounds add.
        ends = {check.partner for point in accused for check in checks.get(point, ())}
        self._out = ends.union(accused) & discredited
        self.condemned: set[str] = set()
        self.suspect: set[str] = set()
        self._partners = {point: {check.partner for check in failed} for point, failed in accused.items()}
        self._cleared: dict[str, Set[str]] = {}
        changed = set(accused)
        while changed:
            changed = self._round(changed)

    def _round(self, changed: set[str]) -> set[str]:
        """One round of blame. Takes the points whose tapes changed in worth, and returns those for the next round."""
        cleared = self._cleared
        for point in changed.difference(cleared):
            cleared[point] = frozenset() if point in self._out else self._cleared_against(point)
        condemned, suspect = set(), set()
        for point in changed.union(*(self._partners[point] for point in changed)):
            if point not in self._accused or point in self._out:
                continue
            partners, location = self._partners[point], self._locations[point]
            if location.grade <= _AGREED:
                witnesses = (partner for partner in partners if point in cleared.get(partner, ()))
                if sum(not self._rests_on_suspect(self._locations[partner]) for partner in witnesses) > 1:
                    suspect.add(point)
            elif self._no_longer_rescued(point) or (cleared[point] != partners and not self._explained(point, cleared)):
                condemned.add(point)
        self.condemned |= condemned
        self.suspect |= suspect
        self._out |= (fallen := condemned | suspect)
        checks = [check for point in fallen for check in self._checks.get(point, ())]
        # Only a passing tape can have helped to clear its other end.
        for point in fallen.union([check.partner for check in checks if check.passes]):
            cleared.pop(point, None)
        return fallen | ({check.partner for check in checks} & self._accused.keys())

    def _support(self, point: str) -> list[Check]:
        return supporting(self._checks[point], self._out)

    def _no_longer_rescued(self, point: str) -> bool:
        return bool(self._locations[point].rivals) and not confirm(self._support(point))

    def _cleared_against(self, point: str) -> Set[str]:
        """The partners whose failed tapes cannot be this point's fault."""
        if self._locations[point].grade <= _AGREED:
            return self._partners[point]
        if self._both_ends or not confirm(support := self._support(point)):
            return frozenset()
        shift = best_fit(support)
        mended = {
            check.partner
            for check in self._accused[point]
            if within(
                check.misfit - shift.east * math.sin(check.bearing) - shift.north * math.cos(check.bearing), check.limit
            )
        }
        return self._partners[point] - mended - self._mended_by_reflection(point, support)

    def _mended_by_reflection(self, point: str, support: Sequence[Check]) -> Set[str]:
        """The partners whose failed tapes would pass with the point mirrored in the line of its other partners."""
        places = sorted({self._locations[check.partner].position for check in support})
        if len(places) < 2:
            return frozenset()
        image = reflect(self._locations[point].position, places[0], places[-1])

        def passes(check: Check) -> bool:
            return within(check.length - distance(image, self._locations[check.partner].position), check.limit)

        return (
            {check.partner for check in self._accused[point] if passes(check)} if all(map(passes, support)) else set()
        )

    def _explained(self, point: str, cleared: Mapping[str, Set[str]]) -> bool:
        """Whether its only failed tape runs to suspect control, or to an uncleared point that fails others too."""
        if self._both_ends or len(self._partners[point]) > 1:
            return False
        (partner,) = self._partners[point]
        if "suspect-control" in self._locations[partner].marks:
            return True
        return point not in cleared.get(partner, ()) and len(self._partners.get(partner, ())) > 1


def discredited(location: Location) -> bool:
    """Whether a tape to this point counts in nobody's ellipse."""
    return location.grade == _FAILED or "suspect-control" in location.marks or "constructed" in location.marks
