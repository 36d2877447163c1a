"""Reads Leica GSI-8 and GSI-16: which lines are set-ups, which are sights, and which are given points."""

import re
from collections.abc import Sequence

from jalon.errors import InputError, cite
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.gsi.words import KNOWN_WORDS, Block, BlockParser
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import ParsedFile, Place, RawPoint, RawSetup, RawShot
from jalon.readers.units import foot, measured
from jalon.translation import ENGLISH, speaking

_FIRST_WORD = re.compile(r"[\s\x02]*\*?(?:(?:11|41)[0-9.]{4}|[0-9]{2,3}\.[0-9.]{2,3})[+-][^\s,;]{8}")
_BEGINS_LIKE_GSI = re.compile(r"\*|[0-9]{2}[0-9.]{3}|.*[0-9.]{3}[+-][0-9]{7}")
_BLOCK_START = re.compile(r"(?:11|41)[0-9.]{4}[+-]")
_TARGET_WORD = re.compile(r"[ \t](?:2[12]|3[12]|8[123]|33[0-9]|57[1-4])\.")
_STATION_WORD = re.compile(r"(?<![0-9])41[0-9.]{4}[+-]|[ \t](?:8[458]|16|42)\.")
_MEASURED_WORD = re.compile(r"[ \t](?:22|3[12])\.")
_METRES = re.compile(r"-?[0-9]+\.[0-9]+")
_STATION_CODES = ("2", "21")
HEIGHT_UNCHECKED = "HEIGHT-UNCHECKED"


def claims(line: str) -> bool:
    return _FIRST_WORD.match(line) is not None


# Why a line was skipped goes into JSON.
@speaking(ENGLISH)
def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader = GsiReader(SetupBuilder(indexes_sights=False), hints)
    reader.builder.follow(lines, reader.take_line, reader.lost)
    parsed = reader.builder.finish()
    for at, record in enumerate(parsed.records):
        if not isinstance(record, RawPoint):
            continue
        # Jalon's own export says in remarks which heights are unchecked, which points not accepted, and which failed.
        line = lines[record.line - 1]
        parsed.records[at] = point = record._replace(height_unchecked=f"74....+{HEIGHT_UNCHECKED}" in line)
        if "0NOT-ACCEPTED" in line:
            parsed.mark_not_accepted(at, point, failed="0CLASS6" in line)
    return parsed


class GsiReader:
    """Hands each line of a file or a stream to the builder."""

    def __init__(self, builder: SetupBuilder, hints: Hints) -> None:
        self.builder = builder
        unit, self._foot_notice = foot(hints.lengths)
        self.parser = BlockParser(unit)
        self._unknown: frozenset[int] = frozenset()

    def take_line(self, line: str) -> None:
        if line := line.lstrip(" \t\x02").rstrip("\x03"):
            self.take(self.parser.read(line))

    def take(self, words: Block) -> None:
        builder = self.builder
        if self._foot_notice and self.parser.feet_seen:
            builder.assume(self._foot_notice)
            self._foot_notice = None
        if 41 in words:
            return self._code_block(words)
        if 21 in words and not (84 in words and words.keys().isdisjoint((22, 31, 32))):
            self._sight(words)
        elif 84 in words or 85 in words:
            self._station(words)
        elif 81 in words or 82 in words:
            if (place := Place(*_coordinates(words, 81))).east is None:
                raise InputError("the coordinates are blank")
            builder.give(_point_id(words), place, words.get(71))
        elif any(330 <= index <= 339 or 571 <= index <= 574 for index in words):
            raise InputError("levelling is not read")
        elif not words.keys().isdisjoint((22, 31, 32)):
            raise InputError("a measurement without a direction (word 21)")
        elif (11 in words and 88 in words) or 16 in words:
            self._station(words)
        elif 88 in words:
            self._follow_instrument(words)
        elif 87 not in words:
            raise InputError("no direction, coordinates or station")
        if 87 in words:
            builder.target_height = words[87]
        if not KNOWN_WORDS.issuperset(words):
            for index in sorted(words.keys() - KNOWN_WORDS - self._unknown):
                self._unknown |= {index}
                self._note(f"word {index} is not known, and is left out here and on later lines")

    def lost(self, line: str) -> str | None:
        return self.builder.lose_station() if may_be_station(line.lstrip(" \t\x02")) else None

    def _code_block(self, words: Block) -> None:
        if words[41] not in _STATION_CODES:
            return self.builder.skip(
                f"code block {cite(words[41] or '')} is not used; only codes 2 and 21 mark a station"
            )
        height = words.get(43)
        if height and not _METRES.fullmatch(height):
            self._note(f"{cite(height)} is not an instrument height, so this set-up has none")
            height = None
        self.builder.open(RawSetup(self.builder.line, words.get(42), height))

    def _station(self, words: Block) -> None:
        builder, held = self.builder, self.builder.setup
        setup = RawSetup(builder.line, words.get(16) or words.get(11), words.get(88), *_coordinates(words, 84))
        # A code block and a line of coordinates can describe one set-up between them.
        if builder.has_setup and not builder.sighted and held.id == setup.id and not held.east:
            builder.amend(setup._replace(instrument_height=setup.instrument_height or held.instrument_height))
        else:
            builder.open(setup)

    def _sight(self, words: Block) -> None:
        builder, point, direction = self.builder, _point_id(words), words[21]
        if direction is None:
            raise InputError("the direction (word 21) is blank")
        slope = measured(words[31]) if 31 in words else None
        horizontal = measured(words[32]) if 32 in words else None
        has_place = 81 in words or 82 in words or 83 in words
        east, north, height = _coordinates(words, 81) if has_place else (None, None, None)
        # With no distance, the instrument fills the coordinates with zeros.
        if not (slope or horizontal) and east and north and float(east) == float(north) == 0:
            east = north = height = None
        if 88 in words or 84 in words or 16 in words:
            self._follow_instrument(words)
        if 87 in words and not words[87]:
            builder.target_height = None
        # Dashes for the target height leave a set-up whole: it keeps the height that it had.
        pole = words.get(87) or builder.target_height or builder.last_target_height
        zenith, code = words.get(22), words.get(71)
        builder.sight(
            RawShot(builder.line, point, direction, zenith, slope, horizontal, pole, east, north, height, code)
        )

    def _follow_instrument(self, words: Block) -> None:
        """Takes the station's values that some masks repeat on every sight. Only a change in them is a new set-up."""
        builder, held = self.builder, self.builder.setup
        stated = RawSetup(builder.line, words.get(16), words.get(88), *_coordinates(words, 84))
        changed = {
            name
            for name, old, new in zip(RawSetup._fields[1:], held[1:], stated[1:], strict=True)
            if old and new and old != new and (name == "id" or abs(float(old) - float(new)) > 0.0006)
        }
        if not builder.has_setup:
            builder.open(stated)
        elif changed and (builder.sighted or changed != {"instrument_height"}):
            if not stated.id:
                self._note("the station's coordinates or instrument height change, so a new set-up begins")
            builder.open(stated)
        else:
            if changed:
                self._note(f"the instrument height is taken from this line, not from line {held.line}")
            builder.amend(
                held._replace(**{name: new for name, new in stated._asdict().items() if new and name != "line"})
            )

    def _note(self, text: str) -> None:
        self.builder.parsed.note(self.builder.line, text)


def may_be_station(line: str) -> bool:
    """Whether a line that was not understood may have been a station."""
    run_together = len(_BLOCK_START.findall(line)) > 1
    if _STATION_WORD.search(line) and (run_together or not _MEASURED_WORD.search(line)):
        return True
    return bool(_BEGINS_LIKE_GSI.match(line)) and not _TARGET_WORD.search(line)


def _point_id(words: Block) -> str:
    point = words.get(11)
    if point is None:
        raise InputError("the point id (word 11) is missing")
    return point


def _coordinates(words: Block, first: int) -> tuple[str | None, str | None, str | None]:
    east, north = words.get(first), words.get(first + 1)
    if (east is None) != (north is None):
        raise InputError(f"east (word {first}) and north (word {first + 1}) go together")
    return east, north, words.get(first + 2)
