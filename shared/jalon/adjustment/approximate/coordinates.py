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
    """The network with its missing coordinates filled in.

    What cannot be reached, or has two places, stays None. Coordinates that are there stay as they are. A part that
    nothing holds is set down at zero.
    """
    points = network.points
    in_plane = {point for point, member in points.items() if member.plane}
    in_height = {point for point, member in points.items() if member.vertical}
    places = {
        point: Position(member.east, member.north)
        for point, member in points.items()
        if member.east is not None and member.north is not None
    }
    heights = {point: member.height for point, member in points.items() if member.height is not None}

    def missing() -> int:
        return len(in_plane - places.keys()) + len(in_height - heights.keys())

    if not missing():
        return network
    kinds: defaultdict[str, list[Observation]] = defaultdict(list)
    for observation in network.observations:
        kinds[observation.kind].append(observation)
    northwards = {(o.start, o.end): o.value for o in kinds["north-difference"]}
    for o in kinds["east-difference"]:
        if (north := northwards.get((o.start, o.end))) is not None:
            # A vector straight up must place its end too, and a length of zero would not.
            length = max(math.hypot(o.value, north), 1e-3)
            kinds["distance"].append(o._replace(kind="distance", value=length))
            kinds["bearing"].append(
                o._replace(kind="bearing", value=math.atan2(o.value, north), sigma=o.sigma / length)
            )
    norths = {o.start: o.value for o in kinds["north"]}
    places = {o.start: Position(o.value, norths[o.start]) for o in kinds["east"] if o.start in norths} | places
    heights = {o.start: o.value for o in kinds["height"]} | heights
    zeniths = {(o.start, o.end): o for o in kinds["zenith"]}
    rounds = _rounds(kinds["direction"], kinds["angle"])
    bearings = [(o.start, o.end, o.value) for o in kinds["bearing"] if o.end]
    precision = _Precision(
        _middle([o.sigma for kind in ("direction", "angle", "bearing") for o in kinds[kind]] or [2e-5]),
        _middle([o.sigma for kind in ("distance", "slope") for o in kinds[kind]] or [0.005]),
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
    for point, member in points.items():
        if member.plane and point in places and (member.east is None or member.north is None):
            filled[point] = member._replace(east=places[point].east, north=places[point].north)
        if member.vertical and member.height is None:
            filled[point] = filled[point]._replace(height=heights.get(point))
    return Network(filled, network.observations, network.correlations)


def _middle(values: Sequence[float]) -> float:
    return max(sorted(values)[len(values) // 2], 1e-9)


def _rounds(directions: Iterable[Observation], angles: Iterable[Observation]) -> list[tuple[str, dict[str, float]]]:
    """The rounds of directions. An angle is a round of two. Rounds at one station that share a side become one."""
    read: defaultdict[tuple[str, int], dict[str, float]] = defaultdict(dict)
    for o in directions:
        if o.end:
            read[o.start, o.round].setdefault(o.end, o.value)
    parts: defaultdict[str, list[dict[str, float]]] = defaultdict(list)
    for (station, _), part in read.items():
        parts[station].append(part)
    for o in angles:
        if o.back and o.end:
            parts[o.start].append({o.back: 0.0, o.end: o.value})
    return [(station, joined) for station, at_station in parts.items() for joined in _joined(at_station)]


def _joined(parts: list[dict[str, float]]) -> Iterator[dict[str, float]]:
    if len(parts) == 1:
        yield parts[0]
        return
    holding = defaultdict(list)
    for number, part in enumerate(parts):
        for target in part:
            holding[target].append(number)
    unread = dict(enumerate(parts))
    for first in parts:
        if (start := next(iter(first))) in holding:
            joined, targets = {start: 0.0}, [start]
            for shared in targets:
                for part in (unread.pop(number) for number in holding.pop(shared) if number in unread):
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
    for o in (*kinds["distance"], *kinds["slope"]):
        if not (end := o.end):
            continue
        length = o.value
        if o.kind == "slope":
            if zenith := zeniths.get((o.start, end)) or zeniths.get((end, o.start)):
                length *= abs(math.sin(zenith.value))
            elif o.start in heights and end in heights:
                climb = heights[end] + o.end_height - heights[o.start] - o.start_height
                length = math.sqrt(max(length**2 - climb**2, 0.0))
            else:
                continue
        found[(o.start, end) if o.start < end else (end, o.start)].append(length)
    return [(start, end, _middle(values)) for (start, end), values in found.items()]


def _rises(
    kinds: Mapping[str, list[Observation]],
    zeniths: Mapping[tuple[str, str | None], Observation],
    places: Mapping[str, Position],
) -> Iterator[tuple[str, str, float]]:
    yield from ((o.start, o.end, o.value) for o in kinds["rise"] if o.end)
    slopes = {ends: o.value for o in kinds["slope"] for ends in ((o.start, o.end), (o.end, o.start))}
    for (start, end), o in zeniths.items():
        if not end:
            continue
        if slope := slopes.get((start, end)):
            climb = slope * math.cos(o.value)
        elif start in places and end in places and (sine := abs(math.sin(o.value))) > 1e-3:
            climb = distance(places[start], places[end]) * math.cos(o.value) / sine
        else:
            continue
        yield start, end, climb + o.start_height - o.end_height
