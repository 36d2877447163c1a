"""Writes a simulated plane network as Gama XML: directions and distances, about ten for each point."""

import argparse
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

SPACING = 100.0
DIRECTION_CC, DISTANCE_MM = 10.0, 3.0
START_ERROR = 0.03
POINTS_PER_FIXED = 100

# For each station, its targets and whether each is ranged as well as sighted.
Sights = list[list[tuple[int, bool]]]


def _grid(count: int, steps: Mapping[tuple[int, int], bool]) -> tuple[NDArray[np.float64], Sights]:
    """A square grid. Each point sights the neighbours at these `steps`, and ranges those marked True."""
    side = math.ceil(math.sqrt(count))
    cells = np.column_stack(np.divmod(np.arange(count), side))
    sights = [
        [
            (target, ranged)
            for (down, across), ranged in steps.items()
            if 0 <= column + across < side and 0 <= (target := (row + down) * side + column + across) < count
        ]
        for row, column in cells.tolist()
    ]
    return cells * SPACING, sights


def regular(count: int, dice: np.random.Generator) -> tuple[NDArray[np.float64], Sights]:
    """A square grid. Each point sights its eight neighbours, and ranges two."""
    steps = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
    places, sights = _grid(count, {step: step in ((0, 1), (1, 0)) for step in steps})
    return places + dice.uniform(-10, 10, (count, 2)), sights


def braced(count: int, dice: np.random.Generator) -> tuple[NDArray[np.float64], Sights]:
    """A distorted grid with one diagonal in each cell, seen from one end. Every sight is ranged."""
    places, sights = _grid(count, dict.fromkeys([(-1, 0), (1, 0), (0, -1), (0, 1), (1, 1)], True))
    return places + dice.uniform(-30, 30, (count, 2)), sights


def irregular(count: int, dice: np.random.Generator) -> tuple[NDArray[np.float64], Sights]:
    """Dense villages in open country, triangulated. Every side is ranged, and a third of them from both ends."""
    extent = SPACING * math.sqrt(count)
    villages = dice.uniform(0, extent, (max(count // 200, 1), 2))
    houses = villages[dice.integers(len(villages), size=count)] + dice.normal(0, 1.5 * SPACING, (count, 2))
    places = dice.permutation(np.vstack([houses, dice.uniform(0, extent, (count, 2))]))
    crowded = KDTree(places).query_pairs(8.0, output_type="ndarray")[:, 1]
    places = np.delete(places, crowded, axis=0)[:count]
    bounds, neighbours = Delaunay(places).vertex_neighbor_vertices
    sights = [
        [(target, at < target or (at + target) % 3 == 0) for target in neighbours[bounds[at] : bounds[at + 1]].tolist()]
        for at in range(count)
    ]
    return places, sights


SHAPES = {"regular": regular, "braced": braced, "irregular": irregular}


def network_lines(shape: str, count: int, seed: int = 1) -> Iterator[str]:
    dice = np.random.default_rng(seed)
    places, sights = SHAPES[shape](count, dice)
    truth = (places + np.array([1_200_000, 2_600_000])).round(4).tolist()
    fixed = set(dice.choice(count, max(count // POINTS_PER_FIXED, 3), replace=False).tolist())
    yield '<?xml version="1.0" ?>\n<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">\n'
    yield '<network axes-xy="ne" angles="left-handed">\n<parameters sigma-apr="1" sigma-act="apriori" />\n'
    yield f'<points-observations direction-stdev="{DIRECTION_CC}" distance-stdev="{DISTANCE_MM}">\n'
    for at, place in enumerate(truth):
        x, y = place if at in fixed else place + dice.normal(0, START_ERROR, 2)
        yield f'<point id="P{at}" x="{x:.4f}" y="{y:.4f}" {"fix" if at in fixed else "adj"}="xy" />\n'
    for at, targets in enumerate(sights):
        # Gama takes good directions for outliers in a round that is oriented near 200 gon, and leaves them out.
        zero = dice.uniform(10, 190) + 200 * dice.integers(2)
        yield f'<obs from="P{at}">\n'
        for target, ranged in targets:
            north, east = truth[target][0] - truth[at][0], truth[target][1] - truth[at][1]
            gon = math.atan2(east, north) * 200 / math.pi - zero + dice.normal(0, DIRECTION_CC / 1e4)
            yield f'<direction to="P{target}" val="{gon % 400:.5f}" />\n'
            if ranged:
                metres = math.hypot(east, north) + dice.normal(0, DISTANCE_MM / 1e3)
                yield f'<distance to="P{target}" val="{metres:.4f}" />\n'
        yield "</obs>\n"
    yield "</points-observations>\n</network>\n</gama-local>\n"


def write_network(path: Path, shape: str, count: int) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(network_lines(shape, count))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shape", choices=SHAPES)
    parser.add_argument("points", type=int)
    parser.add_argument("file", type=Path)
    arguments = parser.parse_args()
    write_network(arguments.file, arguments.shape, arguments.points)
