"""Reads Leica GSI-8 and GSI-16: which lines are set-ups, which are sights, and which are given points."""

import re
from collections.abc import Sequence

from jalon.errors import InputError, cite
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.gsi.station_names import station_names
from jalon.readers.instruments.gsi.words import KNOWN_WORDS, UNTOLD, Block, BlockParser
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import LineError, ParsedFile, Place, RawPoint, RawSetup, RawShot
from jalon.readers.units import foot, measured, number
from jalon.translation import ENGLISH, speaking

_FIRST_WORD = re.compile(r"[\s\x02]*\*?(?:(?:11|41)[0-9.]{4}|[0-9]{2,3}\.[0-9.]{2,3})[+-][^\s,;]{8}")
_BEGINS_LIKE_GSI = re.compile(r"\*|[0-9]{2}[0-9.]{3}|.*[0-9.]{3}[+-][0-9]{7}")
_BLOCK_START = re.compile(r"(?:11|41)[0-9.]{4}[+-]")
_TARGET_WORD = re.compile(r"[ \t](?:2[12]|3[12]|8[123]|33[0-9]|57[1-4])\.")
_STATION_WORD = re.compile(r"(?<![0-9])41[0-9.]{4}[+-]|[ \t](?:8[458]|16|42)\.")
_MEASURED_WORD = re.compile(r"[ \t](?:22|3[12])\.")
_METRES = re.compile(r"-?[0-9]+\.[0-9]+")
_STATION_CODES = ("2", "21")
# These mark a station in some offices only. In others, code 1 begins a job.
_LIKELY_STATION_CODE = re.compile(r"1|ST[AN]?|STATION|STAZ|STAND", re.IGNORECASE)
_OFFSET_CODE = re.compile(r"OFFS.*|OFF|O/S|E[XC][CZ](?:ENT.*)?|DEPORT|DECAL.*", re.IGNORECASE)
# A word that is not known, and holds a length other than zero. Words 35, 37 and 39 are the instrument's own results.
_UNKNOWN_LENGTH = re.compile(r"[ \t](3[0468]|[269][0-9]|[4578]0|89)\.[0-9.]{2}[01678][+-]0*[1-9]")
_LEVELLING = "levelling is not read"
HEIGHT_UNCHECKED = "HEIGHT-UNCHECKED"


def claims(line: str) -> bool:
    return _FIRST_WORD.match(line) is not None


# Why a line was skipped goes into JSON.
@speaking(ENGLISH)
def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader = GsiReader(SetupBuilder(indexes_sights=False), hints, station_names(lines))
    reader.builder.follow(lines, reader.take_line, reader.lost)
    parsed = reader.builder.finish()
    levelled = [line for line, reason in parsed.skipped if reason.startswith(_LEVELLING)]
    if levelled and all(isinstance(record, RawSetup) for record in parsed.records):
        raise LineError("this Leica GSI file holds levelling, which Jalon does not read", min(levelled))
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

    def __init__(self, builder: SetupBuilder, hints: Hints, names: frozenset[str] = frozenset()) -> None:
        self.builder, self._station_names = builder, names
        unit, self._foot_notice = foot(hints.lengths)
        self.parser = BlockParser(unit)
        self._unknown: frozenset[int] = frozenset()
        self._odd: dict[int, str] = {}
        # Whether codes 2 or 21 mark this file's stations, and the set-up that a less certain code last began.
        self._coded = False
        self._likely: RawSetup | None = None
        self._pole_lost = self._repeats_station = False

    def take_line(self, line: str) -> None:
        if line := line.lstrip(" \t\x02").rstrip("\x03"):
            try:
                words, self._odd = self.parser.read(line), {}
            except InputError:
                words, self._odd = self.parser.read_each(line)
                self._require_intact(words)
            self.take(words, line)

    def _require_intact(self, words: Block) -> None:
        """Reports the odd words of a line. Raises InputError if it cannot do without them."""
        odd, builder = self._odd, self.builder
        words.pop(UNTOLD, None)
        if 41 in words or 84 in words or 85 in words:
            needed = [41, 42, 11]
        else:
            needed = [11, 21] if 21 in words else [11, 81, 82]
        # What is left of a download's last line waits for the next download.
        untold = UNTOLD in odd and (builder.line == builder.last_line or not any(map(words.get, (22, 31, 32, 82, 85))))
        if cause := next((odd[index] for index in needed if index in odd), odd[UNTOLD] if untold else None):
            raise InputError(cause)
        if 88 in odd and 11 not in words:
            raise InputError(odd[88])
        for index in (22, 87):
            if UNTOLD in odd and 21 in words and index not in words:
                words[index], odd[index] = None, odd[UNTOLD]
        for index in odd:
            if index not in (22, 87, UNTOLD) or (index == UNTOLD and list(odd.values()).count(odd[index]) == 1):
                builder.optional(self._word, words, index)
        for east in (81, 84):
            if east in odd or east + 1 in odd:
                words[east] = words[east + 1] = None

    def _word(self, words: Block, index: int) -> str | None:
        if index in self._odd:
            raise InputError(self._odd[index])
        return words.get(index)

    def take(self, words: Block, line: str) -> None:
        builder = self.builder
        if self._foot_notice and self.parser.feet_seen:
            builder.assume(self._foot_notice)
            self._foot_notice = None
        if 41 in words:
            return self._code_block(words)
        if 87 in words and (self._odd or words[87] != builder.target_height):
            stated, words[87] = words[87], builder.read_target_height(self._word, words, 87)
            self._pole_lost = not words[87] and bool(stated or 87 in self._odd)
        known = KNOWN_WORDS.issuperset(words)
        if not known and 21 in words and (length := _UNKNOWN_LENGTH.search(line)):
            builder.next_in_doubt = f"word {length[1]} may be an offset"
        if 21 in words and not (84 in words and words.keys().isdisjoint((22, 31, 32))):
            self._sight(words)
        elif 84 in words or 85 in words:
            self._station(words)
        elif 81 in words or 82 in words:
            if (place := Place(*_coordinates(words, 81))).east is None:
                raise InputError("the coordinates are blank")
            builder.give(_point_id(words), place, words.get(71))
        elif any(330 <= index <= 339 or 571 <= index <= 574 for index in words):
            raise InputError(_LEVELLING)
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
        if not known:
            for index in sorted(words.keys() - KNOWN_WORDS - self._unknown):
                self._unknown |= {index}
                self._note(f"word {index} is not known, and is left out here and on later lines")

    def lost(self, line: str) -> str | None:
        said = self.builder.lose_station() if may_be_station(line.lstrip(" \t\x02")) else ""
        if "87." in line:
            self._pole_lost = True
            said += self.builder.lose_target_height()
        return said

    def _code_block(self, words: Block) -> None:
        builder, code, first, second = self.builder, words[41] or "", words.get(42), words.get(43)
        height = second if second and _METRES.fullmatch(second) and abs(float(second)) < 100 else None
        unused, waiting = f"code block {cite(code)} is not used", builder.has_setup and not builder.sighted
        likely = first and _LIKELY_STATION_CODE.fullmatch(code) and not self._coded
        if code in _STATION_CODES:
            if second and not height:
                self._note(f"{cite(second)} is not an instrument height, so this set-up has none")
            self._coded = True
            self._open(RawSetup(builder.line, first, height))
        elif code in self._station_names and not self._coded:
            builder.assume("code blocks that bear the names of points are taken as stations, with no instrument height")
            if not (waiting and builder.setup.id == code):
                builder.open(RawSetup(builder.line, code))
        elif likely and waiting and builder.setup.id and builder.setup not in (self._likely, RawSetup(0)):
            if builder.setup.id == first:
                builder.amend(builder.setup._replace(instrument_height=height or builder.instrument_height))
            else:
                builder.skip(unused)
        elif likely and height == second:
            self._open(RawSetup(builder.line, first, height))
            self._likely = builder.setup
        elif code == "3" and self._coded and first:
            builder.assume("code 3 is taken to give the target height")
            builder.target_height = builder.read_target_height(_coded_height, first)
            self._pole_lost = not builder.target_height
        elif _OFFSET_CODE.fullmatch(code) or (code == "4" and self._coded and first):
            # Offices differ on its signs, and on whether it comes before its sight or after.
            builder.next_in_doubt = f"code block {cite(code)} on line {builder.line} may be its offset"
            builder.withhold_last(builder.next_in_doubt)
            builder.skip(unused)
        elif code.startswith("?."):
            builder.skip(_LEVELLING)
        elif first and not waiting and (likely or (not self._coded and height and 1 <= float(height) <= 2)):
            builder.skip(unused + builder.lose_station())
        else:
            builder.skip(f"{unused}; codes 1, 2 and 21 mark a station")

    def _open(self, setup: RawSetup) -> None:
        """Begins a set-up. It replaces one that had only a likely code and no sight, as that code began a job."""
        builder = self.builder
        if builder.setup == self._likely and not builder.sighted:
            builder.parsed.skip(builder.setup.line, "this code block is not used, as a station follows it")
            builder.amend(setup)
        else:
            builder.open(setup)

    def _station(self, words: Block) -> None:
        builder, held = self.builder, self.builder.setup
        height = builder.read_instrument_height(words.get, 88)
        setup = RawSetup(builder.line, words.get(16) or words.get(11), height, *_coordinates(words, 84))
        # A code block and a line of coordinates can describe one set-up between them.
        if builder.has_setup and not builder.sighted and held.id == setup.id and not held.east:
            builder.amend(setup._replace(instrument_height=setup.instrument_height or held.instrument_height))
        else:
            self._open(setup)

    def _sight(self, words: Block) -> None:
        builder, point, direction = self.builder, _point_id(words), words[21]
        if direction is None:
            raise InputError("the direction (word 21) is blank")
        slope = builder.optional(measured, words[31]) if 31 in words else None
        horizontal = builder.optional(measured, words[32]) if 32 in words else None
        zenith = builder.read_zenith(self._word, words, 22) if self._odd else words.get(22)
        if 22 in self._odd:
            # In face II, it would place the point on the wrong side of the station.
            horizontal = None
        place = builder.optional(_coordinates, words, 81) if 81 in words or 82 in words or 83 in words else None
        east, north, height = place or (None, None, None)
        # With no distance, the instrument fills the coordinates with zeros.
        if not (slope or horizontal) and east and north and float(east) == float(north) == 0:
            east = north = height = None
        repeated, self._repeats_station = self._repeats_station, 88 in words or 84 in words or 16 in words
        if self._repeats_station:
            if not (self._odd.keys().isdisjoint((16, 84, 85, 88)) or words.get(16) or words.get(84)):
                if repeated:
                    builder.assume(
                        "where a sight's station word is odd, the set-up is taken to be that of the sight before"
                    )
                elif builder.sighted:
                    builder.skip(f"a station word is odd{builder.lose_station()}")
            self._follow_instrument(words)
        if 87 in words and not words[87]:
            builder.target_height = None
        # Dashes for the target height leave a set-up whole: it keeps the height that it had.
        pole = words.get(87) or builder.target_height or (None if self._pole_lost else builder.last_target_height)
        code = words.get(71)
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


def _coded_height(text: str) -> str | None:
    """A height in a code block, which is in millimetres unless it has a decimal point."""
    height = number(text, "the target height")
    return None if height is None else f"{height if '.' in text else height / 1000:f}"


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
