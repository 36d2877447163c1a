"""The marks of a job, and the lists in which a crew works through them."""

import math
from collections.abc import Iterable, Sequence
from heapq import nsmallest
from typing import NamedTuple

from jalon.engine.compute import Engine
from jalon.engine.result import Design
from jalon.geometry.plane import Position

# A list holds at most so many points, the nearest ones.
_LONGEST_WALK = 200


class Marks(NamedTuple):
    """The given and constructed points, those that are still to be set out, and those checked or missing."""

    designs: dict[str, Design]
    unset: frozenset[str]
    looked_for: frozenset[str]
    # The old marks that a mutation's new points rest on.
    to_check: frozenset[str] = frozenset()
    background: frozenset[str] = frozenset()

    @classmethod
    def of(cls, engine: Engine) -> "Marks":
        designs = {point: design for point in engine.points if (design := engine.design(point))}
        looked_for = (check.point for check in engine.checks() if check.ok is not None or check.reason == "missing")
        background = (name for name, point in engine.points.items() if point.background)
        return cls(designs, *map(frozenset, (engine.to_set_out(), looked_for, engine.marks_to_check(), background)))

    @property
    def to_find(self) -> set[str]:
        given = (point for point, design in self.designs.items() if design.kind == "given")
        return {point for point in given if not self.is_done(point)} - self.background

    def is_done(self, point: str) -> bool:
        """Whether a constructed point is set out, or a given one has been looked for."""
        if (design := self.designs.get(point)) and design.kind == "constructed":
            return point not in self.unset
        return point in self.looked_for

    def nearest(self, position: Position, among: Iterable[str], count: int = 1) -> list[str]:
        placed = (point for point in among if point in self.designs)
        return nsmallest(count, placed, key=lambda point: (math.dist(position, self.designs[point][:2]), point))

    def walk(self, start: Position, points: Iterable[str]) -> list[str]:
        """These points in walking order: from `start`, always on to the nearest. Those `to_check` come first."""
        wanted, order = set(points), list[str]()
        for group in (wanted & self.to_check, wanted - self.to_check):
            left = self.nearest(start, group, _LONGEST_WALK - len(order))
            while left:
                order += self.nearest(start, left)
                left.remove(order[-1])
                start = Position(*self.designs[order[-1]][:2])
        return order

    def after(self, point: str, walk: Sequence[str]) -> str | None:
        """The next point of a list that is not done. Those that were passed over come round again."""
        at = walk.index(point) + 1 if point in walk else 0
        return next((other for other in (*walk[at:], *walk[:at]) if not self.is_done(other)), None)
