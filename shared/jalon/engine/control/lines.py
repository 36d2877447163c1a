"""Computes a line of operation between its end points, and checks it as Sporrer does."""

from collections.abc import Iterator
from typing import NamedTuple

from jalon.book.entries import Line, Ortho, Ref
from jalon.book.tolerances import within
from jalon.engine.control.determinations import CONFLICT, NO_MARKS, Location, Source, Trust
from jalon.engine.control.setups import inherited_marks
from jalon.engine.observations.index import Indexed, ObservationIndex
from jalon.engine.result import Finding, LineResult
from jalon.geometry.orthogonal import LONGEST_LINE, OperationLine
from jalon.geometry.plane import Position, distance


class ComputedLine(NamedTuple):
    """A line between placed ends. `axis` is None if they coincide. `factor` takes taped lengths onto the grid."""

    axis: OperationLine | None
    end: Position
    result: LineResult
    source: Source
    factor: float

    def point(self, ortho: Ortho) -> Position | None:
        return self.axis.point(ortho.abscissa * self.factor, ortho.offset * self.factor) if self.axis else None


def compute_line(index: ObservationIndex, ref: Ref, start: Location, end: Location) -> ComputedLine:
    line = index.lines[ref]
    ends, taped = (line.entry.start, line.entry.end), line.entry.length
    computed = distance(start.position, end.position)
    factor = index.line_factors.get(ref, 1.0)
    length = taped * factor if taped else computed
    axis = OperationLine.between(start.position, end.position, length) if computed > 1e-4 else None
    result = LineResult(*ends, taped, computed, ok=None if axis else False, entries=(line.version,))
    if axis and taped:
        ok = within(axis.v, index.limits["boundary"])
        result = LineResult(
            *ends, taped, computed, axis.phi, axis.psi, axis.f, axis.v, ok, length, axis.blind, result.entries
        )
    elif axis:
        result = LineResult(*ends, None, computed, axis.phi, axis.psi, entries=result.entries)
    source = Source(
        ref,
        "orthogonal",
        ("line", "\n".join(sorted(ends))),
        Trust.FAILED if result.ok is False else max(start.as_base, end.as_base),
        ends,
        inherited_marks([start, end]) | (CONFLICT if line.contested else NO_MARKS),
        result.entries,
    )
    return ComputedLine(axis, end.position, result, source, factor)


def waiting(line: Indexed[Line]) -> LineResult:
    """The result for a line that still lacks an end point."""
    return LineResult(line.entry.start, line.entry.end, line.entry.length, entries=(line.version,))


def line_findings(index: ObservationIndex, line: LineResult) -> Iterator[Finding]:
    ends = (line.start, line.end)
    values = {
        "taped": line.taped,
        "reduced": line.reduced,
        "computed": line.computed,
        "limit": index.limits["boundary"],
    }
    if line.ok is False:
        yield Finding("line-mismatch", ends, values, "length" if line.phi is not None else "one-spot", line.entries)
    length = line.taped or line.computed or 0.0
    if not within(length, LONGEST_LINE):
        yield Finding("long-line", ends, {"metres": length, "limit": LONGEST_LINE}, entries=line.entries)
