"""Reads Leica GSI-8 and GSI-16: which lines are set-ups, which are sights, and which are given points."""

import math
import re
from collections.abc import Sequence

from jalon.errors import InputError, cite
from jalon.geometry.angles import GON
from jalon.readers.instruments.builder import require_fit
from jalon.readers.instruments.gsi.words import KNOWN_WORDS, Block, Blocks
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import FAILED, UNCHECKED, ParsedFile, RawPoint, RawSetup, RawShot, Remark
from jalon.readers.units import in_gon
from jalon.translation import ENGLISH, speaking

_FIRST_WORD = re.compile(r"[\s\x02]*\*?(?:(?:11|41)[0-9.]{4}|[0-9]{2,3}\.[0-9.]{2,3})[+-][^\s,;]{8}")
_BEGINS_LIKE_GSI = re.compile(r"\*|[0-9]{2}[0-9.]{3}|.*[0-9.]{3}[+-][0-9]{7}")
_BLOCK_START = re.compile(r"(?:11|41)[0-9.]{4}[+-]")
_TARGET_WORD = re.compile(r"[ \t](?:2[12]|3[12]|8[123]|33[0-9]|57[1-4])\.")
_STATION_WORD = re.compile(r"(?<![0-9])41[0-9.]{4}[+-]|[ \t](?:8[458]|16|42)\.")
_MEASURED_WORD = re.compile(r"[ \t](?:22|3[12])\.")
_METRES = re.compile(r"-?[0-9]+\.[0-9]+")
_STATION_CODES = ("2", "21")


def claims(line: str) -> bool:
    return _FIRST_WORD.match(line) is not None


# Why a line was skipped goes into JSON.
@speaking(ENGLISH)
def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader, blocks, feet = Instrument(), blocks_for(hints), None
    for number, raw in enumerate(lines, 1):
        if line := raw.lstrip(" \t\x02").rstrip("\x03"):
            try:
                reader.take(number, blocks.read(line))
            except InputError as error:
                reader.skip(number, line, error.cause)
            if blocks.feet_seen and not feet:
                feet = number
    _heed_remarks(reader.reading, lines)
    if feet and (text := about_feet(hints)):
        reader.reading.assumptions.append(Remark(feet, text))
    return reader.reading


def _heed_remarks(reading: ParsedFile, lines: Sequence[str]) -> None:
    """Jalon's own export says in two remarks which points are not accepted, and which of them failed."""
    for at, record in enumerate(reading.records):
        if isinstance(record, RawPoint) and "0NOT-ACCEPTED" in (line := lines[record.line - 1]):
            reading.records[at] = record._replace(grade=FAILED if "0CLASS6" in line else UNCHECKED)
            reading.assumptions.append(Remark(record.line, f"{cite(record.id)} is not accepted in the file"))


def blocks_for(hints: Hints) -> Blocks:
    return Blocks("usft" if hints.lengths == "usft" else "ft")


def about_feet(hints: Hints) -> str | None:
    """What has to be assumed of words in feet."""
    if hints.lengths in ("ft", "usft"):
        return None
    return (
        "lengths in feet are taken as international feet (0.3048 m); GSI does not say which foot it means, "
        "so for US survey feet pass --assume lengths=usft"
    )


class Instrument:
    """Holds what an instrument holds between lines: where it stands, and the target height."""

    def __init__(self) -> None:
        self.reading = ParsedFile()
        self._setup = RawSetup(0)
        self._setup_at: int | None = None
        self._sighted = False
        self._target_height: str | None = None
        self._unknown: frozenset[int] = frozenset()

    def take(self, number: int, words: Block) -> None:
        if 41 in words:
            return self._code_block(number, words)
        if 21 in words and not (84 in words and words.keys().isdisjoint((22, 31, 32))):
            self._sight(number, words)
        elif 84 in words or 85 in words:
            self._station(number, words)
        elif 81 in words or 82 in words:
            self._position(number, words)
        elif any(330 <= index <= 339 or 571 <= index <= 574 for index in words):
            raise InputError("levelling is not read")
        elif not words.keys().isdisjoint((22, 31, 32)):
            raise InputError("a measurement without a direction (word 21)")
        elif (11 in words and 88 in words) or 16 in words:
            self._station(number, words)
        elif 88 in words:
            self._follow_instrument(number, words)
        elif 87 not in words:
            raise InputError("no direction, coordinates or station")
        if 87 in words:
            self._target_height = words[87]
        if not KNOWN_WORDS.issuperset(words):
            for index in sorted(words.keys() - KNOWN_WORDS - self._unknown):
                self._unknown |= {index}
                self._assume(number, f"word {index} is not known, and is left out here and on later lines")

    def stand(self, setup: RawSetup) -> None:
        """Goes on in a set-up that no line brought."""
        self.reading = ParsedFile()
        self._open(setup)
        self._sighted = True

    def forget_pole(self) -> None:
        """A line that was lost may have changed the target height."""
        self._target_height = None

    def take_alone(self, number: int, words: Block) -> tuple[ParsedFile, RawSetup | None]:
        """For a stream: what this line adds, and the open set-up if the line changes it. Nothing piles up."""
        held = [] if self._setup_at is None else [self._setup]
        self.reading, self._setup_at = ParsedFile([*held]), 0 if held else None
        self.take(number, words)
        records = self.reading.records
        amended = records[0] if held and records[0] != held[0] else None
        del records[: len(held)]
        return self.reading, amended if isinstance(amended, RawSetup) else None

    def skip(self, number: int, line: str, reason: str) -> None:
        # Sights after a lost station record must not be computed from the station before it.
        if may_be_station(line):
            self._open(RawSetup(number))
            reason += "; it may have been a station, so an unnamed set-up begins here"
        self.reading.skipped.append(Remark(number, reason))

    def _code_block(self, number: int, words: Block) -> None:
        if words[41] not in _STATION_CODES:
            reason = f"code block {cite(words[41] or '')} is not used; only codes 2 and 21 mark a station"
            self.reading.skipped.append(Remark(number, reason))
            return
        height = words.get(43)
        if height and not _METRES.fullmatch(height):
            self._assume(number, f"{cite(height)} is not an instrument height, so this set-up has none")
            height = None
        self._open(RawSetup(number, words.get(42), height))

    def _station(self, number: int, words: Block) -> None:
        setup = RawSetup(number, words.get(16) or words.get(11), words.get(88), *_coordinates(words, 84))
        # A code block and a line of coordinates can describe one set-up between them.
        if self._setup_at is not None and not self._sighted and self._setup.id == setup.id and not self._setup.east:
            self._amend(setup._replace(instrument_height=setup.instrument_height or self._setup.instrument_height))
        else:
            self._open(setup)

    def _position(self, number: int, words: Block) -> None:
        east, north, height = _coordinates(words, 81)
        if east is None or north is None:
            raise InputError("the coordinates are blank")
        position = RawPoint(number, _point_id(words), east, north, height, words.get(71))
        if not _is_ordinary(position):
            require_fit(position)
        self.reading.records.append(position)

    def _sight(self, number: int, words: Block) -> None:
        point, direction, zenith = _point_id(words), words[21], words.get(22)
        if direction is None:
            raise InputError("the direction (word 21) is blank")
        if zenith and zenith[0] == "-":
            raise InputError("the vertical angle (word 22) is negative, so it is not a zenith angle")
        slope, horizontal = _distance(words.get(31)), _distance(words.get(32))
        east, north, height = _coordinates(words, 81)
        # With no distance, the instrument fills the coordinates with zeros.
        if not (slope or horizontal) and east and north and float(east) == float(north) == 0:
            east = north = height = None
        if 88 in words or 84 in words or 16 in words:
            self._follow_instrument(number, words)
        pole = words.get(87, self._target_height)
        sight = RawShot(number, point, direction, zenith, slope, horizontal, pole, east, north, height, words.get(71))
        if not (_is_ordinary(sight) and _ordinary_lengths(zenith, slope, horizontal, pole)):
            require_fit(sight)
        self.reading.records.append(sight)
        self._sighted = True

    def _follow_instrument(self, number: int, words: Block) -> None:
        """Some recording masks repeat the station's values on every sight. Only a change in them is a new set-up."""
        stated = RawSetup(number, words.get(16), words.get(88), *_coordinates(words, 84))
        held = self._setup
        changed = {
            name
            for name, old, new in zip(RawSetup._fields[1:], held[1:], stated[1:], strict=True)
            if old and new and old != new and (name == "id" or abs(float(old) - float(new)) > 0.0006)
        }
        if self._setup_at is None:
            self._open(stated)
        elif changed and (self._sighted or changed != {"instrument_height"}):
            if not stated.id:
                self._assume(number, "the station's coordinates or instrument height change, so a new set-up begins")
            self._open(stated)
        else:
            if changed:
                self._assume(number, f"the instrument height is taken from this line, not from line {held.line}")
            self._amend(
                held._replace(**{name: new for name, new in stated._asdict().items() if new and name != "line"})
            )

    def _open(self, setup: RawSetup) -> None:
        require_fit(setup)
        self._setup, self._setup_at, self._sighted = setup, len(self.reading.records), False
        self.reading.records.append(setup)

    def _amend(self, setup: RawSetup) -> None:
        assert self._setup_at is not None
        if setup != self._setup:
            require_fit(setup)
        self._setup = self.reading.records[self._setup_at] = setup

    def _assume(self, number: int, text: str) -> None:
        self.reading.assumptions.append(Remark(number, text))


def may_be_station(line: str) -> bool:
    """Of a line that was not understood."""
    run_together = len(_BLOCK_START.findall(line)) > 1
    if _STATION_WORD.search(line) and (run_together or not _MEASURED_WORD.search(line)):
        return True
    return bool(_BEGINS_LIKE_GSI.match(line)) and not _TARGET_WORD.search(line)


def _is_ordinary(record: RawShot | RawPoint) -> bool:
    """Whether its text and coordinates are surely fit to store. The full check takes as long as all the reading."""
    text, east, north, height = record.id + (record.code or ""), record.east, record.north, record.height
    placed = not (east and north) or abs(float(east)) + abs(float(north)) < 1e8
    return text.isprintable() and text.isascii() and placed and not (height and abs(float(height)) > 1e5)


def _ordinary_lengths(zenith: str | None, slope: str | None, horizontal: str | None, pole: str | None) -> bool:
    if slope and horizontal:
        if not zenith or abs(float(slope) * abs(math.sin(in_gon(zenith) * GON)) - float(horizontal)) > 0.02:
            return False
        if float(horizontal) < 1e-4:
            return False
    return 1e-4 <= float(slope or horizontal or 1) < 1e5 and not (pole and abs(float(pole)) > 100)


def _point_id(words: Block) -> str:
    point = words.get(11)
    if point is None:
        raise InputError("the point id (word 11) is missing")
    return point


def _distance(metres: str | None) -> str | None:
    """A distance of zero was not measured."""
    if metres is None or not metres.strip("-0."):
        return None
    if metres[0] == "-":
        raise InputError(f"the distance {metres} is negative")
    return metres


def _coordinates(words: Block, first: int) -> tuple[str | None, str | None, str | None]:
    east, north = words.get(first), words.get(first + 1)
    if (east is None) != (north is None):
        raise InputError(f"east (word {first}) and north (word {first + 1}) go together")
    return east, north, words.get(first + 2)
