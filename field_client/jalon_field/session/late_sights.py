"""Tells by its reading whether a sight that waits behind a `station` entry was taken from the set-up before it."""

import math
from collections.abc import Mapping
from itertools import takewhile

from jalon.book.entries import Shot
from jalon.book.language import parse
from jalon.engine.queries import read
from jalon.engine.result import PointResult, SetupResult
from jalon.errors import InputError
from jalon.geometry.plane import Position, bearing, distance
from jalon.readers.options import Hints
from jalon.readers.records import RawShot
from jalon.readers.statements import statement_of, unlinked_entry
from jalon_field.session.waiting_lines import SentLine, WaitingLine

# Far wider than any check, because a closing sight is there to show a knock: 1 gon, and 0.1 m plus 1 mm a metre.
_TURN = math.pi / 200
_METRES, _SCALE = 0.1, 0.001


def late_sights(
    lines: list[WaitingLine], setup: SetupResult, points: Mapping[str, PointResult], unit: str
) -> dict[WaitingLine, bool]:
    """The lines behind a `station`, the first line, that read as if from `setup`, each with whether that is certain.

    It is certain if direction and distance fit `setup`, in either face, and the distance rules the new station out.
    """

    def place(point: str) -> Position | None:
        return Position(points[point].east, points[point].north) if point in points else None

    def fits(length: float | None, start: Position | None, end: Position) -> bool:
        return bool(length and start and abs(length - distance(start, end)) < _METRES + _SCALE * length)

    found: dict[WaitingLine, bool] = {}
    if setup.position is None or setup.orientation is None:
        return found
    try:
        station = parse(lines[0].text, unit)
    except InputError:
        return found
    new_station = place(str(station.fields["id"])) if station else None
    for line in takewhile(lambda line: line.verb != "station", lines[1:]):
        if (shot := _shot(line, unit)) and shot.id != setup.station and (target := place(shot.id)):
            reading = read(shot, None)
            turn = setup.orientation + reading.direction - bearing(setup.position, target)
            aligned, from_old = abs(math.sin(turn)) < _TURN, fits(reading.length, setup.position, target)
            from_old_only = from_old and not fits(reading.length, new_station, target)
            if from_old_only or (aligned and (from_old or reading.length is None)):
                found[line] = aligned and from_old_only
    return found


def _shot(line: WaitingLine, unit: str) -> Shot | None:
    """The sight in a line, read apart from any set-up."""
    try:
        if isinstance(line, SentLine):
            from jalon.live.gsi.decoder import GsiDecoder

            decoder = GsiDecoder(Hints(lengths=line.feet))
            messages = (decoder.decode(part, 1, typed_setup=True) for part in decoder.lines(line.piece))
            shots = (record for message in messages for record in message.records if isinstance(record, RawShot))
            statement = next((statement_of(shot, None, []) for shot in shots), None)
        else:
            statement = parse(line.text, unit) if line.verb == "shot" else None
        entry = unlinked_entry(statement) if statement else None
    except InputError:
        return None
    return entry if isinstance(entry, Shot) else None
