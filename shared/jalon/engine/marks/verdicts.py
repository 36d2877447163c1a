"""Keeps the verdict on every checked mark up to date."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from jalon.book.ids import id_order
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Trust
from jalon.engine.marks import set_out
from jalon.engine.marks.comparison import Compared, Comparison, Reducer, design, field_order
from jalon.engine.observations.index import Change
from jalon.engine.observations.model import SourceId
from jalon.engine.proof import pieces
from jalon.engine.proof.mistakes import Exposure
from jalon.engine.proof.series import sources_of
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import CheckResult, Finding
from jalon.geometry.plane import Position, distance


class _Proved(NamedTuple):
    """The exposures of some marks, with the points and the sources that their proof read."""

    exposures: dict[str, Exposure]
    read: frozenset[str | SourceId]


class Marks:
    """The checks that count, by point. `exposures` holds the constructed points whose checks all pass."""

    def __init__(self, state: TapeChecks, reduce: Reducer | None) -> None:
        self._state, self._reduce = state, reduce
        self._control: object = None
        self.compared: dict[str, list[Compared]] = {}
        self.exposures: dict[str, Exposure] = {}
        # By the passing checks of marks that are proved together.
        self.proved: dict[tuple[Compared, ...], _Proved] = {}

    def update(self, touched: Change) -> set[str]:
        """Evaluates and proves again what a change bears on. Returns the points whose verdict may differ."""
        state, index = self._state, self._state.index
        if not index.mark_checks and not self.compared:
            return set()
        sources = {SourceId("setup", ref) for ref in touched.setups} | {SourceId("line", ref) for ref in touched.lines}
        comparison, before, self.compared = Comparison(state, self._reduce), self.compared, {}
        for point in index.mark_checks:
            old = before.get(point) if self._control is state.control and point not in touched.points else None
            stays = old and not any(check.source in sources or check.source.kind == "session" for check in old)
            self.compared[point] = old if old and stays else comparison.of(point)
        self._control = state.control
        changed = {point for point in {*before, *self.compared} if before.get(point) != self.compared.get(point)}
        stale: set[str | SourceId] = {*touched.points, *sources}
        if self.proved:
            stale.update(source for point in touched.points for source in sources_of(index, point, None))
        earlier, self.proved = self.proved, {}
        for checks in self._pieces():
            kept = earlier.get(checks)
            self.proved[checks] = kept if kept and kept.read.isdisjoint(stale) else self._prove(checks)
        exposures = {point: found for proved in self.proved.values() for point, found in proved.exposures.items()}
        changed.update(p for p in {*exposures, *self.exposures} if exposures.get(p) != self.exposures.get(p))
        self.exposures = exposures
        return changed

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

    def _with_other_point(self, check: CheckResult) -> CheckResult:
        """Adds the nearest given or constructed point that a failed check would fit."""
        if check.ok is not False or check.found is None:
            return check
        index, (east, north) = self._state.index, check.found
        reach = max(check.limit, *index.limits.values())
        near = [
            (metres, point)
            for designs in (index.given, index.constructed)
            for point, other in designs.items()
            if abs(other.entry.east - east) <= reach and abs(other.entry.north - north) <= reach
            if point != check.point and (aim := design(index, point))
            if within(metres := distance(check.found, Position(aim.east, aim.north)), index.tolerance(point))
        ]
        return replace(check, lands_on=min(near)[1]) if near else check

    def results(self, point: str) -> tuple[CheckResult, ...]:
        """A point's checks, and one row more if its mark is missing and no check of it passes."""
        index = self._state.index
        found = tuple(self._with_other_point(check.result) for check in self.compared.get(point, ()))
        if not self.is_missing(point):
            return found
        entries = tuple(sorted(index.missing[point]))
        missing = CheckResult(point, design(index, point), index.tolerance(point), None, "missing", entries=entries)
        return *found, missing

    def points(self) -> list[str]:
        """The points that were checked or looked for, in listing order."""
        return sorted({*self.compared, *self._state.index.missing}, key=id_order)

    def findings(self) -> Iterator[Finding]:
        for point in {*self.compared, *self._state.index.missing}:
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

    def _pieces(self) -> Iterator[tuple[Compared, ...]]:
        """The passing checks of the marks that were set, in pieces of one source."""
        state, by_source = self._state, dict[SourceId, list[list[Compared]]]()
        for point, checks in self.compared.items():
            location, passing = state.locations.get(point), [check for check in checks if check.result.ok]
            if passing and location and "constructed" in location.marks and not self.is_displaced(point):
                by_source.setdefault(passing[0].source, []).append(passing)
        for marks in by_source.values():
            marks.sort(key=lambda passing: field_order(state.index, passing[0].indexed))
            for start in range(0, len(marks), pieces.PIECE):
                yield tuple(check for passing in marks[start : start + pieces.PIECE] for check in passing)

    def _prove(self, checks: tuple[Compared, ...]) -> _Proved:
        analysis = set_out.analyse(self._state, checks)
        exposures = set_out.exposures(analysis)
        return _Proved(exposures, frozenset({*exposures, *analysis.evidence.seen, *analysis.evidence.sources}))
