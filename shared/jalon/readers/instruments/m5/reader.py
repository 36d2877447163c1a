"""Reads Trimble/Zeiss M5, R5 and R4: which lines make up a stationing, and which are sights and points."""

import re
from collections.abc import Callable, Sequence

from jalon.errors import InputError
from jalon.readers.instruments.builder import SetupBuilder, require_sight
from jalon.readers.instruments.m5.lines import START, Line, LineParser
from jalon.readers.instruments.m5.runs import INPUTS, STATIONINGS, Damaged, is_station, parse_lines, runs
from jalon.readers.instruments.m5.values import COORDINATES, MEASURED, ValueConverter
from jalon.readers.instruments.orientation import Backsight, face_one, turned
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import ParsedFile, RawSetup, RawShot
from jalon.readers.statements import require_fit
from jalon.readers.units import in_gon

_ON_A_LINE = ("STA+OFF", "VERT. PL", "SO P-LN", "SO D-LN")
_SETTINGS = frozenset({"th", "ih", "m", "Om", "PC", "A", "T_", "P", "i", "c", "SZ", "SK"})
_RESIDUALS = frozenset({"vy", "vx", "vz", "vn", "ve", "dy", "dx", "dz", "dn", "de", "dl", "dc", "dq", "dr"})
_OFFSET = re.compile(r"T[a-z]")
_POINT_LINE = re.compile(r"\|(?:PI[0-9]|KR|KD)[^|]*\|[^|]*\|")


def claims(line: str) -> bool:
    return START.match(line) is not None


def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader, parser = _Reader(hints, has_sights=any("|Hz" in line for line in lines)), LineParser()
    for run in runs(parse_lines(lines, parser)):
        reader.take_run(run)
    reader.drop_offsets()
    if parser.guessed_at:
        text = "no header says where ids stand, so the first word of a point's block is its id and the rest its code"
        reader.builder.assume(text, parser.guessed_at)
    return reader.builder.finish()


class _Reader:
    def __init__(self, hints: Hints, *, has_sights: bool) -> None:
        self.builder = SetupBuilder()
        self._has_sights = has_sights
        self._values = ValueConverter(self.builder, hints)
        self._program = ""
        self._instrument_height: str | None = None
        # The instrument height is keyed in after a stationing, and holds for its sights too.
        self._fresh = True
        self._station: RawSetup | None = None
        self._orientation: str | None = None
        self._set_up_sights: list[RawShot] = []
        # The lines that may move the next sight.
        self._offsets: list[Line] = []

    def take_run(self, run: list[Line | Damaged]) -> None:
        lines = [line for line in run if isinstance(line, Line)]
        # Titles are in the instrument's language, and a crew may code a point S, so the orientation decides.
        stationing = any(line.title in STATIONINGS or "Om" in line.values for line in lines)
        if self._has_sights and not (stationing or self.builder.setup.id or self.builder.sighted):
            stationing = any(map(is_station, lines)) and not any("Hz" in line.values for line in lines)
        for line in run:
            self._try(line, self._take_stationing if stationing else self._take)
        if stationing:
            self._set_up(lines[0].number)

    def _try(self, line: Line | Damaged, take: Callable[[Line], None]) -> None:
        self.builder.line = line.number
        if isinstance(line, Damaged):
            return self.builder.skip(line.cause + self._lost(line.text))
        with self.builder.parsed.skipping(line.number):
            take(line)

    def _lost(self, text: str) -> str:
        if "|" not in text and not text.startswith("For"):
            return ""
        if re.search(r"\|T[a-z]", text):
            self.builder.next_in_doubt = f"line {self.builder.line} may have been its offset"
        whole = text.count("Adr") < 2 and text.count("|") < 7
        is_point = _POINT_LINE.search(text[:200])
        said = "" if whole and is_point and "|th" not in text else self.builder.lose_target_height()
        if not whole or "|ih" in text:
            self._instrument_height = None
        if not whole or not (is_point or "INPUT" in text):
            said += self.builder.lose_station()
            self._fresh = True
        return said

    def _take_stationing(self, line: Line) -> None:
        if "Om" in line.values:
            self._orientation = self._values.angle(line, "Om")
        if line.title is not None:
            self._text(line)
        elif is_station(line):
            station = RawSetup(line.number, line.id or None, None, *self._values.place(line))
            require_fit(station)
            self._station = station
        elif line.code == "S" and line.values.keys() == {"Z"}:
            if self._station:
                self._station = self._station._replace(height=self._values.metres(line, "Z"))
        elif "Hz" in line.values:
            sight = self._values.sight(line)._replace(code=None, target_height=self.builder.target_height)
            require_sight(sight._replace(id=sight.id or "?"))
            self._set_up_sights.append(self._moved(sight, line) if sight.id else sight)
        elif not COORDINATES.isdisjoint(line.values):
            self.builder.give(line.id, self._values.place(line))
        else:
            self._other(line)

    def _set_up(self, first_line: int) -> None:
        """Opens the set-up of a stationing. Its directions are turned to match the later ones, which are oriented."""
        builder, station, orientation, sights = self.builder, self._station, self._orientation, self._set_up_sights
        self._station, self._orientation, self._set_up_sights, self._fresh = None, None, [], True
        builder.line = first_line
        if not station:
            builder.assume("a stationing has no station, so an unnamed set-up begins")
        builder.open(station or RawSetup(first_line))
        # With several targets, the orientation is a mean and no one azimuth is stated.
        if station and orientation and len({sight.id for sight in sights}) == 1:
            azimuth = turned(face_one(sights[0]), in_gon(orientation))
            builder.orient(Backsight(sights[0].line, sights[0].id, azimuth, in_gon(azimuth)))
        for sight in sights:
            builder.line = sight.line
            if not (orientation and sight.id):
                builder.skip(f"a sight of a stationing is left out without its {'point id' if orientation else 'Om'}")
                continue
            builder.assume(
                "the directions of a stationing are turned by its Om, to match the oriented ones that follow"
            )
            builder.sight(sight._replace(direction=turned(sight.direction, in_gon(orientation))))

    def _take(self, line: Line) -> None:
        builder = self.builder
        if line.title is not None:
            self._text(line)
        elif line.code in ("%", "!"):
            raise InputError("these are values to set out, not measured ones")
        elif "Hz" in line.values:
            self._sight(line)
        elif not COORDINATES.isdisjoint(line.values):
            self._coordinates(line)
        elif line.code == "S" and line.values.keys() == {"Z"}:
            self._restate(builder.setup._replace(height=self._values.metres(line, "Z")))
        else:
            self._other(line)

    def _other(self, line: Line) -> None:
        self._follow_settings(line)
        unknown = line.values.keys() - _SETTINGS - _RESIDUALS
        is_offset = any(map(_OFFSET.fullmatch, unknown))
        if is_offset or (line.id and unknown - MEASURED):
            self._offsets.append(line._replace(values={kind: line.values[kind] for kind in unknown}))
        if unknown and not is_offset:
            raise InputError(f"values of type {', '.join(sorted(unknown))} are not read without a direction")

    def _moved(self, sight: RawShot, line: Line) -> RawShot:
        """Applies the offsets that were recorded before a sight or on its line, or else withholds the sight."""
        offsets = [offset for offset in self._offsets if offset.id in ("", sight.id)]
        self._offsets = [offset for offset in self._offsets if offset.id not in ("", sight.id)]
        self.drop_offsets()
        own = {kind: value for kind, value in line.values.items() if kind not in MEASURED | _SETTINGS | _RESIDUALS}
        try:
            for offset in [*offsets, line._replace(values=own)] if own else offsets:
                sight = self._values.moved(sight, offset)
        except InputError as error:
            return self.builder.withhold(sight, f"its offset is not applied ({error.cause})")
        return sight

    def drop_offsets(self) -> None:
        """Reports the offsets that no sight of their point followed. One may belong to the sight before it."""
        builder, offsets, self._offsets = self.builder, self._offsets, []
        for offset in offsets:
            if any(map(_OFFSET.fullmatch, offset.values)):
                builder.parsed.skip(offset.number, "no sight of its point follows this offset")
                if (before := builder.last_sight(offset.id)) and before is builder.parsed.records[-1]:
                    builder.withhold_last(f"line {offset.number} may be its offset")

    def _text(self, line: Line) -> None:
        builder = self.builder
        if line.title and line.title not in INPUTS:
            self._program = line.title
        if "05" in line.values:
            self._values.system = line.values["05"].number
        if line.title == "ADJUST":
            return
        if "Hz" not in line.values and line.title not in ("HOLD", "Hz=0"):
            named = {kind: value for kind, value in line.values.items() if not kind.isdigit()}
            self._other(line._replace(values=named))
        elif builder.sighted or builder.setup.id:
            builder.assume("the circle is set anew, so an unnamed set-up begins")
            builder.open(RawSetup(line.number))
            self._fresh = True

    def _follow_settings(self, line: Line) -> None:
        if "th" in line.values:
            self.builder.target_height = self.builder.read_target_height(self._values.metres, line, "th")
        if "ih" in line.values:
            self._instrument_height = height = self.builder.read_instrument_height(self._values.metres, line, "ih")
            if self._fresh and self.builder.setup.id and self._station is None and not self._set_up_sights:
                self._restate(self.builder.setup._replace(instrument_height=height))
        if "m" in line.values:
            self.builder.mention_scale(line.values["m"].number)

    def _restate(self, setup: RawSetup) -> None:
        if self._fresh:
            self.builder.amend(setup)
        elif setup != self.builder.setup:
            self.builder.assume("the height of the instrument or its station changes, so a new set-up begins")
            self.builder.change(setup)

    def _sight(self, line: Line) -> None:
        builder, sight = self.builder, self._values.sight(line)
        before = builder.last_sight(line.id)
        # The instrument can follow a sight with its own reduction of it.
        if before and before.slope and before.direction == sight.direction and sight.horizontal and not sight.zenith:
            return
        if sight.horizontal and not sight.zenith:
            builder.assume("sights with a horizontal distance and no zenith angle give no height")
        require_sight(sight)
        self._follow_settings(line)
        sight = self._moved(sight, line)
        self._restate(builder.setup._replace(instrument_height=self._instrument_height))
        builder.sight(sight)
        self._fresh = False

    def _coordinates(self, line: Line) -> None:
        builder, place = self.builder, self._values.place(line)
        off_origin = any(float(value or 0) for value in (builder.setup.east, builder.setup.north))
        if self._program in _ON_A_LINE or ("y" in line.values and off_origin):
            raise InputError("these coordinates are local ones, from a line or from the station")
        # The instrument's coordinates include the offset.
        self._offsets = [offset for offset in self._offsets if offset.id != line.id]
        if not builder.attach(line.id, place):
            builder.give(line.id, place, line.code)
