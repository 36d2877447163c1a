"""Finds the points that would be wrong together if the instrument was knocked, or moved without a `station` entry.

Backsights read beforehand cannot see it, and tapes among the later points still pass. Those points
would clear each other, and the tape or the second determination that saw it would take the blame.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from heapq import nsmallest
from itertools import accumulate, chain, islice
from operator import attrgetter
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Location
from jalon.engine.control.setups import Oriented
from jalon.engine.observations.sights import Sight
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.reliability.tapes import Check
from jalon.geometry.angles import signed
from jalon.geometry.intersections import intersect_circles
from jalon.geometry.plane import Position, bearing, distance, polar

# A shot from another station altogether misses by more than this.
_GROSS = 2.0
ANYWHERE = 1e4
# Of one point, so many rival places and failed tapes give angles to try. Any further one could mean any knock.
_MOST_PLACES = 50
# A run may end where so many tapes across its end still pass. Trying no more can only leave a knock open.
_MOST_PASSING = 24
# Of more knocks than this in one run, the less likely become one that could have put all their points anywhere.
_MOST_KNOCKS = 200
_TAPE_ORDER = attrgetter("partner", "length")


class Disturbance(NamedTuple):
    """`points` would move by `angle` about the station, or anywhere if that is None.

    They were shot from `first` on, or up to it if not `later`. `contradicted` counts the shots among
    them that another determination contradicts.
    """

    angle: float | None
    points: frozenset[str]
    first: str
    later: bool
    contradicted: int = 0

    def moved(self, pivot: Position, place: Position) -> Position:
        if self.angle is None:
            return Position(place.east + ANYWHERE, place.north)
        return polar(pivot, bearing(pivot, place) + self.angle, distance(pivot, place))


class Knocks:
    """By set-up, the `disturbances` that would explain a failed check."""

    def __init__(self, state: TapeChecks) -> None:
        self._state = state
        self.disturbances: dict[Ref, list[Disturbance]] = {}

    def update(self, points: set[str], setups: set[Ref]) -> set[str]:
        """Looks again at these set-ups and those that sighted these points. Returns the points that this concerns."""
        state, changed = self._state, set[str]()
        sighting = set(chain.from_iterable(filter(None, map(state.index.sighted_from.get, points))))
        for ref in setups | {setup.ref for setup in sighting}:
            oriented = state.control.oriented.get(ref)
            before, now = self.disturbances.pop(ref, []), _disturbances(state, oriented) if oriented else []
            self.disturbances |= {ref: now} if now else {}
            if before != now:
                changed.update(*(turn.points for turn in (*before, *now)))
        return changed

    def moving(self, point: str) -> tuple[Ref, Disturbance] | None:
        """The likeliest that would put this point out of tolerance, with its set-up."""
        state, location = self._state, self._state.locations[point]
        ref = location.used[0].source.key
        for turn in self.disturbances.get(ref, ()):
            if point in turn.points:
                moved = turn.moved(state.control.oriented[ref].position, location.position)
                if not within(distance(moved, location.position), state.index.tolerance(point)):
                    return ref, turn
        return None


def _disturbances(state: TapeChecks, oriented: Oriented) -> list[Disturbance]:
    sights = oriented.setup.sights
    disputed = map(_in_dispute, map(state.locations.get, sights))
    if state.accused.keys().isdisjoint(sights) and not any(disputed):
        return []
    turns = (turn for later in (True, False) for turn in _Run(state, oriented, later).disturbances())
    return sorted(turns, key=_likeliest_first)


def _likeliest_first(turn: Disturbance) -> tuple[object, ...]:
    angle = turn.angle or 0.0
    return -turn.contradicted, turn.angle is None, round(abs(angle), 9), turn.first, turn.later, angle


def _in_dispute(location: Location | None) -> bool:
    return location is not None and (location.grade == 6 or bool(location.outvoted))


class _Tie(NamedTuple):
    """A passing `check` from a point to a later rank of a run. Without one, it is repeats that agree."""

    rank: int
    other: int
    point: str
    check: Check | None


class _Run:
    """The shots from one end of a set-up back to the first that something confirms. A turn takes the first so many."""

    def __init__(self, state: TapeChecks, oriented: Oriented, later: bool) -> None:
        self._state, self._oriented, self._pivot, self._later = state, oriented, oriented.position, later
        self._sign = 1 if later else -1
        self._shots: list[Sight] = []
        # The rank of each point that rests on this set-up alone, and where contradicted shots would belong.
        self._free: dict[str, int] = {}
        self._contradicted: dict[int, list[tuple[Position, Position]]] = {}
        for sight in sorted(oriented.setup.sights.values(), key=self._order, reverse=True):
            location = state.locations.get(sight.target)
            if sight.target in oriented.backsights:
                break
            if location and (misses := self._misses(sight, location)):
                self._contradicted[len(self._shots)] = misses
            elif location and location.grade <= 3:
                break
            elif location and all(used.source.key == oriented.source.key for used in location.used):
                self._free[sight.target] = len(self._shots)
            self._shots.append(sight)

    def disturbances(self) -> Iterator[Disturbance]:
        """For each angle that would mend a check, the longest run that it could have turned."""
        free, ranks, contradicted = list(self._free), list(self._free.values()), list(self._contradicted)
        found: list[tuple[Disturbance, int]] = []
        for angle, last in {(angle, self._longest(angle, *span)) for angle, *span in set(self._angles())}:
            # One point on its own is for the ordinary rules.
            if last > 0 and (count := bisect_right(ranks, last)):
                first = self._shots[last].target
                found.append(
                    (Disturbance(angle, frozenset(), first, self._later, bisect_right(contradicted, last)), count)
                )
        found.sort(key=lambda pair: _likeliest_first(pair[0]))
        if rest := found[_MOST_KNOCKS:]:
            turn, count = max(rest, key=lambda pair: pair[1])
            found[_MOST_KNOCKS:] = [(turn._replace(angle=None, contradicted=rest[0][0].contradicted), count)]
        return (turn._replace(points=frozenset(free[:count])) for turn, count in found)

    def _angles(self) -> Iterator[tuple[float | None, int, int]]:
        """The angles that would mend a check, each with the ranks between which its run must end."""
        for at, misses in self._contradicted.items() if self._free else ():
            for here, there in misses:
                radial = distance(self._pivot, here) - distance(self._pivot, there)
                if within(radial, self._state.index.tolerance(self._shots[at].target)):
                    yield self._angle(here, there), at, len(self._shots)
                elif not within(distance(here, there), _GROSS):
                    yield None, at, len(self._shots)
        for point, at in self._free.items():
            if self._state.accused.get(point):
                yield from self._mending(point, at)

    def _order(self, sight: Sight) -> tuple[int, str]:
        """The number of a sight's shot nearest to this end, and its target. Both rise towards the end."""
        return sight.numbers[1] if self._later else -sight.numbers[0], sight.target

    def _angle(self, here: Position, there: Position) -> float:
        return signed(bearing(self._pivot, there) - bearing(self._pivot, here))

    def _misses(self, sight: Sight, location: Location) -> list[tuple[Position, Position]]:
        """Where the shot puts its target, with each place that contradicts it."""
        if not _in_dispute(location):
            return []
        length = sight.length or distance(self._pivot, location.position)
        seen = [
            polar(self._pivot, self._oriented.orientation + r.direction, r.length or length) for r in sight.readings
        ]
        here = seen[-1 if self._later else 0]
        rivals = chain.from_iterable(location.rivals if location.grade == 6 else ())
        others = [*seen, location.position, *(rival.position for rival in islice(rivals, _MOST_PLACES))]
        if next(rivals, None):
            others.append(Position(here.east + ANYWHERE, here.north))
        tolerance = self._state.index.tolerance(sight.target)
        return [(here, there) for there in dict.fromkeys(others) if not within(distance(here, there), tolerance)]

    def _mending(self, point: str, at: int) -> Iterator[tuple[float | None, int, int]]:
        """The angles that would mend all of a point's failed tapes."""
        state, here = self._state, self._state.locations[point].position
        failed = [(check, state.locations[check.partner].position) for check in state.accused[point]]
        end = min(self._free.get(check.partner, len(self._shots)) for check, _ in failed)
        for check in nsmallest(_MOST_PLACES, state.accused[point], key=_TAPE_ORDER):
            there = state.locations[check.partner].position
            for place in intersect_circles(self._pivot, distance(self._pivot, here), there, check.length):
                if all(within(other.length - distance(place, end), other.limit) for other, end in failed):
                    yield self._angle(here, place), at, end
        if len(failed) > _MOST_PLACES or any(not within(check.misfit, _GROSS) for check, _ in failed):
            yield None, at, end

    def _longest(self, angle: float | None, start: int, end: int) -> int:
        """The last rank from `start` to before `end` at which a run could end and break no check, or −1."""
        turn, last, (ties, reaches) = Disturbance(angle, frozenset(), "", self._later), end - 1, self._ties
        while last >= start:
            # A run breaks a tie if it holds one end and not the other. Then it must end before both.
            near = range(bisect_right(reaches, last), bisect_right(ties, last, key=lambda tie: tie.rank))
            across = islice((ties[at] for at in near if ties[at].other > last), _MOST_PASSING)
            if (broken := next((tie for tie in across if not self._holds(tie, turn)), None)) is None:
                return last
            last = broken.rank - 1
        return -1

    def _holds(self, tie: _Tie, turn: Disturbance) -> bool:
        """Whether a tie would still pass if its point alone were turned."""
        if (check := tie.check) is None:
            return False
        here, there = self._state.locations[tie.point].position, self._state.locations[check.partner].position
        return within(check.length - distance(turn.moved(self._pivot, here), there), check.limit)

    @cached_property
    def _ties(self) -> tuple[list[_Tie], list[int]]:
        """The ties by rank, and for each the farthest rank that it or an earlier one reaches."""
        state, beyond, ties = self._state, len(self._shots), list[_Tie]()
        for point, at in self._free.items():
            for check in sorted(state.checks.get(point, ()), key=_TAPE_ORDER):
                other = self._free.get(check.partner, beyond)
                if other > at and check.passes and (other < beyond or not state.in_doubt(check.partner)):
                    ties.append(_Tie(at, other, point, check))
            first = min(self._sign * number for number in self._shots[at].numbers)
            if first != self._order(self._shots[at])[0]:
                other = bisect_left(self._shots, -first, key=lambda shot: -self._order(shot)[0])
                ties.append(_Tie(at, other, point, None))
        return ties, list(accumulate((tie.other for tie in ties), max))
