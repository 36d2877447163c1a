"""The standard deviation of each point as the engine placed it. docs/reference/interlis.md gives the reasoning."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from statistics import median
from typing import NamedTuple

from jalon.adjustment.network import Network, NetworkPoint, Observation
from jalon.book.ledger import Ledger
from jalon.engine.observations.misfit import Misfit, misfit
from jalon.engine.observations.weights import Weights
from jalon.engine.result import PointResult, Result
from jalon.errors import InputError
from jalon.geometry.angles import mean_angle, signed
from jalon.geometry.plane import Position

# The most that the model allows, in metres. It stands for "unknown, or worse".
UNKNOWN = 7.0
# Each point is tied this loosely to its place, so that a part which no control holds shows as unknown
# and does not stop the adjustment.
_TETHER = 1000.0
_FAR = 100.0
_VERTICAL = ("rise", "height")


class Accuracy(NamedTuple):
    """In metres. None where the adjustment gives no figure below `UNKNOWN`."""

    plane: float | None = None
    height: float | None = None


def adjusted_accuracies(ledger: Ledger, result: Result, released: Set[str]) -> tuple[dict[str, Accuracy], list[str]]:
    """With notices. `released` are fixed points that the job itself determined."""
    from jalon.adjustment.adjust import adjust
    from jalon.engine.observations.job_network import job_network

    points = {name: own for name, own in result.points.items() if own.grade < 6}
    try:
        whole = job_network(ledger)
    except InputError:
        # Nothing was observed.
        return {}, []
    observations = _borne_out(whole.observations, points, result)
    if not observations:
        return {}, []
    try:
        outcome = adjust(_tethered(whole, observations, points, released), search=False, shifts=False)
    except InputError as error:
        return {}, [f"the adjustment that gives the accuracies failed: {error.cause}"]
    m0 = _unit_errors(observations, outcome.checks.residual.tolist(), outcome.checks.redundancy.tolist())
    found, weights = {}, Weights(result.settings)
    for name, own in outcome.points.items():
        point, plane, height = points[name], None, None
        # The adjustment takes every GNSS position as independent, but repeats in one session share its error.
        floor = 1 / math.sqrt(2 if point.grade <= 3 else 1) if point.methods == ("gnss",) else 0.0
        # Observations that fit better than stated earn no credit, and a large job must not dilute a poor fit.
        in_plane, in_height = (max(1.0, m0.get((None, up), 1.0), m0.get((name, up), 1.0)) for up in (False, True))
        if own.major is not None and own.east is not None and own.north is not None:
            apart = math.dist((own.east, own.north), (point.east, point.north))
            plane = math.hypot(max(own.major, floor * weights.position) * in_plane, apart)
        if own.height_sigma is not None and own.height is not None and point.height is not None:
            sigma = max(own.height_sigma, floor * weights.height)
            height = math.hypot(sigma * in_height, own.height - point.height)
        found[name] = Accuracy(*(sigma if sigma and sigma < UNKNOWN else None for sigma in (plane, height)))
    return found, []


def _unit_errors(
    observations: Sequence[Observation], residuals: Sequence[float], redundancies: Sequence[float]
) -> dict[tuple[str | None, bool], float]:
    """m0 of each point's own observations, and under None of all; in the plane (False) and in height (True)."""
    squares, freedom = (defaultdict[tuple[str | None, bool], float](float) for _ in range(2))
    for own, residual, redundancy in zip(observations, residuals, redundancies, strict=False):
        for end in {None, own.start, own.end}:
            squares[end, own.kind in _VERTICAL] += (residual / own.sigma) ** 2
            freedom[end, own.kind in _VERTICAL] += redundancy
    return {key: math.sqrt(total / freedom[key]) for key, total in squares.items() if freedom[key] > 0.5}


def _tethered(
    whole: Network, observations: Sequence[Observation], points: Mapping[str, PointResult], released: Set[str]
) -> Network:
    levelled = {end for own in observations if own.kind in _VERTICAL for end in (own.start, own.end)}
    members, tethers = {}, []
    for name in sorted({end for own in observations for end in (own.start, own.end, own.back) if end}):
        point, roles = points[name], whole.points[name]
        held = roles.plane == "fixed" and name not in released
        members[name] = NetworkPoint(point.east, point.north, point.height, "fixed" if held else "adjusted")
        if not held:
            tethers.append(Observation("east", name, None, point.east, _TETHER))
            tethers.append(Observation("north", name, None, point.north, _TETHER))
        if name in levelled and point.height is not None:
            members[name] = members[name]._replace(vertical="fixed" if roles.vertical == "fixed" else "adjusted")
            if roles.vertical != "fixed":
                tethers.append(Observation("height", name, None, point.height, _TETHER))
    return Network(members, [*observations, *tethers])


def _borne_out(every: Sequence[Observation], points: Mapping[str, PointResult], result: Result) -> list[Observation]:
    """Without those that miss the job's coordinates by more than the tolerance: the engine did not use them."""
    placed = [own for own in every if all(end in points for end in (own.start, own.end, own.back) if end)]
    rejected, control = set(), result.settings.limit("control")
    for own, miss in _misses(placed, points):
        if not abs(miss) <= max(control, result.settings.limit(points[own.end or own.start].kind)):
            rejected.add(_sight(own))
    return [own for own in placed if _sight(own) not in rejected]


def _sight(own: Observation) -> tuple[object, ...]:
    """A direction and its distance stand or fall together."""
    return (own.start, own.end, own.kind in _VERTICAL) if own.end else (own.start, own.kind, own.value)


def _misses(
    observations: Sequence[Observation], points: Mapping[str, PointResult]
) -> Iterator[tuple[Observation, float]]:
    """Each observation's misfit, in metres at the target."""
    places = {name: Position(point.east, point.north) for name, point in points.items()}
    rounds: defaultdict[int, list[tuple[Observation, Misfit]]] = defaultdict(list)
    for observation in observations:
        if observation.kind in _VERTICAL:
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
