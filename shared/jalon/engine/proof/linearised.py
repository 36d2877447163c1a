"""The misfits, derivatives and weights of some evidence's measurements and tapes.

A place, or a derivative by a place, is a complex number here: east + i north.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple, TypeAlias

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
    """Measurements, with a value across and one along in the last axis of each array.

    `slopes` holds the derivatives by the back, the start and the end, and `units` what one unit of each `Effect` adds.
    Both are multiplied by the `weights`, which are 1/σ.
    """

    slopes: Complex
    weights: Array
    units: Array


class Linearised(NamedTuple):
    """Some evidence in arrays. A measurement is *lone* if it has both values, and no other one names its end.

    The `lone` measurements come first, and so do their ends among the `places`. `order` gives the position that each
    measurement has in the evidence, and `ranks` the position that each of the points' `numbers` has here.

    A point's two unknowns move it along its `axes`: east and north, or as one σ of each value of its lone measurement.
    `points` holds each measurement's back, start and end, and `tapes` each tape's start and end. In the evidence's own
    order, `passing` marks the measurements that are within their limit, and `second_faces` those in face II.
    """

    numbers: dict[str, int]
    ranks: Indices
    places: Complex
    axes: Complex
    lone: int
    order: Indices
    points: Indices
    measured: Measured
    passing: NDArray[np.bool_]
    second_faces: list[float]
    tapes: Indices
    tape_slopes: Array
    tape_misfits: Array


def linearised(pieces: Sequence[Evidence]) -> Iterator[Linearised]:
    """Works on the evidence of several pieces of one job at once, as each alone has too little to fill an array."""
    numbers = [dict(zip(evidence.places, count())) for evidence in pieces]
    places = np.fromiter(chain.from_iterable([p for e in pieces for p in e.places.values()]), float).view(complex)
    points, values, tapes = _numbered(pieces, numbers)
    # Each piece's places, measurements and tapes, and where they begin among all.
    sizes = np.array([(len(e.places), len(e.measurements), len(e.tapes)) for e in pieces])
    firsts = sizes.cumsum(axis=0) - sizes
    of_place, of_row, of_tape = (firsts[:, 0].repeat(size) for size in sizes.T)
    points, tapes = points + of_row, tapes + of_tape

    # Within each piece, the lone measurements and their ends go first.
    is_lone, lone_rows = _is_lone(points, values), np.full(len(places), len(of_row))
    lone_rows[points[2, is_lone]] = np.flatnonzero(is_lone)
    order, by_rank = np.lexsort((~is_lone, of_row)), np.lexsort((lone_rows, of_place))
    ranks, places, is_lone = by_rank.argsort(), places[by_rank], is_lone[order]
    points, tapes = ranks[points[:, order]], ranks[tapes]

    passing, axes = np.empty(len(order), dtype=bool), np.tile([1, 1j], (len(places), 1))
    (slopes, weights, units), passing[order] = _measured(places, points, values[:, order])
    # The two slopes at a measurement's end are at right angles, so each value moves that point on its own.
    axes[points[2, is_lone]] = 1 / slopes[2, is_lone].conj()
    lengths, by_tape = tape_slopes(places, axes, tapes)
    misses = np.array([length for evidence in pieces for length in evidence.tapes.values()], dtype=float) - lengths
    sigma = max(pieces[0].job.weights.tape, _FINEST_TAPE)
    # A planned tape has no length, and is taken to fit.
    by_tape, misses = by_tape / sigma, np.where(np.isnan(misses), 0.0, misses) / sigma

    ranks, points, tapes = ranks - of_place, points - of_row, tapes - of_tape
    for number, first, stop in zip(numbers, firsts.tolist(), (firsts + sizes).tolist(), strict=True):
        own, rows, taped = map(slice, first, stop)
        yield Linearised(
            number,
            ranks[own],
            places[own],
            axes[own],
            int(np.count_nonzero(is_lone[rows])),
            order[rows] - rows.start,
            points[:, rows],
            Measured(slopes[:, rows], weights[rows], units[:, rows]),
            passing[rows],
            values[-1, rows].tolist(),
            tapes[:, taped],
            by_tape[:, taped],
            misses[taped],
        )


def _numbered(pieces: Sequence[Evidence], numbers: Sequence[dict[str, int]]) -> tuple[Indices, Array, Indices]:
    """The measurements' points and `NUMBERS`, and the tapes' points, with a column for each measurement or tape."""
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
    values = np.frombuffer(b"".join(packed)).reshape(-1, NUMBERS.size // 8).T
    return points, values, np.array(tape_ends, dtype=np.intp).reshape(-1, 2).T


def _is_lone(points: Indices, values: Array) -> NDArray[np.bool_]:
    _, across_variance, _, along_variance, _, is_side, *_ = values
    named = np.bincount(np.concatenate([*points[:2, is_side > 0], points[2]]))
    is_lone: NDArray[np.bool_] = (named[points[2]] == 1) & (across_variance + along_variance < math.inf)
    return is_lone


def tape_slopes(places: Complex, axes: Complex, tapes: Indices) -> tuple[Array, Array]:
    """The tapes' lengths, and their derivatives by the two unknowns of their starts and of their ends."""
    _, lengths, by_end = _sides(*places[tapes])
    return lengths, (axes[tapes] * np.array([-by_end, by_end]).conj()[..., None]).real


def _sides(start: Complex, end: Complex) -> tuple[Array, Array, Complex]:
    """The bearings and lengths between places, and the lengths' derivatives by their ends."""
    lengths: Array = np.abs(side := end - start)
    by_end: Complex = np.divide(side, lengths, out=np.full(len(side), 1j), where=lengths > 0)
    return np.arctan2(side.real, side.imag), lengths, by_end


def _measured(places: Complex, points: Indices, values: Array) -> tuple[Measured, NDArray[np.bool_]]:
    """The measurements, and whether each is within its limit."""
    across, across_variance, along, along_variance, limit, is_side, levelled, _ = values
    back, start, end = points
    # A coordinate is a side without length. So it points north, and its lever is one.
    bearings, lengths, by_length = _sides(places[start], places[end])
    lever, coordinates = np.where(is_side, np.maximum(lengths, SHORTEST_SIDE), 1.0), places[end] * (1 - is_side)
    misses = np.array([across - bearings - coordinates.real, along - lengths - coordinates.imag])
    slopes = np.zeros((3, 2, len(end)), dtype=complex)
    slopes[2] = by_length * -1j / lever, by_length
    if len(angles := np.flatnonzero(back != start)):
        back_bearings, arms, by_arm = _sides(places[start[angles]], places[back[angles]])
        misses[0, angles] += back_bearings
        slopes[0, 0, angles] = by_arm * 1j / np.maximum(arms, SHORTEST_SIDE)
    slopes[1] = (slopes[0] + slopes[2]) * -is_side
    misses[0] -= is_side * math.tau * np.rint(misses[0] / math.tau)

    finest = _FINEST * np.maximum(1 / lever + abs(slopes[0, 0]), 1 / USUAL_SIGHT)
    weights = 1 / np.array([np.maximum(across_variance**0.5, finest), np.maximum(along_variance**0.5, _FINEST)])
    metres = abs(misses) * (weights > 0)
    passing = np.maximum(metres[0] * lever, metres[1]) <= limit

    slopes *= weights
    units = np.zeros((Effect.SLOPE + len(SLOPES), len(end), 2))
    units[Effect.ACROSS, :, 0], units[Effect.ALONG, :, 1] = weights[0] / np.where(is_side, USUAL_SIGHT, 1.0), weights[1]
    units[Effect.SCALE, :, 1] = scale = weights[1] * along * is_side / USUAL_SIGHT
    units[Effect.STATION_EAST], units[Effect.STATION_NORTH] = slopes[1].real.T, slopes[1].imag.T
    units[Effect.MISFIT] = (misses * weights).T
    units[Effect.SLOPE :, :, 1] = scale * levelled * (_DOWNHILL @ [by_length.real, by_length.imag]) ** 2
    return Measured(slopes.mT, weights.T, units), passing
