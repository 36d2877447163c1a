"""The plan: class 4 for every point first, then the proof, and then as few tapes as possible."""

import math
from collections.abc import Iterable

from jalon.book.ids import sorted_ids
from jalon.collector import without_collection
from jalon.engine.observations.model import SourceId
from jalon.engine.planning.blame_tapes import deciding_demands
from jalon.engine.planning.cover import Cover
from jalon.engine.planning.demands import Demand, pull_between
from jalon.engine.planning.exchanges import economise, shorten
from jalon.engine.planning.mark_checks import close_marks
from jalon.engine.planning.needs import check_demands, obstacle
from jalon.engine.planning.outcome import Hidden, Plan, PlannedPosition, PlannedSight, PlannedTape, Purpose, Reason
from jalon.engine.planning.partners import Partners
from jalon.engine.planning.proof_checks import Forecast, ProofChecks
from jalon.engine.planning.reworking import rework
from jalon.engine.planning.walking_order import walking_order
from jalon.engine.proof.pieces import Piece
from jalon.engine.proof.series import last_sources
from jalon.engine.reliability.classes import Classification, finding_of
from jalon.engine.result import DEFAULT_MAX_LENGTH, MutationResult, PointClass
from jalon.errors import InputError

# No piece of the proof gets more tapes than this for each of its points.
_MOST_TAPES = 3
# A tape is weak if it does less than to prove one point. After so many of them, a plan tries no more tapes for the
# margin alone. After so many, it leaves each piece at its first weak tape.
_WEAK_FOR_MARGIN, _MOST_WEAK = 16, 180


def plan(
    state: Classification,
    max_length: float = DEFAULT_MAX_LENGTH,
    *,
    tapes_only: bool = False,
    mutations: Iterable[MutationResult] = (),
) -> Plan:
    """What is still to measure, with no tape longer than `max_length` metres on the grid. `state` is left as it is.

    `tapes_only` is for a crew that has left its last station or ended its last session. The plan also lists the points
    that keep these `mutations` waiting.
    """
    if not 0 < max_length < math.inf:
        raise InputError("the longest tape must be a length above 0, like 30")
    with without_collection():
        return _Planner(state, max_length).plan(tapes_only, mutations)


class _Planner:
    def __init__(self, state: Classification, max_length: float) -> None:
        self._state, self._max_length = state, max_length
        self._partners = Partners(state, max_length)
        self._cover = Cover()
        self._unreachable: dict[str, Reason] = {}
        self._undecided: list[str] = []
        self._stopped: set[str] = set()
        # The boundary and control points that the plan still means to get accepted.
        self._wanted: set[str] = set()
        self._checks = ProofChecks(self._partners, self._cover.tapes, self._wanted)
        # The pieces of the proof that hold wanted points; and by point, those in which its tapes count.
        self._pieces: list[Piece] = []
        self._pieces_at: dict[str, list[Piece]] = {}
        # By piece, the tapes with which it was last found complete.
        self._settled: dict[Piece, object] = {}
        self._weak_tapes = 0
        # By tape, why the proof needs it.
        self._proving: dict[frozenset[str], list[tuple[str, Purpose]]] = {}

    def plan(self, tapes_only: bool, mutations: Iterable[MutationResult]) -> Plan:
        cover = self._cover
        self._gather()
        cover.complete(sorted(cover.demands, key=lambda point: min(len(cover.demands[point][0].pulls), 8)))
        self._economise()
        self._pieces = [piece for piece in self._state.proof.pieces() if not self._wanted.isdisjoint(piece.proved)]
        for piece in self._pieces:
            for point in piece.points:
                self._pieces_at.setdefault(point, []).append(piece)
        crews = {} if tapes_only else self._close_last_sources()
        # The tapes that the proof asks for may spare others, and the exchanges may open a mistake again.
        if self._prove():
            self._economise()
            self._prove()
        self._prune()
        self._note_waiting()
        for source in crews:
            self._close_marks(source)
        self._note_mutations(mutations)
        sights, positions = [], []
        for source, points in self._checks.points.items():
            if source.kind == "setup":
                station = self._state.index.setups[source.key].station
                sights += [PlannedSight(station, point, crews[source]) for point in points]
            else:
                positions += [PlannedPosition(source.key, point, crews[source]) for point in points]
        return Plan(
            self._max_length,
            tuple(self._described(*pair) for pair in walking_order(cover.pairs(), self._partners.place)),
            sorted_ids(self._undecided),
            {point: self._unreachable[point] for point in sorted_ids(self._unreachable)},
            tuple(sorted(sights, key=lambda sight: sight.station)),
            tuple(sorted(positions, key=lambda position: position.session)),
            sorted_ids(self._stopped),
        )

    def _economise(self) -> None:
        economise(self._cover)
        rework(self._cover, self._partners.effort)
        shorten(self._cover)

    def _gather(self) -> None:
        state, unchecked, doubted = self._state, set(), []
        for point in state.index.named:
            if (result := state.results.get(point)) and (result.accepted or result.background):
                continue
            if reason := obstacle(state, point):
                self._unreachable[point] = reason
            elif state.in_doubt(point):
                doubted.append(point)
            elif result:
                if result.kind in ("boundary", "control"):
                    self._wanted.add(point)
                if result.grade > PointClass.TAPED:
                    unchecked.add(point)
        deciding = {point: deciding_demands(self._partners, point) for point in sorted(doubted)}
        self._undecided = [point for point, demands in deciding.items() if demands]
        # A point that was spared for its partner's sake must stand by itself once that partner is cleared.
        spared = {
            failed.partner
            for point in self._undecided
            for failed in state.accused.get(point, ())
            if (other := state.results[failed.partner]).accepted and other.grade > PointClass.TAPED
        }
        sound = self._partners.sound.keys()
        for point in sorted(unchecked - sound):
            self._give_up(point, "fit-unchecked" if "fit-unchecked" in state.locations[point].marks else "no-partners")
        for point, demand in check_demands(self._partners, (unchecked | spared) & sound):
            if demand.within_reach():
                self._cover.ask(point, demand)
            elif point in unchecked:
                self._give_up(point, "no-partners")
        for point, demands in deciding.items():
            for demand in demands or ():
                self._cover.ask(point, demand)
            if demands is None:
                self._stopped.add(point)
            if not demands:
                self._give_up(point, "determinations-disagree" if state.locations[point].rivals else "tape-failed")

    def _give_up(self, point: str, reason: Reason) -> None:
        self._unreachable[point] = reason
        self._wanted.discard(point)
        if demands := self._cover.demands.get(point):
            demands[:] = [demand for demand in demands if demand.purpose != "check"]

    def _close_last_sources(self) -> dict[SourceId, str]:
        """Plans the sights and positions, which cost less than tapes. Returns the crew of each source."""
        crews = last_sources(self._state.index)
        for source in crews:
            self._checks.close(source, self._pieces_of(source))
        return crews

    def _close_marks(self, source: SourceId) -> None:
        planned = self._checks.points
        points, proven = close_marks(self._partners, source, planned)
        if points:
            planned[source] = [*planned.get(source, ()), *points]
        for point in proven if source in planned else ():
            if self._unreachable.get(point) == "mark-unproven":
                self._unreachable[point] = "closing-sight" if source.kind == "setup" else "known-position"

    def _pieces_of(self, source: SourceId) -> list[Piece]:
        series = self._checks.job.series(source)
        return self._pieces_with((*series.bases[:1], *series.points))

    def _pieces_with(self, points: Iterable[str]) -> list[Piece]:
        """The pieces in which these points' tapes count, except those whose points have all been given up."""
        pieces = dict.fromkeys(piece for point in points for piece in self._pieces_at.get(point, ()))
        return [piece for piece in pieces if not self._wanted.isdisjoint(piece.proved)]

    def _tapes_in(self, piece: Piece) -> object:
        return [sorted(self._cover.tapes.get(point, ())) for point in piece.points]

    def _prove(self) -> bool:
        """Lays tapes until every wanted point would be proven or is given up. Returns whether there was any need."""
        changed = False
        for piece in self._pieces:
            if self._settled.get(piece) != self._tapes_in(piece) and not self._wanted.isdisjoint(piece.proved):
                changed |= self._prove_piece(piece)
                self._settled[piece] = self._tapes_in(piece)
        return changed

    def _prove_piece(self, piece: Piece) -> bool:
        cover, laid, was_weak = self._cover, 0, False
        forecast = self._checks.forecast(piece)
        # Tapes between given points may count too.
        for point in forecast.analysis.evidence.taped[len(piece.points) :]:
            self._pieces_at[point] = list(dict.fromkeys((*self._pieces_at.get(point, ()), piece)))
        while waiting := forecast.waiting:
            unproven, best = forecast.unproven, None
            is_spent = was_weak and self._weak_tapes >= _MOST_WEAK if unproven else self._weak_tapes >= _WEAK_FOR_MARGIN
            if is_spent or laid == _MOST_TAPES * len(piece.points):
                self._stopped.update(waiting)
            elif laid or not self._checks.is_knock_hidden(piece):
                best = self._checks.best_tapes(piece, forecast)
                self._stopped.update(() if best else set(unproven).difference(forecast.starts()))
            if not best:
                for point in unproven:
                    self._give_up(point, self._reason(forecast, point))
                return bool(laid or unproven)
            point, partners = best
            demand = Demand.one_of("unproven", partners)
            self._offer_to_checks(point, demand)
            cover.ask(point, demand)
            cover.complete([point])
            before, forecast, laid = forecast.lack, self._checks.forecast(piece), laid + 1
            was_weak = before - forecast.lack < 1
            self._weak_tapes += was_weak
        return bool(laid)

    def _reason(self, forecast: Forecast, point: str) -> Hidden:
        """The kind of finding for the worst of a point's open mistakes."""
        if "turned-setup" in self._state.results[point].withheld:
            return "turned-setup"
        kinds = {finding_of(self._state.locations[point], mistake)[0] for mistake in forecast.open_at(point)}
        return next((kind for kind in ("single-backsight", "unchecked-session", "mirror") if kind in kinds), "unproven")

    def _note_waiting(self) -> None:
        """Lists the points that the tapes alone would not get accepted."""
        for source in self._checks.points:
            for piece in self._pieces_of(source):
                for point in self._checks.forecast(piece, tapes_only=True).unproven:
                    self._unreachable[point] = "closing-sight" if source.kind == "setup" else "known-position"

    def _note_mutations(self, mutations: Iterable[MutationResult]) -> None:
        """Lists the points that may be accepted, and yet keep a mutation from being done."""
        for point, waits in (item for mutation in mutations for item in mutation.waiting.items()):
            if waits == "base-in-doubt" and self._unreachable.get(point, "constructed") == "constructed":
                self._unreachable[point] = "old-mark-in-doubt"
            elif waits == "unchecked":
                self._unreachable.setdefault(point, "old-mark")

    def _offer_to_checks(self, point: str, demand: Demand) -> None:
        """Lets the tapes that the proof asks for enter the ellipses of their ends too."""
        place = self._partners.place
        for partner in demand.pulls:
            for one, other in ((point, partner), (partner, point)):
                for other_demand in self._cover.demands.get(one, ()):
                    new = other_demand.purpose == "check" and other not in other_demand.pulls
                    if new and self._partners.counts_for(one, place(one))(other):
                        other_demand.pulls[other] = pull_between(place(one), place(other))
                        other_demand.take(other, int(other in self._cover.tapes[one]))

    def _prune(self) -> None:
        """Drops every tape that neither a class nor the proof needs."""
        cover, place = self._cover, self._partners.place
        for demands in cover.demands.values():
            demands[:] = [demand for demand in demands if demand.purpose in ("check", "decide")]
        spare = [pair for pair in cover.pairs() if cover.spare(*pair)]
        # What each piece lacks with the tapes as they stand. Only a tape that is dropped changes that.
        lacks: dict[Piece, float] = {}
        for pair in sorted(spare, key=lambda pair: (-round(math.dist(*map(place, pair)), 6), pair)):
            if cover.spare(*pair):
                pieces = self._pieces_with(pair)
                lacks |= {piece: self._checks.forecast(piece).lack for piece in pieces if piece not in lacks}
                cover.lift(*pair)
                without = {piece: self._checks.forecast(piece) for piece in pieces}
                if worse := [forecast for piece, forecast in without.items() if forecast.lack > lacks[piece] + 0.05]:
                    cover.lay(*pair)
                    self._proving[frozenset(pair)] = [need for found in worse for need in self._needs(pair, found)]
                else:
                    lacks |= {piece: forecast.lack for piece, forecast in without.items()}

    def _needs(self, pair: tuple[str, str], forecast: Forecast) -> list[tuple[str, Purpose]]:
        """The ends of a tape without which a piece lacks more, each with the reason."""
        waiting = forecast.waiting
        ends = [point for point in pair if point in waiting] or pair
        return [(end, self._reason(forecast, end if end in waiting else waiting[0])) for end in ends]

    def _described(self, start: str, end: str) -> PlannedTape:
        needs = self._proving.get(frozenset((start, end))) or [
            (point, self._cover.demands[point][0].purpose)
            for point, partner in ((start, end), (end, start))
            if not self._cover.holds(point, partner)
        ]
        serves = tuple(point for point in (start, end) if any(point == needy for needy, _ in needs))
        return PlannedTape(start, end, serves, tuple(sorted({purpose for _, purpose in needs})))
