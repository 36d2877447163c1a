"""Which epochs of a standing antenna count, and their mean. Logs and the live receiver share this rule."""

import math
from collections.abc import Sequence
from statistics import fmean, median_low
from typing import Literal, NamedTuple

from jalon.readers.nmea.epochs import Epoch

# Seconds after which corrections are stale, and the speed in m/s above which an antenna moves.
OLDEST, FASTEST = 10.0, 0.2
# How far an epoch of a standing antenna may lie from the others, in metres: in plan, and in height.
REACH, HEIGHT_REACH = 0.05, 0.10
# Fewer epochs cannot show that the antenna stood still.
FEWEST = 3
_METRES_A_DEGREE = 111_200.0


class Mean(NamedTuple):
    """The antenna's mean position. `spread` is the epochs' root mean square distance from it in plan, in metres.

    `h` is None if no epoch has one. `accuracy` is the mean of what the receiver stated.
    """

    latitude: float
    longitude: float
    h: float | None
    altitude: float | None
    epochs: int
    spread: float
    accuracy: float | None
    last: Epoch


def why_not(epoch: Epoch) -> Literal["float", "differential", "single", "none", "stale", "moving"] | None:
    """Why an epoch does not count, to judge by itself alone. None if it does."""
    if epoch.quality != "fixed":
        return epoch.quality
    if (epoch.age or 0) > OLDEST:
        return "stale"
    return "moving" if (epoch.speed or 0) > FASTEST else None


def apart(one: Epoch | Mean, other: Epoch | Mean) -> float:
    """The metres in plan between two positions that are near each other."""
    north, east = (one.latitude or 0) - (other.latitude or 0), (one.longitude or 0) - (other.longitude or 0)
    return _METRES_A_DEGREE * math.hypot(north, east * math.cos(math.radians(one.latitude or 0)))


def same_place(one: Epoch | Mean, other: Epoch | Mean) -> bool:
    """Whether two positions can be those of an antenna that has not moved."""
    return apart(one, other) <= REACH and (one.h is None or other.h is None or abs(one.h - other.h) <= HEIGHT_REACH)


def middle(epochs: Sequence[Epoch]) -> Epoch:
    """The median position of one or more epochs, which a few strays do not move."""
    heights = [epoch.h for epoch in epochs if epoch.h is not None]
    return epochs[0]._replace(
        latitude=median_low(epoch.latitude or 0 for epoch in epochs),
        longitude=median_low(epoch.longitude or 0 for epoch in epochs),
        h=median_low(heights) if heights else None,
    )


def standing(epochs: Sequence[Epoch]) -> list[Epoch]:
    """The epochs that count: fixed, not stale, not moving, and at the place of the others."""
    if not (usable := [epoch for epoch in epochs if why_not(epoch) is None]):
        return []
    centre = middle(usable)
    return [epoch for epoch in usable if same_place(epoch, centre)]


def mean(epochs: Sequence[Epoch]) -> Mean:
    """The mean of one or more epochs from `standing`."""

    def of(name: str) -> float | None:
        values = [value for epoch in epochs if (value := getattr(epoch, name)) is not None]
        return fmean(values) if values else None

    latitude, longitude = of("latitude") or 0.0, of("longitude") or 0.0
    centre = Mean(latitude, longitude, of("h"), of("altitude"), len(epochs), 0.0, of("accuracy"), epochs[-1])
    return centre._replace(spread=math.sqrt(fmean(apart(epoch, centre) ** 2 for epoch in epochs)))
