"""Computes a station from its directions to known points. They are in radians, clockwise, in any orientation."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from jalon.geometry.angles import wrap
from jalon.geometry.intersections import intersect_bearings
from jalon.geometry.plane import Position, bearing, centroid, distance, polar


def pothenot(targets: Sequence[Position], directions: Sequence[float]) -> Position | None:
    """Resection on three targets by the auxiliary point (Burnier 1872, doi:10.5169/seals-257315).

    The ray to the third target meets the circle through the station and the other two in a point I,
    which the inscribed angles fix. I and the third target then give that ray's bearing, and so all bearings.
    None on the danger circle through the targets, where I falls on the third.
    """
    # The pair that is seen most nearly at a right angle gives the best circle.
    first = max(range(3), key=lambda at: abs(math.sin(directions[at - 1] - directions[at])))
    (p, to_p), (q, to_q), (r, to_r) = ((targets[at % 3], directions[at % 3]) for at in (first - 1, first, first + 1))
    side = bearing(p, q)
    auxiliary = intersect_bearings(p, side + to_r - to_q, q, side + to_r - to_p)
    if auxiliary is None or distance(auxiliary, r) <= 1e-7 * distance(p, q):
        return None
    orientation = bearing(auxiliary, r) - to_r
    return intersect_bearings(p, orientation + to_p, q, orientation + to_q)


def inscribed_circle(first: Position, second: Position, angle: float) -> tuple[Position, float] | None:
    """Centre and radius of the circle from which `second` is seen `angle` to the right of `first`."""
    if abs(math.sin(angle)) < 1e-6:
        return None
    radius = distance(first, second) / (2 * math.sin(angle))
    return polar(first, bearing(first, second) + math.pi / 2 - angle, radius), abs(radius)


class Similarity(NamedTuple):
    """A shift, a clockwise `rotation` and a `scale`, which take the centroid `source` to `target`."""

    source: Position
    target: Position
    rotation: float
    scale: float

    def apply(self, point: Position) -> Position:
        return polar(
            self.target, bearing(self.source, point) + self.rotation, distance(self.source, point) * self.scale
        )


def helmert(local: Sequence[Position], known: Sequence[Position]) -> Similarity | None:
    """The similarity that fits `local` to `known` by least squares. None if either lies all on one spot."""
    source, target = centroid(local), centroid(known)
    before = [complex(point.north - source.north, point.east - source.east) for point in local]
    after = [complex(point.north - target.north, point.east - target.east) for point in known]
    product = sum(a.conjugate() * b for a, b in zip(before, after, strict=True))
    if abs(product) < 1e-12:
        return None
    return Similarity(source, target, wrap(cmath.phase(product)), abs(product) / sum(abs(a) ** 2 for a in before))


def free_station(targets: Sequence[Position], directions: Sequence[float], lengths: Sequence[float]) -> Position | None:
    """A station from directions and horizontal distances to two or more targets, by Helmert's transformation."""
    origin = Position(0.0, 0.0)
    fit = helmert([polar(origin, *sight) for sight in zip(directions, lengths, strict=True)], targets)
    return fit.apply(origin) if fit else None


def two_point_problem(
    targets: Sequence[Position], at_first: Sequence[float], at_second: Sequence[float]
) -> tuple[Position, Position] | None:
    """Hansen's problem, which Burnier poses: two stations that see each other and two known targets.

    Each station's directions are to the two targets, then to the other station. The figure is drawn
    on a base of any length, and fitted to the targets. None if a target is in line with both stations.
    """
    first, second = Position(0.0, 0.0), Position(0.0, 1.0)
    drawn = [
        intersect_bearings(first, at_first[at] - at_first[2], second, math.pi + at_second[at] - at_second[2])
        for at in (0, 1)
    ]
    if drawn[0] is None or drawn[1] is None:
        return None
    fit = helmert([drawn[0], drawn[1]], targets)
    return (fit.apply(first), fit.apply(second)) if fit else None
