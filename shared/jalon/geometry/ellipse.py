"""Bachmann's control ellipse and floating class (1971, doi:10.5169/seals-224324)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

CLASS_4_LIMIT = 1.5


class Ellipse(NamedTuple):
    """Semi-axes, and the bearing of the major one from 0 up to π. `major` may be infinite."""

    major: float
    minor: float
    bearing: float


def control_ellipse(bearings: Sequence[float]) -> Ellipse | None:
    """How far a point could be wrong, in tape tolerances, without its tapes on these bearings showing it.

    The semi-axes are 1/√λ of the summed outer products of (sin φ, cos φ). Lengths play no part.
    """
    if not bearings:
        return None
    # In doubled angles the eigenvalues are (n ± r) / 2, with r the length of the summed unit vectors.
    cosines = math.fsum(math.cos(2 * bearing) for bearing in bearings)
    sines = math.fsum(math.sin(2 * bearing) for bearing in bearings)
    count, spread = len(bearings), math.hypot(cosines, sines)
    weakest = (count - spread) / 2
    major = 1 / math.sqrt(weakest) if weakest > 1e-12 * count else math.inf
    # A circle has no major axis; rounding must not pick one.
    along = math.atan2(-sines, -cosines) / 2 % math.pi if spread > 1e-9 else 0.0
    return Ellipse(major, 1 / math.sqrt((count + spread) / 2), along if math.pi - along > 1e-9 else 0.0)


def floating_class(ellipse: Ellipse | None) -> float:
    """From 4, well checked, to 5, unchecked: 5 − (1.5/q)² for a major semi-axis q (formula 9.1)."""
    if ellipse is None:
        return 5.0
    if round(ellipse.major, 9) <= CLASS_4_LIMIT:
        return 4.0
    return 5 - (CLASS_4_LIMIT / ellipse.major) ** 2
