"""What a Swiss cadastral transfer holds, whether ITF or XTF: which points are taken, in which class, and its faces."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from jalon.book.entries import Kind
from jalon.book.tolerances import DEFAULT_PROFILE, LEVELS, within
from jalon.book.values import HEIGHT, LABEL, NAME
from jalon.errors import InputError, cite
from jalon.geometry.swiss import swiss_grid
from jalon.readers import units
from jalon.readers.interlis.boundaries import Boundaries, TableParcel
from jalon.readers.interlis.faces import Face
from jalon.readers.interlis.point_ids import ClassedPoint, distinct, named
from jalon.readers.options import Hints
from jalon.readers.records import ParsedFile, RawPoint

AUXILIARY, BOUNDARY, TERRITORIAL = "Hilfsfixpunkt", "Grenzpunkt", "Hoheitsgrenzpunkt"
# The tables of points, in lower case, each with the German name that becomes its points' code.
TABLES = {
    **{f"{letter}fp{order}": f"LFP{order}" for letter in "lp" for order in "123"},
    **dict.fromkeys(("hilfsfixpunkt", "punto_fisso_ausiliario"), AUXILIARY),
    **dict.fromkeys(("grenzpunkt", "point_limite", "punto_di_confine"), BOUNDARY),
    **dict.fromkeys(("hoheitsgrenzpunkt", "point_limite_ter", "pcgiurisdizionale"), TERRITORIAL),
}
# DM01's mutations of parcels and of municipal boundaries. Only these can be projected.
MUTATIONS = frozenset(
    {"lsnachfuehrung", "mise_a_jourbf", "tenuta_a_giornobi"}
    | {"gemnachfuehrung", "mise_a_jourcom", "tenuta_a_giorno_comune"}
)
PROPERTY, PARCEL, COVER = "Grundstueck", "Liegenschaft", "BoFlaeche"
PROJECTED_PROPERTY, PROJECTED_PARCEL = "ProjGrundstueck", "ProjLiegenschaft"
# A property has the number, and each of its parcels an area. Building rights and mines have other tables.
FACE_TABLES = {
    **dict.fromkeys(("grundstueck", "immeuble", "fondo"), PROPERTY),
    **dict.fromkeys(("projgrundstueck", "immeubleproj", "fondoprog"), PROJECTED_PROPERTY),
    **dict.fromkeys(("liegenschaft", "bien_fonds", "bienfonds", "bene_immobile"), PARCEL),
    **dict.fromkeys(("projliegenschaft", "bien_fondsproj", "bene_immobileprog"), PROJECTED_PARCEL),
    **dict.fromkeys(("boflaeche", "surfacecs", "superficiecs", "bodenbedeckung"), COVER),
}
DM01 = re.compile(r"(?:DM|MD)01", re.IGNORECASE)
PROJECTED = "projected, or not yet in the land register"
UNTRACED = "from a mutation that the file does not hold, so perhaps only projected"
_UNRELIABLE = "not stated to be reliable"
_DESIGNS = "of a pending mutation, taken as designs to set out"
_GRADES = {"control": 1, "boundary": 3}
_ACCESSORY = re.compile(r"^pos|pos$|s[iy]mbol|nachfuehrung|mise_?a_?jour|tenuta_a_giorno|_geometri|_perimet", re.I)
_MOST_TABLES, _MOST_POINTS = 80, 5


class TablePoint(NamedTuple):
    """A point as its table has it. `accuracy` is a standard deviation, in `unit` metres.

    `origin` is a key of `Transfer.mutations` if the point's validity hangs on one. `doubt` is any other cause for
    class 5. `height_reliable` is None if the file does not say.
    """

    line: int
    table: str
    area: str | None
    number: str | None
    east: str | None
    north: str | None
    height: str | None
    accuracy: str | None
    unit: Decimal
    reliable: bool
    height_reliable: bool | None
    exact: bool
    mark: str | None
    origin: object = None
    doubt: str | None = None


class Mutation(NamedTuple):
    """A mutation of the cadastre: its NBIdent, whether it is legally valid, and its number."""

    area: str | None
    valid: bool
    name: str | None = None


@dataclass(slots=True)
class Transfer:
    """What a reader has found in a transfer file. `others` has the first line of each table that is left out."""

    points: list[TablePoint] = field(default_factory=list)
    mutations: dict[object, Mutation] = field(default_factory=dict)
    others: dict[str, int] = field(default_factory=dict)
    parsed: ParsedFile = field(default_factory=ParsedFile)
    parcels: list[TableParcel] = field(default_factory=list)
    buildings: list[tuple[int, Face]] = field(default_factory=list)

    def pending_name(self, origin: object) -> str:
        """The name of a projected parcel's mutation, with its NBIdent if another pending one has that number."""
        if not (mutation := self.mutations.get(origin)) or not mutation.name:
            raise InputError("a projected parcel of a mutation that the file does not hold")
        areas = {other.area for other in self.mutations.values() if other.name == mutation.name and not other.valid}
        return str(NAME.stored(f"{mutation.area}:{mutation.name}" if len(areas) > 1 else mutation.name, ""))

    def add_parcel(
        self, line: int, names: Sequence[str | None], registered: str | None, mutation: str | None, face: Face | str
    ) -> None:
        """`names` are its NBIdent, number and part. A text in place of the face says why there is none."""
        area, number, part = names
        if not number:
            raise InputError("a parcel whose number the file does not hold")
        if isinstance(face, str):
            self.parsed.skip(line, f"parcel {cite(number)}: {face}")
        built = None if isinstance(face, str) else face
        self.parcels.append(TableParcel(line, area, number, part, registered, mutation, built))

    def add_building(self, line: int, face: Face | str) -> None:
        if isinstance(face, str):
            self.parsed.skip(line, f"a building: {face}")
        else:
            self.buildings.append((line, face))


def finish(transfer: Transfer, hints: Hints) -> ParsedFile:
    """Classes and names the points of a transfer, adds its boundaries, and reports what was left out."""
    parsed, found = transfer.parsed, []
    for entered in transfer.points:
        with parsed.skipping(entered.line):
            found.append(_classed(entered, transfer.mutations))
    if not (found or parsed.skipped or transfer.parcels or transfer.buildings):
        raise InputError(f"it holds no control or boundary points; {_left_out(transfer.others)}")
    parsed.crs = next((crs for crs, _count in Counter(point.crs for point in found).most_common(1)), None)
    for stray in (point for point in found if point.crs != parsed.crs):
        parsed.skip(stray.position.line, f"these coordinates are in {stray.crs}, and the others in {parsed.crs}")
    points = named(distinct([point for point in found if point.crs == parsed.crs], _UNRELIABLE))
    remarks: defaultdict[str, list[RawPoint]] = defaultdict(list)
    taken = f"class {hints.grade} all the same, as --class says" if hints.grade not in (None, 5) else "class 5"
    boundaries = Boundaries(parsed, points)
    boundaries.add_parcels(transfer.parcels)
    corners: dict[bool, set[str]] = {False: set(), True: set()}
    for parcel in parsed.boundaries:
        corners["mutation" in parcel.statement.fields] |= parcel.points
    designs = corners[True] - corners[False]
    for point in points:
        position, doubt = point.position, point.doubt and f"{point.doubt}, taken as {taken}"
        if point.doubt == PROJECTED and position.id in designs:
            position, doubt = position._replace(role="design"), _DESIGNS
        parsed.records.append(position._replace(grade=5) if doubt else position)
        for text in filter(None, (doubt, *point.remarks)):
            remarks[text].append(position)
    for vertex in boundaries.vertices:
        remarks[
            _DESIGNS if vertex.role == "design" else "on a boundary but in no table of points, taken as class 5"
        ].append(vertex)
    for line, face in transfer.buildings:
        boundaries.add_building(line, face)
    parsed.records += boundaries.vertices
    for text, about in remarks.items():
        ids = ", ".join(point.id for point in about[:_MOST_POINTS]) + ", …" * (len(about) > _MOST_POINTS)
        parsed.note(about[0].line, f"{len(about)} point{'s' * (len(about) > 1)} {text}: {ids}")
    if transfer.others:
        parsed.note(min(transfer.others.values()), _left_out(transfer.others))
    parsed.skipped.sort()
    return parsed


def _left_out(tables: Mapping[str, int]) -> str:
    names = [cite(name)[1:-1] for name in tables if not _ACCESSORY.search(name)]
    shown = names[:_MOST_TABLES] + [f"{len(names) - _MOST_TABLES} more"] * (len(names) > _MOST_TABLES)
    shown += [f"{len(tables) - len(names)} of labels, symbols, lines or mutations"] * (len(names) < len(tables))
    return f"tables left out: {', '.join(shown) or 'none'}"


def _classed(point: TablePoint, mutations: Mapping[object, Mutation]) -> ClassedPoint:
    kind: Kind = "boundary" if point.table in (BOUNDARY, TERRITORIAL) else "control"
    east, north = units.metres(point.east, "m", "east"), units.metres(point.north, "m", "north")
    if east is None or north is None:
        raise InputError("the point has no coordinates")
    if not (crs := swiss_grid(float(east), float(north))):
        raise InputError(f"{east}, {north} lies outside LV95 and LV03")
    height, mutation = units.metres(point.height, "m", "the height"), mutations.get(point.origin)
    area = point.area or (mutation.area if mutation else None)
    number, area = (text and NAME.stored(text, "") for text in (point.number, area))
    units.require_storable(number or None, NAME, "the number")
    units.require_storable(area or None, NAME, "the NBIdent")
    units.require_storable(height, HEIGHT, "the height")
    units.require_storable(point.mark or None, LABEL, "the mark")
    doubt = _doubt(point, kind)
    if point.origin is not None and not (mutation and mutation.valid):
        doubt = PROJECTED if mutation else UNTRACED
    position = RawPoint(point.line, number or "", east, north, height, point.table, _GRADES[kind], kind, point.mark)
    if not doubt and (accuracy := units.number(point.accuracy, "the accuracy")):
        position = position._replace(sigma=float(accuracy * point.unit))
    position = position._replace(height_unchecked=point.height_reliable is False)
    remarks = ("with a height that is not stated to be reliable",) * bool(height and not point.height_reliable)
    return ClassedPoint(position, area, crs, doubt, doubt in (PROJECTED, UNTRACED), remarks)


def _doubt(point: TablePoint, kind: Kind) -> str | None:
    accuracy = units.number(point.accuracy, "the accuracy")
    if point.doubt or not point.reliable:
        return point.doubt or _UNRELIABLE
    if not point.exact:
        return "not exactly defined"
    # Offices enter 0 where they do not know.
    if accuracy is None or accuracy <= 0:
        return "of unknown accuracy"
    # A point of class 1 to 3 is accepted at every level, so it must meet the strictest.
    limit = DEFAULT_PROFILE.sigma(kind, LEVELS[0])
    if not within(float(accuracy * point.unit), limit):
        return f"reliable, but less accurate than the {100 * limit:g} cm that {LEVELS[0]} asks of {kind} points"
    return None
