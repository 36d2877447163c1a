"""Some evidence as weighted observation equations, and what the free values of mistakes would add to them.

A place, or a derivative by a place, is a complex number here: east + i north.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress
from typing import Any, NamedTuple, TypeAlias

# It comes first, as its package limits numpy's threads.
from jalon.adjustment.solver.triangular import inverse_of_lower

# isort: split
import numpy as np
from numpy.typing import NDArray

from jalon.engine.observations.misfit import SHORTEST_SIDE
from jalon.engine.observations.sights import FACE_ALLOWANCE
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import SLOPES, Effect, FreeMistakes
from jalon.engine.proof.measurements import NUMBERS, Measurement

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
_Complex: TypeAlias = NDArray[np.complex128]

# The weight that keeps a point which nothing determines from being singular: its σ is 100 m.
_LOOSE = 1e-4
# No observation counts as better than this many metres, or rounding would swallow that weight.
_FINEST = 1e-5
# An angle or a scale is counted in metres at this distance, so that all unknowns are of one size.
_USUAL_SIGHT = 50.0
_DOWNHILL = np.array([np.sin(SLOPES), np.cos(SLOPES)]).T
_ACROSS, _ALONG, _SCALE, _STATION_EAST, _STATION_NORTH, _SLOPE = map(int, Effect)


class _Unknown(NamedTuple):
    """An unknown that is no coordinate, with its prior weight and its coefficients in a `span` of measurements."""

    prior: float
    span: range
    across: Array | float
    along: Array | float | None = None


class Equations:
    """The `design` matrix and the `misfits` of the evidence, each divided by its σ.

    The rows are the measurements across, the measurements along, and the tapes. The unknowns are each point's east and
    north, the set-ups' orientations and collimation errors, and the fits. `passing` says which measurements are within
    their limit.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._numbers = dict(zip(evidence.places, range(len(evidence.places)), strict=True))
        self._places = np.fromiter(chain.from_iterable(evidence.places.values()), float).view(complex)
        self._count = count = len(evidence.measurements)
        _, ends, starts, backs, *_, packed = list(zip(*evidence.measurements, strict=True)) or _NO_MEASUREMENTS
        numbers = np.frombuffer(b"".join(packed)).reshape(count, NUMBERS.size // 8).T
        across, across_sigma, along, along_sigma, limit, is_side, levelled, second_face = numbers
        tape_starts, tape_ends = list(zip(*evidence.tapes, strict=True)) or [(), ()]
        start, end = self.numbers((*starts, *tape_starts, *ends, *tape_ends)).reshape(2, -1)

        # A coordinate is a side without length. So it points north, and its lever is one.
        bearings, lengths, by_length = self._sides(start, end)
        lever = np.where(is_side, np.maximum(lengths[:count], SHORTEST_SIDE), 1.0)
        by_turn = by_length[:count] * -1j / lever
        coordinates = self._places[end[:count]] * (1 - is_side)
        turn, stretch = across - bearings[:count] - coordinates.real, along - lengths[:count] - coordinates.imag
        by_start, largest = by_turn * -is_side, 1 / lever
        if angles := list(compress(range(count), backs)):
            back_bearings, arms, by_back = self._sides(start[angles], back := self.numbers(filter(None, backs)))
            by_back *= 1j / np.maximum(arms, SHORTEST_SIDE)
            turn[angles] += back_bearings
            by_start[angles] -= by_back
            largest[angles] += abs(by_back)
        turn -= is_side * math.tau * np.rint(turn / math.tau)
        # A planned tape has no length, and is taken to fit.
        taped = np.array(list(evidence.tapes.values()), dtype=float) - lengths[count:]
        misses = np.concatenate([turn, stretch, np.where(np.isnan(taped), 0.0, taped)])
        across_sigma = np.maximum(across_sigma, _FINEST * np.maximum(largest, 1 / _USUAL_SIGHT))
        sigmas = np.concatenate([across_sigma, along_sigma, np.full(len(taped), evidence.job.weights.tape)])
        np.maximum(sigmas[count:], _FINEST, out=sigmas[count:])
        weights = 1 / sigmas
        self.misfits: Array = misses * weights
        measured = weights[: 2 * count].reshape(2, count)
        metres = abs(misses[: 2 * count]).reshape(2, count) * (measured > 0)
        self.passing = np.maximum(metres[0] * lever, metres[1]) <= limit

        further = list(self._further(evidence, end, second_face))
        self._priors = [_LOOSE] * (2 * len(self._places)) + [unknown.prior for unknown in further]
        self.design = design = np.zeros((len(weights), len(self._priors)))
        by_place, rows = design[:, : 2 * len(self._places)].view(complex), np.arange(len(weights))
        by_start = np.concatenate([by_start, -by_length])
        by_start[count : 2 * count] *= is_side
        by_place[rows, np.concatenate([start[:count], start])] = by_start
        by_place[rows, np.concatenate([end[:count], end])] = np.concatenate([by_turn, by_length])
        if angles:
            by_place[angles, back] = by_back
        for column, (_, span, of_across, of_along) in enumerate(further, 2 * len(self._places)):
            design[span.start : span.stop, column] = of_across
            if of_along is not None:
                design[count + span.start : count + span.stop, column] = of_along
        design *= weights[:, None]

        # What one unit of each `Effect` adds to each measurement, across and along.
        self._units = units = np.zeros((_SLOPE + len(SLOPES), 2, count))
        units[_ACROSS, 0], units[_ALONG, 1] = np.where(is_side, 1 / _USUAL_SIGHT, 1.0), 1.0
        units[_SCALE, 1] = scale = along * is_side / _USUAL_SIGHT
        units[_STATION_EAST:_SLOPE] = by_start[: 2 * count].view(float).reshape(2, count, 2).transpose(2, 0, 1)
        units[_SLOPE:, 1] = scale * levelled * (_DOWNHILL @ units[_STATION_EAST:_SLOPE, 1]) ** 2
        units *= measured

    def numbers(self, points: Iterable[str]) -> Indices:
        """Each point's number. Its east has the column of twice that, and its north the next."""
        return np.fromiter(map(self._numbers.__getitem__, points), np.intp)

    def of_tapes(self, tapes: Sequence[tuple[str, str]]) -> Array:
        """A row of the design for each further tape, without weights."""
        start, end = self.numbers(chain.from_iterable(tapes)).reshape(-1, 2).T
        design, rows, by_end = np.zeros((len(tapes), len(self._priors))), range(len(tapes)), self._sides(start, end)[2]
        by_place = design[:, : 2 * len(self._places)].view(complex)
        by_place[rows, end], by_place[rows, start] = by_end, -by_end
        return design

    def inverse_normals(self) -> Array:
        normals = self.design.T @ self.design
        normals.flat[:: len(normals) + 1] += self._priors
        root = inverse_of_lower(np.linalg.cholesky(normals).astype(np.float64, copy=False))
        return root.T @ root

    def falsified(self, mistakes: FreeMistakes) -> Array:
        """What one unit of each of the mistakes' values adds to each row but the tapes'."""
        size = self._count // 8 + 1
        packed = np.frombuffer(b"".join([bits.to_bytes(size, "little") for bits in mistakes.falsify]), np.uint8)
        falsified: Array = self._units.take(mistakes.effects, axis=0)
        falsified *= np.unpackbits(packed.reshape(-1, 1, size), axis=2, count=self._count, bitorder="little")
        return falsified.reshape(len(falsified), 2 * self._count)

    def _sides(self, start: Indices, end: Indices) -> tuple[Array, Array, _Complex]:
        """The bearings and lengths between points, and the lengths' derivatives by their ends."""
        sides = self._places[end] - self._places[start]
        bearings = np.arctan2(sides.real, sides.imag)
        return bearings, abs(sides), 1j * np.exp(-1j * bearings)

    def _further(self, evidence: Evidence, end: Indices, second_face: Array) -> Iterator[_Unknown]:
        """The orientations and collimation errors of the set-ups, and the fits of the sessions."""
        has_faces = second_face.any()
        for source, span in evidence.spans.items():
            if source.kind == "setup":
                if evidence.measurements[span.start].kind == "direction":
                    yield _Unknown(_LOOSE, span, -1 / _USUAL_SIGHT)
                if has_faces and (faces := second_face[span.start : span.stop]).any():
                    # The collimation error turns the two faces opposite ways.
                    yield _Unknown(1.0, span, (0.5 - faces) * FACE_ALLOWANCE)
            elif source.kind == "session" and (fit := evidence.index.fits.get(source.key)):
                # So the known points that fix the shift, and any scale and rotation, check nothing.
                yield from (_Unknown(_LOOSE, span, 1.0), _Unknown(_LOOSE, span, 0.0, 1.0))
                if fit.method == "helmert":
                    places = self._places[end[span.start : span.stop]]
                    arms = (places - places[0]) / _USUAL_SIGHT
                    yield _Unknown(_LOOSE, span, arms.real, arms.imag)
                    yield _Unknown(_LOOSE, span, arms.imag, -arms.real)


_NO_MEASUREMENTS: list[tuple[Any, ...]] = [()] * len(Measurement._fields)
