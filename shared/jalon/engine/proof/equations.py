"""Some evidence as weighted observation equations, and what the free values of mistakes would add to them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from jalon.engine.proof.linearised import USUAL_SIGHT, Array, Indices, Linearised, tape_slopes

# isort: split
import numpy as np

from jalon.engine.observations.sights import FACE_ALLOWANCE
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import Effect, FreeMistakes

# The weight that keeps a point which nothing determines from being singular: its σ is 100 m.
_LOOSE = 1e-4


class _Unknown(NamedTuple):
    """An unknown that is no coordinate, with its prior weight and its coefficients in a `span` of measurements."""

    prior: float
    span: range
    across: Array | float
    along: Array | float | None = None


class Equations:
    """The derivatives of the evidence's `measurements` and `tapes` by the unknowns, each divided by its σ.

    A measurement has a row across and one along, and a tape has a column. The unknowns are two for each point, the
    set-ups' orientations and collimation errors, and the fits. `priors` are their weights, which are evidence only for
    the `bounded` ones. The first `lone` unknowns are the first rows' own values, so `measurements` leaves them out.
    """

    def __init__(self, evidence: Evidence, values: Linearised) -> None:
        self._values, self.tape_misfits, self.lone = values, values.tape_misfits, 2 * values.lone
        further, count, coordinates = list(self._further(evidence)), len(values.order), values.axes.size
        self.priors = np.concatenate([_LOOSE * abs(values.axes.ravel()) ** 2, [unknown.prior for unknown in further]])
        self.bounded = [column for column, unknown in enumerate(further, coordinates) if unknown.prior > _LOOSE]
        design, by_further = np.zeros((count, 2, len(self.priors))), np.zeros((count, 2, len(further)))
        by_place, rows = design[..., :coordinates].view(complex), np.arange(count)
        # Where a measurement has no back, or starts at its end, the later slope is the true one.
        for role in range(3):
            by_place[rows, :, values.points[role]] = values.measured.slopes[role]
        for column, (_, span, across, along) in enumerate(further):
            by_further[span.start : span.stop, 0, column] = across
            if along is not None:
                by_further[span.start : span.stop, 1, column] = along
        design[..., coordinates:] = by_further.take(values.order, axis=0) * values.measured.weights[..., None]
        self.measurements = design.reshape(2 * count, len(self.priors))[:, self.lone :].copy()
        self.tapes = self._columns(values.tapes, values.tape_slopes)

    def of_points(self, points: Iterable[str]) -> Array:
        """A column of derivatives for the east of each point, and one for its north."""
        axes = self._values.axes[ranks := self._ranks(points)]
        return self._columns(ranks.repeat(2), np.concatenate([axes.real, axes.imag], axis=1).reshape(-1, 2))

    def of_tapes(self, tapes: Sequence[tuple[str, str]]) -> Array:
        """A column of derivatives for each further tape, without weights."""
        ranks = self._ranks(chain.from_iterable(tapes)).reshape(-1, 2).T
        return self._columns(ranks, tape_slopes(self._values.places, self._values.axes, ranks)[1])

    def misfits(self, mistakes: FreeMistakes) -> Array:
        """What one unit of each of the mistakes' values adds to the measurements, and in a last row their misfits."""
        units, order = self._values.measured.units, self._values.order
        packed = np.frombuffer(b"".join(mistakes.falsify), np.uint8)
        falsified = np.unpackbits(packed, bitorder="little").reshape(len(mistakes.falsify), -1)
        found: Array = units.reshape(len(units), -1).take([*mistakes.effects, Effect.MISFIT], axis=0)
        found[:-1] *= falsified.take(order.repeat(2), axis=1)
        return found

    def _ranks(self, points: Iterable[str]) -> Indices:
        return self._values.ranks[np.fromiter(map(self._values.numbers.__getitem__, points), np.intp)]

    def _columns(self, ranks: Indices, slopes: Array) -> Array:
        """Columns with these derivatives by these points' two unknowns. The last axis of `ranks` counts the columns."""
        axes, count = self._values.axes, ranks.shape[-1]
        columns = np.zeros((len(self.priors), count))
        columns[: axes.size].reshape(*axes.shape, count)[ranks, :, np.arange(count)] = slopes
        return columns

    def _further(self, evidence: Evidence) -> Iterator[_Unknown]:
        """The orientations and collimation errors of the set-ups, and the fits of the sessions."""
        for source, span in evidence.spans.items():
            if source.kind == "setup":
                if evidence.measurements[span.start].kind == "direction":
                    yield _Unknown(_LOOSE, span, -1 / USUAL_SIGHT)
                if any(faces := self._values.second_faces[span.start : span.stop]):
                    # The collimation error turns the two faces opposite ways.
                    yield _Unknown(1.0, span, (0.5 - np.array(faces)) * FACE_ALLOWANCE)
            elif source.kind == "session" and (fit := evidence.index.fits.get(source.key)):
                # So the known points that fix the shift, and any scale and rotation, check nothing.
                yield from (_Unknown(_LOOSE, span, 1.0), _Unknown(_LOOSE, span, 0.0, 1.0))
                if fit.method == "helmert":
                    places = self._values.places[self._ranks(evidence.measurements[at].end for at in span)]
                    arms = (places - places[0]) / USUAL_SIGHT
                    yield _Unknown(_LOOSE, span, arms.real, arms.imag)
                    yield _Unknown(_LOOSE, span, arms.imag, -arms.real)
