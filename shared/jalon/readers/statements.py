"""Turns one record of a file into the statement that stores it."""

from jalon.book.records import Statement
from jalon.book.values import NAME
from jalon.readers.records import FAILED, UNCHECKED, RawPoint, RawRecord, RawSetup, RawShot, Remark


def statement_of(record: RawRecord, grade: int | None, remarks: list[Remark]) -> Statement:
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
        case RawPoint():
            verb = "fixed"
            # No option makes control of a point that is known to be wrong.
            fields["class"] = str(UNCHECKED if record.grade == FAILED else grade or record.grade or UNCHECKED)
        case RawShot():
            verb = "shot"
            # A shot without a zenith angle would take the slope distance for a horizontal one.
            slope = record.slope if record.zenith else None
            if record.slope and not (record.zenith or record.horizontal):
                remarks.append(Remark(record.line, "a slope distance without a zenith angle is left out"))
            fields |= {"direction": record.direction, "distance": slope, "v": record.zenith, "hd": record.horizontal}
            fields |= {"ht": record.target_height, "side": record.side, "away": record.away, "code": record.code}
    return Statement(verb, {key: value for key, value in fields.items() if value is not None})
