"""Approximate heights, and points that only slope distances fix."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import combinations, islice
from typing import NamedTuple

from jalon.adjustment.network import Observation
from jalon.geometry.plane import Position
from jalon.geometry.symmetric import SymmetricMatrix

_Vector = tuple[float, ...]
_MOST_TRIPLES = 20


class _Sphere(NamedTuple):
    centre: _Vector
    radius: float
    sigma: float


def carry_heights(heights: dict[str, float], rises: Iterable[tuple[str, str, float]], *, free: bool) -> None:
    """Adds to `heights` all that the rises reach. If `free`, a part without any starts from zero."""
    links = defaultdict(list)
    for start, end, rise in rises:
        links[start].append((end, -rise))
        links[end].append((start, rise))

    def spread(reached: list[str]) -> None:
        for point in reached:
            for near, _ in links[point]:
                if near not in heights:
                    votes = sorted(heights[other] + rise for other, rise in links[near] if other in heights)
                    heights[near] = votes[len(votes) // 2]
                    reached.append(near)

    spread([point for point in links if point in heights])
    for point in links if free else ():
        if point not in heights:
            heights[point] = 0.0
            spread([point])


def cut_spheres(places: dict[str, Position], heights: dict[str, float], slopes: Iterable[Observation]) -> None:
    """Adds the points whose slope distances to known ones leave only one place."""
    links = defaultdict(list)
    for slope in slopes:
        if slope.end:
            links[slope.start].append((slope.end, slope.end_height - slope.start_height, slope))
            links[slope.end].append((slope.start, slope.start_height - slope.end_height, slope))
    queue = deque(links)
    while queue:
        if (point := queue.popleft()) in places and point in heights:
            continue
        spheres = [
            _Sphere((*places[other], heights[other] + lift), slope.value, slope.sigma)
            for other, lift, slope in links[point]
            if other in places and other in heights
        ]
        pairs = _on_plumb_line(places[point], spheres) if point in places else _on_three(spheres)
        if found := next(filter(None, (_decided(pair, spheres) for pair in pairs)), None):
            places.setdefault(point, Position(*found[:2]))
            heights.setdefault(point, found[2])
            queue.extend(other for other, _, _ in links[point])


def _on_plumb_line(place: Position, spheres: Sequence[_Sphere]) -> Iterable[list[_Vector]]:
    for centre, radius, _ in spheres:
        if (squared := radius**2 - math.dist(place, centre[:2]) ** 2) > 0:
            yield [(*place, centre[2] + side * math.sqrt(squared)) for side in (1, -1)]


def _on_three(spheres: Sequence[_Sphere]) -> Iterable[list[_Vector]]:
    for first, second, third in islice(combinations(spheres, 3), _MOST_TRIPLES):
        u, v = ([b - a for a, b in zip(first.centre, sphere.centre, strict=True)] for sphere in (second, third))
        products = SymmetricMatrix.of_rows(u, v)
        if (area := products.determinant) <= 1e-3 * products.ee * products.nn:
            continue
        on_u = (first.radius**2 - second.radius**2 + products.ee) / 2
        on_v = (first.radius**2 - third.radius**2 + products.nn) / 2
        s, t = products.solve(on_u, on_v)
        if (squared := first.radius**2 - s * on_u - t * on_v) > 0:
            normal = [u[at - 2] * v[at - 1] - u[at - 1] * v[at - 2] for at in range(3)]
            yield [
                tuple(first.centre[at] + s * u[at] + t * v[at] + side * normal[at] for at in range(3))
                for side in (math.sqrt(squared / area), -math.sqrt(squared / area))
            ]


def _decided(pair: list[_Vector], spheres: Sequence[_Sphere]) -> _Vector | None:
    (least, best), (most, _) = sorted(
        (sum(((math.dist(place, centre) - radius) / max(sigma, 1e-6)) ** 2 for centre, radius, sigma in spheres), place)
        for place in pair
    )
    return best if most > 4 * least + 100 else None
