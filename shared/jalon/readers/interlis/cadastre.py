"""The points of a Swiss cadastral transfer, whether ITF or XTF: which are taken, and in which class."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from jalon.book.entries import Kind
from jalon.book.tolerances import DEFAULT_PROFILE, LEVELS, within
from jalon.book.values import HEIGHT, LABEL, NAME
from jalon.errors import InputError, cite
from jalon.geometry.swiss import swiss_grid
from jalon.readers import units
from jalon.readers.interlis.point_ids import Listed, distinct, named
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
    (
        "lsnachfuehrung",
        "mise_a_jourbf",
        "tenuta_a_giornobi",
        "gemnachfuehrung",
        "mise_a_jourcom",
        "tenuta_a_giorno_comune",
    )
)
DM01 = re.compile(r"(?:DM|MD)01", re.IGNORECASE)
PROJECTED = "projected, or not yet in the land register"
UNTRACED = "from a mutation that the file does not hold, so perhaps only projected"
_UNRELIABLE = "not stated to be reliable"
_GRADES = {"control": 1, "boundary": 3}
_ACCESSORY = re.compile(r"^pos|pos$|s[iy]mbol|nachfuehrung|mise_?a_?jour|tenuta_a_giorno|_geometri|_perimet", re.I)
_MOST_TABLES, _MOST_POINTS = 80, 5


class Entered(NamedTuple):
    """A point as its table has it. `accuracy` is a standard deviation, in `unit` metres.

    `origin` is a key of `Transfer.mutations` if the point's validity hangs on one. `doubt` is any other cause for
    class 5.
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
    height_reliable: bool
    exact: bool
    mark: str | None
    origin: object = None
    doubt: str | None = None


class Mutation(NamedTuple):
    area: str | None
    valid: bool


@dataclass(slots=True)
class Transfer:
    """A reader fills this in. `others` has the first line of each table that holds something else."""

    points: list[Entered] = field(default_factory=list)
    mutations: dict[object, Mutation] = field(default_factory=dict)
    others: dict[str, int] = field(default_factory=dict)
    reading: ParsedFile = field(default_factory=ParsedFile)


def finish(transfer: Transfer, hints: Hints) -> ParsedFile:
    reading, found = transfer.reading, []
    for entered in transfer.points:
        try:
            found.append(_listed(entered, transfer.mutations))
        except InputError as error:
            transfer.reading.skip(entered.line, error.cause)
    if not found and not reading.skipped:
        raise InputError(f"it holds no control or boundary points; {_left_out(transfer.others)}")
    reading.crs = next((crs for crs, _count in Counter(own.crs for own in found).most_common(1)), None)
    for stray in (own for own in found if own.crs != reading.crs):
        transfer.reading.skip(
            stray.position.line, f"these coordinates are in {stray.crs}, and the others in {reading.crs}"
        )
    points = named(distinct([own for own in found if own.crs == reading.crs], _UNRELIABLE))
    remarks: defaultdict[str, list[RawPoint]] = defaultdict(list)
    taken = f"class {hints.grade} all the same, as --class says" if hints.grade not in (None, 5) else "class 5"
    for own in points:
        reading.records.append(own.position._replace(grade=5) if own.doubt else own.position)
        for text in filter(None, (own.doubt and f"{own.doubt}, taken as {taken}", *own.remarks)):
            remarks[text].append(own.position)
    for text, about in remarks.items():
        ids = ", ".join(own.id for own in about[:_MOST_POINTS]) + ", …" * (len(about) > _MOST_POINTS)
        transfer.reading.note(about[0].line, f"{len(about)} point{'s' * (len(about) > 1)} {text}: {ids}")
    if transfer.others:
        transfer.reading.note(min(transfer.others.values()), _left_out(transfer.others))
    reading.skipped.sort()
    return reading


def _left_out(tables: Mapping[str, int]) -> str:
    names = [cite(name)[1:-1] for name in tables if not _ACCESSORY.search(name)]
    shown = names[:_MOST_TABLES] + [f"{len(names) - _MOST_TABLES} more"] * (len(names) > _MOST_TABLES)
    shown += [f"{len(tables) - len(names)} of labels, symbols, lines or mutations"] * (len(names) < len(tables))
    return f"tables left out: {', '.join(shown) or 'none'}"


def _listed(own: Entered, mutations: Mapping[object, Mutation]) -> Listed:
    kind: Kind = "boundary" if own.table in (BOUNDARY, TERRITORIAL) else "control"
    east, north = units.metres(own.east, "m", "east"), units.metres(own.north, "m", "north")
    if east is None or north is None:
        raise InputError("the point has no coordinates")
    if not (crs := swiss_grid(float(east), float(north))):
        raise InputError(f"{east}, {north} lies outside LV95 and LV03")
    height, mutation = units.metres(own.height, "m", "the height"), mutations.get(own.origin)
    area = own.area or (mutation.area if mutation else None)
    number, area = (text and NAME.stored(text, "") for text in (own.number, area))
    values = (("number", NAME, number), ("NBIdent", NAME, area), ("height", HEIGHT, height), ("mark", LABEL, own.mark))
    for what, form, value in values:
        try:
            if value:
                form.meaning(value)
        except InputError as error:
            raise InputError(f"the {what} {error.cause}") from None
    doubt = _doubt(own, kind)
    if own.origin is not None and not (mutation and mutation.valid):
        doubt = PROJECTED if mutation else UNTRACED
    position = RawPoint(own.line, number or "", east, north, height, own.table, _GRADES[kind], kind, own.mark)
    if not doubt and (accuracy := units.number(own.accuracy, "the accuracy")):
        position = position._replace(sigma=float(accuracy * own.unit))
    remarks = ("with a height that is not stated to be reliable",) * bool(height and not own.height_reliable)
    return Listed(position, area, crs, doubt, doubt in (PROJECTED, UNTRACED), remarks)


def _doubt(own: Entered, kind: Kind) -> str | None:
    accuracy = units.number(own.accuracy, "the accuracy")
    if own.doubt or not own.reliable:
        return own.doubt or _UNRELIABLE
    if not own.exact:
        return "not exactly defined"
    # Offices enter 0 where they do not know.
    if accuracy is None or accuracy <= 0:
        return "of unknown accuracy"
    # A point of class 1 to 3 is accepted at every level, so it must meet the strictest.
    limit = DEFAULT_PROFILE.sigma(kind, LEVELS[0])
    if not within(float(accuracy * own.unit), limit):
        return f"reliable, but less accurate than the {100 * limit:g} cm that {LEVELS[0]} asks of {kind} points"
    return None
