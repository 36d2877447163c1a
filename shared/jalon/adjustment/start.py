"""Approximate plane coordinates for a network, from closed forms alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jalon.geometry.angles import mean_angle
from jalon.geometry.figures import Circle, Figure, Precision, Ray, fix
from jalon.geometry.plane import Position, bearing, distance
from jalon.geometry.resection import helmert

# The base of a figure that is drawn without any measured length.
_ASSUMED_BASE = 100.0


class Round(NamedTuple):
    """Directions from one station, with one unknown zero."""

    station: str
    directions: Mapping[str, float]


class Side(NamedTuple):
    """A bearing, or a horizontal length."""

    start: str
    end: str
    value: float


class Sketch:
    def __init__(
        self, rounds: Sequence[Round], bearings: Iterable[Side], lengths: Iterable[Side], precision: Precision
    ) -> None:
        self._precision = precision
        self._rounds = rounds
        self._rounds_at: defaultdict[str, list[Round]] = defaultdict(list)
        self._rounds_to: defaultdict[str, list[Round]] = defaultdict(list)
        self._bearings: defaultdict[str, dict[str, float]] = defaultdict(dict)
        self._lengths: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for directions in rounds:
            self._rounds_at[directions.station].append(directions)
            for target in directions.directions:
                self._rounds_to[target].append(directions)
        for start, end, value in bearings:
            self._bearings[end][start], self._bearings[start][end] = value, value + math.pi
        for start, end, value in lengths:
            self._lengths[end][start] = self._lengths[start][end] = value

    def approximate(self, known: Mapping[str, Position]) -> dict[str, Position]:
        """The known points, and all others that can be reached.

        Where no point can be fixed from known ones, a figure is drawn on a base of its own, and fitted
        to the known points that it reaches. That solves the two-point problem and its larger kin.
        """
        placed = dict(known)
        self._grow(placed, known, on_grid=True, to_scale=True)
        drawn: set[str] = set()
        for start, end, length in self._bases() if len(known) > 1 else ():
            if start in placed or (start in drawn and end in drawn):
                continue
            local = {start: Position(0.0, 0.0), end: Position(0.0, length or _ASSUMED_BASE)}
            self._grow(local, [start, end], on_grid=False, to_scale=length is not None, enough=placed)
            common = [point for point in local if point in placed]
            if len(common) > 1 and (fit := helmert([local[p] for p in common], [placed[p] for p in common])):
                placed |= {point: fit.apply(position) for point, position in local.items() if point not in placed}
                self._grow(placed, local, on_grid=True, to_scale=True)
            elif len(local) > 2:
                drawn |= local.keys()
        return placed

    def _bases(self) -> Iterator[tuple[str, str, float | None]]:
        sides = [(r.station, target) for r in self._rounds for target in r.directions if target != r.station]
        yield from ((start, end, self._lengths[start][end]) for start, end in sides if end in self._lengths[start])
        yield from ((a, b, None) for a, b in sides if any(a in back.directions for back in self._rounds_at[b]))

    def _grow(
        self,
        placed: dict[str, Position],
        fresh: Iterable[str],
        *,
        on_grid: bool,
        to_scale: bool,
        enough: Mapping[str, Position] | None = None,
    ) -> None:
        while fresh:
            reached = {}
            for point in sorted({near for new in fresh for near in self._neighbours(new)} - placed.keys()):
                figure = self._figure(point, placed, on_grid=on_grid, to_scale=to_scale)
                if figure.conditions > 1 and (found := fix(figure, self._precision)) and not found.other:
                    reached[point] = found.position
            placed |= reached
            fresh = reached
            if enough and sum(point in enough for point in placed) > 2:
                return

    def _neighbours(self, point: str) -> Iterator[str]:
        for directions in (*self._rounds_at[point], *self._rounds_to[point]):
            yield directions.station
            yield from directions.directions
        yield from (*self._bearings[point], *self._lengths[point])

    def _figure(self, point: str, placed: Mapping[str, Position], *, on_grid: bool, to_scale: bool) -> Figure:
        rays = [Ray(placed[p], value) for p, value in self._bearings[point].items() if on_grid and p in placed]
        for station, directions in self._rounds_to[point]:
            if station in placed and (known := [(placed[p], value) for p, value in directions.items() if p in placed]):
                zeros = [bearing(placed[station], target) - value for target, value in known]
                weights = [distance(placed[station], target) + 1e-9 for target, _ in known]
                rays.append(Ray(placed[station], mean_angle(zeros, weights) + directions[point]))
        circles = [Circle(placed[p], value) for p, value in self._lengths[point].items() if to_scale and p in placed]
        rounds = (
            [Ray(placed[p], value) for p, value in own.items() if p in placed] for _, own in self._rounds_at[point]
        )
        return Figure(rays, circles, [directions for directions in rounds if len(directions) > 1])
