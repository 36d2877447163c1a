"""Trigonometric heights (1919 tables, doi:10.5169/seals-185569).

The tables count in units of the sixth decimal of a side's logarithm: one unit is 2.3 mm per km.
"""

import math

from jalon.errors import InputError

# The radius of the Swiss projection sphere, in metres.
EARTH_RADIUS = 6_378_815.9
_UNITS = 1e6
_MODULUS = math.log10(math.e)


def curvature_and_refraction(side: float, refraction: float) -> float:
    """(1 − k)·D²/(2R): the metres to add to a height difference sighted over `side` metres."""
    return (1 - refraction) * side**2 / (2 * EARTH_RADIUS)


def altitude_correction(height: float) -> float:
    """Δlog = 10⁶·log₁₀(1 + H/R), unrounded, for the `height` in metres of the sighted point."""
    return _UNITS * _MODULUS * math.log1p(height / EARTH_RADIUS)


def projection_correction(from_berne: float) -> float:
    """σ = −10⁶·M·x²/(2R²), unrounded, for a side whose middle is x metres north or south of Berne."""
    return -_UNITS * _MODULUS * (from_berne / EARTH_RADIUS) ** 2 / 2


def altitude_zone(units: int) -> tuple[float, float]:
    """The heights in metres between which Δlog rounds to `units`."""
    low, high = (EARTH_RADIUS * math.expm1((units + half) / (_UNITS * _MODULUS)) for half in (-0.5, 0.5))
    return low, high


def projection_zone(units: int) -> tuple[float, float]:
    """The distances from Berne in metres between which σ rounds to `units`, whose sign plays no part."""
    near, far = (EARTH_RADIUS * math.sqrt(2 * max(abs(units) + half, 0) / (_UNITS * _MODULUS)) for half in (-0.5, 0.5))
    return near, far


def corrected_side(side: float, height: float, from_berne: float) -> float:
    """A side from Swiss coordinates, freed of the projection and raised to the `height` of the sighted point."""
    return side * math.pow(10, (altitude_correction(height) + projection_correction(from_berne)) / _UNITS)


def height_difference(side: float, zenith: float, refraction: float) -> float:
    """Δh = D·tan α + (1 − k)·D²/(2R): the metres by which the target is above the instrument's axis.

    `side` is the corrected side, and `zenith` is in radians on either face.
    """
    level = abs(math.sin(zenith))
    if level < 1e-9:
        raise InputError("a plumb sight gives no height from a side")
    return side * math.cos(zenith) / level + curvature_and_refraction(side, refraction)


def reciprocal_mean(forward: float, back: float) -> float:
    """The mean of a height difference and of the one sighted back, in the sense of `forward`.

    Both run from mark to mark. Refraction cancels as far as it was the same for both sights.
    """
    return (forward - back) / 2
