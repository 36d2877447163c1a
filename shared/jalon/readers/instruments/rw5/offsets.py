"""Checks that an RW5 shot includes the offset of the OF records before it. The format does not say that it does."""

import cmath
import math
from collections.abc import Sequence

from jalon.geometry.angles import GON
from jalon.readers.instruments.rw5.fields import Mode, Record
from jalon.readers.records import RawShot
from jalon.readers.units import in_gon

_METRES = 0.01


def includes_offset(sight: RawShot, offsets: Sequence[Record], mode: Mode) -> bool:
    """Whether the shot lies where the offsets move the reading on the prism, which the first of them holds."""
    fields = {key: text for record in reversed(offsets) for key, text in record.fields.items()}
    if not (all(map(fields.get, ("AR", "ZE", "SD"))) and sight.zenith and sight.slope):
        return False
    slope = float(mode.metres(fields["SD"], "SD") or 0)
    prism, below = _position(mode.gon(fields["AR"], "AR"), mode.gon(fields["ZE"], "ZE"), slope)
    point, rise = _position(in_gon(sight.direction), in_gon(sight.zenith), float(sight.slope))
    right, across, along, up = (float(mode.metres(fields.get(key), key) or 0) for key in ("OL", "LR", "HD", "VD"))
    if length := math.hypot(right + across, along):
        return abs(abs(point - prism) - length) < min(_METRES, length / 2)
    if up:
        return abs(point - prism) < _METRES and abs(abs(rise - below) - abs(up)) < _METRES
    # An offset by angle keeps the horizontal distance.
    return abs(abs(point) - abs(prism)) < _METRES and (point, rise) != (prism, below)


def _position(direction: float, zenith: float, slope: float) -> tuple[complex, float]:
    return cmath.rect(slope * math.sin(zenith * GON), direction * GON), slope * math.cos(zenith * GON)
