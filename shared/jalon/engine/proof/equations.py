"""Some evidence as weighted observation equations, and what the free values of mistakes would add to them."""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain, compress
from typing import Any, TypeAlias

# It comes first, as its package limits numpy's threads.
from jalon.adjustment.solver.triangular import inverse_of_lower

# isort: split
import numpy as np
from numpy.typing import NDArray

from jalon.engine.observations.misfit import Misfit
from jalon.engine.observations.model import SourceId, WeightedObservation
from jalon.engine.observations.sights import FACE_ALLOWANCE
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import SLOPES, Effect, FreeMistake
from jalon.engine.proof.rows import Row

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

# The weight that keeps a point which nothing determines from being singular: its σ is 100 m.
_LOOSE = 1e-4
# No observation counts as better than this many metres, or rounding would swallow that weight.
_FINEST = 1e-5
# An angle or a scale is counted in metres at this distance, so that all unknowns are of one size.
_USUAL_SIGHT = 50.0
_DOWNHILL = np.array([np.sin(SLOPES), np.cos(SLOPES)]).T
# The kinds of observation, numbered so that each group is a range.
_KINDS = {kind: number for number, kind in enumerate(("east", "north", "distance", "angle", "bearing", "direction"))}
_EAST, _NORTH, _DISTANCE, _ANGLE, _BEARING, _DIRECTION = _KINDS.values()


class Equations:
    """The `design` matrix and the `misfits` of the evidence's rows and then its tapes, each divided by its σ.

    The unknowns are each point's east and north, the set-ups' orientations and collimation errors, and the fits.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._columns = dict(zip(evidence.places, range(0, 2 * len(evidence.places), 2), strict=True))
        self._coordinates = np.fromiter(chain.from_iterable(evidence.places.values()), float)
        self._priors = [_LOOSE] * len(self._coordinates)
        count = len(evidence.rows)
        observations, misfits, _, second_face, levelled = _fields(evidence.rows, Row)
        kinds, starts, ends, values, sigmas, sources, *_, backs, _ = _fields(observations, WeightedObservation)
        _, misses, _, *slopes = _fields(misfits, Misfit)
        kind = np.fromiter(map(_KINDS.__getitem__, kinds), np.intp, count)
        numbers = np.fromiter(chain(values, sigmas, misses, levelled, *slopes), float).reshape(8, count)
        value, sigma, miss, is_levelled, east, north, back_east, back_north = numbers
        start, self._end = self.columns(starts), self.columns(ends)

        further = self._circles(kind, sources, second_face) + self._fits(evidence, sources)
        self.design = design = np.zeros((count + len(evidence.tapes), len(self._priors)))
        for at, columns, coefficients in further:
            design[at, columns] = coefficients
        # A coordinate starts and ends at its point, so the end is filled in last.
        rows, by_start = np.arange(count), np.array([-east - back_east, -north - back_north])
        design[rows, start], design[rows, start + 1] = by_start
        design[rows, self._end], design[rows, self._end + 1] = east, north
        if len(at := np.flatnonzero(kind == _ANGLE)):
            back = self.columns(filter(None, backs))
            design[at, back], design[at, back + 1] = back_east[at], back_north[at]
        sigma = np.maximum(sigma, _FINEST * np.abs(design[:count]).max(axis=1))
        tape_sigma = max(evidence.job.tape_sigma, _FINEST)
        design[:count] /= sigma[:, None]
        computed = self.fill_tapes(design[count:], evidence.tapes)
        design[count:] /= tape_sigma
        # A planned tape has no length, and is taken to fit.
        taped = np.array(list(evidence.tapes.values()), dtype=float)
        tape_misses = np.where(np.isnan(taped), 0.0, taped - computed)
        self.misfits: Array = np.concatenate([miss / sigma, tape_misses / tape_sigma])

        # What one unit of each `Effect` adds to each observation.
        self._units = units = np.empty((Effect.SLOPE + len(SLOPES), count))
        units[Effect.ACROSS] = (kind >= _ANGLE) / _USUAL_SIGHT + (kind == _EAST)
        units[Effect.ALONG] = (kind == _DISTANCE) | (kind == _NORTH)
        units[Effect.SCALE] = scale = (kind == _DISTANCE) * value / _USUAL_SIGHT
        units[Effect.STATION_EAST : Effect.SLOPE] = by_start * (kind >= _DISTANCE)
        units[Effect.SLOPE :] = scale * is_levelled * (_DOWNHILL @ by_start) ** 2
        units /= sigma

    def columns(self, points: Iterable[str]) -> Indices:
        """The column of each point's east. That of its north follows."""
        return np.fromiter(map(self._columns.__getitem__, points), np.intp)

    def fill_tapes(self, design: Array, tapes: Collection[tuple[str, str]]) -> Array:
        """Fills in a row for each tape, without weights. Returns the lengths that the coordinates give them."""
        start, end = self.columns(chain.from_iterable(tapes)).reshape(-1, 2).T
        east, north = (
            self._coordinates[end] - self._coordinates[start],
            self._coordinates[end + 1] - self._coordinates[start + 1],
        )
        rows, towards = np.arange(len(tapes)), np.arctan2(east, north)
        for axis, slope in enumerate((np.sin(towards), np.cos(towards))):
            design[rows, end + axis], design[rows, start + axis] = slope, -slope
        lengths: Array = np.hypot(east, north)
        return lengths

    def inverse_normals(self) -> Array:
        normals = self.design.T @ self.design
        normals.flat[:: len(normals) + 1] += self._priors
        root = inverse_of_lower(np.linalg.cholesky(normals).astype(np.float64, copy=False))
        return root.T @ root

    def falsified(self, mistakes: Sequence[FreeMistake]) -> tuple[Indices, Array]:
        """The mistakes that have two values, and what one unit of each value adds to each observation but the tapes.

        There is a row for the first value of every mistake, and then one for each second value.
        """
        _, starts, stops, effects, only, listed = _fields(mistakes, FreeMistake)
        pairs = [at for at, values in enumerate(effects) if len(values) > 1]
        rows, (start, stop) = np.arange(len(self._end)), np.array([starts, stops])[:, :, None]
        hit = (rows >= start) & (rows < stop)
        hit[list(compress(range(len(only)), only))] &= self._end == self.columns(filter(None, only))[:, None]
        for at in compress(range(len(listed)), listed):
            hit[at] &= np.isin(rows, listed[at])
        falsified: Array = self._units[[values[0] for values in effects] + [effects[at][1] for at in pairs]]
        falsified *= np.concatenate([hit, hit[pairs]])
        return np.array(pairs, dtype=np.intp), falsified

    def _circles(self, kind: Indices, sources: Sequence[SourceId], second_face: Sequence[bool]) -> list[Any]:
        """Adds the orientations and collimation errors as unknowns. Returns their rows, columns and coefficients."""
        rows = np.flatnonzero(kind == _DIRECTION)
        cells = [(rows, self._unknowns([sources[at] for at in rows.tolist()], _LOOSE), -1 / _USUAL_SIGHT)]
        if two_faces := set(compress(sources, second_face)):
            # The collimation error turns the two faces opposite ways.
            read = [at for at in np.flatnonzero(kind >= _BEARING).tolist() if sources[at] in two_faces]
            signs = np.array([-1 if second_face[at] else 1 for at in read])
            return [*cells, (read, self._unknowns([sources[at] for at in read], 1.0), signs * FACE_ALLOWANCE / 2)]
        return cells

    def _unknowns(self, sources: Sequence[SourceId], prior: float) -> list[int]:
        """Adds an unknown for each different source. Returns the column of each."""
        columns = {source: column for column, source in enumerate(dict.fromkeys(sources), len(self._priors))}
        self._priors += [prior] * len(columns)
        return list(map(columns.__getitem__, sources))

    def _fits(self, evidence: Evidence, sources: Sequence[SourceId]) -> list[Any]:
        """The same for a fit's shift, and any rotation and scale. So the known points that fix them check nothing."""
        cells, fitted = [], {}
        for at, source in enumerate(sources if evidence.index.fits else ()):
            if source.kind == "session" and (fit := evidence.index.fits.get(source.key)):
                observation = evidence.rows[at].observation
                place, is_north = evidence.places[observation.end], observation.kind == "north"
                if source not in fitted:
                    fitted[source] = len(self._priors), place
                    self._priors += [_LOOSE] * 4
                column, origin = fitted[source]
                cells.append((at, column + is_north, 1.0))
                if fit.method == "helmert":
                    east, north = (place.east - origin.east) / _USUAL_SIGHT, (place.north - origin.north) / _USUAL_SIGHT
                    cells += (
                        (at, column + 2, north if is_north else east),
                        (at, column + 3, -east if is_north else north),
                    )
        return cells


def _fields(records: Sequence[tuple[Any, ...]], kind: Any) -> list[tuple[Any, ...]]:
    """Each field of some named tuples of one kind, with its values in all of them."""
    return list(zip(*records, strict=True)) or [()] * len(kind._fields)
