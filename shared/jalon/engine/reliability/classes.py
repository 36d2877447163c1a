"""Gives every point its class, and keeps the classes up to date as entries and the control network change."""

import weakref
from collections.abc import Iterator
from dataclasses import replace

from jalon.book.entries import Ref
from jalon.engine.control.control_network import ControlNetwork
from jalon.engine.control.determinations import Trust
from jalon.engine.control.placed_points import Doubts
from jalon.engine.observations.index import Change
from jalon.engine.reliability.hidden_errors import HiddenErrors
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

    def __init__(self, control: ControlNetwork) -> None:
        super().__init__(control)
        self.hidden_errors = HiddenErrors(weakref.proxy(self))
        self._suspect_control = SuspectControl(weakref.proxy(self))
        self.results: dict[str, PointResult] = {}
        self.accepted = 0
        self._bases_in_doubt: set[str] = set()

    def update(self, change: Change, control: ControlNetwork) -> Change:
        """Takes in new entries, another control network, or both. Returns all that was looked at again."""
        touched = Change(set(), set(), set(change.setups), set(change.lines))
        maybe_moved = set(self._take_control(control, touched)) if control is not self.control else set()
        moved = self.determine(change.points | maybe_moved) | change.points
        touched.points |= self.check_tapes(moved, change.taped)
        self._suspect_control.update(touched.points)
        touched.points |= self.hidden_errors.update(touched.points, touched.setups, touched.lines)
        for point in self.index.in_entry_order(touched.points):
            if old := self.results.pop(point, None):
                self.accepted -= old.accepted
            self._bases_in_doubt.discard(point)
            if point in self.locations:
                self.results[point] = result = self._result(point)
                self.accepted += result.accepted
                if point in control.built_on and (self.in_doubt(point) or self.locations[point].rivals):
                    self._bases_in_doubt.add(point)
        return touched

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
        for network in (old, control):
            yield from (*network.placed, *network.bases, *network.signals)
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

    def _result(self, point: str) -> PointResult:
        index, location = self.index, self.locations[point]
        kind, ellipse = index.kind(point), ellipse_of(self.support(point))
        grade: float = PointClass.FAILED.value if point in self.condemned else location.grade
        if grade == PointClass.UNCHECKED:
            grade = floating_class(ellipse)
        withheld = {*location.marks, *index.withheld_everywhere}
        if point in self.suspect:
            withheld.add("suspect-control")
        if kind in ("boundary", "control") and location.trust is Trust.WEAK and grade < PointClass.FAILED:
            withheld.add("weak-base")
        if PointClass.TAPED < grade < PointClass.FAILED and all(used.source.unsure for used in location.used):
            withheld.add("weak-geometry")
        if kind == "boundary" and grade == PointClass.TAPED:
            withheld.update(self._unseen(point))
        # One failed check casts doubt on what needs proof; two contradicted shots, on any point.
        turn = self.hidden_errors.turn_of(point) if grade < PointClass.FAILED else None
        if turn and ((kind == "boundary" and grade == PointClass.TAPED) or turn[1].contradicted > 1):
            withheld.add("turned-setup")
        entries = (ref for used in location.used for ref in (*used.source.entries, *used.entries))
        codes = [sight.code for _, sight in index.sights_to(point) if sight.code]
        return PointResult(
            *location.position,
            self.height(point)[0],
            grade,
            not withheld and grade <= _WORST_ACCEPTED[kind],
            ellipse,
            kind,
            tuple(sorted({used.source.method for used in location.used})),
            tuple(sorted(withheld)),
            index.labels.get(("mark", point)),
            index.labels.get(("code", point), min(codes, default=None)),
            tuple(dict.fromkeys(entries)),
        )

    def _unseen(self, point: str) -> Iterator[str]:
        hidden_errors = self.hidden_errors
        yield from ("single-backsight" if s.pivot else "unchecked-session" for s in hidden_errors.unconfirmed(point))
        if hidden_errors.is_mirrored(point):
            yield "mirror"
