"""The order of elimination: nested dissection on the coordinates (George 1973)."""

import numpy as np

from jalon.adjustment.solver.arrays import DIRECTION, NetworkArrays
from jalon.adjustment.solver.design import Floats, Indices

# Up to this many unknowns, one dense block is quicker than any ordering.
DENSE = 120
# The most points and rounds in a piece that is not cut again.
LEAF = 64
# A mesh of n nodes is cut by about √n of them. So many times more suggests that positions do not follow the sights.
_WIDE = 4


def dissect(table: NetworkArrays) -> tuple[Indices, list[int]]:
    """The adjusted slots in order, and the bounds of the groups that are eliminated together."""
    slots = np.flatnonzero(table.adjusted)
    if len(slots) <= DENSE:
        return slots, [0, len(slots)] if len(slots) else [0]
    # A node is a point with all its coordinates, or a round's orientation.
    points, everything = len(table.names), np.arange(len(table.given))
    owner = np.where(everything < table.coordinates, everything // 3, everything - 2 * points)
    node = np.append(np.where(table.adjusted, owner, -1), -1)
    count = int(owner[-1]) + 1
    ends = node[table.slots[:, (0, 2, 4, 5)]]
    keys = []
    for a, b in ((0, 1), (0, 2), (1, 2), (0, 3), (2, 3)):
        low, high = np.minimum(ends[:, a], ends[:, b]), np.maximum(ends[:, a], ends[:, b])
        keys.append((low * count + high)[(low >= 0) & (low != high)])
    first, second = np.divmod(distinct(np.concatenate(keys)), count)

    places = np.zeros((count, 2))
    places[:points] = table.given[: table.coordinates].reshape(-1, 3)[:, :2]
    directions = table.kind == DIRECTION
    places[owner[table.slots[directions, 4]]] = places[table.start[directions]]
    nodes = distinct(node[slots])
    if np.isnan(places[nodes]).any() or not np.ptp(places[nodes], axis=0).any():
        places = _places_by_steps(count, first, second)
    return dissect_graph(slots, node, first, second, places)


def dissect_graph(
    slots: Indices, node: Indices, first: Indices, second: Indices, places: Floats
) -> tuple[Indices, list[int]]:
    """As `dissect`, for any graph. `node` is each slot's node, and links run from the nodes `first` to `second`."""
    nodes, count = distinct(node[slots]), len(places)
    groups: list[Indices] = []
    _cut(nodes, first, second, places.copy(), np.zeros(count, dtype=np.intp), groups)

    rank = np.zeros(count, dtype=np.intp)
    rank[np.concatenate(groups)] = np.arange(len(nodes))
    ordered = slots[np.argsort(rank[node[slots]], kind="stable")]
    bounds = np.searchsorted(rank[node[ordered]], np.cumsum([0, *map(len, groups)]))
    return ordered, bounds.tolist()


def distinct(numbers: Indices) -> Indices:
    """The sorted distinct numbers. np.unique would load numpy.ma, which takes longer than a small adjustment."""
    ordered = np.sort(numbers, axis=None)
    keep = np.ones(len(ordered), dtype=bool)
    keep[1:] = ordered[1:] != ordered[:-1]
    return ordered[keep]


def _cut(nodes: Indices, first: Indices, second: Indices, places: Floats, side: Indices, groups: list[Indices]) -> None:
    """Appends the groups of these nodes. `side` is room for a number for each node of the whole graph."""
    if len(nodes) <= LEAF:
        groups += [nodes] if len(nodes) else []
        return
    upper, separator = _halve(nodes, first, second, places[nodes], side)
    if len(separator) > max(LEAF, _WIDE * len(nodes) ** 0.5):
        # Parts may lie on top of each other, or a traverse may cross itself.
        spots = _places_by_steps(len(nodes), np.searchsorted(nodes, first), np.searchsorted(nodes, second))
        other_upper, other_separator = _halve(nodes, first, second, spots, side)
        if 2 * len(other_separator) < len(separator):
            places[nodes], upper, separator = spots, other_upper, other_separator
    side[nodes], side[upper], side[separator] = 0, 1, 2
    node_side, at_first, at_second = side[nodes], side.take(first), side.take(second)
    for half in (0, 1):
        inside = np.flatnonzero((at_first == half) & (at_second == half))
        _cut(nodes[node_side == half], first[inside], second[inside], places, side, groups)
    groups += [separator] if len(separator) else []


def _halve(nodes: Indices, first: Indices, second: Indices, spots: Floats, rank: Indices) -> tuple[Indices, Indices]:
    """The upper half of the nodes along their longer extent, and the nodes that would separate the halves."""
    along = max(spots.T, key=lambda axis: axis.max() - axis.min())
    ordered, count = nodes[along.argsort(kind="stable")], len(nodes)
    rank[ordered] = np.arange(count)
    a, b = rank.take(first), rank.take(second)
    low, high = np.minimum(a, b), np.maximum(a, b)
    # The very middle may zigzag through a row of points. Near it, cut after the node that the fewest links pass.
    passing = (np.bincount(low, minlength=count) - np.bincount(high, minlength=count)).cumsum()
    near = np.arange(count * 2 // 5, min(count * 3 // 5 + 1, count - 1))
    last = near[(passing[near] + np.abs(near + 1 - count // 2) / count).argmin()]
    crossing = np.flatnonzero((low <= last) & (high > last))
    return ordered[last + 1 :], ordered[_cover(low[crossing], high[crossing])]


def _cover(left: Indices, right: Indices) -> Indices:
    """Few nodes that touch every sight across a cut. Taking the busier end keeps a station, not its targets."""
    (lefts, at_left), (rights, at_right) = _tally(left), _tally(right)
    return min(lefts, rights, distinct(np.where(at_left >= at_right, left, right)), key=len)


def _tally(numbers: Indices) -> tuple[Indices, Indices]:
    """The distinct numbers, and how often each of `numbers` occurs."""
    found = distinct(numbers)
    among = found.searchsorted(numbers)
    return found, np.bincount(among)[among]


def _places_by_steps(count: int, first: Indices, second: Indices) -> Floats:
    """Stand-ins for positions that are missing or of no use: the steps along the lines from two far corners."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for a, b in zip(first.tolist(), second.tolist(), strict=True):
        neighbours[a].append(b)
        neighbours[b].append(a)

    def steps_from(origin: int) -> dict[int, int]:
        steps, queue = {origin: 0}, [origin]
        for node in queue:
            for near in neighbours[node]:
                if near not in steps:
                    steps[near] = steps[node] + 1
                    queue.append(near)
        return steps

    places, offset = np.full((count, 2), -1.0), 0
    for node in range(count):
        if places[node, 0] < 0:
            along = steps_from(next(reversed(steps_from(node))))
            reached = list(along)
            across = steps_from(reached[len(reached) // 2])
            across = steps_from(max(reached, key=lambda n: min(along[n], across[n])))
            places[reached] = [(offset + along[n], across[n]) for n in reached]
            offset += along[reached[-1]] + 1
    return places


def connected_parts(count: int, first: Indices, second: Indices) -> Indices:
    """For each of `count` nodes, the lowest one that the links join it to."""
    root = np.arange(count)
    while len(first):
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(root, above := root[root]):
            root = above
        first, second = root[first], root[second]
        first, second = first[first != second], second[first != second]
    return root
