"""Gives every point its class, and keeps the classes up to date as entries and the control network change."""

import weakref
from collections.abc import Iterator
from dataclasses import replace

from jalon.book.codes import without_controls
from jalon.book.entries import Ref
from jalon.engine.control.control_network import ControlNetwork
from jalon.engine.control.determinations import Location, Source, Trust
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

_WORST_ACCEPTED = {
    "control": PointClass.AGREED,
    "boundary": PointClass.TAPED,
    "detail": PointClass.UNCHECKED,
    "natural": PointClass.UNCHECKED,
}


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
        self._unweighed: set[str] = set()
        self._bases_in_doubt: set[str] = set()

    def update(self, change: Change, control: ControlNetwork, *, defer: bool = False) -> Change:
        """Takes in new entries, another control network, or both. Returns all that `judge` must look at again.

        With `defer`, the search for a wrong given point is left to `weigh_given_points`.
        """
        touched = Change(set(), set(), set(change.setups), set(change.lines))
        maybe_moved = set(self._take_control(control, touched)) if control is not self.control else set()
        moved = self.determine(change.points | maybe_moved) | change.points
        touched.points |= self.check_tapes(moved, change.taped)
        self._unweighed |= touched.points
        if not defer:
            self.weigh_given_points()
        self.proof.note(touched, moved)
        self._bases_in_doubt -= touched.points
        for point in touched.points & control.built_on & self.locations.keys():
            if self.in_doubt(point) or self.locations[point].rivals:
                self._bases_in_doubt.add(point)
        return touched

    def weigh_given_points(self) -> None:
        points, self._unweighed = self._unweighed, set()
        self._suspect_control.update(points)

    def judge(self, points: set[str]) -> None:
        """Gives these points their results. One that waits for the proof is accepted only if it was so before."""
        for point in self.index.in_entry_order(points):
            if old := self.results.pop(point, None):
                self._count(old, -1)
            if point in self.locations:
                self._keep(point, self._result(point, old))

    def take_mutation_points(self, points: set[str]) -> set[str]:
        """Keeps the new points and old marks of mutations out of the background. Returns those that came or went."""
        changed = {point for point in points ^ self._of_mutations if point in self.results}
        self._of_mutations = points
        for point in changed:
            self._count(self.results[point], -1)
            self._keep(point, self.results[point])
        return changed

    def _keep(self, point: str, result: PointResult) -> None:
        if is_background(self.index, point, result, self._of_mutations) != result.background:
            result = replace(result, background=not result.background)
        self.results[point] = result
        self._count(result, 1)

    def _count(self, result: PointResult, step: int) -> None:
        if result.background:
            self.background += step
        elif result.accepted:
            self.accepted += step

    def doubts(self) -> Doubts:
        """The bases that the checks have discredited or rescued since the control network was built on them."""
        before, failed, rescued = self.control.doubts, set(), {}
        # A wrong given point goes first, as it may be what discredits the others.
        if contradicted := self._suspect_control.strongest():
            suspect = before.suspect.union(contradicted)
            return replace(before, suspect=suspect, contradicted={**before.contradicted, **contradicted})
        for point in self._bases_in_doubt:
            placed, now = self.control.placed[point], self.locations[point]
            if placed.grade < PointClass.FAILED and (point in self.condemned or now.grade == PointClass.FAILED):
                failed.add(point)
            elif placed.grade == PointClass.FAILED and now.grade < PointClass.FAILED and point not in self.condemned:
                rescued[point] = now.position
        suspect = before.suspect | (self._bases_in_doubt & self.suspect)
        return Doubts(before.failed | failed, suspect, {**rescued, **before.rescued}, before.contradicted)

    def _take_control(self, control: ControlNetwork, touched: Change) -> Iterator[str]:
        """Switches to another control network, and yields the points that it may place differently."""
        old, self.control, index = self.control, control, self.index
        touched.points |= old.built_on ^ control.built_on
        touched.points.update(control.heights.checked_otherwise(old.heights))
        for network in (old, control):
            yield from (*network.placed, *network.bases, *network.signals)
        yield from index.chains_over
        for ref in index.setups.keys() | old.oriented.keys():
            if not self._same_setup(old, ref):
                touched.setups.add(ref)
                yield from index.setups[ref].sights if ref in index.setups else ()
        for ref in control.computed_lines.keys() | old.computed_lines.keys():
            computed_line = control.computed_lines.get(ref)
            if computed_line != old.computed_lines.get(ref) or (
                computed_line and computed_line.source.trust is not Trust.STRONG
            ):
                touched.lines.add(ref)
                yield from (ortho.entry.id for ortho in index.on_line.get(ref, ()))

    def _same_setup(self, old: ControlNetwork, ref: Ref) -> bool:
        before, now = old.oriented.get(ref), self.control.oriented.get(ref)
        return (
            now is not None
            and now == before
            # What a weak set-up rests on may have changed though the set-up has not.
            and now.source.trust is Trust.STRONG
            and self.control.heights.of_setup(now.setup) == old.heights.of_setup(now.setup)
        )

    def _result(self, point: str, old: PointResult | None) -> PointResult:
        index, location = self.index, self.locations[point]
        kind, ellipse = index.kind(point), ellipse_of(self.support(point))
        grade: float = PointClass.FAILED.value if point in self.condemned else location.grade
        if grade == PointClass.UNCHECKED:
            grade = floating_class(ellipse)
        withheld = {*location.marks, *index.withheld_everywhere}
        if kind in ("boundary", "control") and "constructed" not in withheld:
            # The proof weighs the fit for these, together with their other checks.
            withheld.discard("fit-unchecked")
        if point in self.suspect or point in index.doubted_control:
            withheld.add("suspect-control")
        if kind in ("boundary", "control") and location.trust is Trust.WEAK and grade < PointClass.FAILED:
            withheld.add("weak-base")
        if PointClass.TAPED < grade < PointClass.FAILED and all(used.source.unsure for used in location.used):
            withheld.add("weak-geometry")
        surveyed = grade < PointClass.FAILED and "constructed" not in location.marks
        if self._is_taken_over(point, grade):
            grade, surveyed = PointClass.TAPED.value, False
        exposure = self.proof.exposures.get(point) if surveyed else None
        if self.marks.is_displaced(point):
            withheld = withheld - {"constructed"} | {"mark-displaced"}
        elif self.marks.is_in_doubt(point):
            withheld = withheld - {"constructed"} | {"mark-in-doubt"}
        if grade < PointClass.FAILED and self.marks.contradicts_design(point):
            withheld.add("constructed-differs")
        if surveyed and point in self.proof.waiting and not index.is_control(point):
            stays = old and old.accepted and (old.east, old.north, old.kind) == (*location.position, kind)
            exposure = old.exposure if old and stays else None
            if not stays and grade <= _WORST_ACCEPTED[kind]:
                withheld.add("unproven")
        elif exposure:
            withheld |= self._unproven(point, grade, exposure, explained=bool(withheld))
        if grade < PointClass.FAILED and point in self.marks.exposures:
            grade, exposure = PointClass.AGREED.value, self.marks.exposures[point]
            withheld.discard("constructed")
            if exposure.unproven or (point in self.proof.waiting and not (old and old.accepted)):
                withheld.add("unproven")
        entries = (ref for used in location.used for ref in (*used.source.entries, *used.entries))
        codes = [sight.code for _, sight in index.sights_to(point) if sight.code]
        codes += (ortho.entry.code for ortho in index.orthos.get(point, ()) if ortho.entry.code)
        codes += (gnss.entry.code for gnss in index.gnss.get(point, ()) if gnss.entry.code)
        code = index.labels.get(("code", point), min(codes, default=None))
        height = self.height(point)[0]
        # Where it is in doubt which mark was measured, agreeing heights prove nothing.
        is_sound = grade < PointClass.FAILED and point not in self.suspect and "name-clash" not in withheld
        return PointResult(
            *location.position,
            height,
            grade,
            not withheld and grade <= _WORST_ACCEPTED[kind],
            ellipse,
            kind,
            tuple(sorted({used.source.method for used in location.used})),
            tuple(sorted(withheld)),
            index.labels.get(("mark", point)),
            code and without_controls(code),
            tuple(dict.fromkeys(entries)),
            exposure,
            height is not None and is_sound and self.control.heights.is_checked(point, location),
            point in index.setups_at,
            self.marks.is_missing(point),
        )

    def _is_taken_over(self, point: str, grade: float) -> bool:
        """Whether a point stands as an earlier job accepted it in class 4."""
        given = self.index.given.get(point)
        if not given or given.entry.grade != PointClass.TAPED or not PointClass.TAPED <= grade < PointClass.FAILED:
            return False
        return self.locations[point].position == (given.entry.east, given.entry.north)

    def _unproven(self, point: str, grade: float, exposure: Exposure, *, explained: bool) -> set[FindingKind]:
        """The kinds of finding for the mistakes that keep a point from being accepted."""
        kind, knock = self.index.kind(point), self.proof.knocks.moving(point)
        needs_proof = kind in ("boundary", "control")
        mistakes = exposure.unproven if needs_proof and grade <= _WORST_ACCEPTED[kind] else ()
        reasons = {finding_of(self.locations[point], mistake)[0] for mistake in mistakes}
        if knock and any(mistake.kind == "knock" for mistake in mistakes):
            reasons.add("turned-setup")
        # A point that needs no proof waits too, once two contradicted shots show the knock.
        if knock and not needs_proof and knock[1].contradicted > 1:
            reasons.add("turned-setup")
        # `unproven` is for the points whose wait no other kind explains.
        return reasons - {"unproven"} if explained or len(reasons) > 1 else reasons


def finding_of(location: Location, mistake: Mistake) -> tuple[FindingKind, Source | None]:
    """The kind of finding that reports a mistake which may have moved a point, and any set-up that could be turned."""
    for source in (part for used in location.used for part in used.source.loose_parts if part.pivot):
        its_own = mistake.source == (source.pivot,) and mistake.kind in ("orientation", "backsight", "knock")
        if its_own and (mistake.kind != "knock" or len(source.bases) == 1):
            return "single-backsight", source
    if mistake.kind in ("session-shift", "gnss-base", "given-list"):
        return "unchecked-session", None
    return "mirror" if mistake.kind == "offsets-mirrored" else "unproven", None
