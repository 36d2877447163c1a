"""Finds the tapes that could be laid from a point, and tests them as the engine would."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice

from jalon.book.entries import Kind, Tape
from jalon.engine.control.determinations import Trust
from jalon.engine.planning.demands import SAFELY, Demand, pull_between
from jalon.engine.planning.nearby import Nearby
from jalon.engine.planning.outcome import Purpose
from jalon.engine.proof.alternatives import RULED_OUT
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.tapes import other_end, tape_limit
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position

# A tape is trusted to tell two places apart only if they differ by this many tolerances along it.
_CLEARLY = 1.5
_CHOICES = 6
_EXACT: tuple[Kind, ...] = ("control", "boundary")


class Partners:
    """The points that a new tape could run to."""

    def __init__(self, state: Classification, max_length: float) -> None:
        self.state = state
        self.reach = max_length + 1e-6
        # A tape to one of these would make it work to do.
        unaccepted = {point for point, result in state.results.items() if result.background and not result.accepted}
        # A disputed point may yet move, so no tape relies on it. Nor can one run to a mark that is gone.
        self.sound = {
            point: location.position
            for point, location in state.locations.items()
            if not location.marks and not state.in_doubt(point) and state.marks.is_in_place(point)
            if point not in unaccepted
        }
        self._nearby = Nearby(self.sound)
        self._tolerances = state.index.limits

    def place(self, point: str) -> Position:
        return self.state.locations[point].position

    def tolerance(self, point: str) -> float:
        return self._tolerances[self.state.index.kind(point)]

    def of(self, point: str, place: Position | None = None, among: Nearby | None = None) -> Iterator[str]:
        """The points to which a new tape would count for this one, the nearest first."""
        place = place or self.place(point)
        around = (among or self._nearby).around(place, self.reach, self.tolerance(point))
        return filter(self.counts_for(point, place), around)

    def counts_for(self, point: str, place: Position) -> Callable[[str], bool]:
        """Tests a partner as the engine would test a passing tape to it."""
        state, sound, reach = self.state, self.sound, self.reach
        barred = {point, *state.index.blocked.get(point, ())}
        barred.update(other_end(tape.entry, point) for tape in state.index.tapes.get(point, ()))
        shortest = self.tolerance(point) + 1e-6
        is_base = point in state.control.placed and state.determined[point].grade > PointClass.AGREED

        def counts(partner: str) -> bool:
            if partner in barred or partner not in sound or not shortest < math.dist(place, sound[partner]) <= reach:
                return False
            return not (
                is_base and any(state.control.derives_from(d.source, point) for d in state.determined[partner].used)
            )

        return counts

    def ellipse(
        self, purpose: Purpose, place: Position, taped: Iterable[str], partners: Iterable[str], choices: int = _CHOICES
    ) -> Demand:
        """A demand for class 4 here. It reads `partners` only until it has a choice and a way with fewest tapes."""
        had = [pull_between(place, self.place(partner)) for partner in sorted(set(taped))]
        demand = Demand(purpose, len(had), sum(had, 0j))
        count, total, pulls, served = demand.count, demand.total, demand.pulls, demand.met
        for partner in partners:
            pull = pull_between(place, self.sound[partner])
            if served and len(pulls) >= choices:
                break
            if count:
                served = served or count + 1 - abs(total + pull) >= SAFELY
            else:
                served = served or any(2 - abs(other + pull) >= SAFELY for other in islice(pulls.values(), 24))
            pulls[partner] = pull
        return demand

    def tells_apart(self, point: str, partner: str, one: Position, other: Position) -> bool:
        there = self.place(partner)
        limit = tape_limit(self.state.index, Tape(point, partner, 1.0))
        return abs(math.dist(one, there) - math.dist(other, there)) > _CLEARLY * limit + 1e-4

    def telling(self, purpose: Purpose, point: str, one: Position, other: Position, partners: Iterable[str]) -> Demand:
        """A demand for one tape that would pass with the point at `one` and fail with it at `other`."""
        able = (partner for partner in partners if self.tells_apart(point, partner, one, other))
        return Demand.one_of(purpose, islice(able, 2 * _CHOICES))

    def rules_out(self, point: str, partner: str, places: Mapping[str, Position]) -> bool:
        """Whether a tape would clearly fail if some points lay at these other places."""
        here, there = self.place(point), self.place(partner)
        change = math.dist(places.get(point, here), places.get(partner, there)) - math.dist(here, there)
        return abs(change) > (RULED_OUT + 0.35) * max(self.tolerance(point), self.tolerance(partner))

    def is_base(self, point: str) -> bool:
        """Whether a point is sound control, or checked as well as that."""
        return point in self.sound and self.state.locations[point].as_base is Trust.STRONG

    @cached_property
    def control(self) -> Nearby:
        """The sound given points of class 1 to 3."""
        index = self.state.index
        return Nearby(
            {point: self.sound[point] for point in index.given if index.is_control(point) and point in self.sound}
        )

    def effort(self, one: str, other: str) -> float:
        """A tape's length, with the same penalty for a loosely defined end as in `preference`."""
        loose = max(self.tolerance(one), self.tolerance(other)) > max(map(self._tolerances.__getitem__, _EXACT))
        return math.dist(self.place(one), self.place(other)) + self.reach * loose

    def preference(self, point: str, place: Position) -> Callable[[str], tuple[float, str]]:
        """A sort key: short tapes first, loosely defined partners last, as a tape to one may pass and not count."""
        limit, sound, tolerance = max(self.tolerance(point), self._tolerances["control"]), self.sound, self.tolerance
        return lambda partner: (math.dist(place, sound[partner]) + self.reach * (tolerance(partner) > limit), partner)
