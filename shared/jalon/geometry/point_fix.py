"""Fixes one point from its observations to known points: rays, circles, and rounds of directions read at it."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.curves import Circle
from jalon.geometry.intersections import intersect_bearings, intersect_circles, intersect_line_circle
from jalon.geometry.plane import Position, bearing, distance, polar
from jalon.geometry.resection import free_station, inscribed_circle, pothenot
from jalon.geometry.symmetric import SymmetricMatrix, dot
from jalon.geometry.traverse import LEAST_REDUNDANCY, SIGNIFICANT

# A point's standard deviation as a multiple of its worst observation's. Two rays reach these at 13 and 0.09 gon.
WEAK_DILUTION = 7.0
DEGENERATE_DILUTION = 1000.0

_MOST_COMBINED = 5
_FAR = 1e7


class Precision(Protocol):
    def direction_variance(self, length: float) -> float: ...
    def distance_variance(self, length: float) -> float: ...


class Ray(NamedTuple):
    """The half-line on `bearing` from `centre`."""

    centre: Position
    bearing: float

    def nearest(self, point: Position) -> Position:
        return polar(self.centre, self.bearing, distance(self.centre, point))


Locus = TypeVar("Locus", Ray, Circle)


class Figure(NamedTuple):
    """The observations that fix a point. Each of `rounds` holds directions read at it, as rays to their targets."""

    rays: Sequence[Ray] = ()
    circles: Sequence[Circle] = ()
    rounds: Sequence[Sequence[Ray]] = ()

    @property
    def conditions(self) -> int:
        """How many different lines and circles the point must lie on."""
        centres = len({ray.centre for ray in self.rays}) + len({circle.centre for circle in self.circles})
        return centres + max((len({ray.centre for ray in directions}) - 1 for directions in self.rounds), default=0)


class Fix(NamedTuple):
    """A computed point. `sigma` is the major semi-axis of its error ellipse, which lies on the bearing `weakest`.

    `error` is the largest that a check reveals, in metres at the target. `other` is a second place that fits as well.
    """

    position: Position
    sigma: float
    weakest: float
    dilution: float
    error: float
    other: Position | None = None


# An observation equation: its slopes to the east and the north, its misfit, weight and lever, the share of a direction
# that goes into its round's orientation, and whether a direction points the opposite way. Fixing a point builds
# hundreds, and named tuples are slow to build.
_Row: TypeAlias = tuple[float, float, float, float, float, float, bool]


def fix(figure: Figure, precision: Precision, known_sigma: float = 0.0) -> Fix | None:
    """Fixes the point, from a closed form and then by least squares. None if the figure is degenerate.

    A misfit that the known points' own σ explains is no error.
    """
    starts = sorted((_cost(rows), start) for start in _starts(figure) if (rows := _rows(figure, start, precision)))
    found: list[tuple[float, Fix]] = []
    for cost, start in starts:
        # Noise in a closed form is far less than the difference between a right and a wrong branch.
        if len(found) > 1 or (found and cost > 1e4 + 100 * starts[0][0]):
            break
        if all(_apart(start, known) for _, known in found):
            refined = _refine(figure, start, precision, known_sigma)
            if refined and all(_apart(refined[1].position, known) for _, known in found):
                found.append(refined)
    if not found:
        return None
    (least, best), *others = sorted(found, key=lambda pair: pair[0])
    if best.dilution > DEGENERATE_DILUTION:
        return None
    return best._replace(other=others[0][1].position) if others and others[0][0] < 4 * least + 100 else best


def fix_near(figure: Figure, precision: Precision, start: Position) -> Position | None:
    """The least-squares place that a start leads to, without the search among the figure's branches."""
    solved = _solve(figure, start, precision)
    return solved[0] if solved else None


def _apart(position: Position, known: Fix) -> bool:
    return distance(position, known.position) > min(10 * known.sigma, 0.1 + 3 * known.sigma)


def _starts(figure: Figure) -> Iterator[Position]:
    rays, circles = _spread(figure.rays), _spread(figure.circles)
    radii = {circle.centre: circle.radius for circle in figure.circles}
    found: list[Position | None] = [intersect_bearings(*one, *other) for one, other in combinations(rays, 2)]
    arcs = []
    for directions in figure.rounds:
        if len(measured := [ray for ray in directions if ray.centre in radii]) > 1:
            targets = [ray.centre for ray in measured]
            found.append(free_station(targets, [ray.bearing for ray in measured], [radii[t] for t in targets]))
        for triple in combinations(_spread(directions), 3):
            found.append(pothenot([ray.centre for ray in triple], [ray.bearing for ray in triple]))
        for one, other in combinations(_spread(directions)[:3], 2):
            if arc := inscribed_circle(one.centre, other.centre, other.bearing - one.bearing):
                arcs.append(Circle(*arc))
            else:
                rays.append(Ray(one.centre, bearing(one.centre, other.centre)))
    for ray in rays:
        found += (point for circle in (*circles, *arcs) for point in intersect_line_circle(*ray, *circle))
    pairs = [*combinations(circles, 2), *((arc, circle) for arc in arcs for circle in circles)]
    found += (point for one, other in pairs for point in intersect_circles(*one, *other))
    return (point for point in found if point)


def _spread(loci: Sequence[Locus]) -> list[Locus]:
    """A few loci from different centres, as trying every combination would take too long."""
    distinct = list({locus.centre: locus for locus in loci}.values())
    return distinct[:: math.ceil(len(distinct) / _MOST_COMBINED) or 1]


def _rows(figure: Figure, point: Position, precision: Precision) -> list[_Row]:
    """The observation equations at a place. There are none on a known point, or absurdly far off."""
    rows = []
    for centre, observed in figure.rays:
        if not 1e-3 < (length := distance(centre, point)) < _FAR:
            return []
        rows.append(_angular(centre, point, length, observed - bearing(centre, point), precision))
    for centre, radius in figure.circles:
        if not 1e-3 < (length := distance(centre, point)) < _FAR:
            return []
        east, north = (point.east - centre.east) / length, (point.north - centre.north) / length
        rows.append((east, north, radius - length, 1 / precision.distance_variance(radius), 1.0, 0.0, False))
    for directions in figure.rounds:
        turns = [observed - bearing(point, centre) for centre, observed in directions]
        orientation = mean_angle([2 * turn for turn in turns]) / 2
        if sum([math.cos(turn - orientation) for turn in turns]) < 0:
            orientation += math.pi
        read, total, easts, norths, misfits = [], 0.0, 0.0, 0.0, 0.0
        for (centre, _), turn in zip(directions, turns, strict=True):
            if not 1e-3 < (length := distance(centre, point)) < _FAR:
                return []
            read.append(row := _angular(centre, point, length, turn - orientation, precision))
            east, north, misfit, weight = row[:4]
            total += weight
            easts, norths, misfits = easts + east * weight, norths + north * weight, misfits + misfit * weight
        rows += [
            (
                east - easts / total,
                north - norths / total,
                misfit - misfits / total,
                weight,
                lever,
                weight / total,
                back,
            )
            for east, north, misfit, weight, lever, _, back in read
        ]
    return rows


def _angular(centre: Position, point: Position, length: float, misfit: float, precision: Precision) -> _Row:
    east, north = (point.north - centre.north) / length**2, (centre.east - point.east) / length**2
    weight = 1 / precision.direction_variance(length)
    return east, north, math.remainder(misfit, math.pi), weight, length, 0.0, abs(signed(misfit)) > math.pi / 2


def _cost(rows: list[_Row]) -> float:
    return sum([weight * misfit**2 + 1e6 * back for _, _, misfit, weight, _, _, back in rows])


def _solve(
    figure: Figure, point: Position, precision: Precision
) -> tuple[Position, list[_Row], SymmetricMatrix] | None:
    """The least-squares place, with the equations and the normal matrix of the last step to it."""
    for _ in range(20):
        if not (rows := _rows(figure, point, precision)):
            return None
        easts, norths, misfits = [], [], []
        for row in rows:
            root = math.sqrt(row[3])
            easts.append(row[0] * root)
            norths.append(row[1] * root)
            misfits.append(row[2] * root)
        if (normals := SymmetricMatrix.of_rows(easts, norths)).is_singular(1e-13):
            return None
        step = normals.solve(dot(easts, misfits), dot(norths, misfits))
        point = Position(point.east + step.east, point.north + step.north)
        if math.hypot(*step) < 1e-7:
            break
    return point, rows, normals


def _refine(figure: Figure, start: Position, precision: Precision, known_sigma: float) -> tuple[float, Fix] | None:
    if not (solved := _solve(figure, start, precision)):
        return None
    point, rows, normals = solved
    (sigma, _, weakest), error, worst = normals.inverse_axes(0.0), 0.0, 0.0
    for east, north, misfit, weight, lever, absorbed, back in rows:
        redundancy = 1 - absorbed - weight * dot((east, north), normals.solve(east, north))
        variance = 1 / weight + (known_sigma / lever) ** 2
        if back:
            error = max(error, 2 * lever)
        elif redundancy >= LEAST_REDUNDANCY and misfit**2 > SIGNIFICANT**2 * redundancy * variance:
            error = max(error, abs(misfit) / redundancy * lever)
        worst = max(worst, lever / math.sqrt(weight))
    return _cost(rows), Fix(point, sigma, weakest, sigma / worst, error)
