"""Adjusts stations and control points by least squares, one connected group at a time."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from jalon.adjustment.network import Network, NetworkPoint, SingularNetworkError
from jalon.book.ids import sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.determinations import CONFLICT, NO_MARKS, Determination, Location, Source, Trust
from jalon.engine.control.mean_observations import approximate_places, gather, groups
from jalon.engine.control.placed_points import PlacedPoints
from jalon.engine.control.setups import inherited_marks
from jalon.engine.observations.model import WeightedObservation
from jalon.engine.observations.weights import SHORTEST_SIGHT
from jalon.engine.result import Finding
from jalon.errors import InputError
from jalon.geometry.plane import Position, distance
from jalon.geometry.point_fix import DEGENERATE_DILUTION, WEAK_DILUTION
from jalon.geometry.traverse import LEAST_REDUNDANCY, SIGNIFICANT

if TYPE_CHECKING:
    from jalon.adjustment.outcome import Outcome

# After this many blunders in one group, every observation that fails is taken for one.
_MOST_SEARCHES = 8
# A point rests on some observations if an axis of its error ellipse grows this many times without them.
_WEAKENED = 2.0


class AdjustedGroup(NamedTuple):
    """One adjustment of a group. `outcome` is None if there was nothing to adjust, or no convergence."""

    points: dict[str, Position]
    means: list[WeightedObservation]
    outcome: "Outcome | None"


class StationAdjustment:
    def __init__(self, placed_points: PlacedPoints) -> None:
        self._points = placed_points
        self._limit = placed_points.index.limits["control"]
        self._places: dict[str, Position] = {}
        self._unchecked: set[frozenset[tuple[str, str, str]]] = set()
        self.findings: list[Finding] = []
        # Its adjustments, each under all that it was computed from.
        self.groups: dict[object, AdjustedGroup] = {}

    def place_checked(self, unknown: set[str], provisional: Sequence[str]) -> bool:
        """Places in class 2 what the observations check, and in class 6 what depends on an error they reveal.

        `provisional` are stations that a traverse has just placed. They keep that place if nothing better is found.
        """
        placed_points, placed = self._points, False
        unknown = unknown.union(provisional)
        observed = gather(placed_points, unknown, without=placed_points.doubts.suspect)
        for means in groups(self._started(_without_spurs(observed, unknown), unknown), unknown):
            # A group that nothing checked stays so until it gains an observation.
            if (sides := frozenset(mean[:3] for mean in means)) in self._unchecked:
                continue
            first = run = self._checked(means, unknown)
            if not first.points:
                self._unchecked.add(sides)
            for search in range(len(first.means)):
                if not (wrong := self._errors(run, everything=search >= _MOST_SEARCHES)):
                    break
                condemned = run.points.keys() & {end for mean in wrong for end in (mean.start, mean.end)}
                run = self._checked(_without(sorted(set(run.means) - set(wrong)), condemned), unknown)
            failed = {point: place for point, place in first.points.items() if point not in run.points}
            placed |= placed_points.place(
                self._locations(first, failed, 6, unknown) | self._locations(run, run.points, 2, unknown)
            )
        # The stations of a traverse share one source, whose bases they may all be.
        sound: set[int] = set()
        for point in provisional:
            source = (location := placed_points.placed[point]).used[0].source
            if id(source) not in sound and any(placed_points.placed[base].grade == 6 for base in source.bases):
                placed_points.place({point: replace(location, grade=6)})
                sound.clear()
            else:
                sound.add(id(source))
        return placed

    def place_unchecked(self, unknown: set[str]) -> bool:
        """Places stations that only fix each other, as in the two-point problem."""
        placed_points, placed = self._points, False
        for means in groups(self._started(gather(placed_points, unknown), unknown), unknown):
            run = self._adjusted(means, unknown)
            stations = {point: place for point, place in run.points.items() if point in placed_points.index.setups_at}
            dilution, sigma, weakest = _strength(run)
            if dilution > WEAK_DILUTION:
                values = {"bases": _known(run, unknown), "metres": 3 * sigma, "angle": weakest}
                cause = "figure" if dilution <= DEGENERATE_DILUTION else "no-figure"
                self.findings.append(Finding("weak-geometry", sorted_ids(stations), values, cause))
            if stations and dilution <= DEGENERATE_DILUTION:
                # The points that tie the stations together are frozen too, or they would confirm themselves.
                grade = 6 if self._errors(run, everything=False) else 5
                unsure = dilution > WEAK_DILUTION and not within(3 * sigma, self._limit)
                placed |= placed_points.place(self._locations(run, run.points, grade, unknown, unsure=unsure))
        return placed

    def _started(self, means: list[WeightedObservation], unknown: set[str]) -> list[WeightedObservation]:
        """The means whose ends have approximate coordinates, weighed by the sides between those."""
        placed, weights = self._points.placed, self._points.weights
        ends = sorted_ids(end for mean in means for end in (mean.start, mean.end))
        self._places = {point: placed[point].position for point in ends if point in placed}
        if self._places and len(self._places) < len(ends):
            self._places = approximate_places(means, self._places, weights)
        reached = [mean for mean in means if mean.start in self._places and mean.end in self._places]
        sides = ((mean, side) for mean in reached if (side := self._side(mean)) >= SHORTEST_SIGHT)
        return _whole_rounds([mean._replace(sigma=weights.sigma(mean.kind, side)) for mean, side in sides], unknown)

    def _side(self, mean: WeightedObservation) -> float:
        return distance(self._places[mean.start], self._places[mean.end])

    def _adjusted(
        self, means: list[WeightedObservation], unknown: Collection[str], at: Mapping[str, Position] | None = None
    ) -> AdjustedGroup:
        """Adjusts a group, unless an earlier part has: most groups are the same when a part is computed again.

        Where only the ellipses are wanted, one step from the adjusted places `at` gives them.
        """
        ends, earlier = {end for mean in means for end in (mean.start, mean.end)}, self._points.adjusted_groups
        places = {end: at[end] if at and end in at else self._places[end] for end in ends}
        key = tuple(means), frozenset((end, places[end], end in unknown) for end in ends), not at
        self.groups[key] = earlier[key] = run = earlier.get(key) or self._solved(means, unknown, places, iterate=not at)
        return run

    def _solved(
        self,
        means: list[WeightedObservation],
        unknown: Collection[str],
        places: Mapping[str, Position],
        *,
        iterate: bool,
    ) -> AdjustedGroup:
        # Importing numpy takes longer than most jobs take to compute.
        from jalon.adjustment.adjust import adjust

        while means := _whole_rounds(means, unknown):
            ends = sorted_ids(end for mean in means for end in (mean.start, mean.end))
            points = {p: NetworkPoint(*places[p], None, "adjusted" if p in unknown else "fixed") for p in ends}
            network = Network(points, [mean.for_network() for mean in means])
            try:
                outcome = adjust(network, search=False, shifts=False, iterate=iterate)
            except SingularNetworkError as error:
                means = _without(means, set(error.points) or set(unknown))
            except InputError:
                return AdjustedGroup({point: places[point] for point in ends if point in unknown}, means, None)
            else:
                found = ((point, outcome.points[point]) for point in ends if point in unknown)
                return AdjustedGroup(
                    {point: Position(at.east or 0.0, at.north or 0.0) for point, at in found}, means, outcome
                )
        return AdjustedGroup({}, [], None)

    def _checked(self, means: list[WeightedObservation], unknown: Collection[str]) -> AdjustedGroup:
        """Adjusts the points that rest on checked observations alone. The others are placed later, in class 5."""
        while True:
            run = self._adjusted(_without_spurs(means, unknown), unknown)
            checked = [mean for mean, is_checked in zip(run.means, _checked(run), strict=True) if is_checked]
            weak = _weakened(run, self._adjusted(checked, unknown, run.points)) if checked != run.means else set()
            # Checks do not help a figure so weak that the known points' own errors put it out of tolerance.
            if not weak and run.outcome and _strength(run)[0] > WEAK_DILUTION:
                weak = {max((run.outcome.points[point].major or 0.0, point) for point in run.points)[1]}
            if not weak:
                return run
            means = _without(run.means, weak)

    def _errors(self, run: AdjustedGroup, *, everything: bool) -> list[WeightedObservation]:
        """The observation that fails worst, with those that would explain the misfit as well."""
        if not run.points:
            return []
        if run.outcome is None:
            self.findings.append(Finding("determinations-disagree", sorted_ids(run.points), {}, "no-solution"))
            return run.means
        checks = run.outcome.checks
        levers = [1.0 if mean.kind == "distance" else self._side(mean) for mean in run.means]
        scatter = [mean.scatter * lever for mean, lever in zip(run.means, levers, strict=True)]
        if wrong := [at for at, metres in enumerate(scatter) if not within(metres, self._limit)]:
            for at in wrong:
                self._report([run.means[at]], scatter[at], "repeats")
            return [run.means[at] for at in wrong]
        evidence = [0.0 if math.isnan(w) else w * w for w in checks.w.tolist()]
        # The known points are held, so their own errors show in the residuals too.
        noise = [
            1 + (self._points.weights.given / (mean.sigma * lever)) ** 2
            for mean, lever in zip(run.means, levers, strict=True)
        ]
        failing = {
            at: metres
            for at, w_squared in enumerate(evidence)
            if w_squared > SIGNIFICANT**2 * noise[at]
            and not within(metres := float(abs(checks.residual[at]) / checks.redundancy[at]) * levers[at], self._limit)
        }
        if not failing:
            return []
        worst = max(failing, key=lambda at: round(evidence[at], 3))
        least = 0.98 * evidence[worst] - 10
        likely = [at for at, w_squared in enumerate(evidence) if w_squared > SIGNIFICANT**2 and w_squared >= least]
        self._report([run.means[at] for at in likely], max(failing.get(at, 0.0) for at in likely), "network")
        return [run.means[at] for at in sorted({*likely, *(failing if everything else ())})]

    def _report(self, means: Sequence[WeightedObservation], metres: float, cause: str) -> None:
        points = sorted_ids(end for mean in means for end in (mean.start, mean.end))
        values = {"metres": metres, "limit": self._limit, "sides": tuple(mean[:3] for mean in means)}
        entries = tuple(ref for mean in means for ref in mean.entries)
        self.findings.append(Finding("determinations-disagree", points, values, cause, entries))

    def _locations(
        self, run: AdjustedGroup, places: Mapping[str, Position], grade: int, unknown: set[str], *, unsure: bool = False
    ) -> dict[str, Location]:
        if not places:
            return {}
        bases = _known(run, unknown)
        known = [self._points.placed[base] for base in bases]
        trust = max((base.as_base for base in known), default=Trust.WEAK)
        first = sorted_ids(places)[0]
        source = Source(
            f"network {first}",
            "network",
            ("network", first),
            {2: trust, 5: max(trust, Trust.WEAK), 6: Trust.FAILED}[grade],
            # The stations of an unchecked network rest on each other.
            (*bases, *places) if grade == 5 else bases,
            inherited_marks(known) | (CONFLICT if any(mean.contested for mean in run.means) else NO_MARKS),
            unsure=unsure,
        )
        entries: dict[str, list[str]] = {point: [] for point in places}
        for mean in run.means:
            for end in {mean.start, mean.end} & entries.keys():
                entries[end] += mean.entries
        return {
            point: Location(place, grade, (Determination(place, source, "", tuple(entries[point])),), source.marks)
            for point, place in places.items()
        }


def _known(run: AdjustedGroup, unknown: Collection[str]) -> tuple[str, ...]:
    return sorted_ids(end for mean in run.means for end in (mean.start, mean.end) if end not in unknown)


def _without(means: Iterable[WeightedObservation], points: Collection[str]) -> list[WeightedObservation]:
    return [mean for mean in means if mean.start not in points and mean.end not in points]


def _whole_rounds(means: list[WeightedObservation], unknown: Collection[str]) -> list[WeightedObservation]:
    """The means without the rounds that say nothing about an unknown point."""
    sizes = Counter(mean.round for mean in means)
    useful = {mean.round for mean in means if mean.start in unknown or mean.end in unknown}
    return [mean for mean in means if not mean.round or (sizes[mean.round] > 1 and mean.round in useful)]


def _without_spurs(means: list[WeightedObservation], unknown: Collection[str]) -> list[WeightedObservation]:
    """The means without what is plainly unchecked: spurs, and free stations on two ids that could be exchanged."""
    around: dict[str, set[str]] = {}
    sighted = {mean.end for mean in means if mean.kind != "distance"}
    for mean in means:
        for end, other in ((mean.start, mean.end), (mean.end, mean.start)):
            if end in unknown:
                around.setdefault(end, set()).add(other)
    spurs, stack = set(), list(around)
    while stack:
        point = stack.pop()
        if point not in spurs and len(around[point]) < (2 if point in sighted else 3):
            spurs.add(point)
            for other in around[point] & around.keys():
                around[other].discard(point)
                stack.append(other)
    return _whole_rounds(_without(means, spurs), unknown)


def _checked(run: AdjustedGroup) -> list[bool]:
    if run.outcome is None:
        return [True] * len(run.means)
    # Beside a short sight, a far backsight keeps little redundancy, yet their angle is checked as one.
    coarsest: dict[int, float] = {}
    for mean in run.means:
        coarsest[mean.round] = max(coarsest.get(mean.round, 0.0), mean.sigma)
    return [
        share * (min((coarsest[mean.round] / mean.sigma) ** 2, 25) if mean.round else 1) >= LEAST_REDUNDANCY
        for mean, share in zip(run.means, run.outcome.checks.redundancy.tolist(), strict=True)
    ]


def _weakened(whole: AdjustedGroup, part: AdjustedGroup) -> set[str]:
    """The points that a part of the observations fixes much worse than the whole does, or not at all."""
    if whole.outcome is None or part.outcome is None:
        return set(whole.points)
    before, after = whole.outcome.points, part.outcome.points
    return {
        point
        for point in whole.points
        if point not in part.points
        or (after[point].major or 0.0) > _WEAKENED * (before[point].major or 0.0)
        or (after[point].minor or 0.0) > _WEAKENED * (before[point].minor or 0.0)
    }


def _strength(run: AdjustedGroup) -> tuple[float, float, float]:
    """The worst point's σ over the worst observation's, that σ, and its bearing."""
    if run.outcome is None:
        return 0.0, 0.0, 0.0
    worst = max(map(run.outcome.points.__getitem__, run.points), key=lambda point: point.major or 0.0)
    coarsest = max(mean.sigma * lever for mean, lever in zip(run.means, run.outcome.checks.lever, strict=True))
    # Errors add up along a chain, however well it is shaped.
    dilution = (worst.major or 0.0) / float(coarsest) / len(run.points)
    return dilution, worst.major or 0.0, worst.bearing or 0.0
