"""Gives every point its class, and keeps the classes up to date as entries and frames change."""

import weakref
from collections.abc import Iterator

from jalon.book.entries import Ref
from jalon.engine.control.control_network import Frame
from jalon.engine.control.determinations import Trust
from jalon.engine.control.placed_points import Doubts
from jalon.engine.observations.index import Change
from jalon.engine.reliability.hidden_errors import Withholding
from jalon.engine.reliability.tape_checks import Checking
from jalon.engine.reliability.tapes import ellipse_of
from jalon.engine.result import PointResult
from jalon.geometry.ellipse import floating_class

_WORST_ACCEPTED = {"control": 3, "boundary": 4, "detail": 5, "natural": 5}


class Classification(Checking):
    """It starts empty: the first update names every point."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.withholding = Withholding(weakref.proxy(self))
        self.results: dict[str, PointResult] = {}
        self.accepted = 0
        self._bases_in_doubt: set[str] = set()

    def update(self, change: Change, frame: Frame) -> Change:
        """Takes in new entries, another frame, or both. Returns all that was looked at again."""
        touched = Change(set(), set(), set(change.setups), set(change.lines))
        maybe_moved = set(self._take_frame(frame, touched)) if frame is not self.frame else set()
        moved = self.determine(change.points | maybe_moved) | change.points
        touched.points |= self.try_tapes(moved, change.taped)
        touched.points |= self.withholding.update(touched.points, touched.setups, touched.lines)
        for point in self.book.as_entered(touched.points):
            if old := self.results.pop(point, None):
                self.accepted -= old.accepted
            self._bases_in_doubt.discard(point)
            if point in self.locations:
                self.results[point] = result = self._result(point)
                self.accepted += result.accepted
                if point in frame.built_on and (self.out(point) or self.locations[point].rivals):
                    self._bases_in_doubt.add(point)
        return touched

    def doubts(self) -> Doubts:
        """What the frame should have known about the points that it built on."""
        before, failed, rescued = self.frame.doubts, set(), {}
        for point in self._bases_in_doubt:
            placed, now = self.frame.placed[point], self.locations[point]
            if placed.grade < 6 and (point in self.condemned or now.grade == 6):
                failed.add(point)
            elif placed.grade == 6 and now.grade < 6 and point not in self.condemned:
                rescued[point] = now.position
        suspect = self._bases_in_doubt & self.suspect
        return Doubts(before.failed | failed, before.suspect | suspect, {**rescued, **before.rescued})

    def _take_frame(self, frame: Frame, touched: Change) -> Iterator[str]:
        """Yields the points that the new frame may place differently."""
        old, self.frame, book = self.frame, frame, self.book
        touched.points |= old.built_on ^ frame.built_on
        for ground in (old, frame):
            yield from (*ground.placed, *ground.bases, *ground.signals)
        for ref in book.setups.keys() | old.oriented.keys():
            if not self._same_setup(old, ref):
                touched.setups.add(ref)
                yield from book.setups[ref].sights if ref in book.setups else ()
        for ref in frame.laid.keys() | old.laid.keys():
            laid = frame.laid.get(ref)
            if laid != old.laid.get(ref) or (laid and laid.source.trust is not Trust.STRONG):
                touched.lines.add(ref)
                yield from (ortho.entry.id for ortho in book.on_line.get(ref, ()))

    def _same_setup(self, old: Frame, ref: Ref) -> bool:
        before, now = old.oriented.get(ref), self.frame.oriented.get(ref)
        return (
            now is not None
            and now == before
            # What a weak set-up rests on may have changed though the set-up has not.
            and now.source.trust is Trust.STRONG
            and self.frame.heights.of_setup(now.setup) == old.heights.of_setup(now.setup)
        )

    def _result(self, point: str) -> PointResult:
        book, location = self.book, self.locations[point]
        kind, ellipse = book.kind(point), ellipse_of(self.support(point))
        grade: float = 6 if point in self.condemned else location.grade
        if grade == 5:
            grade = floating_class(ellipse)
        withheld = {*location.marks, *book.withheld_everywhere}
        if point in self.suspect:
            withheld.add("suspect-control")
        if kind in ("boundary", "control") and location.trust is Trust.WEAK and grade < 6:
            withheld.add("weak-base")
        if 4 < grade < 6 and all(used.source.unsure for used in location.used):
            withheld.add("weak-geometry")
        if kind == "boundary" and grade == 4:
            withheld.update(self._unseen(point))
        # One failed check casts doubt on what needs proof; two contradicted shots, on any point.
        turn = self.withholding.turn_of(point) if grade < 6 else None
        if turn and ((kind == "boundary" and grade == 4) or turn[1].contradicted > 1):
            withheld.add("turned-setup")
        entries = (ref for used in location.used for ref in (*used.source.entries, *used.entries))
        codes = [sight.code for _, sight in book.sights_to(point) if sight.code]
        return PointResult(
            *location.position,
            self.height(point)[0],
            grade,
            not withheld and grade <= _WORST_ACCEPTED[kind],
            ellipse,
            kind,
            tuple(sorted({used.source.method for used in location.used})),
            tuple(sorted(withheld)),
            book.labels.get(("mark", point)),
            book.labels.get(("code", point), min(codes, default=None)),
            tuple(dict.fromkeys(entries)),
        )

    def _unseen(self, point: str) -> Iterator[str]:
        withholding = self.withholding
        yield from ("single-backsight" if s.pivot else "unchecked-session" for s in withholding.unvouched(point))
        if withholding.is_mirrored(point):
            yield "mirror"
