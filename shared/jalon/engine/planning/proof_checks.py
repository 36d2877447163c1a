"""Plans the sights, positions and tapes that rule out the mistakes which the proof leaves open."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import chain, compress, islice, takewhile

from jalon.engine.proof.analysis import NOISE, Analysis

# isort: split
import numpy as np

from jalon.engine.observations.misfit import misfit
from jalon.engine.observations.model import SourceId
from jalon.engine.observations.weights import Weights
from jalon.engine.planning.partners import Partners
from jalon.engine.proof.evidence import Planned
from jalon.engine.proof.mistakes import Mistake
from jalon.engine.proof.pieces import Piece
from jalon.engine.proof.series import sources_of
from jalon.engine.proof.shifts import Array

# The noise of a measurement still to be made will shift the point too, so the plan allows more σ than the proof.
_MARGIN = NOISE + 2
# The search for one tape tries so many points, partners for each, and open mistakes.
_STARTS, _PARTNERS, _OPEN = 6, 10, 120
# A tape is of use if it takes this much off the logarithms of what is open.
_LEAST_GAIN = 0.08
# An open mistake without free values counts like a shift that nothing bounds.
_OPEN_ALTERNATIVE = 8.0
_MOST_CHECKS, _CHOICES, _LONGEST_SIGHT = 3, 4, 300.0


class Forecast:
    """What the proof would say of a piece's `wanted` points, once the planned measurements have passed.

    `open` marks, for each point and mistake, what would still not be safely proven.
    """

    def __init__(self, analysis: Analysis, wanted: Set[str], partners: Partners) -> None:
        self.analysis, self._partners = analysis, partners
        points, results = analysis.points, partners.state.results
        self._wanted = np.array([point in wanted for point in points])
        self._free = free = analysis.shifts.sigma.shape[1]
        # The margin is for the kinds of mistake that are open now. The others have met their noise already.
        kinds = [{m.kind for m in found.unproven} if (found := results[p].exposure) else set() for p in points]
        waits = np.array([[mistake.kind in own for mistake in analysis.mistakes[:free]] for own in kinds])
        self._metres = analysis.metres.copy()
        self._metres[:, :free] = np.maximum(self._metres[:, :free], _MARGIN * analysis.shifts.sigma * waits)
        self.open = (self._metres > analysis.limits[:, None]) & self._wanted[:, None]

    @property
    def waiting(self) -> list[str]:
        """The wanted points at which anything is open."""
        return list(compress(self.analysis.points, self.open.any(axis=1).tolist()))

    @property
    def unproven(self) -> list[str]:
        """The wanted points that would stay unproven even without the margin for noise."""
        analysis = self.analysis
        failing = (analysis.metres.max(axis=1) > analysis.limits) & self._wanted
        return [analysis.points[at] for at in np.flatnonzero(failing).tolist()]

    def open_at(self, point: str) -> list[Mistake]:
        return [self.analysis.mistakes[at] for at in np.flatnonzero(self.open[self.analysis.points.index(point)])]

    @property
    def lack(self) -> float:
        """How much is open, as a sum that every useful measurement lowers."""
        excess = np.minimum(self._metres / self.analysis.limits[:, None], math.exp(_OPEN_ALTERNATIVE))
        return float(np.log(excess[self.open]).sum() + self.open.any(axis=1).sum())

    def starts(self) -> list[str]:
        """The points to try tapes from: those that the open mistakes would move most, or all of a small piece."""
        analysis, partners = self.analysis, self._partners
        moved = np.where(self.open, np.minimum(self._metres, 1e3), 0.0)
        moved[:, : self._free] = self.open[:, : self._free] * analysis.shifts.sigma
        # Each open mistake votes for the points that it moves, in proportion.
        votes = (moved / np.maximum(moved.max(axis=0), 1e-9)).sum(axis=1).round(6)
        starts = [analysis.points[at] for at in np.argsort(-votes, kind="stable")[:_STARTS] if votes[at]]
        if len(analysis.evidence.taped) <= 4 * _STARTS:
            starts += [point for point in analysis.evidence.taped if point in partners.sound]
        return list(dict.fromkeys(starts))

    def tapes_to_try(self, planned: Mapping[str, Sequence[str]]) -> list[tuple[str, str]]:
        """Tapes from the `starts`, with the nearest partners first."""
        analysis, partners, tapes = self.analysis, self._partners, []
        for start in self.starts():
            free = [
                partner
                for partner in islice(partners.of(start), 6 * _PARTNERS)
                if partner not in planned.get(start, ())
            ]
            # The nearest are often measured from the same set-up, which leaves its mistakes open.
            outside = [
                partner for partner in free[_PARTNERS:] if partner not in analysis.points or partners.is_base(partner)
            ]
            tapes += [(start, partner) for partner in (*free[:_PARTNERS], *outside[:_PARTNERS])]
        return tapes

    def gains(self, tapes: Sequence[tuple[str, str]]) -> Array:
        """How much of what is open each tape would close. The evidence must hold their ends."""
        analysis, gains = self.analysis, np.zeros(len(tapes))
        shifts, opened = analysis.shifts, self.open[:, : self._free]
        excess = np.where(opened, np.maximum(shifts.sigma * _MARGIN, shifts.shift), 0.0).round(6)
        # The worst point of each mistake, and the worst mistake of each point.
        pairs = {(int(excess[:, m].argmax()), int(m)) for m in np.flatnonzero(opened.any(axis=0))}
        pairs |= {(int(p), int(excess[p].argmax())) for p in np.flatnonzero(opened.any(axis=1))}
        if pairs:
            points, mistakes = np.array(sorted(pairs, key=lambda pair: (-excess[pair], pair))[:_OPEN]).T
            sigma, limits = shifts.sigma[points, mistakes], analysis.limits[points]
            # Where a misfit is the cause, it is taken to shrink as σ does.
            metres = np.maximum(shifts.shift[points, mistakes] + NOISE * sigma, _MARGIN * sigma)
            enough = np.maximum(limits * sigma / metres, limits / (3 * _MARGIN))
            tape_sigma = Weights(analysis.evidence.index.settings).tape
            variances = shifts.variances_with(tapes, tape_sigma, points, mistakes)
            lacks = np.log(np.maximum(variances / enough**2, 1.0)).sum(axis=0) / 2
            lacks += lacks > 0
            gains += lacks[0].sum() - lacks[1:].sum(axis=1)
        for column, (_, places) in enumerate(analysis.alternatives, self._free):
            if self.open[:, column].any():
                gains += [_OPEN_ALTERNATIVE * self._partners.rules_out(*tape, places) for tape in tapes]
        return gains


class ProofChecks:
    """Tries measurements on the pieces of the proof. `points` holds the sights and positions planned so far."""

    def __init__(self, partners: Partners, tapes: Mapping[str, Sequence[str]], wanted: Set[str]) -> None:
        self._partners, self._tapes, self._wanted = partners, tapes, wanted
        self.job = partners.state.proof.measurements()
        self.points: dict[SourceId, list[str]] = {}

    def forecast(self, piece: Piece, further: Sequence[str] = (), *, tapes_only: bool = False) -> Forecast:
        planned = Planned(self._tapes, {} if tapes_only else self.points)
        return Forecast(piece.analysis(self.job, planned, further), self._wanted, self._partners)

    def best_tapes(self, piece: Piece, forecast: Forecast) -> tuple[str, list[str]] | None:
        """The point to tape from next, and the partners that would serve about equally, the best first."""
        if not (tapes := forecast.tapes_to_try(self._tapes)):
            return None
        if further := sorted({end for tape in tapes for end in tape} - forecast.analysis.evidence.places.keys()):
            forecast = self.forecast(piece, further)
        gains = forecast.gains(tapes).round(3)
        if (best := gains.max()) < _LEAST_GAIN:
            return None
        good = [tape for tape, gain in zip(tapes, gains, strict=True) if gain >= 0.98 * best]
        good.sort(key=lambda tape: (round(self._partners.effort(*tape), 6), tape))
        return good[0][0], [partner for start, partner in good if start == good[0][0]]

    def is_knock_hidden(self, piece: Piece) -> bool:
        """Whether a knock after a set-up's last known point would turn a piece together with every partner in reach."""
        partners, source = self._partners, piece.source
        if source.kind != "setup" or source in self.points:
            return False
        state, series = partners.state, self.job.series(source)
        last_known = max(series.known[-1:], default=-1)

        def turns(point: str) -> bool:
            return sources_of(state.index, point) == [source] and series.steps[point][0] > last_known

        if not all(map(turns, piece.points)):
            return False
        # A tape to the station sees no turn either.
        ends = {*piece.points, *series.bases[:1]}
        for point in piece.points:
            taped = (check.partner for check in state.support(point))
            for end in chain(taped, self._tapes.get(point, ()), partners.of(point)):
                if end not in ends and not turns(end):
                    return False
                ends.add(end)
        return True

    def close(self, source: SourceId, pieces: Sequence[Piece]) -> None:
        """Plans the known points that an open set-up or session should still measure, if any are of use."""
        pieces = [*pieces[:2], *pieces[2:][-1:]]
        chosen = self.points[source] = []

        def lack_with(*points: str) -> float:
            self.points[source] = [*chosen, *points]
            if not self.points[source]:
                del self.points[source]
            return round(sum(self.forecast(piece).lack for piece in pieces), 3)

        lack, choices = lack_with(), list(self._known_points(source))
        while lack and choices and len(chosen) < _MOST_CHECKS:
            lacks = {point: lack_with(point) for point in choices}
            # A backsight is known to be in view, so it goes first unless another point does clearly more.
            best = next(
                point
                for point in choices
                if lack - lacks[point] >= 0.8 * (lack - min(lacks.values())) or lacks[point] == min(lacks.values())
            )
            if lack - lacks[best] < max(1.0, 0.1 * lack):
                break
            chosen.append(best)
            choices.remove(best)
            lack = lacks[best]
        if not chosen and self._may_be_knocked(source):
            chosen += choices[:1]
        self.points[source] = chosen
        if not chosen:
            del self.points[source]

    def _may_be_knocked(self, source: SourceId) -> bool:
        """Whether tapes fail at the points that a set-up has shot since its last known point."""
        partners, series = self._partners, self.job.series(source)
        since = takewhile(lambda point: not partners.is_base(point), reversed(series.points))
        return source.kind == "setup" and any(partners.state.accused.get(point) for point in since)

    def _known_points(self, source: SourceId) -> Iterator[str]:
        """Those that it has measured already, the farthest first, and then the nearest others."""
        partners, series = self._partners, self.job.series(source)
        if not (near := series.bases[:1] or series.points[-1:]):
            return
        here = partners.place(near[0])
        barred = {*series.bases[:1], *partners.state.index.blocked.get(near[0], ())}
        # What it has measured since its last new point has had its say.
        closing = list(takewhile(partners.is_base, reversed(series.points)))
        if closing and source.kind == "session" and not self._passed_last(source, closing[0]):
            # The last one failed, and so would the next.
            return
        sights = setup.sights if (setup := partners.state.index.setups.get(source.key)) else {}
        barred.update(point for point in closing if point not in sights or sights[point].length)
        measured = {point for point in (*series.bases, *series.points) if partners.is_base(point)} - barred
        sign = -1 if source.kind == "setup" else 1
        yield from sorted(measured, key=lambda p: (sign * round(math.dist(here, partners.place(p)), 3), p))[:_CHOICES]
        reach = _LONGEST_SIGHT if source.kind == "setup" else math.inf
        others = (point for point in partners.control.around(here, reach) if point not in measured | barred)
        yield from islice(others, _CHOICES)

    def _passed_last(self, session: SourceId, point: str) -> bool:
        job, last = self.job, self.job.series(session).steps[point][-1]
        places = {point: job.place(point)}
        return any(
            all(abs(misfit(observation, places).metres) <= job.limit(point) for observation in found.observations())
            for found in job.to_points(session, {point})
            if found.step == last
        )
