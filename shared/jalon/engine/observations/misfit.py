"""An observation's misfit and derivatives at given coordinates, one at a time and without numpy."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from jalon.adjustment.network import Observation
from jalon.engine.observations.model import WeightedObservation
from jalon.geometry.angles import signed
from jalon.geometry.plane import Position

# A point, and the derivatives by its east and its north.
Slope: TypeAlias = tuple[str, float, float]


class Misfit(NamedTuple):
    """An observed value less the computed one. `lever` turns that into metres at the target.

    `slopes` are the derivatives of the computed value. That of a direction by its orientation is −1.
    """

    value: float
    lever: float
    slopes: tuple[Slope, ...]

    @property
    def metres(self) -> float:
        return self.value * self.lever


def misfit(
    observation: WeightedObservation | Observation, places: Mapping[str, Position], orientation: float = 0.0
) -> Misfit:
    """The misfit of an observation in the plane. `orientation` is that of a direction's circle."""
    kind, start, value = observation.kind, observation.start, observation.value
    here, end = places[start], observation.end or start
    if kind == "east":
        return Misfit(value - here.east, 1.0, ((start, 1.0, 0.0),))
    if kind == "north":
        return Misfit(value - here.north, 1.0, ((start, 0.0, 1.0),))
    if kind == "distance":
        _, length, east, north = _side(here, places[end])
        return Misfit(value - length, 1.0, ((end, east, north), (start, -east, -north)))
    if kind not in ("direction", "bearing", "angle"):
        raise ValueError(f"a {kind} does not lie in the plane")
    computed, length, east, north = _side(here, places[end])
    by_east, by_north = north / length, -east / length
    if back := observation.back:
        turn, arm, east, north = _side(here, places[back])
        east, north = north / arm, -east / arm
        slopes = (end, by_east, by_north), (back, -east, -north), (start, east - by_east, north - by_north)
        return Misfit(signed(value - computed + turn), length, slopes)
    return Misfit(
        signed(value + orientation - computed), length, ((end, by_east, by_north), (start, -by_east, -by_north))
    )


def _side(start: Position, end: Position) -> tuple[float, float, float, float]:
    """A side's bearing, its length of at least a millimetre, and the east and north of its unit vector."""
    towards = math.atan2(end.east - start.east, end.north - start.north)
    return towards, max(math.dist(start, end), 1e-3), math.sin(towards), math.cos(towards)
