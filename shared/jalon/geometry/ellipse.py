"""Bachmann's control ellipse and floating class (1971, doi:10.5169/seals-224324)."""

from collections.abc import Iterable
from math import cos, fsum, sin
from typing import NamedTuple

from jalon.frozen import new_tuple
from jalon.geometry.symmetric import inverse_axes

CLASS_4_LIMIT = 1.5


class Ellipse(NamedTuple):
    """An ellipse: its semi-axes, and the bearing of the major one from 0 up to π. `major` may be infinite."""

    major: float
    minor: float
    bearing: float


def control_ellipse(bearings: Iterable[float]) -> Ellipse | None:
    """How far a point could be wrong, in tape tolerances, without its tapes on these bearings showing it.

    The semi-axes are 1/√λ of the summed outer products of (sin φ, cos φ). Lengths play no part.
    """
    ee, en, nn = [], [], []
    for bearing in bearings:
        east, north = sin(bearing), cos(bearing)
        ee.append(east * east)
        en.append(east * north)
        nn.append(north * north)
    # The sums are exact, so that the order of the tapes plays no part.
    return new_tuple(Ellipse, inverse_axes(fsum(ee), fsum(en), fsum(nn))) if ee else None


def floating_class(ellipse: Ellipse | None) -> float:
    """The class from 4, well checked, to 5, unchecked: 5 − (1.5/q)² for a major semi-axis q (formula 9.1)."""
    if ellipse is None:
        return 5.0
    if (major := ellipse.major) <= CLASS_4_LIMIT or round(major, 9) <= CLASS_4_LIMIT:
        return 4.0
    return 5 - (CLASS_4_LIMIT / major) ** 2
