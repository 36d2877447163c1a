"""Adjusts some evidence once for each mistake with free values, and gives the shift that each could hide.

All these adjustments follow from one: a mistake's values are further unknowns, which are eliminated one by one.
"""

from collections.abc import Sequence
from typing import TypeAlias

import jalon.adjustment  # noqa: F401  (It limits numpy's threads.)

# isort: split
import numpy as np
from numpy.typing import NDArray

from jalon.engine.observations.sights import FACE_ALLOWANCE
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import SLOPES, Effect, FreeMistake, unit_effects
from jalon.geometry.plane import Position

Array: TypeAlias = NDArray[np.float64]

# The weights that keep what nothing determines from being singular: σ is 100 m for a point, and 1 km for a mistake.
_LOOSE_POINT, _LOOSE_MISTAKE = 1e-4, 1e-6
# Orientations are counted in metres at this distance, so that all unknowns are of one size.
_USUAL_SIGHT = 50.0


class Shifts:
    """What the `mistakes` could do to the `points`. Arrays have a row for each point and a column for each mistake.

    `shift` is how far the point's coordinates lie from those that the evidence gives if that mistake was made, and
    `sigma` the largest standard deviation of the latter. `plain_sigma` is that without any mistake.
    """

    def __init__(self, evidence: Evidence, mistakes: Sequence[FreeMistake], points: Sequence[str]) -> None:
        self._columns = {point: 2 * at for at, point in enumerate(evidence.places)}
        self._places = np.array(list(evidence.places.values()))
        weights = np.array([1 / row.observation.sigma for row in evidence.rows])
        design, priors = self._design(evidence)
        design *= weights[:, None]
        misfits = np.array([row.misfit.value for row in evidence.rows]) * weights
        inverse: Array = np.linalg.inv(design.T @ design + np.diag(priors)).astype(np.float64, copy=False)
        self._inverse = inverse
        corrections = inverse @ (design.T @ misfits)
        residuals = misfits - design @ corrections

        # Each free value is a column. The unknowns would take up part of it, and the observations show the rest.
        counts = np.array([len(mistake.effects) for mistake in mistakes])
        self._firsts = firsts = counts.cumsum() - counts
        falsified = self._falsified(evidence, mistakes, weights)
        taken = inverse @ (design.T @ falsified)
        shown = falsified - design @ taken
        # Gram–Schmidt makes the values of one mistake independent, each with a σ of 1.
        for rank in range(counts.max()):
            own = firsts[counts > rank] + rank
            seen, moved = shown[:, own], taken[:, own]
            for earlier in range(1, rank + 1):
                overlap = np.einsum("ij,ij->j", shown[:, own - earlier], seen)
                seen, moved = seen - shown[:, own - earlier] * overlap, moved - taken[:, own - earlier] * overlap
            length = np.sqrt(np.einsum("ij,ij->j", seen, seen) + _LOOSE_MISTAKE)
            shown[:, own], taken[:, own] = seen / length, moved / length
        self._taken, values = taken, residuals @ shown

        self._east = east = np.array([self._columns[point] for point in points], dtype=np.intp)
        north = east + 1
        by_east, by_north = taken[east], taken[north]
        self.shift: Array = np.hypot(
            corrections[east, None] - self._by_mistake(by_east * values),
            corrections[north, None] - self._by_mistake(by_north * values),
        )
        plain = inverse[east, east], inverse[east, north], inverse[north, north]
        added = by_east**2, by_east * by_north, by_north**2
        self._covariance = [own[:, None] + self._by_mistake(more) for own, more in zip(plain, added, strict=True)]
        self.sigma: Array = np.sqrt(_eigenvalues(*self._covariance)[0])
        self.plain_sigma: Array = np.sqrt(_eigenvalues(*plain)[0])

    def variances_with(
        self, tapes: Sequence[tuple[str, str]], sigma: float, points: NDArray[np.intp], mistakes: NDArray[np.intp]
    ) -> Array:
        """The variances along both axes of pairs of a point and a mistake: first as now, then with each further tape.

        The shape is (2 axes, 1 + tapes, pairs).
        """
        ends = np.array([[self._columns[end] for end in tape] for tape in tapes], dtype=np.intp).reshape(-1, 2)
        sides = self._places[ends[:, 1] // 2] - self._places[ends[:, 0] // 2]
        sides /= np.hypot(*sides.T)[:, None]
        design, each = np.zeros((len(tapes) + 1, len(self._inverse))), np.arange(1, len(tapes) + 1)
        for axis in (0, 1):
            design[each, ends[:, 1] + axis], design[each, ends[:, 0] + axis] = sides[:, axis], -sides[:, axis]
        spread = design @ self._inverse
        sees, variance = design @ self._taken, sigma**2 + np.einsum("ij,ij->i", spread, design)[:, None]
        variance = variance + self._by_mistake(sees**2)[:, mistakes]
        # For each pair, which columns hold the values of its mistake.
        of_mistake = np.searchsorted(self._firsts, np.arange(sees.shape[1]), side="right") - 1 == mistakes[:, None]
        east, north = (
            spread[:, rows] + sees @ (self._taken[rows] * of_mistake).T
            for rows in (self._east[points], self._east[points] + 1)
        )
        a, b, c = (values[points, mistakes] for values in self._covariance)
        return np.array(_eigenvalues(a - east**2 / variance, b - east * north / variance, c - north**2 / variance))

    def _design(self, evidence: Evidence) -> tuple[Array, list[float]]:
        """The design matrix, and the prior weight of each unknown."""
        columns, priors = self._columns, [_LOOSE_POINT] * (2 * len(self._columns))
        circles: dict[tuple[str, bool], int] = {}
        two_faces = {row.observation.source.key for row in evidence.rows if row.second_face}
        cells: list[float] = []
        for at, (observation, misfit, _, second_face, _) in enumerate(evidence.rows):
            for point, east, north in misfit.slopes:
                column = columns[point]
                cells += at, column, east, at, column + 1, north
            if observation.kind in ("direction", "bearing"):
                setup = observation.source.key
                if observation.kind == "direction":
                    cells += at, circles.setdefault((setup, False), len(priors) + len(circles)), -1 / _USUAL_SIGHT
                if setup in two_faces:
                    # The collimation error, which turns the two faces opposite ways.
                    column = circles.setdefault((setup, True), len(priors) + len(circles))
                    cells += at, column, FACE_ALLOWANCE / 2 * (-1 if second_face else 1)
        priors += [1.0 if collimation else _LOOSE_POINT for _, collimation in circles]
        # A fit's shift, and any rotation and scale, are unknowns too. So the known points that fix them check nothing.
        fitted: dict[str, tuple[int, Position]] = {}
        for at, (observation, *_) in enumerate(evidence.rows if evidence.index.fits else ()):
            if observation.source.kind == "session" and (fit := evidence.index.fits.get(observation.source.key)):
                place, is_north = evidence.places[observation.end], observation.kind == "north"
                if fit.session not in fitted:
                    fitted[fit.session] = len(priors), place
                    priors += [_LOOSE_POINT] * 4
                column, origin = fitted[fit.session]
                cells += at, column + is_north, 1.0
                if fit.method == "helmert":
                    east, north = (place.east - origin.east) / _USUAL_SIGHT, (place.north - origin.north) / _USUAL_SIGHT
                    cells += at, column + 2, north if is_north else east, at, column + 3, -east if is_north else north
        design = np.zeros((len(evidence.rows), len(priors)))
        row, column_of, value = np.array(cells).reshape(-1, 3).T
        design[row.astype(np.intp), column_of.astype(np.intp)] = value
        return design, priors

    def _falsified(self, evidence: Evidence, mistakes: Sequence[FreeMistake], weights: Array) -> Array:
        """What one unit of each free value adds to each weighted observation."""
        columns, rows = self._columns, np.arange(len(evidence.rows))[:, None]
        values = [(m.start, m.stop, columns.get(m.only, -1), effect) for m in mistakes for effect in m.effects]
        start, stop, only, effects = np.array(values).T
        measured = np.array([columns[row.observation.end] for row in evidence.rows], dtype=np.intp)[:, None]
        units = np.array([unit_effects(row) for row in evidence.rows]).reshape(-1, len(Effect))
        along = units[:, Effect.STATION_EAST : Effect.SLOPE] @ (np.sin(SLOPES), np.cos(SLOPES))
        units = np.hstack([units[:, : Effect.SLOPE], units[:, Effect.SLOPE :] * along**2]) * weights[:, None]
        falsified: Array = units[:, effects] * ((rows >= start) & (rows < stop) & ((only < 0) | (measured == only)))
        first = 0
        for mistake in mistakes if any(mistake.rows for mistake in mistakes) else ():
            if mistake.rows:
                spared = np.ones(len(rows), dtype=bool)
                spared[list(mistake.rows)] = False
                falsified[spared, first : first + len(mistake.effects)] = 0.0
            first += len(mistake.effects)
        return falsified

    def _by_mistake(self, by_value: Array) -> Array:
        return np.add.reduceat(by_value, self._firsts, axis=1)


def _eigenvalues(a: Array, b: Array, c: Array) -> tuple[Array, Array]:
    mean, half = (a + c) / 2, np.hypot((a - c) / 2, b)
    return mean + half, np.maximum(mean - half, 0)
