"""Puts every mistake to a few points, and gives each point its exposure."""

import math
from collections.abc import Sequence
from typing import get_args

from jalon.engine.proof.shifts import Array, Shifts

# isort: split
import numpy as np

from jalon.engine.proof.alternatives import alternatives
from jalon.engine.proof.evidence import Evidence
from jalon.engine.proof.free_mistakes import FreeMistake, free_mistakes
from jalon.engine.proof.knocks import ANYWHERE
from jalon.engine.proof.mistakes import PROVEN_WITHIN, Exposure, Mistake, MistakeKind, unchecked
from jalon.geometry.plane import distance

# The allowance for noise, in standard deviations.
NOISE = 3.0
# A linear model says no more of a shift beyond this many times the limit than that nothing bounds it.
_UNBOUNDED = 50
_RANKS = {kind: rank for rank, kind in enumerate(get_args(MistakeKind))}


class Analysis:
    """The shift in `metres` that each of the `mistakes` could hide, in a row for each of the `points`.

    The mistakes with free values come first, and then the `alternatives`.
    """

    def __init__(self, evidence: Evidence, points: Sequence[str]) -> None:
        self.evidence, self.points = evidence, points
        free = sorted(free_mistakes(evidence), key=lambda free: _RANKS[free.mistake.kind])
        # Where no observation passes, nothing bounds the points.
        free = free or [FreeMistake(Mistake("point"), 0, 0)]
        self.shifts = Shifts(evidence, free, points)
        self.alternatives = sorted(alternatives(evidence, points), key=lambda found: _RANKS[found.mistake.kind])
        self.mistakes = [found.mistake for found in free] + [found.mistake for found in self.alternatives]
        self.limits: Array = np.array([PROVEN_WITHIN * evidence.index.tolerance(point) for point in points])
        self.metres = np.zeros((len(points), len(self.mistakes)))
        self.metres[:, : len(free)] = self.shifts.shift + NOISE * self.shifts.sigma
        self.metres[self.metres > _UNBOUNDED * self.limits[:, None]] = math.inf
        rows = {point: at for at, point in enumerate(points)}
        for column, (_, places) in enumerate(self.alternatives, len(free)):
            for point in places.keys() & rows.keys():
                noise = NOISE * self.shifts.plain_sigma[rows[point]]
                self.metres[rows[point], column] = distance(places[point], evidence.places[point]) + noise
        self.metres[self.metres > ANYWHERE / 2] = math.inf
        # Rounded, so that every machine names the same of two equal mistakes.
        self.metres = self.metres.round(4)

    def exposures(self) -> dict[str, Exposure]:
        found = {}
        worst = self.metres.argmax(axis=1).tolist()
        largest = self.metres.max(axis=1)
        for at, (point, metres, proven) in enumerate(
            zip(self.points, largest.tolist(), (largest <= self.limits).tolist(), strict=True)
        ):
            if proven:
                found[point] = Exposure(metres, self.mistakes[worst[at]])
                continue
            if point in self.evidence.index.chains_over and self.shifts.plain_sigma[at] > _UNBOUNDED * self.limits[at]:
                # Only its chain places it, so no other mistake is to be named.
                found[point] = unchecked(point)
                continue
            row, by_kind = self.metres[at], dict[object, Mistake]()
            for column in np.argsort(-row, kind="stable")[: np.count_nonzero(row > self.limits[at])].tolist():
                mistake = self.mistakes[column]
                by_kind.setdefault(mistake[:2] if mistake.kind == "backsight" else mistake.kind, mistake)
            found[point] = Exposure(metres, self.mistakes[worst[at]], tuple(by_kind.values()))
        return found
