"""Compares the plan with the exact optimum, and measures how its cost grows. Exits with 1 if a target is missed.

The optimum is an integer programme over every pair of points within reach, and shares no code with the planner.
"""

import argparse
import gc
import math
import statistics
import sys
import time
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from village_simulator import Village, simulate

from jalon.engine.compute import Engine, without_collection
from jalon.engine.planning import Plan, plan
from jalon.engine.reliability.classes import Classification

EXCESS_TARGET, GROWTH_TARGET, MEGABYTE_TARGET = 0.05, 12.0, 1000.0
# Tapes already measured at each point, and the longest new one. Within 16 m a point has few partners.
JOBS = ((0.0, 30.0), (1.0, 30.0), (2.0, 30.0), (0.0, 16.0), (1.0, 16.0))
# With more partners than this, a point's cuts are added only as solutions break them.
FEW = 12

# At least so much of a weighted sum of tapes.
Cut = tuple[dict[int, float], float]


class Need(NamedTuple):
    """The bearings of a point's tapes, and by number those of the tapes that it could get."""

    had: list[float]
    open: dict[int, float]

    def passes(self, tapes: Sequence[int]) -> bool:
        """Class 4, from the matrix itself."""
        bearings = self.had + [self.open[tape] for tape in tapes]
        east = sum(math.sin(bearing) ** 2 for bearing in bearings)
        both = sum(math.sin(bearing) * math.cos(bearing) for bearing in bearings)
        return len(bearings) / 2 - math.hypot(east - len(bearings) / 2, both) >= 1 / 1.5**2 - 1e-9

    def count_cut(self) -> Cut:
        """One tape that is enough alone, or two."""
        return {tape: 2 if self.passes([tape]) else 1 for tape in self.open}, 0 if self.passes([]) else 2

    def pair_cuts(self, tapes: Sequence[int]) -> Iterator[Cut]:
        for tape in tapes:
            if not self.passes([tape]):
                # With or without this tape, the point needs one that completes it, or two others.
                others = {other: 2.0 if self.passes([tape, other]) else 1.0 for other in self.open if other != tape}
                yield others, 2

    def cut_off(self, chosen: list[int]) -> Cut:
        """No part of a set that fails can pass, so some tape outside it is needed."""
        for tape in self.open:
            if tape not in chosen and not self.passes([*chosen, tape]):
                chosen = [*chosen, tape]
        return {tape: 1 for tape in self.open if tape not in chosen}, 1


class Side(NamedTuple):
    """The tapes that would fail with a point across its line, each with its other end."""

    line: str
    telling: dict[int, str]
    measured: list[str]


class Programme:
    """For the simulator's jobs without blunders, the fewest tapes that the ellipse and the side of a line ask for.

    The proof asks for more, so this is a lower bound.
    """

    def __init__(self, state: Classification, max_length: float) -> None:
        self._state = state
        self._places = places = {point: complex(p.east, p.north) for point, p in state.results.items()}
        taped = {(point, check.partner) for point, checks in state.checks.items() for check in checks}
        self.pairs = [
            pair
            for pair in combinations(sorted(places), 2)
            if pair not in taped and 0.105 < abs(places[pair[0]] - places[pair[1]]) <= max_length
        ]
        self._at: dict[str, dict[int, str]] = {point: {} for point in places}
        for number, (one, other) in enumerate(self.pairs):
            self._at[one][number], self._at[other][number] = other, one
        self.needs = {point: self._need(point) for point, result in state.results.items() if not result.accepted}
        self.sides = {
            point: self._side(state.index.orthos[point][0].entry.line, point)
            for point, result in state.results.items()
            if result.exposure and any(mistake.kind == "offsets-mirrored" for mistake in result.exposure.unproven)
        }

    def _need(self, point: str) -> Need:
        def towards(other: str) -> float:
            side = self._places[other] - self._places[point]
            return math.atan2(side.real, side.imag)

        had = [towards(other) for other in {check.partner for check in self._state.support(point)}]
        return Need(had, {number: towards(other) for number, other in self._at[point].items()})

    def _side(self, line: str, point: str) -> Side:
        entry, here = self._state.index.lines[line].entry, self._places[point]
        places = self._places
        start, end = places[entry.start], places[entry.end]
        image = start + ((here - start) / (end - start)).conjugate() * (end - start)
        telling = {
            n: p for n, p in self._at[point].items() if abs(abs(here - places[p]) - abs(image - places[p])) > 0.105
        }
        support = self._state.support(point)
        return Side(
            line, telling, [c.partner for c in support if abs(c.length - abs(image - places[c.partner])) > c.limit]
        )

    def _unpinned(self, chosen: set[int], wanted: set[str]) -> Iterator[Cut]:
        """A group that could change sides together needs a telling tape out of it."""
        for point in wanted & self.sides.keys():
            line, group, queue, pinned = self.sides[point].line, {point}, [point], False
            for member in queue:
                tied = {other for number, other in self.sides[member].telling.items() if number in chosen}
                tied.update(self.sides[member].measured)
                inside = {other for other in tied if other in self.sides and self.sides[other].line == line}
                pinned |= tied != inside
                queue += inside - group
                group |= inside
            if not pinned:
                yield {n: 1 for p in group for n, other in self.sides[p].telling.items() if other not in group}, 1

    def least(self, wanted: set[str], known: int, seconds: float) -> tuple[int, bool]:
        """A proven lower bound, and whether a solution reaches it. `known` counts the tapes of a valid plan."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import dok_array

        needs = [self.needs[point] for point in sorted(wanted)]
        cuts = [need.count_cut() for need in needs]
        deadline, bound, size = time.monotonic() + seconds, 0, len(self.pairs)
        # The first round allows fractions of tapes, which gives a bound even if the time runs out later.
        whole = False
        while cuts and (left := deadline - time.monotonic() if whole else math.inf) > 0:
            matrix = dok_array((len(cuts), size))
            for row, (weights, _) in enumerate(cuts):
                for column, weight in weights.items():
                    matrix[row, column] = weight
            found = milp(
                [1] * size,
                constraints=LinearConstraint(matrix.tocsr(), lb=[least for _, least in cuts]),
                integrality=[whole] * size,
                bounds=Bounds(0, 1),
                options={"time_limit": left, "mip_rel_gap": 0},
            )
            proven = found.fun if found.status == 0 else found.mip_dual_bound if whole else 0
            bound = max(bound, math.ceil((proven or 0) - 1e-6))
            if found.status != 0 or bound == known:
                return bound, bound == known
            if not whole:
                whole = True
                cuts += (cut for need in needs if len(need.open) <= FEW for cut in need.pair_cuts(list(need.open)))
                continue
            chosen = {number for number, value in enumerate(found.x) if value > 0.5}
            own = [(need, [tape for tape in need.open if tape in chosen]) for need in needs]
            more = [need.cut_off(tapes) for need, tapes in own if not need.passes(tapes)]
            more += (cut for need, tapes in own if not need.passes(tapes) for cut in need.pair_cuts(tapes))
            if not (more := more + list(self._unpinned(chosen, wanted))):
                return bound, True
            cuts += more
        return bound, not cuts


def verify(village: Village, planned: Plan) -> None:
    """Enters the true lengths, and lets the engine judge."""
    for start, end, *_ in planned.tapes:
        length = math.dist(village.truth[start], village.truth[end])
        village.entries.append(("planner", f"tape {start} {end} {length:.2f}"))
    left = {point for point, result in Engine(village.ledger()).points.items() if not result.accepted}
    if left != planned.unreachable.keys():
        sys.exit(f"the plan is wrong about {sorted(left ^ planned.unreachable.keys())}")


def compare(seeds: range, seconds: float) -> bool:
    print("taped  longest  planned  least  excess  worst job  exact  given up  plan ms")
    met = True
    for per_point, max_length in JOBS:
        counts, exact, given_up, times = [], 0, 0, []
        for seed in seeds:
            village = simulate(150, seed, tapes_per_point=per_point)
            state = Engine(village.ledger()).state
            began = time.process_time()
            planned = plan(state, max_length)
            times.append(time.process_time() - began)
            verify(village, planned)
            programme = Programme(state, max_length)
            # Giving up on a point that tapes could serve would flatter the count.
            needs = programme.needs
            given_up += sum(needs[point].passes(list(needs[point].open)) for point in planned.unreachable)
            least, reached = programme.least(needs.keys() - planned.unreachable.keys(), len(planned.tapes), seconds)
            counts.append((len(planned.tapes), least))
            exact += reached
        tapes, least = map(sum, zip(*counts, strict=True))
        worst = max(mine / max(best, 1) - 1 for mine, best in counts)
        print(
            f"{per_point:5.1f}  {max_length:7.0f}  {tapes:7}  {least:5}  {tapes / least - 1:6.1%}  {worst:9.1%}"
            f"  {exact:2}/{len(seeds):<2}  {given_up:8}  {1000 * statistics.median(times):7.0f}",
            flush=True,
        )
        met &= worst <= EXCESS_TARGET
    return met


def plan_seconds(state: Classification) -> float:
    began = time.process_time()
    plan(state)
    return time.process_time() - began


def peak_megabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def growth(seed: int) -> bool:
    met = True
    for per_point in (0.0, 2.0):
        with without_collection():
            small, large = (
                Engine(simulate(size, seed, tapes_per_point=per_point).ledger()).state for size in (10_000, 100_000)
            )
            # The small job runs before and after, as the machine's speed drifts.
            before = [plan_seconds(small) for _ in range(2)]
            long = plan_seconds(large)
            short = statistics.median(before + [plan_seconds(small) for _ in range(2)])
        print(
            f"taped {per_point}: {short:.2f} s at 10,000, {long:.2f} s at 100,000, ratio {long / short:.1f}", flush=True
        )
        met &= long / short <= GROWTH_TARGET
        del small, large
        gc.collect()
    if (peak := peak_megabytes()) is not None:
        print(f"peak memory with the ledgers and the engines: {peak:.0f} MB")
    return met and (peak or 0) < MEGABYTE_TARGET


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["optimum", "growth"])
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    parser.add_argument("--jobs", type=int, default=10, help="how many jobs of each kind")
    parser.add_argument("--seconds", type=float, default=30, help="the solver's time for each job")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.jobs)
    sys.exit(not (compare(seeds, options.seconds) if options.part == "optimum" else growth(options.seed)))


if __name__ == "__main__":
    main()
