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
        """The mean of the heights that are known, or else the job's setting."""
        known = [height for height in heights if height is not None]
        return math.fsum(known) / len(known) if known else self.height

    def factor(self, start: Position, end: Position, height: float | None) -> float:
        """Grid length per metre of horizontal distance at this height."""
        radius = self.grid.radius(start)
        return self.grid.line_scale(start, end) * radius / (radius + min(max(height or 0.0, -1e5), 1e5))


def stray_cause(settings: Settings, projection: Projection | None, place: Position) -> str | None:
    """Why entered coordinates do not look like this job's, if they do not."""
    if projection is None:
        national = all(size >= least for size, least in zip(sorted(map(abs, place)), _NATIONAL, strict=True))
        return "national" if national and settings.crs == "local" else None
    if projection.grid.holds(place):
        return None
    return "swapped" if projection.grid.holds(Position(place.north, place.east)) else "outside"


def stray_findings(settings: Settings, strays: Mapping[str, str]) -> Iterator[Finding]:
    for cause in set(strays.values()):
        points = sorted_ids(point for point, found in strays.items() if found == cause)
        if cause == "national":
            yield Finding("national-coordinates", points)
        else:
            yield Finding("outside-grid", points, {"crs": settings.crs}, cause)
