"""Locates every point from the control network, and checks it against its tapes.

Each step takes the points whose inputs changed, and returns those that the next step must look at.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import compress
from operator import not_

from jalon.book.tolerances import within
from jalon.engine.control.control_network import ControlNetwork, is_unsettled
from jalon.engine.control.determinations import Location, Trust, entries_of, listing_order, mean_position, merge
from jalon.engine.reliability.blame import BlameAnalysis, discredited
from jalon.engine.reliability.tapes import Check, TapeEnd, both_checks, check, confirm, other_end, supporting, tape_end
from jalon.engine.result import Finding, PointClass
from jalon.geometry.plane import distance

_NO_HEIGHT: tuple[float | None, Finding | None] = None, None


class TapeChecks:
    """Positions and tape checks. `determined` is from the determinations alone; `locations` includes tapes' choices."""

    def __init__(self, control: ControlNetwork) -> None:
        self.control = control
        self.index = control.index
        self.determined: dict[str, Location] = {}
        self.locations: dict[str, Location] = {}
        self.checks: dict[str, list[Check]] = {}
        self.condemned: set[str] = set()
        self.suspect: set[str] = set()
        self.unfixed: dict[str, Finding] = {}
        self.accused: dict[str, list[Check]] = {}
        # The points that have a failed tape, whoever is to blame.
        self.failing: set[str] = set()
        # The condemned, the suspect and the discredited together.
        self.doubted: set[str] = set()
        # The points whose location has marks, a finding, or determinations that disagree.
        self.remarked: set[str] = set()
        # The points whose location is `discredited`, and those whose location has rivals.
        self._discredited: set[str] = set()
        self._with_rivals: set[str] = set()
        # A point that has neither a height nor a finding about it is left out.
        self._heights: dict[str, tuple[float | None, Finding | None]] = {}

    def in_doubt(self, point: str) -> bool:
        """Whether a point is in such doubt that a tape to it checks nothing."""
        return point in self.doubted

    def support(self, point: str) -> list[Check]:
        """The tapes in this point's ellipse."""
        return supporting(self.checks.get(point, ()), self.doubted)

    def height(self, point: str) -> tuple[float | None, Finding | None]:
        if point in self._with_rivals and (location := self.locations[point]) is not self.determined[point]:
            return self.control.heights.of(point, location)
        return self._heights.get(point, _NO_HEIGHT)

    def height_findings(self, points: set[str]) -> Iterator[tuple[str, Finding]]:
        for point in (points & self._heights.keys()) | (points & self._with_rivals):
            if finding := self.height(point)[1]:
                yield point, finding

    def neighbours(self, points: Iterable[str]) -> set[str]:
        tapes = self.index.tapes
        return {other_end(tape.entry, point) for point in points for tape in tapes.get(point, ())}

    def determine(self, points: set[str], unsettled: set[str]) -> set[str]:
        """Locates these points. Returns those that are as before, and rest weakly on no `unsettled` one."""
        for point in points & self.unfixed.keys():
            del self.unfixed[point]
        determined, heights, unchanged = self.determined, self._heights, set()
        before = {point: determined.pop(point) for point in points & determined.keys()}
        for point in self.index.in_entry_order(points):
            old, old_height, height = before.get(point), heights.pop(point, _NO_HEIGHT), _NO_HEIGHT
            if new := self._locate(point):
                # The same object is kept where nothing changed, as `height` tells by identity.
                determined[point] = new = old if old and old == new else new
                if (height := self.control.heights.of(point, new)) != _NO_HEIGHT:
                    heights[point] = height
            if new is not old:
                self._put(point, old, new)
            elif height == old_height and not (new and any(is_unsettled(d.source, unsettled) for d in new.used)):
                unchanged.add(point)
        return unchanged

    def _put(self, point: str, old: Location | None, location: Location | None) -> None:
        """Gives a point another location, or none."""
        if old:
            del self.locations[point]
            for noted in (self.remarked, self._discredited, self._with_rivals):
                noted.discard(point)
        if location:
            self.locations[point] = location
            if location.marks or location.finding or location.outvoted or location.rivals:
                self.remarked.add(point)
            if discredited(location):
                self._discredited.add(point)
            if location.rivals:
                self._with_rivals.add(point)

    def check_tapes(self, moved: set[str], taped: set[str]) -> set[str]:
        """Checks the tapes around these points. Returns every point whose verdict or ellipse may have changed."""
        around = self._with_neighbours(moved | taped, moved)
        if chosen := [point for point in around & self._with_rivals if self._choose(point) and point not in moved]:
            around = self._with_neighbours(around, chosen)
        formerly = around & self.accused.keys()
        self._check(around)
        weighed = self._blame_group((around & self.accused.keys()) | self.neighbours(formerly))
        blame = BlameAnalysis(
            {point: self.accused[point] for point in weighed},
            self.locations,
            self.checks,
            self._discredited,
            both_ends=self.index.settings.blame == "both-ends",
            rests_on_suspect=self.control.rests_on_suspect,
        )
        touched, turned = around | weighed, set()
        for verdicts, now in ((self.condemned, blame.condemned), (self.suspect, blame.suspect)):
            turned |= (verdicts & touched) ^ now
            verdicts.difference_update(touched)
            verdicts.update(now)
        self.doubted -= touched
        self.doubted.update(blame.condemned, blame.suspect, self._discredited & touched)
        touched |= self.neighbours(turned)
        return touched

    def _with_neighbours(self, points: set[str], of: Iterable[str]) -> set[str]:
        return points if self.index.tapes.keys() <= points else points | self.neighbours(of)

    def _blame_group(self, seeds: set[str]) -> set[str]:
        """The accused points that tapes join to these. No other verdict can change."""
        group = fresh = seeds & self.accused.keys()
        while fresh and len(group) < len(self.accused):
            fresh = {point for point in self.neighbours(fresh) if point in self.accused} - group
            group |= fresh
        return group

    def _locate(self, point: str) -> Location | None:
        if point in self.control.placed:
            return self._checked_later(point, self.control.placed[point])
        location, finding = self.control.locate(point)
        if finding and not location:
            self.unfixed[point] = finding
        return location

    def _checked_later(self, point: str, placed: Location) -> Location:
        """A point of the control network, checked by the determinations that came after it. They cannot move it."""
        seen = {id(d): d for d in (*placed.used, *placed.outvoted, *(d for group in placed.rivals for d in group))}
        is_control = placed.grade <= PointClass.ADJUSTED
        tolerance = self.index.limits["control"] if is_control else self.control.tolerance(point)
        found = self.control.later_determinations(point, tolerance)
        if not found or placed.trust is Trust.FAILED:
            return placed
        spent = set(entries_of(seen.values())).union(*(d.source.entries for d in seen.values()))
        later = [d for d in found if not spent.issuperset(d.entries) and d.source.trust is not Trust.FAILED]
        later = sorted((d for d in later if not self.control.derives_from(d.source, point)), key=listing_order)
        agrees = [within(distance(d.position, placed.position), tolerance) for d in later]
        agree, differ = tuple(compress(later, agrees)), tuple(compress(later, map(not_, agrees)))
        location = replace(placed, confirming=agree, outvoted=placed.outvoted + differ)
        if differ and not is_control and not self.index.is_control(point):
            again = merge([*seen.values(), *later], tolerance)
            location = replace(location, marks=location.marks | again.marks)
            if not placed.rivals and (again.rivals or not within(distance(again.position, placed.position), tolerance)):
                return replace(location, grade=PointClass.FAILED.value)
        return location

    def _choose(self, point: str) -> bool:
        """Settles a point's location among its rivals, and returns whether it changed."""
        old = self.locations[point]
        self._put(point, old, new := self._rescued(point, self.determined[point]))
        return new is not old

    def _rescued(self, point: str, location: Location) -> Location:
        """Of determinations that disagree, the one that the tapes confirm, if they confirm exactly one."""
        if location.grade < PointClass.FAILED or point in self.control.doubts.failed:
            return location
        tapes = [
            (tape, there.position, self.factor(point, partner))
            for tape in self.index.tapes.get(point, ())
            if (there := self.determined.get(partner := other_end(tape.entry, point))) and not discredited(there)
        ]
        confirmed = []
        for group in location.rivals:
            here = mean_position(group)
            checks = [check(self.index, tape, point, here, there, factor) for tape, there, factor in tapes]
            if all(found.passes for found in checks) and confirm(supporting(self._without_derived(point, checks), ())):
                confirmed.append(group)
        return location.choosing(confirmed[0]) if len(confirmed) == 1 else location

    def _check(self, points: set[str]) -> None:
        """Checks these points' tapes, and notes those that speak against them."""
        for held in (self.checks, self.accused):
            for point in points & held.keys():
                del held[point]
        failing = self._compare(points)
        self.failing -= points
        self.failing |= failing
        for point in points & self.control.placed.keys() & self.checks.keys():
            self.checks[point] = self._without_derived(point, self.checks[point])
        for point in failing | (points & self._with_rivals):
            failed = [c for c in self.checks.get(point, ()) if not (c.passes or self._fits_a_rival(point, c))]
            if failed or point in self._with_rivals:
                self.accused[point] = failed

    def _compare(self, points: set[str]) -> set[str]:
        """Gives these points their `checks`. Returns those that have a failed one."""
        index, checks, failing = self.index, self.checks, set()
        ends = {
            point: end for point in index.in_entry_order(points) if point in index.tapes and (end := self._end(point))
        }
        checks.update((point, []) for point in ends)
        for point, end in ends.items():
            own = checks[point]
            for tape in index.tapes[point]:
                partner = tape.entry.end
                if partner == point and (partner := tape.entry.start) in ends:
                    # A tape between two of these points is compared once, at its start.
                    continue
                if not (far_end := ends.get(partner) or self._end(partner)):
                    continue
                factor = self.factor(point, partner) if index.projection else 1.0
                found, opposite = both_checks(index, tape, end, far_end, factor)
                own.append(found)
                if partner in ends:
                    checks[partner].append(opposite)
                if not found.passes:
                    failing.update(ends.keys() & (point, partner))
        return failing

    def _end(self, point: str) -> TapeEnd | None:
        location = self.locations.get(point)
        return tape_end(self.index, point, location.position) if location else None

    def _without_derived(self, point: str, checks: list[Check]) -> list[Check]:
        """A point's checks, of which none counts that runs to a point derived from it, as that moves with it."""
        if point not in self.control.placed or self.determined[point].grade <= PointClass.AGREED:
            return checks
        return [replace(found, counts=False) if self._derives(found.partner, point) else found for found in checks]

    def _derives(self, point: str, base: str) -> bool:
        return any(self.control.derives_from(used.source, base) for used in self.determined[point].used)

    def factor(self, one: str, other: str) -> float:
        """The scale factor that takes a tape between these points onto the grid."""
        if self.index.projection is None:
            return 1.0
        start, end = sorted((self.determined[one].position, self.determined[other].position))
        return self.index.projection.factor(start, end, self._tape_height(one, other))

    def lacks_height(self, point: str) -> bool:
        """Whether any of a point's tapes has no height to be reduced from."""
        checks = self.checks.get(point, ()) if self.index.projection else ()
        return any(self._tape_height(point, check.partner) is None for check in checks)

    def _tape_height(self, one: str, other: str) -> float | None:
        projection = self.index.projection
        heights = self._heights.get(one, _NO_HEIGHT)[0], self._heights.get(other, _NO_HEIGHT)[0]
        return projection.site_height(heights) if projection else None

    def _fits_a_rival(self, point: str, failed: Check) -> bool:
        if failed.partner not in self._with_rivals:
            return False
        partner, here = self.locations[failed.partner], self.locations[point].position
        places = map(mean_position, partner.rivals if partner.grade == PointClass.FAILED else ())
        return any(within(failed.length - distance(here, there), failed.limit) for there in places)
