"""The misfits, derivatives and weights of some evidence's measurements and tapes.

A place, or a derivative by a place, is a complex number here: east + i north.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import Any, NamedTuple, TypeAlias, TypeVar

# It comes first, as it limits numpy's threads.
import jalon.adjustment  # noqa: F401

# isort: split
import numpy as np
from numpy.typing import NDArray

from jalon.engine.observations.misfit import SHORTEST_SIDE
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import SLOPES, Effect
from jalon.engine.proof.measurements import NUMBERS, Measurement

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Complex: TypeAlias = NDArray[np.complex128]

# An angle or a scale is counted in metres at this distance, so that all unknowns are of one size.
USUAL_SIGHT = 50.0
# No measurement or tape counts as better than this many metres, or rounding would swallow the loosest weights.
_FINEST, _FINEST_TAPE = 1e-5, 1e-4
_DOWNHILL = np.array([np.sin(SLOPES), np.cos(SLOPES)]).T
_NO_MEASUREMENTS = [()] * len(Measurement._fields)


class Measured(NamedTuple):
    """Measurements, with a column for each in every array. Those with two rows have one across and one along.

    `points` holds the numbers of the back, the start and the end, and `slopes` the derivatives by those. These, the
    `misfits` and the `units` are divided by σ. `units` is what one unit of each `Effect` adds. A measurement is
    `passing` if it is within its limit, and `lone` if it has both values and no other one names its end.
    """

    points: Indices
    slopes: Complex
    weights: Array
    misfits: Array
    units: Array
    second_face: Array
    passing: NDArray[np.bool_]
    lone: NDArray[np.bool_]


class Taped(NamedTuple):
    """Tapes: the numbers of their starts and ends, and the derivatives by the ends and the misfits, divided by σ."""

    points: Indices
    slopes: Complex
    misfits: Array


class Linearised(NamedTuple):
    """The evidence's `places`, in the order of the points' `numbers`, with its measurements and tapes."""

    numbers: dict[str, int]
    places: Complex
    measured: Measured
    taped: Taped


T = TypeVar("T", Measured, Taped)


def linearised(pieces: Sequence[Evidence]) -> Iterator[Linearised]:
    """Works on the evidence of several pieces of one job at once, as each alone has too little to fill an array."""
    numbers = [dict(zip(evidence.places, count())) for evidence in pieces]
    places = np.fromiter(chain.from_iterable([p for e in pieces for p in e.places.values()]), float).view(complex)
    # Each piece's points, measurements and tapes, and where they begin among all.
    sizes = np.array([(len(e.places), len(e.measurements), len(e.tapes)) for e in pieces])
    firsts = sizes.cumsum(axis=0) - sizes
    starts, ends, backs, tape_ends, packed = list[int](), list[int](), list[int](), list[int](), list[bytes]()
    for evidence, number in zip(pieces, numbers, strict=True):
        _, end, start, back, *_, each = list(zip(*evidence.measurements, strict=True)) or _NO_MEASUREMENTS
        starts += map(number.__getitem__, start)
        ends += map(number.__getitem__, end)
        # A measurement that is no angle gets its start as its back.
        backs += map(number.get, back, starts[len(backs) :])
        tape_ends += map(number.__getitem__, chain.from_iterable(evidence.tapes))
        packed += each
    points = np.fromiter(chain(backs, starts, ends), np.intp).reshape(3, -1)
    values = np.frombuffer(b"".join(packed)).reshape(-1, NUMBERS.size // 8).T.copy()
    measured = _measured(places, points, firsts[:, 0].repeat(sizes[:, 1]), values)

    points = np.array(tape_ends, dtype=np.intp).reshape(-1, 2).T
    _, lengths, by_length = sides(*places[points + firsts[:, 0].repeat(sizes[:, 2])])
    misses = np.array([length for evidence in pieces for length in evidence.tapes.values()], dtype=float) - lengths
    sigma = max(pieces[0].job.weights.tape, _FINEST_TAPE)
    # A planned tape has no length, and is taken to fit.
    taped = Taped(points, by_length / sigma, np.where(np.isnan(misses), 0.0, misses) / sigma)

    for number, first, stop in zip(numbers, firsts.tolist(), (firsts + sizes).tolist(), strict=True):
        own_places, own_measured, own_taped = map(slice, first, stop)
        yield Linearised(number, places[own_places], _part(measured, own_measured), _part(taped, own_taped))


def _part(arrays: T, columns: slice) -> T:
    parts: list[Any] = [array[..., columns] for array in arrays]
    return type(arrays)(*parts)


def sides(start: Complex, end: Complex) -> tuple[Array, Array, Complex]:
    """The bearings and lengths between places, and the lengths' derivatives by their ends."""
    lengths: Array = np.abs(side := end - start)
    by_end: Complex = np.divide(side, lengths, out=np.full(len(side), 1j), where=lengths > 0)
    return np.arctan2(side.real, side.imag), lengths, by_end


def _measured(places: Complex, points: Indices, firsts: Indices, values: Array) -> Measured:
    across, across_sigma, along, along_sigma, limit, is_side, levelled, second_face = values
    back, start, end = among_all = points + firsts
    # A coordinate is a side without length. So it points north, and its lever is one.
    bearings, lengths, by_length = sides(places[start], places[end])
    lever, coordinates = np.where(is_side, np.maximum(lengths, SHORTEST_SIDE), 1.0), places[end] * (1 - is_side)
    misses = np.array([across - bearings - coordinates.real, along - lengths - coordinates.imag])
    slopes = np.zeros((3, 2, len(end)), dtype=complex)
    slopes[2] = by_length * -1j / lever, by_length
    if len(angles := np.flatnonzero(back != start)):
        back_bearings, arms, by_arm = sides(places[start[angles]], places[back[angles]])
        misses[0, angles] += back_bearings
        slopes[0, 0, angles] = by_arm * 1j / np.maximum(arms, SHORTEST_SIDE)
    slopes[1] = (slopes[0] + slopes[2]) * -is_side
    misses[0] -= is_side * math.tau * np.rint(misses[0] / math.tau)

    finest = _FINEST * np.maximum(1 / lever + abs(slopes[0, 0]), 1 / USUAL_SIGHT)
    weights = 1 / np.array([np.maximum(across_sigma, finest), np.maximum(along_sigma, _FINEST)])
    metres = abs(misses) * (weights > 0)
    passing = np.maximum(metres[0] * lever, metres[1]) <= limit
    named = np.bincount(np.concatenate([*among_all[:2, is_side > 0], end]))

    units = np.zeros((Effect.SLOPE + len(SLOPES), 2, len(end)))
    units[Effect.ACROSS, 0], units[Effect.ALONG, 1] = np.where(is_side, 1 / USUAL_SIGHT, 1.0), 1.0
    units[Effect.SCALE, 1] = scale = along * is_side / USUAL_SIGHT
    units[Effect.STATION_EAST], units[Effect.STATION_NORTH] = slopes[1].real, slopes[1].imag
    units[Effect.SLOPE :, 1] = scale * levelled * (_DOWNHILL @ units[Effect.STATION_EAST : Effect.SLOPE, 1]) ** 2
    lone = (named[end] == 1) & weights.all(axis=0)
    slopes *= weights
    return Measured(points, slopes, weights, misses * weights, units * weights, second_face, passing, lone)
