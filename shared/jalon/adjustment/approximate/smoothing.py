"""Evens out the newest approximate points, before their errors can grow from one wave to the next."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import coo_array, eye_array  # type: ignore[import-untyped, unused-ignore]
from scipy.sparse.linalg import splu  # type: ignore[import-untyped, unused-ignore]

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
    for _ in range(_STEPS):
        side = places[end] - places[start]
        reach = np.maximum(np.abs(side), 1e-3)
        normal = side / reach * np.where(lines < angular, 1j, 1)
        across = np.angle(headings * np.exp(1j * turns[round_of]) * side[:angular].conj()) * reach[:angular]
        miss = np.concatenate([across, measured - reach[angular:]])
        root = 1 / (1 + (miss / reach / _HALF_WEIGHT) ** 2)
        rows, columns, values = [lines[:angular]], [2 * count + round_of], [-(reach * root)[:angular]]
        for ends, sign in ((end, 1), (start, -1)):
            loose = ends < count
            for axis, part in enumerate((normal.real, normal.imag)):
                rows.append(lines[loose])
                columns.append(2 * ends[loose] + axis)
                values.append((sign * part * root)[loose])
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        design = coo_array(entries, shape=(len(lines), unknowns)).tocsr()
        # The damping holds whatever these observations leave loose.
        normals = (design.T @ design + 1e-6 * eye_array(unknowns)).tocsc()
        # Normal equations need no pivoting, which would fill the factors in.
        factors = splu(normals, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        step = factors.solve(design.T @ (miss * root))
        places[:count] += step[: 2 * count : 2] + 1j * step[1 : 2 * count : 2]
        turns += step[2 * count :]
    return (
        dict(zip(moving, places[:count].tolist(), strict=True)),
        dict(zip(rounds, np.exp(1j * turns).tolist(), strict=True)),
    )
