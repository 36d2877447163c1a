"""The answers that `Engine` gives, as plain data that later updates leave alone, and the queries that need no job."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from jalon.adjustment.network import VERTICAL, Observation
from jalon.book.entries import Ortho, Ref, Shot
from jalon.book.settings import Settings
from jalon.engine.observations.fits import LARGEST_TENSION as LARGEST_TENSION
from jalon.engine.observations.misfit import Misfit, misfit
from jalon.engine.observations.projection import Projection, stray_cause
from jalon.engine.observations.sights import read as read
from jalon.engine.observations.weights import Weights
from jalon.engine.result import Finding, LineResult, PointResult
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.grid import grid_for
from jalon.geometry.orthogonal import OperationLine
from jalon.geometry.plane import Position

_FAR = 100.0


class SurveyedLine(NamedTuple):
    """A line of operation with its check, and its points in the order of their abscissae.

    `axis` and `end` are None unless the line could be computed. `factor` takes taped lengths onto the grid.
    """

    ref: Ref
    result: LineResult
    orthos: list[Ortho]
    findings: list[Finding]
    axis: OperationLine | None = None
    end: Position | None = None
    factor: float = 1.0


class SetupOrientation(NamedTuple):
    """A set-up's place and orientation. `references` counts its backsights, and an entered orientation as one more."""

    station: str
    position: Position
    orientation: float
    references: int
    fault: Finding | None


class MeasureAgain(NamedTuple):
    """A point that lacks a second, independent position, and the `time` from which one in a new fix would count."""

    point: str
    time: datetime


class PointLinks(NamedTuple):
    """A point with the stations that sight it, and the tapes from it: the far end of each, and whether it passes."""

    point: str
    result: PointResult | None
    is_station: bool
    sighted_from: list[str]
    tapes: list[tuple[str, bool]]


def has_distance(shot: Shot) -> bool:
    """Whether a shot gives a horizontal distance, and so can fix a point alone."""
    return read(shot, None).length is not None


def gnss_sigmas(settings: Settings) -> tuple[float, float]:
    """The σ of one GNSS position in the plane and in height, in metres."""
    weights = Weights(settings)
    return weights.position, weights.height


def grid_factor(
    settings: Settings, start: Position, end: Position, heights: Iterable[float | None]
) -> tuple[float, float | None]:
    """Grid length over ground length on the job's map grid, and the height that it holds for. None is sea level."""
    projection = Projection(grid_for(settings.crs), settings.height)
    height = projection.site_height(heights)
    return projection.factor(start, end, height), height


def stray_causes(settings: Settings, places: Iterable[Position]) -> Iterator[str | None]:
    """For each place, why it cannot lie on the job's map grid, or None if it can."""
    projection = Projection(grid_for(settings.crs), None)
    return (stray_cause(settings, projection, place) for place in places)


def misfits(
    observations: Sequence[Observation], points: Mapping[str, PointResult]
) -> Iterator[tuple[Observation, float]]:
    """Each observation's misfit at these points, in metres at the target."""
    # Importing it would slow down every computation.
    from statistics import median

    places = {name: Position(point.east, point.north) for name, point in points.items()}
    rounds: defaultdict[int, list[tuple[Observation, Misfit]]] = defaultdict(list)
    for observation in observations:
        if observation.kind in VERTICAL:
            base = points[observation.start].height if observation.end else 0.0
            top = points[observation.end or observation.start].height
            yield observation, math.inf if top is None or base is None else observation.value - (top - base)
        elif observation.kind == "direction":
            rounds[observation.round].append((observation, misfit(observation, places)))
        else:
            yield observation, misfit(observation, places).metres
    for sights in rounds.values():
        rough = mean_angle([found.value for _, found in sights])
        common = rough + median(signed(found.value - rough) for _, found in sights)
        for observation, found in sights:
            # The scatter of short sights in the orientation must not count against a far backsight.
            yield observation, signed(found.value - common) * min(found.lever, _FAR)
