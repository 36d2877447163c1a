"""The observations that tie some points to each other and to known ones, each side measured once.

Repeats are meaned first. Left apart they would seem to check each other, though they share every mistake of id.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from jalon.adjustment.approximate.plane import Round, Side, Sketch
from jalon.adjustment.network import Kind, Observation
from jalon.book.entries import Azimuth, Ref
from jalon.book.ids import sorted_ids
from jalon.engine.control.placed_points import PlacedPoints
from jalon.engine.observations.index import Setup, setup_order
from jalon.engine.reliability.tapes import other_end
from jalon.geometry.angles import mean_angle, signed, wrap
from jalon.geometry.plane import Position, distance


class MeanObservation(NamedTuple):
    """One meaned observation. Its repeats lie `scatter` apart, in its own unit."""

    kind: Kind
    start: str
    end: str
    value: float
    scatter: float
    entries: tuple[Ref, ...]
    contested: bool
    round: int = 0

    def observation(self, placed_points: PlacedPoints, places: Mapping[str, Position]) -> Observation:
        settings = placed_points.index.settings
        variance = settings.distance_variance if self.kind == "distance" else settings.direction_variance
        return Observation(
            self.kind, self.start, self.end, self.value, math.sqrt(variance(self.side(places))), self.round
        )

    def side(self, places: Mapping[str, Position]) -> float:
        return distance(places[self.start], places[self.end])


class _Repeat(NamedTuple):
    value: float
    scatter: float
    entries: tuple[Ref, ...]
    contested: bool


def gather(placed_points: PlacedPoints, unknown: Collection[str]) -> list[MeanObservation]:
    """In an order that every replica shares."""
    index = placed_points.index
    setups = {s for point in unknown for s in (*index.setups_at.get(point, ()), *index.sighted_from.get(point, ()))}
    repeats: dict[tuple[Kind, str, str, int], list[_Repeat]] = {}
    rounds: dict[str, list[tuple[int, dict[str, float]]]] = {}

    def member(point: str) -> bool:
        return point in unknown or placed_points.usable(point) is not None

    def note(kind: Kind, start: str, end: str, repeat: _Repeat, number: int = 0) -> None:
        if kind == "distance":
            start, end = sorted_ids((start, end))
        if kind == "direction" or start in unknown or end in unknown:
            repeats.setdefault((kind, start, end, number), []).append(repeat)

    ordered = sorted((setup for setup in setups if member(setup.station)), key=lambda setup: setup_order(setup, member))
    for number, setup in enumerate(ordered, 1):
        targets = sorted_ids(target for target in setup.sights if target != setup.station and member(target))
        orientation = setup.opening.entry.orientation
        joined, turn = (0, orientation) if orientation is not None else _join(rounds, setup, targets, number)
        for sight in map(setup.sights.__getitem__, targets):
            origin = (setup.opening.version, *sight.entries), sight.contested or setup.opening.contested
            direction = _Repeat(wrap(sight.direction + turn), sight.turn_scatter, *origin)
            note("direction" if joined else "bearing", setup.station, sight.target, direction, joined)
            if sight.length:
                note("distance", setup.station, sight.target, _Repeat(sight.length, sight.length_scatter, *origin))
    for link, version, _, contested in {
        k for p in unknown for k in index.links.get(p, ()) if member(other_end(k.entry, p))
    }:
        value = wrap(link.bearing) if isinstance(link, Azimuth) else link.length
        kind: Kind = "bearing" if isinstance(link, Azimuth) else "distance"
        note(kind, link.start, link.end, _Repeat(value, 0.0, (version,), contested))
    return [_mean(*key, repeats[key]) for key in sorted(repeats)]


def _join(
    rounds: dict[str, list[tuple[int, dict[str, float]]]], setup: Setup, targets: Iterable[str], number: int
) -> tuple[int, float]:
    """The round that a set-up belongs to, and the turn that takes it there. Set-ups with a common target are one."""
    own = {target: setup.sights[target].direction for target in targets}
    for earlier, directions in rounds.setdefault(setup.station, []):
        if common := own.keys() & directions.keys():
            turn = mean_angle([directions[target] - own[target] for target in common])
            directions.update({target: own[target] + turn for target in own.keys() - common})
            return earlier, turn
    rounds[setup.station].append((number, own))
    return number, 0.0


def _mean(kind: Kind, start: str, end: str, number: int, repeats: list[_Repeat]) -> MeanObservation:
    values = [repeat.value for repeat in repeats]
    mean = math.fsum(values) / len(values) if kind == "distance" else mean_angle(values)
    offsets = values if kind == "distance" else [signed(value - mean) for value in values]
    scatter = max(max(offsets) - min(offsets), *(repeat.scatter for repeat in repeats))
    entries = tuple(sorted({ref for repeat in repeats for ref in repeat.entries}))
    return MeanObservation(
        kind, start, end, mean, scatter, entries, any(repeat.contested for repeat in repeats), number
    )


def sketch(placed_points: PlacedPoints, observations: Iterable[MeanObservation]) -> Sketch:
    rounds: dict[tuple[int, str], dict[str, float]] = {}
    sides: dict[Kind, list[Side]] = {"bearing": [], "distance": []}
    for observation in observations:
        if observation.kind == "direction":
            rounds.setdefault((observation.round, observation.start), {})[observation.end] = observation.value
        else:
            sides[observation.kind].append(Side(observation.start, observation.end, observation.value))
    directions = [Round(station, readings) for (_, station), readings in rounds.items()]
    return Sketch(directions, sides["bearing"], sides["distance"], placed_points.index.settings)


def groups(observations: Iterable[MeanObservation], unknown: Collection[str]) -> list[list[MeanObservation]]:
    """The strands of each set of unknown points that move each other. A round's zero joins its targets."""
    leaders: dict[str | int, str | int] = {}

    def leader(node: str | int) -> str | int:
        while (above := leaders.setdefault(node, node)) != node:
            leaders[node] = leaders[above]
            node = above
        return node

    def nodes(observation: MeanObservation) -> list[str | int]:
        return [
            *(end for end in (observation.start, observation.end) if end in unknown),
            *([observation.round] if observation.round else []),
        ]

    observations = list(observations)
    for first, *others in map(nodes, observations):
        for other in others:
            leaders[leader(other)] = leader(first)
    found: dict[str | int, list[MeanObservation]] = {}
    for observation in observations:
        found.setdefault(leader(nodes(observation)[0]), []).append(observation)
    return list(found.values())
