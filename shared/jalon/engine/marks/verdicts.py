"""Keeps the verdict on every checked mark up to date."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from jalon.book.ids import id_order, sorted_ids
from jalon.book.tolerances import within
from jalon.engine.control.control_network import Touched
from jalon.engine.control.determinations import Trust
from jalon.engine.marks import set_out
from jalon.engine.marks.comparison import Compared, Comparison, Reducer, design, field_order
from jalon.engine.observations.model import SourceId
from jalon.engine.proof import pieces
from jalon.engine.proof.mistakes import Exposure
from jalon.engine.proof.series import sources_of
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import CheckResult, Finding, PointClass
from jalon.geometry.plane import Position, distance


class _Proved(NamedTuple):
    """The exposures of some marks, with the points and the sources that their proof read."""

    exposures: dict[str, Exposure]
    read: frozenset[str | SourceId]


class Marks:
    """The checks that count, by point. `exposures` holds the constructed points whose checks all pass."""

    def __init__(self, state: TapeChecks, reduce: Reducer | None) -> None:
        self._state, self._reduce = state, reduce
        self.compared: dict[str, list[Compared]] = {}
        self.exposures: dict[str, Exposure] = {}
        # By the passing checks of marks that are proved together.
        self.proved: dict[tuple[Compared, ...], _Proved] = {}
        # By source, the passing checks of the marks that were set from it first, and those in pieces.
        self._set_from: dict[SourceId, dict[str, list[Compared]]] = {}
        self._pieces: dict[SourceId, list[tuple[Compared, ...]]] = {}
        # These three forget nothing, as one too many is only looked at again: the points checked from each source, the
        # sessions that measured a placed point, and the sources whose proofs read a point or a source.
        self._checked_from: dict[SourceId, set[str]] = {}
        self._sessions_at: dict[str, set[SourceId]] = {}
        self._readers: dict[str | SourceId, set[SourceId]] = {}
        # The checks of the displaced marks, with the points that they land on.
        self._displaced: dict[str, tuple[CheckResult, ...]] = {}
        self._to_set_out: set[str] = set()
        self._listed: tuple[str, ...] | None = ()

    def update(self, touched: Touched) -> set[str]:
        """Evaluates and proves again what a change bears on. Returns the points whose verdict may differ."""
        index, sessions = self._state.index, self._sessions(touched.redone)
        changed = self._compare(touched, sessions) if index.mark_checks or self.compared else set()
        points = touched.points | changed
        now = set(filter(self.is_to_set_out, points & index.constructed.keys()))
        if flipped := (self._to_set_out & points) ^ now:
            self._to_set_out ^= flipped
            self._listed = None
        return changed

    def _sessions(self, points: set[str]) -> set[SourceId]:
        """The sessions whose positions of known points may have changed with the control at these."""
        gnss, placed = self._state.index.gnss, self._state.control.placed
        for point in points & gnss.keys() & placed.keys():
            sessions = (SourceId("session", position.entry.session or "") for position in gnss[point])
            self._sessions_at.setdefault(point, set()).update(sessions)
        return {session for point in points & self._sessions_at.keys() for session in self._sessions_at[point]}

    def _compare(self, touched: Touched, sessions: set[SourceId]) -> set[str]:
        state, index = self._state, self._state.index
        sources = {SourceId("setup", ref) for ref in touched.setups} | {SourceId("line", ref) for ref in touched.lines}
        points = (touched.points & index.mark_checks.keys()) | (touched.points & self.compared.keys())
        points.update(*(self._checked_from.get(source, ()) for source in sources | sessions))
        comparison, changed, due = Comparison(state, self._reduce), set[str](), set[SourceId]()
        for point in points:
            before = self.compared.pop(point, [])
            if now := comparison.of(point):
                self.compared[point] = now
            if before != now:
                changed.add(point)
            due.update(check.source for check in before if self._set_from.get(check.source, {}).pop(point, None))
            for check in now:
                self._checked_from.setdefault(check.source, set()).add(point)
            location, passing = state.locations.get(point), [check for check in now if check.result.ok]
            if passing and location and "constructed" in location.marks and not self.is_displaced(point):
                self._set_from.setdefault(passing[0].source, {})[point] = passing
                due.add(passing[0].source)
        stale: set[str | SourceId] = {*touched.points, *sources}
        if self.proved:
            stale.update(source for point in touched.points for source in sources_of(index, point, None))
        due.update(*(self._readers.get(key, ()) for key in stale))
        return changed | self._prove(due, stale) | self._find_other_points(points, touched.points)

    def _prove(self, sources: set[SourceId], stale: set[str | SourceId]) -> set[str]:
        """Proves these sources' marks, in pieces, where those are new or read anything stale. Returns what changed."""
        earlier = {checks: self.proved.pop(checks) for source in sources for checks in self._pieces.pop(source, ())}
        before = {point: self.exposures.pop(point) for proved in earlier.values() for point in proved.exposures}
        now: dict[str, Exposure] = {}
        for source in sorted(sources):
            marks = sorted(self._set_from[source].values(), key=lambda m: field_order(self._state.index, m[0].indexed))
            for start in range(0, len(marks), pieces.PIECE):
                checks = tuple(check for passing in marks[start : start + pieces.PIECE] for check in passing)
                if not ((proved := earlier.get(checks)) and proved.read.isdisjoint(stale)):
                    analysis = set_out.analyse(self._state, checks)
                    found = set_out.exposures(analysis)
                    proved = _Proved(found, frozenset({*found, *analysis.evidence.seen, *analysis.evidence.sources}))
                    for key in proved.read:
                        self._readers.setdefault(key, set()).add(source)
                self._pieces.setdefault(source, []).append(checks)
                self.proved[checks] = proved
                now |= proved.exposures
        self.exposures |= now
        return {point for point in {*before, *now} if before.get(point) != now.get(point)}

    def _find_other_points(self, compared: set[str], touched: set[str]) -> set[str]:
        """Finds the points that failed checks land on. Returns the displaced marks for which that has changed."""
        index, changed = self._state.index, set()
        designs = (touched & index.given.keys()) | (touched & index.constructed.keys())
        near = [
            point
            for point, checks in self._displaced.items()
            if point not in compared and any(c.lands_on in touched or self._lands_on(c, designs) for c in checks)
        ]
        for point in compared.union(near):
            before = self._displaced.pop(point, None)
            if self.is_displaced(point):
                checks, everywhere = (one.result for one in self.compared[point]), (*index.given, *index.constructed)
                self._displaced[point] = tuple(replace(c, lands_on=self._lands_on(c, everywhere)) for c in checks)
            if before != self._displaced.get(point):
                changed.add(point)
        return changed

    def withhold(self, point: str, grade: float, withheld: set[str]) -> None:
        """Adds what its mark's checks and its design hold against a point of this class to what is `withheld`."""
        if point in self.compared and (self.is_displaced(point) or self.is_in_doubt(point)):
            withheld.discard("constructed")
            withheld.add("mark-displaced" if self.is_displaced(point) else "mark-in-doubt")
        if point in self._state.index.constructed and grade < PointClass.FAILED and self.contradicts_design(point):
            withheld.add("constructed-differs")

    def accept_set_out(self, point: str, withheld: set[str], *, waits: bool) -> Exposure:
        """The exposure of a mark that was set. It is no longer `withheld` as constructed, but may be as unproven."""
        withheld.discard("constructed")
        if waits or self.exposures[point].unproven:
            withheld.add("unproven")
        return self.exposures[point]

    def to_set_out(self) -> tuple[str, ...]:
        """The points that `is_to_set_out` holds for, in listing order."""
        if self._listed is None:
            self._listed = sorted_ids(self._to_set_out)
        return self._listed

    def is_displaced(self, point: str) -> bool:
        return any(check.result.ok is False for check in self.compared.get(point, ()))

    def is_in_doubt(self, point: str) -> bool:
        """Whether a check without a verdict misses the point by more than the limit."""
        return any(check.result.in_doubt for check in self.compared.get(point, ()))

    def is_missing(self, point: str) -> bool:
        """Whether a point's mark was not found, and no check of it passes."""
        return point in self._state.index.missing and not any(one.result.ok for one in self.compared.get(point, ()))

    def is_in_place(self, point: str) -> bool:
        """Whether nothing says that a point's mark is displaced, in doubt or missing."""
        return not (self.is_displaced(point) or self.is_in_doubt(point) or self.is_missing(point))

    def is_to_set_out(self, point: str) -> bool:
        """Whether a point is constructed, and neither a passing check nor a measurement finds it in place."""
        index = self._state.index
        if point not in index.constructed or point in index.given or point in self.exposures:
            return False
        location = self._state.locations.get(point)
        is_measured = location is not None and all(used.source.method != "constructed" for used in location.used)
        return not is_measured or self.is_displaced(point) or self.contradicts_design(point)

    def _lands_on(self, check: CheckResult, designs: Iterable[str]) -> str | None:
        """The nearest of these given or constructed points that a failed check would fit."""
        if check.ok is not False or check.found is None:
            return None
        index, (east, north) = self._state.index, check.found
        reach = max(check.limit, *index.limits.values())
        near = [
            (metres, point)
            for point in designs
            if abs((aim := (index.given.get(point) or index.constructed[point]).entry).east - east) <= reach
            if abs(aim.north - north) <= reach and point != check.point
            if within(metres := distance(check.found, Position(aim.east, aim.north)), index.tolerance(point))
        ]
        return min(near)[1] if near else None

    def results(self, point: str) -> tuple[CheckResult, ...]:
        """A point's checks, and one row more if its mark is missing and no check of it passes."""
        index = self._state.index
        found = self._displaced.get(point) or tuple(check.result for check in self.compared.get(point, ()))
        if not self.is_missing(point):
            return found
        entries = tuple(sorted(index.missing[point]))
        missing = CheckResult(point, design(index, point), index.tolerance(point), None, "missing", entries=entries)
        return *found, missing

    def points(self) -> list[str]:
        """The points that were checked or looked for, in listing order."""
        return sorted({*self.compared, *self._state.index.missing}, key=id_order)

    def findings(self, point: str) -> Iterator[Finding]:
        for check in self.results(point):
            values = {"metres": check.distance, "limit": check.limit}
            if check.in_doubt:
                yield Finding("mark-in-doubt", (point,), values, check.reason or "", check.entries)
            if check.height_ok is False and not check.lands_on:
                heights = {"metres": abs(check.height or 0.0), "limit": check.height_limit}
                cause = "high" if (check.height or 0.0) > 0 else "low"
                yield Finding("mark-height", (point,), heights, cause, check.entries)
            if check.lands_on:
                about = {**values, "other": check.lands_on}
                yield Finding("mark-displaced", (point,), about, "other-point", check.entries)
            elif check.ok is False and check.design:
                yield Finding("mark-displaced", (point,), values, check.design.kind, check.entries)
            elif check.reason == "missing":
                yield Finding("mark-missing", (point,), entries=check.entries)
            elif check.reason:
                yield Finding("check-unused", (point,), {}, check.reason, check.entries)

    def off_design(self, point: str) -> float | None:
        """The metres by which ordinary measurements put a constructed point off its design, if there are any."""
        state, drawn = self._state, self._state.index.constructed[point].entry
        location = state.locations[point]
        places = [location.position]
        if "constructed" in location.marks:
            found = state.control.determinations(point)
            places = [one.position for one in found if one.source.trust is not Trust.FAILED]
        return max((distance(place, Position(drawn.east, drawn.north)) for place in places), default=None)

    def contradicts_design(self, point: str) -> bool:
        """Whether ordinary measurements, or the tapes of a mark that was set, speak against a constructed point."""
        index = self._state.index
        if point not in index.constructed or point in index.given:
            return False
        fails_a_tape = point in self.exposures and bool(self._state.accused.get(point))
        return fails_a_tape or not within(self.off_design(point) or 0.0, index.tolerance(point))
