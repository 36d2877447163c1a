"""The standard deviation of each point as the engine placed it. docs/reference/interlis.md gives the reasoning."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from jalon.adjustment.network import VERTICAL, Network, NetworkPoint, Observation
from jalon.book.ledger import Ledger
from jalon.engine.compute import Engine
from jalon.engine.queries import gnss_sigmas, misfits
from jalon.engine.result import PointResult, Result
from jalon.errors import InputError

# The most that the model allows, in metres. It stands for "unknown, or worse".
UNKNOWN = 7.0
# Each point is observed at its place with this σ, so that a part which no control holds shows as unknown
# and does not stop the adjustment.
_LOOSE_SIGMA = 1000.0


class Accuracy(NamedTuple):
    """A point's σ in plan and height, in metres. None where the adjustment gives no figure below `UNKNOWN`."""

    plane: float | None = None
    height: float | None = None


def adjusted_accuracies(ledger: Ledger, result: Result, released: Set[str]) -> tuple[dict[str, Accuracy], list[str]]:
    """The points' accuracies, with notices. `released` are fixed points that the job itself determined."""
    from jalon.adjustment.adjust import adjust

    points = {name: point for name, point in result.points.items() if point.grade < 6}
    try:
        whole = Engine(ledger).network()
    except InputError:
        # Nothing was observed.
        return {}, []
    observations = _fitting(whole.observations, points, result)
    if not observations:
        return {}, []
    try:
        outcome = adjust(_loosely_held(whole, observations, points, released), search=False, shifts=False)
    except InputError as error:
        return {}, [f"the adjustment that gives the accuracies failed: {error.cause}"]
    m0 = _unit_errors(observations, outcome.checks.residual.tolist(), outcome.checks.redundancy.tolist())
    found, (gnss_plane, gnss_height) = {}, gnss_sigmas(result.settings)
    for name, adjusted in outcome.points.items():
        point, plane, height = points[name], None, None
        # The adjustment takes every GNSS position as independent, but repeats in one session share its error.
        floor = 1 / math.sqrt(2 if point.grade <= 3 else 1) if point.methods == ("gnss",) else 0.0
        # Observations that fit better than stated earn no credit, and a large job must not dilute a poor fit.
        in_plane, in_height = (max(1.0, m0.get((None, up), 1.0), m0.get((name, up), 1.0)) for up in (False, True))
        if adjusted.major is not None and adjusted.east is not None and adjusted.north is not None:
            apart = math.dist((adjusted.east, adjusted.north), (point.east, point.north))
            plane = math.hypot(max(adjusted.major, floor * gnss_plane) * in_plane, apart)
        if adjusted.height_sigma is not None and adjusted.height is not None and point.height is not None:
            sigma = max(adjusted.height_sigma, floor * gnss_height)
            height = math.hypot(sigma * in_height, adjusted.height - point.height)
        found[name] = Accuracy(*(sigma if sigma and sigma < UNKNOWN else None for sigma in (plane, height)))
    return found, []


def _unit_errors(
    observations: Sequence[Observation], residuals: Sequence[float], redundancies: Sequence[float]
) -> dict[tuple[str | None, bool], float]:
    """m0 of each point's own observations, and under None of all; in the plane (False) and in height (True)."""
    squares, freedom = (defaultdict[tuple[str | None, bool], float](float) for _ in range(2))
    for observation, residual, redundancy in zip(observations, residuals, redundancies, strict=False):
        for end in {None, observation.start, observation.end}:
            squares[end, observation.kind in VERTICAL] += (residual / observation.sigma) ** 2
            freedom[end, observation.kind in VERTICAL] += redundancy
    return {key: math.sqrt(total / freedom[key]) for key, total in squares.items() if freedom[key] > 0.5}


def _loosely_held(
    whole: Network, observations: Sequence[Observation], points: Mapping[str, PointResult], released: Set[str]
) -> Network:
    levelled = {end for o in observations if o.kind in VERTICAL for end in (o.start, o.end)}
    members, loose = {}, []
    for name in sorted({end for o in observations for end in (o.start, o.end, o.back) if end}):
        point, roles = points[name], whole.points[name]
        held = roles.plane == "fixed" and name not in released
        members[name] = NetworkPoint(point.east, point.north, point.height, "fixed" if held else "adjusted")
        if not held:
            loose.append(Observation("east", name, None, point.east, _LOOSE_SIGMA))
            loose.append(Observation("north", name, None, point.north, _LOOSE_SIGMA))
        if name in levelled and point.height is not None:
            members[name] = members[name]._replace(vertical="fixed" if roles.vertical == "fixed" else "adjusted")
            if roles.vertical != "fixed":
                loose.append(Observation("height", name, None, point.height, _LOOSE_SIGMA))
    return Network(members, [*observations, *loose])


def _fitting(every: Sequence[Observation], points: Mapping[str, PointResult], result: Result) -> list[Observation]:
    """The observations that fit the job's coordinates within the tolerance. The engine did not use the others."""
    placed = [o for o in every if all(end in points for end in (o.start, o.end, o.back) if end)]
    rejected, control = set(), result.settings.limit("control")
    for o, miss in misfits(placed, points):
        if not abs(miss) <= max(control, result.settings.limit(points[o.end or o.start].kind)):
            rejected.add(_sight(o))
    return [o for o in placed if _sight(o) not in rejected]


def _sight(o: Observation) -> tuple[object, ...]:
    """A key that a direction shares with its distance, as they stand or fall together."""
    return (o.start, o.end, o.kind in VERTICAL) if o.end else (o.start, o.kind, o.value)
