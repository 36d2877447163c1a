"""Some evidence as weighted observation equations, and what the free values of mistakes would add to them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from jalon.engine.proof.linearised import USUAL_SIGHT, Array, Complex, Indices, Linearised, sides

# isort: split
import numpy as np

from jalon.engine.observations.sights import FACE_ALLOWANCE
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import FreeMistakes

# The weight that keeps a point which nothing determines from being singular: its σ is 100 m.
_LOOSE = 1e-4


class _Unknown(NamedTuple):
    """An unknown that is no coordinate, with its prior weight and its coefficients in a `span` of measurements."""

    prior: float
    span: range
    across: Array | float
    along: Array | float | None = None


class Equations:
    """The design matrices of the evidence's `measurements` and `tapes`, with each row divided by its σ.

    The measurements have all their rows across, and then those along; `is_lone` marks the rows of the lone ones.
    The unknowns are each point's east and north, the set-ups' orientations and collimation errors, and the fits.
    `priors` are their weights, and `shared` lists all but the coordinates of the ends of lone measurements.
    """

    def __init__(self, evidence: Evidence, values: Linearised) -> None:
        self._values, self.tape_misfits = values, values.taped.misfits
        measured, taped, coordinates = values.measured, values.taped, 2 * len(values.places)
        further, count = list(self._further(evidence)), len(evidence.measurements)
        self.priors = np.array([_LOOSE] * coordinates + [unknown.prior for unknown in further])
        design = np.zeros((2, count, len(self.priors)))
        by_place, rows = design[..., :coordinates].view(complex), np.arange(count)
        # Where a measurement has no back, or starts at its end, the later slope is the true one.
        for points, slopes in zip(measured.points, measured.slopes, strict=True):
            by_place[:, rows, points] = slopes
        for column, (_, span, across, along) in enumerate(further, coordinates):
            design[0, span.start : span.stop, column] = across
            if along is not None:
                design[1, span.start : span.stop, column] = along
        design[..., coordinates:] *= measured.weights[..., None]
        self.measurements = design.reshape(2 * count, len(self.priors))
        self.tapes = self._rows(taped.points, taped.slopes)

        self.is_lone, is_shared = np.concatenate([measured.lone] * 2), np.ones(len(self.priors), dtype=bool)
        is_shared[:coordinates].reshape(-1, 2)[measured.points[2, measured.lone]] = False
        self.shared: Indices = is_shared.nonzero()[0]

    def numbers(self, points: Iterable[str]) -> Indices:
        """Each point's number. Its east has the column of twice that, and its north the next."""
        return np.fromiter(map(self._values.numbers.__getitem__, points), np.intp)

    def of_tapes(self, tapes: Sequence[tuple[str, str]]) -> Array:
        """A row of the design for each further tape, without weights."""
        points = self.numbers(chain.from_iterable(tapes)).reshape(-1, 2).T
        return self._rows(points, sides(*self._values.places[points])[2])

    def misfits(self, mistakes: FreeMistakes) -> Array:
        """What one unit of each of the mistakes' values adds to the measurements, and in a last row their misfits."""
        measured, count = self._values.measured, len(self.measurements) // 2
        size = count // 8 + 1
        packed = np.frombuffer(b"".join([bits.to_bytes(size, "little") for bits in mistakes.falsify]), np.uint8)
        found: Array = measured.units.take([*mistakes.effects, 0], axis=0)
        found[:-1] *= np.unpackbits(packed.reshape(-1, 1, size), axis=2, count=count, bitorder="little")
        found[-1] = measured.misfits
        return found.reshape(len(found), 2 * count)

    def _rows(self, points: Indices, slopes: Complex) -> Array:
        """The rows of tapes between these starts and ends."""
        (start, end), design, rows = points, np.zeros((len(slopes), len(self.priors))), np.arange(len(slopes))
        by_place = design[:, : 2 * len(self._values.places)].view(complex)
        by_place[rows, end], by_place[rows, start] = slopes, -slopes
        return design

    def _further(self, evidence: Evidence) -> Iterator[_Unknown]:
        """The orientations and collimation errors of the set-ups, and the fits of the sessions."""
        measured = self._values.measured
        has_faces = np.count_nonzero(measured.second_face)
        for source, span in evidence.spans.items():
            if source.kind == "setup":
                if evidence.measurements[span.start].kind == "direction":
                    yield _Unknown(_LOOSE, span, -1 / USUAL_SIGHT)
                if has_faces and (faces := measured.second_face[span.start : span.stop]).any():
                    # The collimation error turns the two faces opposite ways.
                    yield _Unknown(1.0, span, (0.5 - faces) * FACE_ALLOWANCE)
            elif source.kind == "session" and (fit := evidence.index.fits.get(source.key)):
                # So the known points that fix the shift, and any scale and rotation, check nothing.
                yield from (_Unknown(_LOOSE, span, 1.0), _Unknown(_LOOSE, span, 0.0, 1.0))
                if fit.method == "helmert":
                    places = self._values.places[measured.points[2, span.start : span.stop]]
                    arms = (places - places[0]) / USUAL_SIGHT
                    yield _Unknown(_LOOSE, span, arms.real, arms.imag)
                    yield _Unknown(_LOOSE, span, arms.imag, -arms.real)
