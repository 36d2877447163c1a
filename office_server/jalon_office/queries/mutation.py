"""What the page of a mutation shows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from jalon.engine.result import MutationResult, Result
from jalon.errors import InputError, cite
from jalon.exports.outlines import label_place, parcel_outline, place
from jalon.geometry.plane import Position
from jalon.presentation.causes import shown_findings
from jalon.presentation.text.mutations import mutation_notes
from jalon.translation import _
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.overview import FindingRow, finding_row

_SIZE, _MARGIN = 520, 30
# More empty cells in a row are joined, or the table would grow with the square of the parcels. HTML joins up to 1,000.
_MOST_EMPTY, _WIDEST_CELL = 20, 1000


class Shape(NamedTuple):
    """An SVG path with a label. `look` is old, new, faulty or point."""

    look: str
    path: str
    label: str
    x: float
    y: float


class Sketch(NamedTuple):
    """The old and the new parcels in the units of an SVG, with north up. `centre` is on the grid."""

    width: float
    height: float
    shapes: list[Shape]
    centre: Position
    scale: float


class Cell(NamedTuple):
    """The m² that a new parcel takes from an old one, or an empty cell across some `columns`."""

    area: int | None = None
    columns: int = 1


class MutationView(NamedTuple):
    """One of the job's mutations, which are `names`.

    `rows` has each new parcel's cells under the old parcels. `from_old` and `to_new` are the sums of the parts.
    """

    names: list[str]
    name: str
    mutation: MutationResult
    rows: dict[str, list[Cell]]
    from_old: Counter[str]
    to_new: Counter[str]
    notes: list[str]
    findings: list[FindingRow]
    sketch: Sketch | None


def mutation_view(live: LiveJob, name: str) -> MutationView | None:
    """The mutation of this name, or the first if the name is empty. None if the job has none."""
    result = live.result
    if not result.mutations:
        return None
    name = name or next(iter(result.mutations))
    if (mutation := result.mutations.get(name)) is None:
        raise InputError(_("The job has no mutation {name}.").format(name=cite(name)))
    points, entries = {*mutation.new_points, *mutation.old_marks}, set(mutation.entries)
    entries.update(ref for old in mutation.old for ref in result.parcels[old].entries)
    findings = [
        finding_row(finding, result.settings.angles)
        for finding in shown_findings(result.findings, result.traverses)
        if not (points.isdisjoint(finding.points) and entries.isdisjoint(finding.entries))
    ]
    from_old, to_new = Counter[str](), Counter[str]()
    for part in mutation.parts:
        from_old[part.source] += part.area
        to_new[part.target] += part.area
    return MutationView(
        list(result.mutations),
        name,
        mutation,
        _rows(mutation),
        from_old,
        to_new,
        list(mutation_notes(mutation)),
        sorted(findings, key=lambda row: not row.failed),
        _sketch(result, mutation),
    )


def _rows(mutation: MutationResult) -> dict[str, list[Cell]]:
    columns = {old: at for at, old in enumerate(mutation.old)}
    rows, filled = {new: list[Cell]() for new in mutation.new}, Counter[str]()
    for column, new, area in sorted((columns[part.source], part.target, part.area) for part in mutation.parts):
        rows[new] += (*_empty(column - filled[new]), Cell(area))
        filled[new] = column + 1
    return {new: [*cells, *_empty(len(columns) - filled[new])] for new, cells in rows.items()}


def _empty(columns: int) -> Iterator[Cell]:
    width = 1 if columns <= _MOST_EMPTY else _WIDEST_CELL
    return (Cell(None, min(width, columns - start)) for start in range(0, columns, width))


def _sketch(result: Result, mutation: MutationResult) -> Sketch | None:
    parcels = [("old", name, result.parcels[name]) for name in mutation.old]
    parcels += (("new", name, parcel) for name, parcel in mutation.parcels.items())
    faces = [
        (look, name, parcel_outline(name, parcel, result.points).rings())
        for look, name, parcel in parcels
        if parcel.area is not None
    ]
    if not faces:
        return None
    vertices = (vertex for _look, _name, rings in faces for vertex in rings[0])
    (west, east), (south, north) = ((min(axis), max(axis)) for axis in zip(*vertices, strict=True))
    scale = _SIZE / max(east - west, north - south, 1)

    def spot(position: Position) -> tuple[float, float]:
        return round(_MARGIN + (position[0] - west) * scale, 1), round(_MARGIN + (north - position[1]) * scale, 1)

    def path(rings: Iterable[Sequence[Position]]) -> str:
        return "".join("M" + " ".join("{},{}".format(*spot(vertex)) for vertex in ring) + "Z" for ring in rings)

    faulty = mutation.left_over, mutation.given_twice, mutation.outside
    shapes = [Shape("faulty", path(rings), "", 0, 0) for rings in faulty if rings]
    for look, name, rings in faces:
        shapes.append(Shape(look, path(rings), f"[{name}]" if look == "new" else name, *spot(label_place(*rings))))
    placed = (name for name in mutation.new_points if name in result.points)
    shapes += (Shape("point", "", name, *spot(place(result.points[name]))) for name in placed)
    width, height = (round(2 * _MARGIN + extent * scale) for extent in (east - west, north - south))
    return Sketch(width, height, shapes, Position((west + east) / 2, (south + north) / 2), scale)
