"""Locates every point from the control network, and checks it against its tapes.

Each step takes the points whose inputs changed, and returns those that the next step must look at.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from operator import not_

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.control.control_network import ControlNetwork, is_unsettled
from jalon.engine.control.determinations import Location, Trust, entries_of, listing_order, mean_position, merge
from jalon.engine.reliability.blame import BlameAnalysis, discredited
from jalon.engine.reliability.tapes import Check, check, confirm, other_end
from jalon.engine.result import Finding, PointClass
from jalon.geometry.plane import Position, bearing, distance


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
        self.heightless: set[str] = set()
        self.unfixed: dict[str, Finding] = {}
        self.accused: dict[str, list[Check]] = {}
        self._heights: dict[str, tuple[float | None, Finding | None]] = {}

    def in_doubt(self, point: str) -> bool:
        """Whether a point is in such doubt that a tape to it checks nothing."""
        return point in self.condemned or point in self.suspect or discredited(self.locations[point])

    def support(self, point: str) -> list[Check]:
        """The tapes in this point's ellipse."""
        return [check for check in self.checks.get(point, ()) if check.counts and not self.in_doubt(check.partner)]

    def height(self, point: str) -> tuple[float | None, Finding | None]:
        location = self.locations[point]
        return self._heights[point] if location is self.determined[point] else self.control.heights.of(point, location)

    def neighbours(self, points: Iterable[str]) -> set[str]:
        tapes = self.index.tapes
        return {other_end(tape.entry, point) for point in points for tape in tapes.get(point, ())}

    def determine(self, points: set[str], unsettled: set[str]) -> set[str]:
        """Locates these points. Returns those that came out differently, or rest weakly on `unsettled` ones."""
        changed = set()
        for point in points & self.unfixed.keys():
            del self.unfixed[point]
        for point in self.index.in_entry_order(points):
            old, old_height = self.determined.pop(point, None), self._heights.pop(point, None)
            if new := self._locate(point):
                # The same object is kept where nothing changed, as `height` tells by identity.
                self.determined[point] = new = old if old and old == new else new
                self._heights[point] = self.control.heights.of(point, new)
            is_same = new is old and self._heights.get(point) == old_height
            if not is_same or (new and any(is_unsettled(used.source, unsettled) for used in new.used)):
                changed.add(point)
        return changed

    def check_tapes(self, moved: set[str], taped: set[str]) -> set[str]:
        """Checks the tapes around these points. Returns every point whose verdict or ellipse may have changed."""
        around = self._with_neighbours(moved | taped, moved)
        chosen = [point for point in self.index.in_entry_order(around) if self._choose(point) and point not in moved]
        around = self._with_neighbours(around, chosen)
        formerly = around & self.accused.keys()
        # Each tape as the first of its ends saw it.
        seen: dict[Ref, Check] = {}
        for point in self.index.in_entry_order(around):
            self._check(point, seen)
        weighed = self._blame_group(around | self.neighbours(formerly))
        accused = {point: self.accused[point] for point in weighed}
        both_ends = self.index.settings.blame == "both-ends"
        blame = BlameAnalysis(
            accused, self.locations, self.checks, both_ends=both_ends, rests_on_suspect=self.control.rests_on_suspect
        )
        touched, turned = around | weighed, set()
        for verdicts, now in ((self.condemned, blame.condemned), (self.suspect, blame.suspect)):
            turned |= (verdicts & touched) ^ now
            verdicts.difference_update(touched)
            verdicts.update(now)
        return touched | self.neighbours(turned)

    def _with_neighbours(self, points: set[str], of: Iterable[str]) -> set[str]:
        return points if self.index.tapes.keys() <= points else points | self.neighbours(of)

    def _blame_group(self, seeds: set[str]) -> set[str]:
        """The accused points that tapes join to these. No other verdict can change."""
        group = fresh = seeds & self.accused.keys()
        while fresh:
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
        old, new = self.locations.pop(point, None), self.determined.get(point)
        if new:
            self.locations[point] = new = self._rescued(point, new) if new.rivals else new
        return new is not old

    def _rescued(self, point: str, location: Location) -> Location:
        """Of determinations that disagree, the one that the tapes confirm, if they confirm exactly one."""
        if location.grade < PointClass.FAILED or point in self.control.doubts.failed:
            return location
        partners = {
            p: there for p in self.neighbours([point]) if (there := self.determined.get(p)) and not discredited(there)
        }
        confirmed = []
        for group in location.rivals:
            checks = self._checks_at(point, mean_position(group), partners, {})
            if all(check.passes for check in checks) and confirm(check for check in checks if check.counts):
                confirmed.append(group)
        return location.choosing(confirmed[0]) if len(confirmed) == 1 else location

    def _check(self, point: str, seen: dict[Ref, Check]) -> None:
        """Checks a point's tapes, and notes those that speak against it."""
        self.accused.pop(point, None)
        self.heightless.discard(point)
        location, failed = self.locations.get(point), []
        if location and point in self.index.tapes:
            self.checks[point] = checks = self._checks_at(point, location.position, self.locations, seen)
            failed = [check for check in checks if not (check.passes or self._fits_a_rival(point, check))]
            if self.index.projection and any(self._tape_height(point, check.partner) is None for check in checks):
                self.heightless.add(point)
        else:
            self.checks.pop(point, None)
        if failed or (location and location.rivals):
            self.accused[point] = failed

    def _checks_at(
        self, point: str, here: Position, partners: Mapping[str, Location], seen: dict[Ref, Check]
    ) -> list[Check]:
        """A point's checks. Of a tape that its other end has `seen`, only the bearing is left to compute."""
        index, kinds, checks = self.index, self.index.kinds, []
        for tape in index.tapes.get(point, ()):
            if there := partners.get(partner := other_end(tape.entry, point)):
                # Whether a tape counts depends on the tolerance of the end, and so on its kind.
                if (first := seen.pop(tape.version, None)) and kinds.get(point) == kinds.get(partner):
                    checks.append(Check(tape, partner, bearing(there.position, here), *first[3:]))
                else:
                    found = check(index, tape, point, here, there.position, self.factor(point, partner))
                    checks.append(seen.setdefault(tape.version, found))
        if point in self.control.placed and self.determined[point].grade > PointClass.AGREED:
            # A point that was derived from this one moves with it.
            return [found._replace(counts=False) if self._derives(found.partner, point) else found for found in checks]
        return checks

    def _derives(self, point: str, base: str) -> bool:
        return any(self.control.derives_from(used.source, base) for used in self.determined[point].used)

    def factor(self, one: str, other: str) -> float:
        """The scale factor that takes a tape between these points onto the grid."""
        if self.index.projection is None:
            return 1.0
        start, end = sorted((self.determined[one].position, self.determined[other].position))
        return self.index.projection.factor(start, end, self._tape_height(one, other))

    def _tape_height(self, one: str, other: str) -> float | None:
        projection = self.index.projection
        return projection.site_height((self._heights[one][0], self._heights[other][0])) if projection else None

    def _fits_a_rival(self, point: str, failed: Check) -> bool:
        partner, here = self.locations[failed.partner], self.locations[point].position
        places = map(mean_position, partner.rivals if partner.grade == PointClass.FAILED else ())
        return any(within(failed.length - distance(here, there), failed.limit) for there in places)
