"""An observation's misfit and derivatives at given coordinates, one at a time and without numpy."""

from collections.abc import Mapping
from math import atan2, cos, dist, sin
from typing import NamedTuple

from jalon.adjustment.network import Observation
from jalon.engine.observations.model import WeightedObservation
from jalon.geometry.angles import signed
from jalon.geometry.plane import Position

# A side counts as at least this many metres long.
SHORTEST_SIDE = 1e-3


class Misfit(NamedTuple):
    """An observed value less the computed one. `lever` turns that into metres at the target.

    `east` and `north` are the derivatives of the computed value by the target's coordinates, and the `back_` ones by
    those of an angle's other target. That of a direction by its orientation is −1.
    """

    observation: WeightedObservation | Observation
    value: float
    lever: float
    east: float
    north: float
    back_east: float = 0.0
    back_north: float = 0.0

    @property
    def metres(self) -> float:
        return self.value * self.lever

    @property
    def slopes(self) -> list[tuple[str, float, float]]:
        """Each point of the observation, with the derivatives by its east and its north."""
        observation, _, _, east, north, back_east, back_north = self
        found = [(observation.end or observation.start, east, north)]
        if observation.back:
            found.append((observation.back, back_east, back_north))
        if observation.kind not in ("east", "north"):
            found.append((observation.start, -east - back_east, -north - back_north))
        return found


def misfit(
    observation: WeightedObservation | Observation, places: Mapping[str, Position], orientation: float = 0.0
) -> Misfit:
    """The misfit of an observation in the plane. `orientation` is that of a direction's circle."""
    kind, value, here = observation.kind, observation.value, places[observation.start]
    if kind == "east":
        return Misfit(observation, value - here.east, 1.0, 1.0, 0.0)
    if kind == "north":
        return Misfit(observation, value - here.north, 1.0, 0.0, 1.0)
    there = places[observation.end or observation.start]
    towards, length = atan2(there.east - here.east, there.north - here.north), dist(here, there)
    if length < SHORTEST_SIDE:
        length = SHORTEST_SIDE
    if kind == "distance":
        return Misfit(observation, value - length, 1.0, sin(towards), cos(towards))
    if kind not in ("direction", "bearing", "angle"):
        raise ValueError(f"a {kind} does not lie in the plane")
    east, north = cos(towards) / length, -sin(towards) / length
    if observation.back:
        there = places[observation.back]
        turn, arm = atan2(there.east - here.east, there.north - here.north), max(dist(here, there), SHORTEST_SIDE)
        return Misfit(
            observation, signed(value - towards + turn), length, east, north, -cos(turn) / arm, sin(turn) / arm
        )
    return Misfit(observation, signed(value + orientation - towards), length, east, north)
