"""Places points wave by wave. A place is north + i·east, so that a bearing is the argument of a unit number."""

import cmath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from jalon.adjustment.approximate.single_point import AGREEMENT, Estimate, Loci, locate
from jalon.geometry.point_fix import Precision

# New points that misfit by this share of their sides show that errors have begun to feed on each other.
_DRIFT = 1e-3
_FEWEST_SETTLED = 40
_MOST_SETTLED = 30_000
_MOST_VOTES = 12


class ObservationGraph:
    """A network's plane observations, indexed by point. Rounds go by their number."""

    def __init__(
        self,
        rounds: Iterable[tuple[str, Mapping[str, float]]],
        bearings: Iterable[tuple[str, str, float]],
        lengths: Iterable[tuple[str, str, float]],
        precision: Precision,
    ) -> None:
        self.precision = precision
        self.stations: list[str] = []
        self.directions: list[dict[str, complex]] = []
        self.rounds_at: defaultdict[str, list[int]] = defaultdict(list)
        self.rounds_to: defaultdict[str, list[int]] = defaultdict(list)
        self.bearings: defaultdict[str, dict[str, complex]] = defaultdict(dict)
        self.lengths: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for number, (station, read) in enumerate(rounds):
            self.stations.append(station)
            self.directions.append({to: cmath.rect(1, value) for to, value in read.items() if to != station})
            self.rounds_at[station].append(number)
            for target in self.directions[number]:
                self.rounds_to[target].append(number)
        for start, end, value in bearings:
            self.bearings[start][end], self.bearings[end][start] = cmath.rect(1, value), -cmath.rect(1, value)
        for start, end, value in lengths:
            if value > 0 and start != end:
                self.lengths[end][start] = self.lengths[start][end] = value
        self.points = {*self.rounds_at, *self.rounds_to, *self.bearings, *self.lengths}

    def sights(self, stations: Iterable[str]) -> Iterator[tuple[str, str]]:
        return ((at, target) for at in stations for number in self.rounds_at[at] for target in self.directions[number])

    def neighbours(self, point: str) -> set[str]:
        near = {
            *self.lengths[point],
            *self.bearings[point],
            *(self.stations[number] for number in self.rounds_to[point]),
        }
        return near.union(*(self.directions[number] for number in self.rounds_at[point]))

    def parts(self) -> Iterator[list[str]]:
        """The groups of points that observations join."""
        seen: set[str] = set()
        for first in sorted(self.points):
            if first not in seen:
                seen.add(first)
                part = [first]
                for point in part:
                    part += sorted(fresh := self.neighbours(point) - seen)
                    seen |= fresh
                yield part


class Growth:
    """Points placed outwards from seeds. Confirmed ones go first, to outvote a gross error before it spreads."""

    def __init__(self, graph: ObservationGraph, *, on_grid: bool, to_scale: bool) -> None:
        self.placed: dict[str, complex] = {}
        self.confirmed = 0
        self._graph, self._on_grid, self._to_scale = graph, on_grid, to_scale
        self._orientations: dict[int, complex] = {}
        self._doubtful: list[str] = []
        self._grown: list[str] = []
        # How many points had been grown at each settling.
        self._settled = [0, 0]

    def grow(self, seeds: Mapping[str, complex], enough: Mapping[str, complex] | None = None) -> None:
        """Places all that the seeds lead to, or stops once it has reached three of the points in `enough`."""
        waiting: dict[str, Estimate] = {}
        fresh, common = seeds, 0
        self.placed.update(seeds)
        while fresh:
            if enough and (common := common + sum(point in enough for point in fresh)) > 2:
                return
            reached: dict[str, Estimate] = {}
            for point in self._touched(fresh):
                waiting.pop(point, None)
                if found := locate(self._loci(point), self._graph.precision):
                    (reached if found.confirmed else waiting)[point] = found
            self.confirmed += len(reached)
            if not reached:
                reached = {point: found for point, found in waiting.items() if not found.disputed} or dict(waiting)
                self._doubtful += reached
                for point in reached:
                    del waiting[point]
            fresh = {point: found.place for point, found in reached.items()}
            self.placed.update(fresh)
            self._grown += fresh
            misfits = sorted(found.misfit for found in reached.values())
            unsettled = len(self._grown) - self._settled[-1]
            if misfits and misfits[len(misfits) * 3 // 4] > _DRIFT and unsettled >= _FEWEST_SETTLED:
                # The batch before moves too, or the seam between the two would start the next drift.
                self._settle(self._grown[self._settled[-2] :][-_MOST_SETTLED:])
                waiting = {p: found for p in waiting if (found := locate(self._loci(p), self._graph.precision))}

    def review(self) -> None:
        """Locates again the points that were placed without a check, as they may have one by now."""
        for point in self._doubtful:
            if len(self._graph.neighbours(point)) > 1:
                set_aside = {
                    number: self._orientations.pop(number)
                    for number in self._graph.rounds_at[point]
                    if number in self._orientations
                }
                place = self.placed.pop(point)
                found = locate(self._loci(point), self._graph.precision)
                self.placed[point] = found.place if found and found.confirmed else place
                self._orientations |= set_aside

    def _touched(self, fresh: Iterable[str]) -> list[str]:
        """Orients the rounds that these points allow, and lists the points that have gained something."""
        graph, placed = self._graph, self.placed
        near: set[str] = set()
        rounds: set[int] = set()
        for point in fresh:
            rounds.update(graph.rounds_at[point], graph.rounds_to[point])
            near.update(graph.lengths[point], graph.bearings[point])
        for number in sorted(rounds):
            if (station := graph.stations[number]) not in placed:
                near.add(station)
            elif number not in self._orientations and (orientation := self._orientation(number)):
                self._orientations[number] = orientation
                near.update(graph.directions[number])
        return sorted(point for point in near if point not in placed)

    def _carried(self, number: int) -> list[complex]:
        """A round's orientations from bearings and sights back, which do not inherit the errors of coordinates."""
        graph, orientations = self._graph, self._orientations
        station, directions = graph.stations[number], graph.directions[number]
        votes = [
            -orientations[back] * graph.directions[back][station] / directions[graph.stations[back]]
            for back in graph.rounds_to[station]
            if back in orientations and graph.stations[back] in directions
        ]
        if self._on_grid:
            votes += (
                towards / directions[end] for end, towards in graph.bearings[station].items() if end in directions
            )
        return votes

    def _orientation(self, number: int) -> complex | None:
        placed = self.placed
        station = placed[self._graph.stations[number]]
        sides = [
            side / towards
            for target, towards in self._graph.directions[number].items()
            if target in placed and (side := placed[target] - station)
        ]
        carried, seen = self._carried(number), [side / abs(side) for side in sides]
        if not (votes := carried + seen):
            return None
        best = votes[0]
        if any(abs(vote - best) > AGREEMENT for vote in votes):
            best = max(votes[:_MOST_VOTES], key=lambda one: sum(abs(vote - one) <= AGREEMENT for vote in votes))
        total = sum(vote for vote in carried if abs(vote - best) <= AGREEMENT) or sum(
            side * abs(side) for side, vote in zip(sides, seen, strict=True) if abs(vote - best) <= AGREEMENT
        )
        return total / abs(total)

    def _loci(self, point: str) -> Loci:
        graph, placed, orientations = self._graph, self.placed, self._orientations
        rays = [
            (placed[graph.stations[number]], orientations[number] * graph.directions[number][point])
            for number in graph.rounds_to[point]
            if number in orientations
        ]
        if self._on_grid:
            rays += ((placed[end], -towards) for end, towards in graph.bearings[point].items() if end in placed)
        lengths = graph.lengths[point] if self._to_scale else {}
        rounds = [
            [(placed[target], towards) for target, towards in graph.directions[number].items() if target in placed]
            for number in graph.rounds_at[point]
        ]
        circles = {placed[end]: length for end, length in lengths.items() if end in placed}
        return Loci(rays, circles, [sights for sights in rounds if len(sights) > 1])

    def _settle(self, moving: Sequence[str]) -> None:
        # Only a large network drifts, and only it should pay for importing the solver.
        from jalon.adjustment.approximate.smoothing import settle

        graph, placed = self._graph, self.placed
        self._settled.append(len(self._grown))
        touching = sorted({number for point in moving for number in (*graph.rounds_at[point], *graph.rounds_to[point])})
        orientations = {
            number: orientation
            for number in touching
            if graph.stations[number] in placed
            and (orientation := self._orientations.get(number) or self._orientation(number))
        }
        sights = [
            (graph.stations[number], target, number, orientation * towards)
            for number, orientation in orientations.items()
            for target, towards in graph.directions[number].items()
            if target in placed
        ]
        starts = moving if self._to_scale else ()
        lengths = [(at, end, length) for at in starts for end, length in graph.lengths[at].items() if end in placed]
        places, turns = settle(placed, moving, sights, lengths)
        placed.update(places)
        self._orientations.update(
            (number, orientations[number] * turn) for number, turn in turns.items() if number in self._orientations
        )
