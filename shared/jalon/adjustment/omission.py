"""Takes points and observations out of a network, and says which and why."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jalon.adjustment.network import VERTICAL, Correlation, Network, NetworkPoint, SingularNetworkError

_SPATIAL = frozenset({"slope", "zenith"})


class LeftOut(NamedTuple):
    """A point's `position`, `height` or `round` that takes no part, and how many observations went with it."""

    point: str
    part: str
    reason: str
    observations: int


class Remainder(NamedTuple):
    """What is left of a network. `rows` are the former indexes of its observations."""

    network: Network
    rows: Sequence[int]
    left_out: list[LeftOut]


def subnetwork(network: Network, points: Mapping[str, NetworkPoint], rows: Sequence[int]) -> Network:
    """The network of these points and observations, which keep their correlations with each other."""
    number = {row: at for at, row in enumerate(rows)} if network.correlations else {}
    correlations = []
    for members, matrix in network.correlations:
        if len(kept := [at for at, row in enumerate(members) if row in number]) > 1:
            correlations.append(Correlation([number[members[at]] for at in kept], matrix[kept][:, kept]))
    return Network(points, [network.observations[row] for row in rows], correlations)


def without_unused(network: Network, reasons: Mapping[tuple[str, str], str] | None = None) -> Remainder:
    """Leaves out the observations that need a position or a height that is neither fixed nor adjusted."""
    position = "position", {None, *(point for point, member in network.points.items() if member.plane)}
    height = "height", {None, *(point for point, member in network.points.items() if member.vertical)}
    needs: dict[str, Sequence[tuple[str, set[str | None]]]]
    needs = dict.fromkeys(VERTICAL, (height,)) | dict.fromkeys(_SPATIAL, (position, height))
    counts, rows, usual = Counter(dict.fromkeys(reasons or (), 0)), [], [position]
    for row, o in enumerate(network.observations):
        for part, usable in needs.get(o.kind, usual):
            if o.start not in usable or o.end not in usable or o.back not in usable:
                counts.update((end, part) for end in (o.start, o.end, o.back) if end and end not in usable)
                break
        else:
            rows.append(row)
    left_out = [
        LeftOut(*key, (reasons or {}).get(key, "is neither fixed nor adjusted"), count) for key, count in counts.items()
    ]
    whole = len(rows) == len(network.observations)
    return Remainder(network if whole else subnetwork(network, network.points, rows), rows, left_out)


def without_idle_rounds(network: Network) -> Remainder:
    """Leaves out the rounds that read one target several times and no other. They place nothing, yet would count."""
    observations, rounds = network.observations, defaultdict(list)
    for row, o in enumerate(observations):
        if o.kind == "direction":
            rounds[o.round].append(row)
    idle = [
        rows
        for rows in rounds.values()
        if len(rows) > 1
        and (end := observations[rows[0]].end) == observations[rows[1]].end
        and all(observations[row].end == end for row in rows)
    ]
    dropped = {row for rows in idle for row in rows}
    if len(dropped) in (0, len(observations)):
        return Remainder(network, range(len(observations)), [])
    kept = [row for row in range(len(observations)) if row not in dropped]
    left_out = [LeftOut(observations[rows[0]].start, "round", "has only one target", len(rows)) for rows in idle]
    return Remainder(subnetwork(network, network.points, kept), kept, left_out)


def without_loose(network: Network, error: SingularNetworkError) -> Remainder:
    """Leaves out the positions and heights that made a network singular, with the observations that need them."""
    points, reasons = dict(network.points), {}
    for point, lack in zip(error.points, error.lacks, strict=True):
        if point in error.heights:
            points[point], part = points[point]._replace(height=None, vertical=None), "height"
        else:
            points[point], part = points[point]._replace(east=None, north=None, plane=None), "position"
        reasons[point, part] = f"has {lack}"
    return without_unused(Network(points, network.observations, network.correlations), reasons)
