"""Starting coordinates for the points of a network that have none, in the plane and in height."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jalon.adjustment.approximate.growth import ObservationGraph
from jalon.adjustment.approximate.heights import carry_heights, cut_spheres
from jalon.adjustment.approximate.plane import PlaneApproximation
from jalon.adjustment.network import Network, Observation
from jalon.geometry.plane import Position, distance


class _Precision(NamedTuple):
    direction: float
    length: float

    def direction_variance(self, length: float) -> float:
        return self.direction**2

    def distance_variance(self, length: float) -> float:
        return self.length**2


def approximate(network: Network) -> Network:
    """Coordinates that are there stay as they are. What cannot be reached, or has two places, stays None.

    A part that nothing holds is set down at zero.
    """
    points = network.points
    in_plane = {point for point, own in points.items() if own.plane}
    in_height = {point for point, own in points.items() if own.vertical}
    places = {
        point: Position(own.east, own.north)
        for point, own in points.items()
        if own.east is not None and own.north is not None
    }
    heights = {point: own.height for point, own in points.items() if own.height is not None}

    def missing() -> int:
        return len(in_plane - places.keys()) + len(in_height - heights.keys())

    if not missing():
        return network
    kinds: defaultdict[str, list[Observation]] = defaultdict(list)
    for observation in network.observations:
        kinds[observation.kind].append(observation)
    norths = {own.start: own.value for own in kinds["north"]}
    places = {o.start: Position(o.value, norths[o.start]) for o in kinds["east"] if o.start in norths} | places
    heights = {own.start: own.value for own in kinds["height"]} | heights
    zeniths = {(own.start, own.end): own for own in kinds["zenith"]}
    rounds = _rounds(kinds["direction"], kinds["angle"])
    bearings = [(own.start, own.end, own.value) for own in kinds["bearing"] if own.end]
    precision = _Precision(
        _middle([own.sigma for kind in ("direction", "angle", "bearing") for own in kinds[kind]] or [2e-5]),
        _middle([own.sigma for kind in ("distance", "slope") for own in kinds[kind]] or [0.005]),
    )
    tried = None
    # Nothing is set down at will until all that follows from known points has been found.
    for free in (False, True):
        before = math.inf
        while 0 < missing() < before:
            before = missing()
            if in_height - heights.keys():
                carry_heights(heights, _rises(kinds, zeniths, places), free=free)
            lengths = _lengths(kinds, zeniths, heights) if in_plane - places.keys() else None
            if lengths is not None and tried != (free, len(lengths), len(places)):
                graph = ObservationGraph(rounds, bearings, lengths, precision)
                places = PlaneApproximation(graph).approximate(places, free=free)
                tried = free, len(lengths), len(places)
            if missing():
                cut_spheres(places, heights, kinds["slope"])
    filled = dict(points)
    for point, own in points.items():
        if own.plane and point in places and (own.east is None or own.north is None):
            filled[point] = own._replace(east=places[point].east, north=places[point].north)
        if own.vertical and own.height is None:
            filled[point] = filled[point]._replace(height=heights.get(point))
    return Network(filled, network.observations)


def _middle(values: Sequence[float]) -> float:
    return max(sorted(values)[len(values) // 2], 1e-9)


def _rounds(directions: Iterable[Observation], angles: Iterable[Observation]) -> list[tuple[str, dict[str, float]]]:
    """An angle is a round of two. Rounds at one station that share a side become one."""
    read: defaultdict[tuple[str, int], dict[str, float]] = defaultdict(dict)
    for own in directions:
        if own.end:
            read[own.start, own.round].setdefault(own.end, own.value)
    parts: defaultdict[str, list[dict[str, float]]] = defaultdict(list)
    for (station, _), part in read.items():
        parts[station].append(part)
    for own in angles:
        if own.back and own.end:
            parts[own.start].append({own.back: 0.0, own.end: own.value})
    return [(station, joined) for station, own_parts in parts.items() for joined in _joined(own_parts)]


def _joined(parts: list[dict[str, float]]) -> Iterator[dict[str, float]]:
    if len(parts) == 1:
        yield parts[0]
        return
    holding = defaultdict(list)
    for part in parts:
        for target in part:
            holding[target].append(part)
    for first in parts:
        if (start := next(iter(first))) in holding:
            joined, targets = {start: 0.0}, [start]
            for shared in targets:
                for part in holding.pop(shared):
                    for target, value in part.items():
                        if target not in joined:
                            joined[target] = joined[shared] + value - part[shared]
                            targets.append(target)
            yield joined


def _lengths(
    kinds: Mapping[str, list[Observation]],
    zeniths: Mapping[tuple[str, str | None], Observation],
    heights: Mapping[str, float],
) -> list[tuple[str, str, float]]:
    found: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for own in (*kinds["distance"], *kinds["slope"]):
        if not (end := own.end):
            continue
        length = own.value
        if own.kind == "slope":
            if zenith := zeniths.get((own.start, end)) or zeniths.get((end, own.start)):
                length *= abs(math.sin(zenith.value))
            elif own.start in heights and end in heights:
                climb = heights[end] + own.end_height - heights[own.start] - own.start_height
                length = math.sqrt(max(length**2 - climb**2, 0.0))
            else:
                continue
        found[(own.start, end) if own.start < end else (end, own.start)].append(length)
    return [(start, end, _middle(values)) for (start, end), values in found.items()]


def _rises(
    kinds: Mapping[str, list[Observation]],
    zeniths: Mapping[tuple[str, str | None], Observation],
    places: Mapping[str, Position],
) -> Iterator[tuple[str, str, float]]:
    yield from ((own.start, own.end, own.value) for own in kinds["rise"] if own.end)
    slopes = {ends: own.value for own in kinds["slope"] for ends in ((own.start, own.end), (own.end, own.start))}
    for (start, end), own in zeniths.items():
        if not end:
            continue
        if slope := slopes.get((start, end)):
            climb = slope * math.cos(own.value)
        elif start in places and end in places and (sine := abs(math.sin(own.value))) > 1e-3:
            climb = distance(places[start], places[end]) * math.cos(own.value) / sine
        else:
            continue
        yield start, end, climb + own.start_height - own.end_height
