"""The job's map grid: how ground lengths scale on it, and whether coordinates belong on it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from jalon.book.ids import sorted_ids
from jalon.book.settings import Settings
from jalon.engine.result import Finding
from jalon.geometry.grid import Grid
from jalon.geometry.plane import Position

# No site's own grid runs this far from its origin in both directions; national grids do.
_NATIONAL = 50_000.0, 400_000.0


class Projection(NamedTuple):
    grid: Grid
    height: float | None

    def site_height(self, heights: Iterable[float | None]) -> float | None:
        """The mean of those that are known, or else the job's setting."""
        known = [height for height in heights if height is not None]
        return math.fsum(known) / len(known) if known else self.height

    def factor(self, start: Position, end: Position, height: float | None) -> float:
        """Grid length per metre of horizontal distance at this height."""
        radius = self.grid.radius(start)
        return self.grid.line_scale(start, end) * radius / (radius + min(max(height or 0.0, -1e5), 1e5))


def misplaced(settings: Settings, grid: Grid | None, entered: Mapping[str, list[Position]]) -> Iterator[Finding]:
    """Of the points whose coordinates were entered, those that do not look like this job's."""
    causes: dict[str, set[str]] = {}
    for point, places in entered.items():
        for place in places:
            if grid is None:
                if all(size >= least for size, least in zip(sorted(map(abs, place)), _NATIONAL, strict=True)):
                    causes.setdefault("national", set()).add(point)
            elif not grid.holds(place):
                swapped = grid.holds(Position(place.north, place.east))
                causes.setdefault("swapped" if swapped else "outside", set()).add(point)
    for cause, points in causes.items():
        if cause == "national":
            yield Finding("national-coordinates", sorted_ids(points))
        else:
            yield Finding("outside-grid", sorted_ids(points), {"crs": settings.crs}, cause)
