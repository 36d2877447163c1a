"""Plans the tapes that show that an instrument was not disturbed part-way through a set-up."""

from collections.abc import Iterator, Set
from copy import copy
from itertools import chain
from typing import Final

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.planning.cover import Cover
from jalon.engine.planning.demands import Demand
from jalon.engine.planning.partners import Partners
from jalon.engine.reliability.disturbed_setup import Disturbance, possible_disturbances
from jalon.geometry.plane import distance


class DisturbedSetup:
    kind: Final = "turned-setup"

    def __init__(self, partners: Partners, setup: Ref) -> None:
        self._partners, self._oriented = partners, partners.state.control.oriented[setup]
        self._turns = partners.state.hidden_errors.turns[setup]
        self.points = {point for turn in self._turns for point in turn.points}
        self.beyond_reach: set[str] = set()

    def demands(self, cover: Cover, wanted: Set[str]) -> Iterator[tuple[str, Demand]]:
        """A tape from one shot of the run to a point outside it rules out every run that holds that shot."""
        sights, accused = self._oriented.setup.sights, self._partners.state.accused
        for turn in self._turns:
            sign = 1 if turn.later else -1
            run = sorted(turn.points, key=lambda p: (max(sign * n for n in sights[p].numbers), p), reverse=True)
            while (turn.contradicted or any(map(accused.get, run))) and (
                held := [p for p in run if p in wanted and self._moves(turn, p)]
            ):
                inside = set(run)
                offers = ((p, self._demand(cover, turn, p, inside)) for p in run if p in self._partners.sound)
                if not (offer := next((offer for offer in offers if offer[1].pulls), None)):
                    self.beyond_reach.update(held)
                    break
                yield offer
                del run[run.index(offer[0]) :]

    def lifted(self, cover: Cover, wanted: Set[str]) -> bool:
        state, sound = self._partners.state, self._partners.sound
        # The engine's own search, on a view of the job in which the planned tapes have passed.
        view = copy(state)
        view.checks = {point: list(state.checks.get(point, ())) for point in self._oriented.setup.sights}
        for point in view.checks.keys() & sound.keys():
            view.checks[point] += self._partners.foreseen(point, filter(sound.get, cover.tapes.get(point, ())))
        turns = possible_disturbances(view, self._oriented)
        return not any(point in wanted and self._moves(turn, point) for turn in turns for point in turn.points)

    def _moves(self, turn: Disturbance, point: str) -> bool:
        place = self._partners.place(point)
        return not within(distance(turn.moved(self._oriented.position, place), place), self._partners.tolerance(point))

    def _demand(self, cover: Cover, turn: Disturbance, point: str, run: Set[str]) -> Demand:
        partners, place = self._partners, self._partners.place(point)
        planned = filter(partners.counts_for(point, place), cover.tapes.get(point, ()))
        outside = (partner for partner in chain(planned, partners.of(point)) if partner not in run)
        return partners.telling(self.kind, point, place, turn.moved(self._oriented.position, place), outside)


def disturbed_setups(partners: Partners, wanted: Set[str]) -> list[DisturbedSetup]:
    setups = (DisturbedSetup(partners, setup) for setup in partners.state.hidden_errors.turns)
    return [setup for setup in setups if not wanted.isdisjoint(setup.points)]
