"""Evens out the newest approximate points, before their errors can grow from one wave to the next."""

from collections.abc import Mapping, Sequence

import numpy as np

from jalon.adjustment.solver.cholesky import Factor, Front, plan_fronts
from jalon.adjustment.solver.design import Design, Floats, Indices
from jalon.adjustment.solver.ordering import dissect_graph

_STEPS = 3
# An observation that misses by this share of its side counts half.
_HALF_WEIGHT = 0.01


def settle(
    placed: Mapping[str, complex],
    moving: Sequence[str],
    sights: Sequence[tuple[str, str, int, complex]],
    lengths: Sequence[tuple[str, str, float]],
) -> tuple[dict[str, complex], dict[int, complex]]:
    """New places for `moving`, and a turn for each round. A sight is station, target, round and heading."""
    numbers = {point: number for number, point in enumerate(moving)}
    rounds: dict[int, int] = {}
    start, end = (
        np.array([numbers.setdefault(point, len(numbers)) for point in ends], dtype=int)
        for ends in (
            [sight[0] for sight in sights] + [side[0] for side in lengths],
            [sight[1] for sight in sights] + [side[1] for side in lengths],
        )
    )
    round_of = np.array([rounds.setdefault(sight[2], len(rounds)) for sight in sights], dtype=int)
    headings, measured = np.array([sight[3] for sight in sights]), np.array([side[2] for side in lengths])
    places, turns = np.array([placed[point] for point in numbers]), np.zeros(len(rounds))
    count, angular, lines = len(moving), len(sights), np.arange(len(start))
    unknowns = 2 * count + len(rounds)
    # Each observation's unknowns: two of its end, two of its start, and its round's turn; or -1 for what stays.
    slots = np.full((len(lines), 5), -1, dtype=np.intp)
    for at, ends in ((0, end), (2, start)):
        slots[ends < count, at : at + 2] = 2 * ends[ends < count, None] + (0, 1)
    slots[:angular, 4] = 2 * count + round_of
    spots = np.concatenate([places[:count], np.zeros(len(rounds))])
    spots[count + round_of] = places[start[:angular]]
    column_of, columns, fronts = _plan(slots, count, np.column_stack([spots.real, spots.imag]))
    for _ in range(_STEPS):
        side = places[end] - places[start]
        reach = np.maximum(np.abs(side), 1e-3)
        normal = side / reach * np.where(lines < angular, 1j, 1)
        across = np.angle(headings * np.exp(1j * turns[round_of]) * side[:angular].conj()) * reach[:angular]
        miss = np.concatenate([across, measured - reach[angular:]])
        root = 1 / (1 + (miss / reach / _HALF_WEIGHT) ** 2)
        terms = np.column_stack([normal.real, normal.imag, -normal.real, -normal.imag, -reach])
        terms *= root[:, None] * (slots >= 0)
        design = Design(columns, terms, miss * root, root**2, reach, unknowns)
        # The damping holds whatever these observations leave loose. Its second part outweighs rounding in long sights.
        damping = 1e-6 + 1e-12 * np.bincount(columns.ravel(), terms.ravel() ** 2, unknowns).astype(float)
        step = Factor(fronts, design, damping).solve(design.gather(design.misclosure[:, None]))[column_of, 0]
        places[:count] += step[: 2 * count : 2] + 1j * step[1 : 2 * count : 2]
        turns += step[2 * count :]
    return (
        dict(zip(moving, places[:count].tolist(), strict=True)),
        dict(zip(rounds, np.exp(1j * turns).tolist(), strict=True)),
    )


def _plan(slots: Indices, points: int, spots: Floats) -> tuple[Indices, Indices, list[Front]]:
    """Each unknown's column, each observation's columns, and the fronts. `spots` are the points', then the rounds'."""
    unknowns = np.arange(points + len(spots))
    node = np.append(np.where(unknowns < 2 * points, unknowns // 2, unknowns - points), -1)
    first, second = node[slots[:, (0, 0, 2)]].ravel(), node[slots[:, (2, 4, 4)]].ravel()
    linked = (first >= 0) & (second >= 0) & (first != second)
    ordered, bounds = dissect_graph(unknowns, node, first[linked], second[linked], spots)
    column_of = np.argsort(ordered)
    columns = np.append(column_of, len(unknowns))[slots]
    earliest = columns.min(axis=1)
    columns = np.where(slots >= 0, columns, earliest[:, None])
    return column_of, columns, plan_fronts(columns, earliest, bounds)
