"""Ansermet's conformal projections of the sphere near their origin (1926, doi:10.5169/seals-189590).

One parameter α chooses among them, and β = ½ − α. Positions are metres east (his y) and north (his x)
of the origin, with no false easting or northing. Angles are radians.
"""

import math
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.angles import DEGREE, signed
from jalon.geometry.heights import EARTH_RADIUS
from jalon.geometry.plane import Position

OBLIQUE_MERCATOR = 0.5
STEREOGRAPHIC = 0.25
TRANSVERSE_MERCATOR = 0.0

# His e², with Bessel's semi-major axis.
_ECCENTRICITY_SQUARED = 1 / 147
_SEMI_MAJOR = 6_377_397.155


class Deflections(NamedTuple):
    """The angles δ₁ and δ₂. A chord's bearing is the observed one − δ₁ at the start, and + δ₂ at the end."""

    start: float
    end: float


def project(alpha: float, origin_latitude: float, latitude: float, longitude: float) -> Position:
    """A place on the grid, by his series to the third order. `longitude` runs east from the origin's meridian."""
    c, s = math.cos(origin_latitude), math.sin(origin_latitude)
    k = math.cos(2 * origin_latitude) / 2 - alpha * c * c
    up, over = latitude - origin_latitude, signed(longitude)
    north = up + over**2 * s * c / 2 + alpha * up**3 / 3 + up * over**2 * k
    east = over * (c - up * s + up**2 * c * (2 * alpha - 1) / 2 + over**2 * c * k / 3)
    return Position(east * EARTH_RADIUS, north * EARTH_RADIUS)


def scale(alpha: float, position: Position) -> float:
    """The scale m = 1 + αx² + βy², with x and y in Earth radii."""
    return 1 + (alpha * position.north**2 + (0.5 - alpha) * position.east**2) / EARTH_RADIUS**2


def deflections(alpha: float, start: Position, end: Position) -> Deflections:
    """The angles between a side's chord and the image of its great circle, at both ends."""
    # His A runs from east towards north, so S·cos A is the difference in east, and S·sin A that in north.
    east, north = end.east - start.east, end.north - start.north
    beta = 0.5 - alpha
    common = (beta * start.east * north - alpha * start.north * east) / EARTH_RADIUS**2
    growth = (beta - alpha) * east * north / (3 * EARTH_RADIUS**2)
    return Deflections(common + growth, common + 2 * growth)


def opening(latitude: float, reach: float) -> float:
    """ε = 2K₁σ⁴: the gap in metres round the rim, when a cap of radius `reach` of the sphere is laid on the ellipsoid.

    K₁ vanishes at the equator and the poles, where terms that he leaves out take over.
    So a latitude within 5° of either raises `InputError`.
    """
    if not 5 * DEGREE <= abs(latitude) <= 85 * DEGREE:
        raise InputError("Ansermet's formula for the opening needs a latitude between 5° and 85°, north or south")
    e2 = _ECCENTRICITY_SQUARED
    w = math.sqrt(1 - e2 * math.sin(latitude) ** 2)
    meridian, normal = _SEMI_MAJOR * (1 - e2) / w**3, _SEMI_MAJOR / w
    k1 = e2 * abs(math.sin(latitude) * math.cos(latitude)) / (3 * meridian * normal**2 * (1 - e2))
    return 2 * k1 * reach**4


def sphere_reach(latitude: float, allowed: float = 0.01) -> float:
    """The radius in metres within which the `opening` stays below `allowed` metres. He allows a centimetre."""
    if not allowed > 0:
        raise InputError("the opening allowed must be more than zero")
    return math.pow(allowed / opening(latitude, 1), 0.25)
