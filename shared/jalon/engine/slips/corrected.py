"""The surroundings of a point as they would be once the failed set-ups and lines there were corrected.

A failed traverse takes hundreds of points with it, and would hide every slip among them.
"""

from collections.abc import Sequence, Set

from jalon.book.entries import Ref
from jalon.engine.slips.neighbourhood import Neighbourhood, once
from jalon.engine.slips.refit import Refit
from jalon.engine.slips.resurvey import Resurvey
from jalon.geometry.orthogonal import OperationLine
from jalon.geometry.plane import Position


class CorrectedNeighbourhood(Neighbourhood):
    """The neighbourhood after some slips are corrected. `carried` are the points that move with the `refits`."""

    def __init__(self, near: Neighbourhood, refits: Sequence[Refit], carried: set[str]) -> None:
        super().__init__(near.ledger, near.state, near.effort)
        self._placements = {
            ref: found for refit in refits for ref in refit.seen.stations if (found := refit.placement(ref))
        }
        self._axes = {ref: axis for refit in refits for ref in refit.seen.lines if (axis := refit.axis(ref))}
        self._places = {point: place for refit in refits for point, place in refit.places.items()}
        self._carried = {point for point in carried if not near.in_network(point)}
        self._resurvey = Resurvey(self, {}, self._carried)

    def position(self, point: str) -> Position | None:
        if point in self._carried:
            return self._resurvey.position(point)
        return self._places.get(point) or super().position(point)

    def placement(self, setup: Ref) -> tuple[Position, float] | None:
        return self._placements.get(setup) or super().placement(setup)

    def axis(self, line: Ref) -> OperationLine | None:
        return self._axes.get(line) or super().axis(line)

    def has_failed(self, source: Ref) -> bool:
        return source not in self._placements and source not in self._axes and super().has_failed(source)

    def lost(self, point: str) -> bool:
        return point not in self._carried and point not in self._places and super().lost(point)

    @once
    def failed_against(self, point: str) -> Set[str]:
        failed = (test for _, test in self._resurvey.tests_at(point) if not test.passes)
        return {end for test in failed for end in test.points} - {point}

    def disputed(self, point: str) -> bool:
        if point not in self._carried:
            return super().disputed(point)
        return any(len(test.points) == 1 and not test.passes for _, test in self._resurvey.tests_at(point))
