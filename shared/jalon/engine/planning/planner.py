"""The plan: class 4 for every point first, then what acceptance withholds, and then as few tapes as possible."""

import math

from jalon.book.ids import sorted_ids
from jalon.engine.compute import without_collection
from jalon.engine.planning.blame_tapes import deciding_demands
from jalon.engine.planning.cover import Cover
from jalon.engine.planning.demands import Demand, pull_between
from jalon.engine.planning.disturbed_setups import disturbed_setups
from jalon.engine.planning.exchanges import economise, shorten
from jalon.engine.planning.line_sides import open_sides
from jalon.engine.planning.needs import check_demands, obstacle
from jalon.engine.planning.outcome import Plan, PlannedTape, Purpose, Reason
from jalon.engine.planning.outside_checks import loose_sources
from jalon.engine.planning.partners import Partners
from jalon.engine.planning.reworking import rework
from jalon.engine.planning.walking_order import walking_order
from jalon.engine.planning.withheld_groups import WithheldGroup
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import DEFAULT_MAX_LENGTH, PointClass
from jalon.errors import InputError


def plan(state: Classification, max_length: float = DEFAULT_MAX_LENGTH) -> Plan:
    """The tapes still to measure, none longer than `max_length` metres on the grid. `state` is left as it is."""
    if not 0 < max_length < math.inf:
        raise InputError("the longest tape must be a length above 0, like 30")
    with without_collection():
        return _Planner(state, max_length).plan()


class _Planner:
    def __init__(self, state: Classification, max_length: float) -> None:
        self._state, self._max_length = state, max_length
        self._partners = Partners(state, max_length)
        self._cover = Cover()
        self._unreachable: dict[str, Reason] = {}
        self._undecided: list[str] = []
        # The boundary points that the plan still means to get accepted.
        self._wanted: set[str] = set()
        self._groups_at: dict[str, list[WithheldGroup]] = {}
        # By tape, the ends at which only a group needs it.
        self._needed_by_groups: dict[frozenset[str], list[tuple[str, Purpose]]] = {}

    def plan(self) -> Plan:
        cover = self._cover
        self._gather()
        cover.complete(sorted(cover.demands, key=lambda point: min(len(cover.demands[point][0].pulls), 8)))
        economise(cover)
        if self._lift_withholding():
            economise(cover)
        rework(cover, self._partners.effort)
        shorten(cover)
        self._prune()
        return Plan(
            self._max_length,
            tuple(self._described(*pair) for pair in walking_order(cover.pairs(), self._partners.place)),
            sorted_ids(self._undecided),
            {point: self._unreachable[point] for point in sorted_ids(self._unreachable)},
        )

    def _gather(self) -> None:
        state, unchecked, doubted = self._state, set(), []
        for point in state.index.named:
            if (result := state.results.get(point)) and result.accepted:
                continue
            if reason := obstacle(state, point):
                self._unreachable[point] = reason
            elif state.in_doubt(point):
                doubted.append(point)
            elif result:
                if result.kind == "boundary":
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
        for point, demand in check_demands(self._partners, unchecked | spared):
            if demand.within_reach():
                self._cover.ask(point, demand)
            elif point in unchecked:
                self._give_up(point, "no-partners")
        for point, demands in deciding.items():
            for demand in demands:
                self._cover.ask(point, demand)
            if not demands:
                self._give_up(point, "determinations-disagree" if state.locations[point].rivals else "tape-failed")

    def _give_up(self, point: str, reason: Reason) -> None:
        self._unreachable[point] = reason
        self._wanted.discard(point)
        if demands := self._cover.demands.get(point):
            demands[:] = [demand for demand in demands if demand.purpose != "check"]

    def _lift_withholding(self) -> bool:
        """Plans for each withheld group. Returns whether that changed what the tapes have to do."""
        partners, cover, wanted, changed = self._partners, self._cover, self._wanted, False
        for find in (loose_sources, open_sides, disturbed_setups):
            groups: list[WithheldGroup] = [*find(partners, wanted)]
            for group in sorted(groups, key=lambda group: sorted(group.points)):
                for point, demand in group.demands(cover, wanted):
                    self._offer_to_checks(point, demand)
                    cover.ask(point, demand)
                    changed |= not demand.met
                    cover.complete([point])
                for point in group.beyond_reach & wanted:
                    self._give_up(point, group.kind)
                    changed = True
                for point in group.points:
                    self._groups_at.setdefault(point, []).append(group)
        return changed

    def _offer_to_checks(self, point: str, demand: Demand) -> None:
        """Lets the tapes that a group asks for enter the ellipses of their ends too."""
        place = self._partners.place
        for partner in demand.pulls:
            for one, other in ((point, partner), (partner, point)):
                for other_demand in self._cover.demands.get(one, ()):
                    new = other_demand.purpose == "check" and other not in other_demand.pulls
                    if new and self._partners.counts_for(one, place(one))(other):
                        other_demand.pulls[other] = pull_between(place(one), place(other))
                        other_demand.take(other, int(other in self._cover.tapes[one]))

    def _prune(self) -> None:
        """Drops every tape that can be spared, now letting each group be lifted in any way."""
        cover, place = self._cover, self._partners.place
        for demands in cover.demands.values():
            demands[:] = [demand for demand in demands if demand.purpose in ("check", "decide")]
        spare = [pair for pair in cover.pairs() if cover.spare(*pair)]
        for pair in sorted(spare, key=lambda pair: (-math.dist(*map(place, pair)), pair)):
            if cover.spare(*pair):
                cover.lift(*pair)
                groups = ((point, group) for point in pair for group in self._groups_at.get(point, ()))
                if missed := [(point, group.kind) for point, group in groups if not group.lifted(cover, self._wanted)]:
                    cover.lay(*pair)
                    self._needed_by_groups[frozenset(pair)] = [*missed]

    def _described(self, start: str, end: str) -> PlannedTape:
        needs = self._needed_by_groups.get(frozenset((start, end))) or [
            (point, self._cover.demands[point][0].purpose)
            for point, partner in ((start, end), (end, start))
            if not self._cover.holds(point, partner)
        ]
        serves = tuple(point for point in (start, end) if any(point == needy for needy, _ in needs))
        return PlannedTape(start, end, serves, tuple(sorted({purpose for _, purpose in needs})))
