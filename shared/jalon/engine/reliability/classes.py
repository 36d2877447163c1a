"""Gives every point its class, and keeps the classes up to date as entries and the control network change."""

import weakref
from collections.abc import Callable, Iterable, Set
from dataclasses import replace
from itertools import chain

from jalon.book.codes import without_controls
from jalon.book.entries import Kind, Ref
from jalon.engine.control.control_network import ControlNetwork, Touched
from jalon.engine.control.determinations import Group, Location, Source, Trust
from jalon.engine.control.placed_points import Doubts
from jalon.engine.findings.kinds import FindingKind
from jalon.engine.marks.comparison import Reducer
from jalon.engine.marks.verdicts import Marks
from jalon.engine.observations.index import Change
from jalon.engine.parcels.background import is_background
from jalon.engine.proof.mistakes import Exposure, Mistake
from jalon.engine.proof.pieces import Proof
from jalon.engine.reliability.suspect_control import SuspectControl
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.reliability.tapes import ellipse_of
from jalon.engine.result import PointClass, PointResult
from jalon.geometry.ellipse import floating_class

# As plain numbers, which every point compares several times.
_AGREED, _TAPED = PointClass.AGREED.value, PointClass.TAPED.value
_UNCHECKED, _FAILED = PointClass.UNCHECKED.value, PointClass.FAILED.value
_WEAK = Trust.WEAK
# The kinds that are accepted only with a proof.
_PROVED = "boundary", "control"
_WORST_ACCEPTED = {"control": _AGREED, "boundary": _TAPED, "detail": _UNCHECKED, "natural": _UNCHECKED}


class Classification(TapeChecks):
    """Every point's class and acceptance. It starts empty: the first update names every point."""

    def __init__(self, control: ControlNetwork, reduce_check: Reducer | None = None) -> None:
        super().__init__(control)
        self.marks = Marks(weakref.proxy(self), reduce_check)
        self.proof = Proof(weakref.proxy(self))
        self._suspect_control = SuspectControl(weakref.proxy(self))
        self.results: dict[str, PointResult] = {}
        # The points of the background are not counted as accepted.
        self.accepted = self.background = 0
        self._of_mutations: set[str] = set()
        # The points that may give rise to a doubt.
        self._unexamined: set[str] = set()

    def update(self, change: Change, doubted: Set[str] = frozenset()) -> Touched:
        """Takes in new entries, or other doubts on these points. Returns all that `judge` must look at again.

        The search for a wrong given point is left to `weigh_given_points`.
        """
        touched = self.control.update(change, doubted)
        touched.setups |= change.setups
        touched.lines |= change.lines
        touched.moved = moved = change.points | touched.redone
        moved -= self.determine(moved, touched.unsettled) - change.points
        # A doubt keeps tapes from choosing among the rivals of a point.
        checked = self.check_tapes(moved, change.taped.union(doubted))
        # A point that keeps its design is still compared with its measurements.
        touched.points.update(checked, touched.redone & self.index.constructed.keys())
        touched.points |= doubted
        self._suspect_control.note(touched)
        self._unexamined.update(*(points & self.control.placed.keys() for points in (touched.points, touched.redone)))
        return touched

    def weigh_given_points(self, interrupted: Callable[[], bool] = bool) -> bool:
        """Searches for wrong given points. False if it was `interrupted`: the next call goes on."""
        return self._suspect_control.weigh(interrupted)

    def control_search_stopped(self, point: str) -> bool:
        """Whether a point fails a check, and the search for a given point that it would move with stopped early."""
        return self._suspect_control.search_stopped(point)

    def given_points_near(self, points: Set[str]) -> set[str]:
        """The given points whose evidence these may be part of."""
        return self._suspect_control.near(points)

    def judge(self, points: set[str]) -> None:
        """Gives these points their results. One that waits for the proof is accepted only if it was so before."""
        old, located = self._take_out(points), filter(self.locations.__contains__, self.index.in_entry_order(points))
        self._keep({point: self._result(point, old.get(point)) for point in located})

    def take_mutation_points(self, points: set[str]) -> set[str]:
        """Keeps the new points and old marks of mutations out of the background. Returns those that came or went."""
        changed = self._take_out(points ^ self._of_mutations)
        self._of_mutations = points
        self._keep(changed)
        return set(changed)

    def _take_out(self, points: set[str]) -> dict[str, PointResult]:
        results = {point: self.results.pop(point) for point in points & self.results.keys()}
        self._count(results.values(), -1)
        return results

    def _keep(self, results: dict[str, PointResult]) -> None:
        """Stores and counts results. Those of given points may be background."""
        for point in results.keys() & self.index.given.keys():
            if is_background(self.index, point, result := results[point], self._of_mutations) != result.background:
                results[point] = replace(result, background=not result.background)
        self.results |= results
        self._count(results.values(), 1)

    def _count(self, results: Iterable[PointResult], step: int) -> None:
        for result in results:
            if result.background:
                self.background += step
            elif result.accepted:
                self.accepted += step

    def new_doubts(self) -> Doubts:
        """The bases that the checks have discredited or rescued since the control was built on them."""
        # A wrong given point goes first, as it may be what discredits the others.
        if contradicted := self._suspect_control.strongest():
            return Doubts(suspect=set(contradicted), contradicted=contradicted)
        before, found = self.control.doubts, Doubts()
        for point in filter(self.control.is_built_on, self._unexamined):
            placed, now = self.control.placed[point], self.locations[point]
            has_failed = point in self.condemned or now.grade == PointClass.FAILED
            if placed.grade < PointClass.FAILED and has_failed and point not in before.failed:
                found.failed.add(point)
            elif placed.grade == PointClass.FAILED and not has_failed and point not in before.rescued:
                found.rescued[point] = now.position
            if point in self.suspect and point not in before.suspect:
                found.suspect.add(point)
        self._unexamined = found.points()
        return found

    def _result(self, point: str, old: PointResult | None) -> PointResult:
        index, location = self.index, self.locations[point]
        kind, ellipse = index.kind(point), ellipse_of(self.support(point))
        grade: float = _FAILED if point in self.condemned else location.grade
        if grade == _UNCHECKED:
            grade = floating_class(ellipse)
        withheld = self._withheld(point, location, kind, grade)
        surveyed = grade < _FAILED and "constructed" not in location.marks
        if is_given := point in index.given:
            if self._is_taken_over(point, grade):
                grade, surveyed = _TAPED, False
            is_newly_accepted = not (withheld or (old and old.accepted)) and grade <= _WORST_ACCEPTED[kind]
            if is_newly_accepted and self._awaits_weighing(point):
                withheld.add("unproven")
        exposure = self.proof.exposures.get(point) if surveyed else None
        self.marks.withhold(point, grade, withheld)
        if surveyed and point in self.proof.waiting and not (is_given and index.is_control(point)):
            stays = old and old.accepted and (old.east, old.north, old.kind) == (*location.position, kind)
            exposure = old.exposure if old and stays else None
            if not stays and grade <= _WORST_ACCEPTED[kind]:
                withheld.add("unproven")
        elif exposure and (exposure.unproven or kind not in _PROVED):
            withheld |= self._unproven(point, grade, exposure, explained=bool(withheld))
        if grade < _FAILED and point in self.marks.exposures:
            waits = point in self.proof.waiting and not (old and old.accepted)
            grade, exposure = _AGREED, self.marks.accept_set_out(point, withheld, waits=waits)
        height = self.height(point)[0]
        # Where it is in doubt which mark was measured, agreeing heights prove nothing.
        is_sound = height is not None and grade < _FAILED and point not in self.suspect and "name-clash" not in withheld
        position, (methods, entries) = location.position, _behind(location.used)
        return PointResult(
            position.east,
            position.north,
            height,
            grade,
            not withheld and grade <= _WORST_ACCEPTED[kind],
            ellipse,
            kind,
            methods,
            tuple(sorted(withheld) if len(withheld) > 1 else withheld),
            index.labels.get(("mark", point)),
            self._code(point),
            entries,
            exposure,
            is_sound and self.control.heights.is_checked(point, location),
            point in index.setups_at,
            point in index.missing and self.marks.is_missing(point),
        )

    def _awaits_weighing(self, point: str) -> bool:
        """Whether a deferred search may yet find that the measurements contradict a given point."""
        return self._suspect_control.is_due and point in self.proof.waiting and self.index.is_observed(point)

    def _withheld(self, point: str, location: Location, kind: Kind, grade: float) -> set[str]:
        """What a point's determinations and tapes hold against it."""
        withheld = {*location.marks, *self.index.withheld_everywhere}
        if kind in _PROVED and "constructed" not in withheld:
            # The proof weighs the fit for these, together with their other checks.
            withheld.discard("fit-unchecked")
        if point in self.suspect or point in self.index.doubted_control:
            withheld.add("suspect-control")
        if kind in _PROVED and grade < _FAILED and location.trust is _WEAK:
            withheld.add("weak-base")
        if _TAPED < grade < _FAILED and all(used.source.unsure for used in location.used):
            withheld.add("weak-geometry")
        return withheld

    def _code(self, point: str) -> str | None:
        """The code that a point was described with, or else measured with."""
        index = self.index
        if (code := index.labels.get(("code", point))) is None and index.linework.was_coded(point):
            codes = [setup.sights[point].code for setup in index.sighted_from.get(point, ())]
            for measured in (*index.orthos.get(point, ()), *index.gnss.get(point, ())):
                codes.append(measured.entry.code)
            code = min(filter(None, codes)) if any(codes) else None
        return code and without_controls(code)

    def _is_taken_over(self, point: str, grade: float) -> bool:
        """Whether a point stands as an earlier job accepted it in class 4."""
        given = self.index.given.get(point)
        if not given or given.entry.grade != PointClass.TAPED or not PointClass.TAPED <= grade < PointClass.FAILED:
            return False
        return self.locations[point].position == (given.entry.east, given.entry.north)

    def _unproven(self, point: str, grade: float, exposure: Exposure, *, explained: bool) -> set[FindingKind]:
        """The kinds of finding for the mistakes that keep a point from being accepted."""
        kind, knock = self.index.kind(point), self.proof.knocks.moving(point)
        needs_proof = kind in _PROVED
        mistakes = exposure.unproven if needs_proof and grade <= _WORST_ACCEPTED[kind] else ()
        reasons = {finding_of(self.locations[point], mistake)[0] for mistake in mistakes}
        if knock and any(mistake.kind == "knock" for mistake in mistakes):
            reasons.add("turned-setup")
        # A point that needs no proof waits too, once two contradicted shots show the knock.
        if knock and not needs_proof and knock[1].contradicted > 1:
            reasons.add("turned-setup")
        # `unproven` is for the points whose wait no other kind explains.
        return reasons - {"unproven"} if explained or len(reasons) > 1 else reasons


def _behind(group: Group) -> tuple[tuple[str, ...], tuple[Ref, ...]]:
    """The methods and the entries that gave a position."""
    if len(group) == 1:
        source = group[0].source
        if not (measured := group[0].entries):
            # The stations of a traverse have no entries but its own, and share those.
            return (source.method,), source.entries
        if len({*(entries := source.entries + measured)}) == len(entries):
            return (source.method,), entries
    # The repeats of one sight share their tuples of entries.
    lists = {id(entries): entries for used in group for entries in (used.source.entries, used.entries)}
    methods = sorted({used.source.method for used in group})
    return tuple(methods), tuple(dict.fromkeys(chain.from_iterable(lists.values())))


def finding_of(location: Location, mistake: Mistake) -> tuple[FindingKind, Source | None]:
    """The kind of finding that reports a mistake which may have moved a point, and any set-up that could be turned."""
    for source in (part for used in location.used for part in used.source.loose_parts if part.pivot):
        its_own = mistake.source == (source.pivot,) and mistake.kind in ("orientation", "backsight", "knock")
        if its_own and (mistake.kind != "knock" or len(source.bases) == 1):
            return "single-backsight", source
    if mistake.kind in ("session-shift", "gnss-base", "given-list"):
        return "unchecked-session", None
    return "mirror" if mistake.kind == "offsets-mirrored" else "unproven", None
