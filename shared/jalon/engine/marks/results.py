"""The results of checking marks, in metres."""

import math
from dataclasses import field
from typing import Literal, NamedTuple, TypeAlias

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.frozen import frozen
from jalon.geometry.plane import Position


class Design(NamedTuple):
    """The coordinates at which a point's mark should be."""

    east: float
    north: float
    height: float | None
    kind: Literal["given", "constructed"]


CheckReason: TypeAlias = Literal[
    "missing", "no-design", "no-distance", "no-source", "failed-source", "weak-base", "disputed", "faces"
]


@frozen
class CheckResult:
    """A mark compared with its `design`. If `ok` is None, `reason` says why there is no verdict.

    `source` holds the station, the ends of the line or the session. The differences are found minus designed.
    `lands_on` is another given or constructed point, within whose tolerance a failed check lies.
    """

    point: str
    design: Design | None
    limit: float
    ok: bool | None
    reason: CheckReason | None
    method: str = ""
    source: tuple[str, ...] = ()
    found: Position | None = None
    found_height: float | None = None
    entries: tuple[Ref, ...] = field(default=(), compare=False)
    height_limit: float | None = None
    lands_on: str | None = None

    @property
    def in_doubt(self) -> bool:
        """Whether it misses by more than the limit, but is not sound enough to call the mark displaced."""
        return self.ok is None and self.distance is not None and not within(self.distance, self.limit)

    @property
    def height_ok(self) -> bool | None:
        """The verdict on the height. None if either height is lacking, or the check has no verdict."""
        if self.ok is None or self.height is None or self.height_limit is None:
            return None
        return within(self.height, self.height_limit)

    @property
    def east(self) -> float | None:
        return self.found.east - self.design.east if self.found and self.design else None

    @property
    def north(self) -> float | None:
        return self.found.north - self.design.north if self.found and self.design else None

    @property
    def distance(self) -> float | None:
        return math.dist(self.found, self.design[:2]) if self.found and self.design else None

    @property
    def height(self) -> float | None:
        designed = self.design.height if self.design else None
        return None if self.found_height is None or designed is None else self.found_height - designed
