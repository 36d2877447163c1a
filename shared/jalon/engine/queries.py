"""The answers that `Engine` gives to screens, pages and reports, as plain data that later updates leave alone."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jalon.book.entries import Line, Ortho, Parcel, Ref, Shot
from jalon.book.ids import id_order
from jalon.engine.control.lines import line_findings, waiting
from jalon.engine.observations.sights import read
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import Finding, LineResult, PointResult
from jalon.geometry.orthogonal import OperationLine
from jalon.geometry.plane import Position, polar


class SurveyedLine(NamedTuple):
    """A line of operation with its check, and its points in the order of their abscissae.

    `axis` and `end` are None unless the line could be computed. `factor` takes taped lengths onto the grid.
    """

    ref: Ref
    result: LineResult
    orthos: list[Ortho]
    findings: list[Finding]
    axis: OperationLine | None = None
    end: Position | None = None
    factor: float = 1.0


class SetupOrientation(NamedTuple):
    """A set-up's place and orientation. `references` counts its backsights, and an entered orientation as one more."""

    station: str
    position: Position
    orientation: float
    references: int
    fault: Finding | None


class PointLinks(NamedTuple):
    """A point with the stations that sight it, and the tapes from it: the far end of each, and whether it passes."""

    point: str
    result: PointResult | None
    is_station: bool
    sighted_from: list[str]
    tapes: list[tuple[str, bool]]


def surveyed_lines(state: Classification) -> list[SurveyedLine]:
    index, lines = state.index, []
    for ref, indexed in index.lines.items():
        computed = state.control.computed_lines.get(ref)
        result = computed.result if computed else waiting(indexed)
        orthos = [ortho.entry for ortho in index.on_line.get(ref, ())]
        orthos.sort(key=lambda ortho: (ortho.abscissa, ortho.offset, id_order(ortho.id)))
        geometry = (computed.axis, computed.end, computed.factor) if computed else (None, None, 1.0)
        lines.append(SurveyedLine(ref, result, orthos, list(line_findings(index, result)), *geometry))
    return sorted(lines, key=lambda line: (id_order(line.result.start), id_order(line.result.end), line.ref))


def setup_orientation(state: Classification, setup: Ref) -> SetupOrientation | None:
    if (oriented := state.control.oriented.get(setup)) is None:
        return None
    references = len(oriented.backsights) + (oriented.setup.opening.entry.orientation is not None)
    return SetupOrientation(oriented.setup.station, oriented.position, oriented.orientation, references, oriented.fault)


def preview_position(state: Classification, entry: Shot | Ortho) -> Position | None:
    control, projection = state.control, state.index.projection
    if isinstance(entry, Ortho):
        line = control.computed_lines.get(entry.line)
        return line.axis.point(entry.abscissa * line.factor, entry.offset * line.factor) if line and line.axis else None
    oriented, reading = control.oriented.get(entry.setup), read(entry, None)
    if oriented is None or reading.length is None:
        return None
    station = state.results.get(oriented.setup.station)
    height = projection.site_height([station.height if station else None]) if projection else None
    factor = projection.factor(oriented.position, oriented.position, height) if projection else 1.0
    return polar(oriented.position, oriented.orientation + reading.direction, reading.length * factor)


def point_links(state: Classification, points: set[str] | None) -> Iterator[PointLinks]:
    index = state.index
    # A tape's verdict changes with either end, but only its start lists it.
    starts = (tape.entry.start for point in points or () for tape in index.tapes.get(point, ()))
    wanted: Iterable[str] = state.results if points is None else points.union(starts)
    for point in wanted:
        stations = [setup.station for setup in index.sighted_from.get(point, ())]
        checks = state.checks.get(point, ())
        tapes = [(check.partner, check.passes) for check in checks if check.tape.entry.start == point]
        yield PointLinks(point, state.results.get(point), point in index.setups_at, stations, tapes)


def outlines(state: Classification) -> dict[str, Line | Parcel]:
    lines = {ref: line.entry for ref, line in state.index.lines.items()}
    return {**lines, **{f"parcel {name}": parcel.entry for name, parcel in state.index.parcels.items()}}


def sighted_pairs(state: Classification) -> list[tuple[str, str]]:
    shots = [(setup.station, target) for setup in state.index.setups.values() for target in setup.sights]
    return shots + [(link.entry.start, link.entry.end) for links in state.index.links.values() for link in links]
