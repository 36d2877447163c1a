"""Scale and arc-to-chord reductions on a conformal map grid.

On a conformal grid both follow from one function, u = ln(scale): lengths from its mean along a side,
directions from its slope across the side. PROJ is asked once for each square of 10 km, and u is
taken as quadratic there. The squares are fixed, so no result depends on what was asked before.
"""

import math
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from jalon.geometry.plane import Position

if TYPE_CHECKING:
    from jalon.geometry.projection import Projection

_CELL = 10_000.0
# How far past its area of use a grid still serves. Swapped LV03 coordinates lie 180 km out or more.
_MARGIN = 100_000.0
# Longer sides are reduced from their exact geodesic.
_LONG_SIDE = 20_000.0
_SHORT_SIDE = 200.0


class _Cell(NamedTuple):
    """u and its derivatives by east and north, at the centre of a square."""

    east: float
    north: float
    u: float
    u_e: float
    u_n: float
    u_ee: float
    u_en: float
    u_nn: float
    longest_side: float
    radius: float
    radius_e: float
    radius_n: float

    def at(self, east: float, north: float) -> tuple[float, float, float]:
        """u and its two slopes."""
        e, n = east - self.east, north - self.north
        u_e = self.u_e + self.u_ee * e + self.u_en * n
        u_n = self.u_n + self.u_en * e + self.u_nn * n
        return self.u + ((self.u_e + u_e) * e + (self.u_n + u_n) * n) / 2, u_e, u_n


class Grid:
    """A conformal grid, from `grid_for`. Where it does not hold, the scale is 1 and no direction is reduced."""

    def __init__(self, projection: "Projection") -> None:
        self.name: str = projection.name
        self._projection = projection
        self._mean_radius = projection.radius(projection.centre)
        self._cell = lru_cache(maxsize=16_384)(self._fit)

    def holds(self, position: Position) -> bool:
        """Whether `position` is within about 100 km of the grid's area of use."""
        return self._cell(position[0] // _CELL, position[1] // _CELL) is not None

    def scale(self, position: Position) -> float:
        """A short length on the grid ÷ the same on the ellipsoid."""
        east, north = position
        cell = self._cell(east // _CELL, north // _CELL)
        return 1.0 if cell is None else math.exp(cell.at(east, north)[0])

    def radius(self, position: Position) -> float:
        """The ellipsoid's Gaussian mean radius √(ρN) in metres; outside the grid, that of its middle."""
        east, north = position
        cell = self._cell(east // _CELL, north // _CELL)
        if cell is None:
            return self._mean_radius
        return cell.radius + cell.radius_e * (east - cell.east) + cell.radius_n * (north - cell.north)

    def line_scale(self, start: Position, end: Position) -> float:
        """The chord on the grid ÷ the length of the geodesic on the ellipsoid."""
        e, n = end[0] - start[0], end[1] - start[1]
        east, north = start[0] + e / 2, start[1] + n / 2
        cell = self._cell(east // _CELL, north // _CELL)
        if cell is None or math.hypot(e, n) > cell.longest_side:
            return self._exact(start, end)[0]
        u, u_e, u_n = cell.at(east, north)
        along, across = u_e * e + u_n * n, u_n * e - u_e * n
        bend = cell.u_ee * e * e + 2 * cell.u_en * e * n + cell.u_nn * n * n
        return math.exp(u + (bend + across * across - along * along) / 24)

    def arc_to_chord(self, start: Position, end: Position) -> float:
        """The radians to add to a clockwise direction observed at `start`, to get that of the chord to `end`."""
        e, n = end[0] - start[0], end[1] - start[1]
        cell = self._cell((start[0] + e / 2) // _CELL, (start[1] + n / 2) // _CELL)
        if cell is None or math.hypot(e, n) > cell.longest_side:
            return self._exact(start, end)[1]
        # The geodesic's image leaves the chord as if it had throughout the curvature of its first third.
        _, u_e, u_n = cell.at(start[0] + e / 3, start[1] + n / 3)
        return (u_n * e - u_e * n) * (0.5 - (u_e * e + u_n * n) / 12)

    def _exact(self, start: Position, end: Position) -> tuple[float, float]:
        if not (self.holds(start) and self.holds(end)):
            return 1.0, 0.0
        if math.dist(start, end) < 1:
            return self.scale(start), 0.0
        first, last = self._projection.place(start), self._projection.place(end)
        if first is None or last is None:
            return 1.0, 0.0
        scale, turn = self._projection.side(first, last)
        return (scale, turn) if math.isfinite(scale + turn) else (1.0, 0.0)

    def _fit(self, column: float, row: float) -> _Cell | None:
        projection = self._projection
        east, north = (column + 0.5) * _CELL, (row + 0.5) * _CELL
        centre = projection.place(Position(east, north)) if math.isfinite(east + north) else None
        if centre is None or projection.beyond_area(centre) > _MARGIN:
            return None
        corners = [(e, n) for e in (-0.5, 0.5) for n in (-0.5, 0.5)]
        u: dict[tuple[float, float], float] = {}
        radii: dict[tuple[float, float], float] = {}
        for e, n in [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), *corners]:
            place = projection.place(Position(east + e * _CELL, north + n * _CELL))
            if place is None or not 0 < (scale := projection.scale(place)) < math.inf:
                return None
            u[e, n], radii[e, n] = math.log(scale), projection.radius(place)
        cell = _Cell(
            east,
            north,
            u=u[0, 0],
            u_e=(u[1, 0] - u[-1, 0]) / (2 * _CELL),
            u_n=(u[0, 1] - u[0, -1]) / (2 * _CELL),
            u_ee=(u[1, 0] - 2 * u[0, 0] + u[-1, 0]) / _CELL**2,
            u_en=(u[0.5, 0.5] - u[0.5, -0.5] - u[-0.5, 0.5] + u[-0.5, -0.5]) / _CELL**2,
            u_nn=(u[0, 1] - 2 * u[0, 0] + u[0, -1]) / _CELL**2,
            longest_side=_LONG_SIDE,
            radius=radii[0, 0],
            radius_e=(radii[1, 0] - radii[-1, 0]) / (2 * _CELL),
            radius_n=(radii[0, 1] - radii[0, -1]) / (2 * _CELL),
        )
        # Towards the apex of a cone, or across the seam of a world map, no quadratic fits.
        misfit = max(abs(cell.at(east + e * _CELL, north + n * _CELL)[0] - u[e, n]) for e, n in corners)
        if misfit > 8e-8:
            return None
        return cell if misfit < 2e-9 else cell._replace(longest_side=_SHORT_SIDE)


@cache
def grid_for(crs: str) -> Grid:
    """The grid named like "EPSG:2056", with east first whatever its official order.

    Raises `InputError` unless it is conformal, in metres, and has axes to the east and north.
    Of a compound system, the horizontal part is used.
    """
    from jalon.geometry.projection import Projection

    return Grid(Projection(crs))
