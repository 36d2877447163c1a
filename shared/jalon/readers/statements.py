"""Turns one record of a file into the statement that stores it, and checks that it can be stored."""

import math

from jalon.book.entries import Entry
from jalon.book.records import Statement
from jalon.book.values import MAX_ID, NAME
from jalon.book.verbs import to_entry
from jalon.errors import cite
from jalon.geometry.angles import GON
from jalon.readers.records import FAILED, UNCHECKED, RawPoint, RawRecord, RawSetup, RawShot, Remark
from jalon.readers.units import in_gon


def statement_of(record: RawRecord, grade: int | None, remarks: list[Remark]) -> Statement:
    """The `station`, `shot`, `fixed` or `constructed` for a record. `grade` is `--class`.

    What is left out goes into `remarks`.
    """
    fields = {
        "id": NAME.stored(record.id or "", ""),
        "east": record.east,
        "north": record.north,
        "height": record.height,
    }
    match record:
        case RawSetup():
            verb = "station"
            fields |= {"hi": record.instrument_height, "orientation": record.orientation}
        case RawPoint(role="design"):
            verb = "constructed"
        case RawPoint():
            verb = "fixed"
            # No option makes control of a point that is known to be wrong.
            fields["class"] = str(
                UNCHECKED if record.grade == FAILED or record.role else grade or record.grade or UNCHECKED
            )
            # The height of a given point counts as checked in every class but 5.
            if record.height and record.height_unchecked and fields["class"] != str(UNCHECKED):
                fields["height"] = None
                cause = f"the height of {cite(record.id)} is unchecked in the file, so it is left out"
                remarks.append(Remark(record.line, f"{cause}; --class 5 would keep it"))
        case RawShot():
            verb = "shot"
            # A shot without a zenith angle would take the slope distance for a horizontal one.
            slope = record.slope if record.zenith else None
            if record.slope and not (record.zenith or record.horizontal):
                remarks.append(Remark(record.line, "a slope distance without a zenith angle is left out"))
            fields |= {"direction": record.direction, "distance": slope, "v": record.zenith, "hd": record.horizontal}
            fields |= {"ht": record.target_height, "side": record.side, "away": record.away, "code": record.code}
    return Statement(verb, {key: value for key, value in fields.items() if value is not None})


def unlinked_entry(statement: Statement) -> Entry:
    """What a statement says before it has a set-up or a name. Raises InputError if it is not fit to store."""
    verb, fields = statement
    links = {"setup": "?", "number": 0} if verb == "shot" else {}
    return to_entry(Statement(verb, {**fields, "id": fields["id"] or "?", **links}))


def require_fit(record: RawRecord) -> None:
    """Raises InputError unless the log can store the record, its code aside. One odd line must not refuse a file."""
    if isinstance(record, RawSetup) or not _is_ordinary(record):
        unlinked_entry(statement_of(record if isinstance(record, RawSetup) else record._replace(code=None), None, []))


def _is_ordinary(record: RawShot | RawPoint) -> bool:
    """Whether the record is surely fit to store. The full check takes as long as all the reading."""
    name, east, north, height = record.id, record.east, record.north, record.height
    if not (name.isprintable() and name.isascii() and len(name) <= MAX_ID) or (height and abs(float(height)) > 1e5):
        return False
    if (east or north) and not (east and north and abs(float(east)) + abs(float(north)) < 1e8):
        return False
    if isinstance(record, RawPoint):
        return True
    zenith, slope, horizontal, pole = record.zenith, record.slope, record.horizontal, record.target_height
    if record.side or record.away or (pole and abs(float(pole)) > 100) or (horizontal and float(horizontal) < 1e-4):
        return False
    if slope and horizontal:
        level = float(slope) * abs(math.sin(in_gon(zenith) * GON)) if zenith else math.inf
        if abs(level - float(horizontal)) > 0.02:
            return False
    return 1e-4 <= float(slope or horizontal or 1) < 1e5
