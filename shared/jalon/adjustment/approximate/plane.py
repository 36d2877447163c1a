"""Approximate plane coordinates for a network, grown outwards from its known points."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jalon.adjustment.approximate.growth import Growth, ObservationGraph
from jalon.geometry.plane import Position

# The base of a figure that is drawn without any measured length.
_ASSUMED_BASE = 100.0


class _Fit(NamedTuple):
    """A similarity that takes `source` to `target`, and turns and stretches by `factor`."""

    source: complex
    target: complex
    factor: complex

    def apply(self, place: complex) -> complex:
        return self.target + (place - self.source) * self.factor


class PlaneApproximation:
    """Finds approximate plane coordinates from the observations of a graph."""

    def __init__(self, graph: ObservationGraph) -> None:
        self._graph = graph

    def approximate(self, known: Mapping[str, Position], *, free: bool = False) -> dict[str, Position]:
        """The known points, and all others that can be reached.

        Where no point can be fixed from known ones, a figure is drawn on a base of its own, and fitted
        to the known points that it reaches. That solves the two-point problem and its larger kin.
        If `free`, a part with fewer than two known points gets the origin, bearing and scale that it lacks.
        """
        growth = Growth(self._graph, on_grid=True, to_scale=True)
        growth.grow({point: complex(north, east) for point, (east, north) in known.items()})
        self._draw(growth)
        if free and not self._graph.points <= growth.placed.keys():
            for part in self._graph.parts():
                self._set_down(growth, part)
            self._draw(growth)
        growth.review()
        return {point: Position(place.imag, place.real) for point, place in growth.placed.items()}

    def _draw(self, growth: Growth) -> None:
        placed, count = growth.placed, 0
        while count < len(placed) and (missing := self._graph.points - placed.keys()):
            count = len(placed)
            for figures in self._figures(sorted(missing), placed, enough=placed):
                fits = [(fit, figure) for figure in figures if (fit := self._fit(figure, placed))]
                fits.sort(key=lambda pair: _misfit(pair[0], pair[1], placed))
                # Lengths alone fit a mirror image too, and then nothing is guessed.
                if len(fits) == 1 or (fits and _misfit(*fits[1], placed) > 0.1 + 5 * _misfit(*fits[0], placed)):
                    fit, figure = fits[0]
                    growth.grow({point: fit.apply(place) for point, place in figure.items() if point not in placed})

    def _set_down(self, growth: Growth, part: Sequence[str]) -> None:
        placed = growth.placed
        if len(anchors := [point for point in part if point in placed]) > 1:
            return
        found = (figures[0] for figures in self._figures(part, {}))
        figure = max(
            (candidate for candidate in found if all(point in candidate for point in anchors)), key=len, default=None
        )
        if figure is None:
            if not anchors:
                growth.grow({part[0]: 0j})
            return
        anchor = anchors[0] if anchors else next(iter(figure))
        factor = (self._turn(figure) or 1) * (self._scale(figure) or 1)
        fit = _Fit(figure[anchor], placed.get(anchor, 0j), factor)
        growth.grow({point: fit.apply(place) for point, place in figure.items() if point not in placed})

    def _figures(
        self, starts: Sequence[str], placed: Mapping[str, complex], enough: Mapping[str, complex] | None = None
    ) -> Iterator[list[dict[str, complex]]]:
        """Figures in local coordinates, each grown from a base. One from three lengths comes with its mirror image."""
        drawn: set[str] = set()
        for seeds, to_scale in self._bases(starts):
            if next(iter(seeds[0])) in placed or drawn.issuperset(seeds[0]):
                continue
            growths = [Growth(self._graph, on_grid=False, to_scale=to_scale) for _ in seeds]
            for growth, seed in zip(growths, seeds, strict=True):
                growth.grow(seed, enough)
            best = max(growth.confirmed for growth in growths)
            figures = [growth.placed for growth in growths if growth.confirmed == best]
            if len(figures[0]) > len(seeds[0]):
                drawn.update(figures[0])
            yield figures

    def _bases(self, starts: Sequence[str]) -> Iterator[tuple[list[dict[str, complex]], bool]]:
        graph = self._graph
        for start, end in graph.sights(starts):
            if length := graph.lengths[start].get(end):
                yield [{start: 0j, end: complex(length)}], True
        for start, end in graph.sights(starts):
            if any(start in graph.directions[back] for back in graph.rounds_at[end]):
                yield [{start: 0j, end: complex(_ASSUMED_BASE)}], False
        for start in starts:
            for end, base in graph.lengths[start].items():
                for apex in sorted(graph.lengths[start].keys() & graph.lengths[end].keys())[:3]:
                    near, far = graph.lengths[start][apex], graph.lengths[end][apex]
                    along = (base**2 + near**2 - far**2) / (2 * base)
                    if abs(along) < 0.97 * near:
                        across = math.sqrt(near**2 - along**2)
                        yield [{start: 0j, end: base + 0j, apex: along + side * across} for side in (1j, -1j)], True
                        break
                else:
                    yield [{start: 0j, end: complex(base)}], True

    def _fit(self, figure: Mapping[str, complex], placed: Mapping[str, complex]) -> _Fit | None:
        common = [point for point in figure if point in placed]
        if len(common) == 1:
            turn, scale = self._turn(figure), self._scale(figure)
            return _Fit(figure[common[0]], placed[common[0]], turn * scale) if turn and scale else None
        if not common:
            return None
        source, target = (sum(places[point] for point in common) / len(common) for places in (figure, placed))
        product = sum((figure[point] - source).conjugate() * (placed[point] - target) for point in common)
        if abs(product) < 1e-12:
            return None
        return _Fit(source, target, product / sum(abs(figure[point] - source) ** 2 for point in common))

    def _turn(self, figure: Mapping[str, complex]) -> complex | None:
        """The rotation that brings a figure onto the bearings observed within it."""
        total = sum(
            towards * (figure[end] - place).conjugate()
            for start, place in figure.items()
            for end, towards in self._graph.bearings[start].items()
            if end in figure
        )
        return cmath.rect(1, cmath.phase(total)) if total else None

    def _scale(self, figure: Mapping[str, complex]) -> float | None:
        ratios = sorted(
            length / abs(figure[end] - place)
            for start, place in figure.items()
            for end, length in self._graph.lengths[start].items()
            if figure.get(end, place) != place
        )
        return ratios[len(ratios) // 2] if ratios else None


def _misfit(fit: _Fit, figure: Mapping[str, complex], placed: Mapping[str, complex]) -> float:
    return max(abs(fit.apply(place) - placed[point]) for point, place in figure.items() if point in placed)
