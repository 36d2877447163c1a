"""A traverse between two known points, by the compass rule.

Its bearings are those of *rays*: one for each leg, and one more at each end for the direction that
orients it. A *turn* takes one ray's bearing to the next one's. Misclosures are known minus computed.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import mul
from typing import NamedTuple

from jalon.geometry.angles import signed
from jalon.geometry.plane import Position, bearing, distance


class Measured(NamedTuple):
    value: float
    variance: float


class Route(NamedTuple):
    """A traverse's observations.

    For n legs: n lengths, n + 1 turns, and n + 2 rays whose bearing may be known. None is unobserved.
    """

    lengths: Sequence[Measured]
    turns: Sequence[Measured | None]
    bearings: Sequence[Measured | None]


class Closure(NamedTuple):
    """A closed traverse.

    `positions` includes both ends. `angular` is the worst misclosure between known bearings, with its variance.
    `redundancy` is the smallest of any observation. `lateral` is, for an unoriented route, the largest error in one
    angle or length that would explain its misclosure, in metres at the target.
    """

    positions: list[Position]
    bearings: list[float]
    angular: Measured | None
    east: float
    north: float
    redundancy: float
    lateral: float


LEAST_REDUNDANCY = 0.01
# A standardised residual up to this is noise, however many metres it makes over a long sight.
SIGNIFICANT = 3.5


def compass_rule(start: Position, end: Position, route: Route) -> Closure | None:
    """Spreads the angular misclosure equally over the stations, then the linear one by leg length.

    A route with no known bearing is first turned onto its end points, unscaled. None if a leg has no bearing.
    """
    oriented = any(route.bearings)
    if not oriented:
        if distance(start, end) == 0:
            return None
        route = route._replace(bearings=[None, Measured(0.0, 0.0), *route.bearings[2:]])
    carried, misclosures = carry_bearings(route.turns, route.bearings)
    bearings = [ray for ray in carried[1:-1] if ray is not None]
    if len(bearings) < len(route.lengths):
        return None
    if not oriented:
        reached = Position(*map(math.fsum, zip(*_steps(route, bearings), strict=True)))
        turn = bearing(start, end) - bearing(Position(0, 0), reached)
        bearings = [ray + turn for ray in bearings]
    steps = _steps(route, bearings)
    east = end.east - start.east - math.fsum(step.east for step in steps)
    north = end.north - start.north - math.fsum(step.north for step in steps)
    total = math.fsum(length.value for length in route.lengths)
    positions = [start]
    for step, length in zip(steps[:-1], route.lengths, strict=False):
        share, last = length.value / total, positions[-1]
        positions.append(Position(last.east + step.east + east * share, last.north + step.north + north * share))
    worst = max(misclosures, key=lambda misclosure: misclosure.value**2 / misclosure.variance, default=None)
    chord = None if oriented else bearing(start, end)
    redundancy, leverage = _reliability(route, steps, chord)
    return Closure([*positions, end], bearings, worst, east, north, redundancy, leverage * math.hypot(east, north))


def carry_bearings(
    turns: Sequence[Measured | None], known: Sequence[Measured | None]
) -> tuple[list[float | None], list[Measured]]:
    """Each ray's bearing, and the misclosure between each two known rays that turns connect."""
    rays = [ray.value if ray else None for ray in known]
    misclosures = []
    for (first, opening), (last, closing) in pairwise((at, ray) for at, ray in enumerate(known) if ray):
        between = [turn for turn in turns[first:last] if turn]
        if len(between) == last - first:
            misclosure = signed(closing.value - opening.value - math.fsum(turn.value for turn in between))
            misclosures.append(Measured(misclosure, math.fsum(m.variance for m in (opening, closing, *between))))
            corrected = (turn.value + misclosure / len(between) for turn in between[:-1])
            rays[first:last] = accumulate(corrected, initial=opening.value)
    for at, turn in enumerate(turns):
        if turn and rays[at + 1] is None and (ray := rays[at]) is not None:
            rays[at + 1] = ray + turn.value
    for at, turn in reversed(list(enumerate(turns))):
        if turn and rays[at] is None and (ray := rays[at + 1]) is not None:
            rays[at] = ray - turn.value
    return rays, misclosures


def _steps(route: Route, bearings: Sequence[float]) -> list[Position]:
    legs = zip(route.lengths, bearings, strict=True)
    return [Position(length.value * math.sin(ray), length.value * math.cos(ray)) for length, ray in legs]


class _Effect(NamedTuple):
    """How one observation moves the far end and each angular condition, and the sight that it belongs to."""

    sigma: float
    east: float
    north: float
    angular: dict[int, float]
    lever: float


def _effects(route: Route, steps: Sequence[Position]) -> list[_Effect]:
    lengths = [0.0, *(length.value for length in route.lengths), 0.0]
    easts = list(accumulate([0.0, 0.0, *(step.east for step in steps), 0.0]))
    norths = list(accumulate([0.0, 0.0, *(step.north for step in steps), 0.0]))

    def swing(first: int, last: int, sign: int = 1) -> tuple[float, float]:
        return sign * (norths[last + 1] - norths[first]), -sign * (easts[last + 1] - easts[first])

    effects = [
        _Effect(math.sqrt(length.variance), step.east / length.value, step.north / length.value, {}, 1.0)
        for length, step in zip(route.lengths, steps, strict=True)
    ]
    breaks = [-1, *(at for at, turn in enumerate(route.turns) if turn is None), len(route.turns)]
    for before, last in pairwise(breaks):
        known = [(at, ray) for at in range(before + 1, last + 1) if (ray := route.bearings[at])]
        if not known:
            continue
        # Bearings are carried from the first known ray; each later one sets a condition.
        base, later = known[0][0], [at for at, _ in known[1:]]
        for at, ray in known:
            shift = swing(before + 1, last) if at == base else (0.0, 0.0)
            angular = dict.fromkeys(later, 1.0) if at == base else {at: -1.0}
            effects.append(_Effect(math.sqrt(ray.variance), *shift, angular, lengths[at]))
        for at in range(before + 1, last):
            if turn := route.turns[at]:
                shift = swing(at + 1, last) if at >= base else swing(before + 1, at, -1)
                angular = {ray: 1.0 for ray in later if base <= at < ray}
                effects.append(_Effect(math.sqrt(turn.variance), *shift, angular, max(lengths[at : at + 2])))
    return [effect for effect in effects if effect.sigma]


def _reliability(route: Route, steps: Sequence[Position], chord: float | None) -> tuple[float, float]:
    """The least redundancy number, by condition equations; and the metres of error per metre of misclosure."""
    effects = _effects(route, steps)
    if chord is None:
        rows = [[effect.east for effect in effects], [effect.north for effect in effects]]
        conditions = sorted({ray for effect in effects for ray in effect.angular})
        rows += [[effect.angular.get(ray, 0.0) for effect in effects] for ray in conditions]
    else:
        rows = [[effect.east * math.sin(chord) + effect.north * math.cos(chord) for effect in effects]]
    basis: list[list[float]] = []
    for row in rows:
        vector = [value * effect.sigma for value, effect in zip(row, effects, strict=True)]
        size = math.hypot(*vector)
        for unit in basis:
            overlap = math.fsum(map(mul, vector, unit))
            vector = [a - overlap * b for a, b in zip(vector, unit, strict=True)]
        if (left := math.hypot(*vector)) > 1e-9 * size:
            basis.append([value / left for value in vector])
    shares = [math.fsum(map(mul, along, along)) for along in zip(*basis, strict=True)] or [0.0] * len(effects)
    checked = zip(effects, rows[0], shares, strict=True) if chord is not None else ()
    leverage = (effect.lever / abs(along) for effect, along, share in checked if share >= LEAST_REDUNDANCY)
    return min(shares), max(leverage, default=0.0)
