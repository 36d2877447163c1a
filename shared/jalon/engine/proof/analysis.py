"""Puts every mistake to a few points, and gives each point its exposure."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from jalon.engine.proof.shifts import Array, Shifts

# isort: split
import numpy as np

from jalon.engine.proof.alternatives import Alternative, alternatives
from jalon.engine.proof.equations import Equations
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import FreeMistakes
from jalon.engine.proof.knocks import ANYWHERE
from jalon.engine.proof.linearised import Linearised, linearised
from jalon.engine.proof.mistakes import PROVEN_WITHIN, RANKS, Exposure, Mistake, unchecked
from jalon.frozen import new_tuple
from jalon.geometry.plane import distance

# The allowance for noise, in standard deviations.
NOISE = 3.0
# A linear model says no more of a shift beyond this many times the limit than that nothing bounds it.
_UNBOUNDED = 50


def analyses(pieces: Sequence[tuple[Evidence, Sequence[str]]]) -> Iterator["Analysis"]:
    """The analysis of some points on each evidence. Each is made when it is asked for, as its arrays are large."""
    evidence, points = zip(*pieces, strict=True)
    values = list(map(_of_passing, evidence, linearised(evidence)))
    mistakes, others = list(map(FreeMistakes, evidence)), list(map(alternatives, evidence, points))
    return map(Analysis, evidence, points, map(Shifts, map(Equations, evidence, values), mistakes, points), others)


def _of_passing(evidence: Evidence, values: Linearised) -> Linearised:
    if np.count_nonzero(values.passing) == len(evidence.measurements):
        return values
    evidence.keep(values.passing)
    return next(linearised([evidence]))


class Analysis:
    """The shift in `metres` that each of the `mistakes` could hide, in a row for each of the `points`.

    The mistakes with free values come first, and then the `alternatives`.
    """

    def __init__(self, evidence: Evidence, points: Sequence[str], shifts: Shifts, found: Iterable[Alternative]) -> None:
        self.evidence, self.points, self.shifts = evidence, points, shifts
        free = shifts.mistakes.names
        self.alternatives = sorted(found, key=lambda found: RANKS[found.mistake.kind])
        self._names = free + [found.mistake for found in self.alternatives]
        self.limits: Array = PROVEN_WITHIN * np.array(list(map(evidence.index.tolerance, points)))
        self.metres = self.shifts.shift + NOISE * self.shifts.sigma
        self.metres[self.metres > _UNBOUNDED * self.limits[:, None]] = math.inf
        if self.alternatives:
            self.metres = np.hstack([self.metres, self._of_alternatives()])
        # Rounded, so that every machine names the same of two equal mistakes.
        self.metres = self.metres.round(4)

    def _of_alternatives(self) -> Array:
        metres, rows = np.zeros((len(self.points), len(self.alternatives))), {p: at for at, p in enumerate(self.points)}
        for column, (_, places) in enumerate(self.alternatives):
            for point in places.keys() & rows.keys():
                noise = NOISE * self.shifts.plain_sigma[rows[point]]
                metres[rows[point], column] = distance(places[point], self.evidence.places[point]) + noise
        metres[metres > ANYWHERE / 2] = math.inf
        return metres

    @cached_property
    def mistakes(self) -> list[Mistake]:
        return [Mistake(*name) for name in self._names]

    def exposures(self) -> dict[str, Exposure]:
        found, largest = {}, self.metres.max(axis=1)
        worst, proven = self.metres.argmax(axis=1).tolist(), (largest <= self.limits).tolist()
        for at, (point, metres) in enumerate(zip(self.points, largest.tolist(), strict=True)):
            if proven[at]:
                found[point] = new_tuple(Exposure, (metres, new_tuple(Mistake, self._names[worst[at]]), ()))
            elif (
                point in self.evidence.index.chains_over and self.shifts.plain_sigma[at] > _UNBOUNDED * self.limits[at]
            ):
                # Only its chain places it, so no other mistake is to be named.
                found[point] = unchecked(point)
            else:
                found[point] = Exposure(metres, Mistake(*self._names[worst[at]]), self._unproven(at))
        return found

    def _unproven(self, at: int) -> tuple[Mistake, ...]:
        """The worst mistake of each kind, or of each backsight, that could move a point too far."""
        row, by_kind = self.metres[at], dict[object, Mistake]()
        for column in (-row).argsort(kind="stable")[: np.count_nonzero(row > self.limits[at])].tolist():
            kind, source, point = self._names[column]
            if (key := (kind, source) if kind == "backsight" else kind) not in by_kind:
                by_kind[key] = Mistake(kind, source, point)
        return tuple(by_kind.values())
