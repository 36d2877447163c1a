"""The observations of a station adjustment: those that join its unknown points to each other and to known ones.

Repeats are meaned first. Left apart they would seem to check each other, though they share every mistake of id.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from jalon.book.ids import sorted_ids
from jalon.engine.control.placed_points import PlacedPoints
from jalon.engine.observations.index import Setup, setup_order
from jalon.engine.observations.model import ObservationModel, WeightedObservation
from jalon.engine.observations.weights import Weights
from jalon.engine.reliability.tapes import other_end
from jalon.geometry.angles import mean_angle, signed, wrap
from jalon.geometry.plane import Position


def gather(
    placed_points: PlacedPoints, unknown: Collection[str], without: Collection[str] = ()
) -> list[WeightedObservation]:
    """One mean for each side and kind, in an order that every replica shares. It weighs as one observation."""
    index = placed_points.index
    # The adjustment weighs them again, once every end has approximate coordinates.
    model = ObservationModel(index, lambda _: None)
    setups = {s for point in unknown for s in (*index.setups_at.get(point, ()), *index.sighted_from.get(point, ()))}
    repeats: dict[tuple[str, str, str, int], list[WeightedObservation]] = {}
    rounds: dict[str, list[tuple[int, dict[str, float]]]] = {}
    ends = {other_end(link.entry, point) for point in unknown for link in index.links.get(point, ())}
    ends.update(*(setup.sights.keys() & placed_points.placed.keys() for setup in setups), [s.station for s in setups])
    members = {point for point in ends if placed_points.usable(point) and point not in without}.union(unknown)
    rank = {point: at for at, point in enumerate(sorted_ids(members))}

    def note(observation: WeightedObservation, number: int = 0, turn: float = 0.0) -> None:
        kind, start, end = observation[:3]
        if kind == "distance":
            (start, end), number = (start, end) if rank[start] < rank[end] else (end, start), 0
        elif turn:
            observation = observation._replace(value=wrap(observation.value + turn))
        if kind == "direction" or start in unknown or end in unknown:
            repeats.setdefault((kind, start, end, number), []).append(observation)

    standing = (setup for setup in setups if setup.station in members)
    for number, setup in enumerate(sorted(standing, key=lambda setup: setup_order(setup, members.__contains__)), 1):
        targets = sorted(members.intersection(setup.sights) - {setup.station}, key=rank.__getitem__)
        joined = _join(rounds, setup, targets, number) if setup.opening.entry.orientation is None else (0, 0.0)
        for target in targets:
            for observation in model.of_sight(setup, setup.sights[target]):
                note(observation, *joined)
    for link in {link for p in unknown for link in index.links.get(p, ()) if other_end(link.entry, p) in members}:
        note(model.of_link(link))
    return [_mean(repeats[key], *key[1:]) for key in sorted(repeats)]


def _join(
    rounds: dict[str, list[tuple[int, dict[str, float]]]], setup: Setup, targets: Iterable[str], number: int
) -> tuple[int, float]:
    """The round that a set-up belongs to, and the turn that takes it there. Set-ups with a common target are one."""
    read = {target: setup.sights[target].direction for target in targets}
    for earlier, directions in rounds.setdefault(setup.station, []):
        if common := read.keys() & directions.keys():
            turn = mean_angle([directions[target] - read[target] for target in common])
            directions.update({target: read[target] + turn for target in read.keys() - common})
            return earlier, turn
    rounds[setup.station].append((number, read))
    return number, 0.0


def _mean(repeats: list[WeightedObservation], start: str, end: str, number: int) -> WeightedObservation:
    kind, values = repeats[0].kind, [repeat.value for repeat in repeats]
    mean = math.fsum(values) / len(values) if kind == "distance" else mean_angle(values)
    offsets = values if kind == "distance" else [signed(value - mean) for value in values]
    scatter = max(max(offsets) - min(offsets), *(repeat.scatter for repeat in repeats))
    entries = tuple(sorted({ref for repeat in repeats for ref in repeat.entries}))
    sigma, source = max((repeat.sigma, repeat.source) for repeat in repeats)
    contested = any(repeat.contested for repeat in repeats)
    return WeightedObservation(kind, start, end, mean, sigma, source, entries, contested, scatter, round=number)


def approximate_places(
    means: Sequence[WeightedObservation], known: Mapping[str, Position], weights: Weights
) -> dict[str, Position]:
    """The known points, and approximate coordinates for all others that the means reach."""
    # Most jobs never need these.
    from jalon.adjustment.approximate.growth import ObservationGraph
    from jalon.adjustment.approximate.plane import PlaneApproximation

    rounds: dict[tuple[int, str], dict[str, float]] = {}
    for mean in means:
        if mean.round:
            rounds.setdefault((mean.round, mean.start), {})[mean.end] = mean.value
    bearings, lengths = ([mean[1:4] for mean in means if mean.kind == kind] for kind in ("bearing", "distance"))
    graph = ObservationGraph([(at, read) for (_, at), read in rounds.items()], bearings, lengths, weights)
    return PlaneApproximation(graph).approximate(known)


def groups(means: Sequence[WeightedObservation], unknown: Collection[str]) -> list[list[WeightedObservation]]:
    """The means of each set of unknown points that move each other. A round's orientation joins its targets."""
    leaders: dict[str | int, str | int] = {}

    def leader(node: str | int) -> str | int:
        while (above := leaders.setdefault(node, node)) != node:
            leaders[node] = leaders[above]
            node = above
        return node

    def nodes(mean: WeightedObservation) -> list[str | int]:
        return [*(end for end in (mean.start, mean.end) if end in unknown), *([mean.round] if mean.round else [])]

    for first, *others in map(nodes, means):
        for other in others:
            leaders[leader(other)] = leader(first)
    found: dict[str | int, list[WeightedObservation]] = {}
    for mean in means:
        found.setdefault(leader(nodes(mean)[0]), []).append(mean)
    return list(found.values())
