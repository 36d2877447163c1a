"""The job's map grid: how ground lengths scale on it, and whether coordinates belong on it."""

import math
from bisect import insort
from collections.abc import Iterable
from typing import NamedTuple

from jalon.book.ids import id_order, sorted_ids
from jalon.book.settings import Settings
from jalon.engine.observations.lookups import put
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


class Strays:
    """Keeps the `causes` of the points whose coordinates do not look like this job's, and a finding for each cause."""

    def __init__(self, settings: Settings, causes: dict[str, str]) -> None:
        self._crs, self._causes = settings.crs, causes
        self._findings: dict[str, Finding] = {}
        # The points that were noted since the findings were made, with their causes then.
        self._noted: dict[str, str | None] = {}

    def note(self, point: str, cause: str | None) -> None:
        self._noted.setdefault(point, self._causes.get(point))
        put(self._causes, point, cause)

    def findings(self) -> Iterable[Finding]:
        # Thousands of points may stray alike, so each takes its place among those that are in order already.
        listed: dict[str, list[str]] = {}
        for point in sorted_ids(self._noted):
            was, now = self._noted.pop(point), self._causes.get(point)
            for cause in filter(None, (was, now) if was != now else ()):
                if cause not in listed:
                    listed[cause] = list(self._findings.pop(cause).points) if cause in self._findings else []
                points = listed[cause]
                if cause == was:
                    points.remove(point)
                elif points and id_order(point) < id_order(points[-1]):
                    insort(points, point, key=id_order)
                else:
                    points.append(point)
        for cause, points in listed.items():
            if points and cause == "national":
                self._findings[cause] = Finding("national-coordinates", tuple(points))
            elif points:
                self._findings[cause] = Finding("outside-grid", tuple(points), {"crs": self._crs}, cause)
        return self._findings.values()
