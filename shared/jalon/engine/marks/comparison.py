"""Compares the `use=check` measurements of a point with its given or constructed coordinates."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from jalon.book.entries import Gnss, Ortho, Ref, Shot
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Source, Trust
from jalon.engine.heights.trigonometric import rise
from jalon.engine.observations.index import Indexed, ObservationIndex
from jalon.engine.observations.model import SourceId
from jalon.engine.observations.sights import Sight
from jalon.engine.observations.weights import refraction_allowance
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import CheckReason, CheckResult, Design
from jalon.geometry.plane import Position, distance, polar

# Takes a sight of the set-up with this REF onto the grid.
Reducer = Callable[[Ref, Sight], Sight]


class Compared(NamedTuple):
    """The check that counts from one source, with its entry and any sight on the grid.

    It is `closed` if its session has measured a known point since.
    """

    result: CheckResult
    source: SourceId
    indexed: Indexed[Shot | Ortho | Gnss]
    sight: Sight | None = None
    closed: bool = False


def design(index: ObservationIndex, point: str) -> Design | None:
    """Where a point's mark should be. Given coordinates go before constructed ones."""
    if given := index.given.get(point):
        return Design(given.entry.east, given.entry.north, given.entry.height, "given")
    if drawn := index.constructed.get(point):
        return Design(drawn.entry.east, drawn.entry.north, drawn.entry.height, "constructed")
    return None


def source_of(entry: Shot | Ortho | Gnss) -> SourceId:
    if isinstance(entry, Gnss):
        return SourceId("session", entry.session or "")
    return SourceId("setup", entry.setup) if isinstance(entry, Shot) else SourceId("line", entry.line)


def field_order(index: ObservationIndex, check: Indexed[Shot | Ortho | Gnss]) -> tuple[bytes, int, Ref]:
    """A sort key for the checks of one source."""
    return (b"", check.entry.number, check.version) if isinstance(check.entry, Shot) else index.sequence[check.version]


class Comparison:
    """Evaluates checks in one state of a job."""

    def __init__(self, state: TapeChecks, reduce: Reducer | None) -> None:
        self._state, self._index, self._reduce = state, state.index, reduce
        self._sessions: dict[str, list[tuple[tuple[bytes, int, Ref], bool]]] = {}

    def of(self, point: str) -> list[Compared]:
        """The last check from each set-up, line and session."""
        checks = sorted(self._index.mark_checks.get(point, ()), key=lambda check: field_order(self._index, check))
        last = {source_of(check.entry): check for check in checks}
        found = [self._compared(point, source, check) for source, check in last.items()]
        return sorted(found, key=lambda one: (one.result.method, one.result.source, one.result.found or (), one.source))

    def _compared(self, point: str, source: SourceId, check: Indexed[Shot | Ortho | Gnss]) -> Compared:
        index, control, entry = self._index, self._state.control, check.entry
        aim, limit, entries = design(index, point), index.tolerance(point), (check.version,)
        found = height = sight = None
        reason: CheckReason | None = "no-source"
        names: tuple[str, ...] = ()
        closed = False
        if isinstance(entry, Gnss):
            names, found, height = (source.key,), Position(entry.east, entry.north), entry.height
            known = self._known_positions(source.key)
            at = bisect_left(known, (index.sequence[check.version], False))
            reason = None if all(fits for _, fits in known[max(at - 1, 0) : at + 1]) else "failed-source"
            if fit := index.fits.get(source.key):
                unchecked = fit.status != "ok" or fit.is_outside(entry)
                doubt: CheckReason | None = "weak-base" if unchecked else "disputed" if fit.contested else None
                reason = "failed-source" if fit.failed else reason or doubt
            closed = at < len(known)
        elif isinstance(entry, Ortho):
            names = (opened.entry.start, opened.entry.end) if (opened := index.lines.get(source.key)) else ()
            if line := control.computed_lines.get(source.key):
                found, reason = line.point(entry), _unsound(line.source)
        elif setup := index.setups.get(source.key):
            names, sight = (setup.station,), index.check_sights[source.key][point]
            if sight.length is None:
                reason = "no-distance"
            elif oriented := control.oriented.get(source.key):
                sight = self._reduce(source.key, sight) if self._reduce else sight
                length, base = sight.length or 0.0, control.heights.of_setup(setup)
                found = polar(oriented.position, oriented.orientation + sight.direction, length)
                risen = rise(index.settings, setup, sight, length)
                height = None if base is None or risen is None else base + risen.metres
                reason = _unsound(oriented.source) or (None if within(sight.scatter(length), limit) else "faces")
        if aim is None:
            reason = "no-design"
        elif check.contested or (sight and sight.contested):
            reason = reason or "disputed"
        method = {"setup": "polar", "line": "orthogonal", "session": "gnss"}[source.kind]
        refs = sight.entries if sight else entries
        height_limit = max(limit, index.limits["control"]) + refraction_allowance((sight and sight.length) or 0.0)
        result = CheckResult(point, aim, limit, None, reason, method, names, found, height, refs, height_limit)
        if reason is None and result.distance is not None:
            result = replace(result, ok=within(result.distance, limit))
        return Compared(result, source, check, sight, closed)

    def _known_positions(self, session: str) -> list[tuple[tuple[bytes, int, Ref], bool]]:
        """A session's positions of sound control in the order of measuring, and whether each fits."""
        if session not in self._sessions:
            self._sessions[session] = sorted(self._fits(session))
        return self._sessions[session]

    def _fits(self, session: str) -> Iterator[tuple[tuple[bytes, int, Ref], bool]]:
        index = self._index
        for gnss, version, *_ in index.sessions.get(session, ()):
            if (known := self._state.control.placed.get(gnss.id)) and known.as_base is Trust.STRONG:
                metres = distance(Position(gnss.east, gnss.north), known.position)
                yield index.sequence[version], within(metres, index.limits["control"])


def _unsound(source: Source) -> CheckReason | None:
    if source.trust is not Trust.STRONG:
        return "failed-source" if source.trust is Trust.FAILED else "weak-base"
    return "disputed" if source.marks else None
