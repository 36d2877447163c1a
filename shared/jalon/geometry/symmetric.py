"""The symmetric 2 × 2 matrix of one point's normal equations."""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from jalon.geometry.plane import Position


class SymmetricMatrix(NamedTuple):
    """A symmetric 2 × 2 matrix over east and north."""

    ee: float
    en: float
    nn: float

    @classmethod
    def of_rows(cls, easts: Sequence[float], norths: Sequence[float]) -> "SymmetricMatrix":
        """The normal matrix of observation equations with these coefficients. Their order plays no part."""
        return cls(dot(easts, easts), dot(easts, norths), dot(norths, norths))

    @property
    def determinant(self) -> float:
        return self.ee * self.nn - self.en * self.en

    def is_singular(self, share: float) -> bool:
        """Whether the smaller eigenvalue is no more than about this share of the larger."""
        return self.determinant <= share * (self.ee + self.nn) ** 2

    def solve(self, east: float, north: float) -> Position:
        """The vector that this matrix takes to (`east`, `north`)."""
        ee, en, nn = self
        return Position((nn * east - en * north) / self.determinant, (ee * north - en * east) / self.determinant)

    def inverse_axes(self, singular: float = 1e-12) -> tuple[float, float, float]:
        return inverse_axes(*self, singular)


def inverse_axes(ee: float, en: float, nn: float, singular: float = 1e-12) -> tuple[float, float, float]:
    """A normal matrix's error ellipse: its semi-axes, and the bearing of the major one, infinite if `singular`."""
    trace, spread = ee + nn, math.hypot(ee - nn, 2.0 * en)
    weakest, strongest = (trace - spread) * 0.5, (trace + spread) * 0.5
    major = 1.0 / math.sqrt(weakest) if weakest > singular * trace else math.inf
    # A circle has no major axis; rounding must not pick one, nor choose between 0 and π.
    along = math.atan2(-2.0 * en, ee - nn) * 0.5 % math.pi if spread > 1e-9 * trace else 0.0
    return major, 1.0 / math.sqrt(strongest), along if math.pi - along > 1e-9 else 0.0


def dot(one: Sequence[float], other: Sequence[float]) -> float:
    return math.fsum(map(mul, one, other))
