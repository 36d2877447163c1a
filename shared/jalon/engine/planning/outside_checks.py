"""Plans the confirmation from outside of a set-up with one backsight, or of a GNSS session."""

from collections.abc import Iterator, Set
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import Literal

from jalon.engine.control.determinations import Source
from jalon.engine.planning.cover import Cover
from jalon.engine.planning.demands import BARELY, Demand
from jalon.engine.planning.partners import Partners
from jalon.engine.result import PointClass

_MOST_COMPARED = 40


class LooseSource:
    """A set-up or session that needs confirming from outside.

    `points` could confirm it, and `waiting` wait for that. Both give the distance from the station.
    """

    def __init__(self, partners: Partners, source: Source) -> None:
        self._partners, self._source = partners, source
        self.kind: Literal["single-backsight", "unchecked-session"] = (
            "single-backsight" if source.pivot else "unchecked-session"
        )
        self.points: dict[str, float] = {}
        self.waiting: dict[str, float] = {}
        self.beyond_reach: set[str] = set()

    @cached_property
    def _farthest_first(self) -> list[str]:
        return sorted(self.points, key=lambda point: (-self.points[point], point))

    @cached_property
    def limit(self) -> float:
        """How far out any tapes could confirm it."""
        able = (point for point in self._farthest_first if self._demand(point, self._partners.of(point)).within_reach())
        return next((2 * self.points[point] for point in able), -1.0)

    def demands(self, cover: Cover, wanted: Set[str]) -> Iterator[tuple[str, Demand]]:
        self.beyond_reach = {point for point, reach in self.waiting.items() if reach > self.limit}
        confirming = self._confirming_points(wanted)
        done = next((point for point in confirming if self._confirmed(cover, point)), None)
        offers = ((point, self._offer(cover, point)) for point in (confirming if done is None else [done]))
        able = islice((offer for offer in offers if offer[1].within_reach()), _MOST_COMPARED)
        if best := min(able, key=lambda offer: _extra_tapes(cover, *offer), default=None):
            yield best

    def lifted(self, cover: Cover, wanted: Set[str]) -> bool:
        confirming = self._confirming_points(wanted)
        return not confirming or any(self._confirmed(cover, point) for point in confirming)

    def _confirming_points(self, wanted: Set[str]) -> list[str]:
        """The points far enough out to confirm every point that can be served."""
        reaches = [reach for point, reach in self.waiting.items() if point in wanted and reach <= self.limit]
        farthest = max(reaches, default=None)
        return [] if farthest is None else [p for p in self._farthest_first if 2 * self.points[p] >= farthest]

    def _planned(self, cover: Cover, point: str) -> Iterator[str]:
        return filter(self._partners.counts_for(point, self._partners.place(point)), cover.tapes.get(point, ()))

    def _confirmed(self, cover: Cover, point: str) -> bool:
        if not cover.tapes.get(point):
            return False
        demand = self._demand(point, self._planned(cover, point))
        return demand.count + len(demand.pulls) - abs(demand.total + sum(demand.pulls.values())) >= BARELY

    def _offer(self, cover: Cover, point: str) -> Demand:
        return self._demand(point, chain(self._planned(cover, point), self._partners.of(point)))

    def _demand(self, point: str, choices: Iterator[str]) -> Demand:
        state, source = self._partners.state, self._source
        taped = (c.partner for c in state.support(point) if state.hidden_errors.outside(c.partner, source))
        outside = (partner for partner in choices if state.hidden_errors.outside(partner, source))
        return self._partners.ellipse(self.kind, self._partners.place(point), taped, outside, 12)


def _extra_tapes(cover: Cover, point: str, demand: Demand) -> tuple[int, bool]:
    """Roughly how many more tapes a demand takes. A point that needs tapes anyway can give up others for them."""
    trial, taped = replace(demand), cover.tapes.get(point, ())
    for partner in taped:
        trial.take(partner, 1)
    free = (pull for partner, pull in trial.pulls.items() if partner not in taped)
    one = any(trial.count + 1 - abs(trial.total + pull) >= trial.least for pull in free)
    return 0 if trial.met else 1 if one else 2, point not in cover.demands


def loose_sources(partners: Partners, wanted: Set[str]) -> list[LooseSource]:
    """The loose sources that the wanted boundary points wait for."""
    state, hidden_errors = partners.state, partners.state.hidden_errors
    waits = {point: sources for point in wanted if (sources := hidden_errors.unconfirmed(point))}
    loose = {source.key: source for sources in waits.values() for source in sources}
    groups = {key: LooseSource(partners, source) for key, source in loose.items()}
    for point, place in partners.sound.items() if groups else ():
        location = state.locations[point]
        for source in (part for used in location.used for part in used.source.loose_parts):
            if source.key in groups and location.grade > PointClass.AGREED:
                groups[source.key].points[point] = hidden_errors.reach(source, place)
    for point, sources in waits.items():
        keys = {source.key for source in sources}
        # It is enough that one of its determinations is confirmed.
        ways = [
            [groups[s.key] for s in used.source.loose_parts if s.key in keys] for used in state.locations[point].used
        ]
        for group in max(ways, key=lambda way: (all(g.points[point] <= g.limit for g in way), _size(way))):
            group.waiting[point] = group.points[point]
    return [group for group in groups.values() if group.waiting]


def _size(way: list[LooseSource]) -> tuple[int, int]:
    return -len(way), sum(len(group.points) for group in way)
