"""Reads Topcon GTS-7: a keyword and its values on each line, where one line names a target and the next measures it."""

import re
from collections.abc import Sequence
from decimal import Decimal
from difflib import get_close_matches

from jalon.errors import InputError, cite
from jalon.readers import units
from jalon.readers.instruments.builder import SetupBuilder, require_sight
from jalon.readers.instruments.file_units import FileUnits
from jalon.readers.instruments.orientation import Backsight
from jalon.readers.instruments.truncation import between_commas
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import LineError, ParsedFile, RawShot
from jalon.readers.units import zenith_of

_CLAIMED = re.compile(
    r"(?:GTS-[67]|TopSURV )|UNITS\s+[MF],[DG]|(?:JOB|INST|NAME|NOTE|CTL) {3,}[^=]*$"
    r"|(?:SCALE|DATE|TEMP|ATMOS|STN|XYZ|BKB|BS|FS|SS|HV|SD|HD|OFFSET)\s+[^,;\t]*,"
)
_SILENT = frozenset({"JOB", "INST", "NAME", "DATE", "TEMP", "ATMOS", "NOTE", "CTL"})
_LEFT_OUT = {
    "PTL_OFF": "offsets from a reference line are not read",
    "MLM": "a missing line is the instrument's own result, and is not read",
}
_TARGETS = ("BS", "FS", "SS")
_MEASURED = {"HV": 2, "SD": 3, "HD": 3}
_KNOWN = (*_TARGETS, *_MEASURED, "STN", "BKB", "XYZ", "SCALE", "RES_OBS")


def claims(line: str) -> bool:
    return _CLAIMED.match(line) is not None


def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader = _Reader(hints)
    reader.builder.follow(lines, reader.take, reader.lost, between_commas)
    reader.close_target()
    return reader.builder.finish()


def _split(line: str) -> tuple[str, list[str]]:
    keyword, *rest = line.split(maxsplit=1)
    return keyword, [value.strip() for value in "".join(rest).split(",")]


class _Reader:
    def __init__(self, hints: Hints) -> None:
        self.builder = SetupBuilder(positional=True)
        self._units = FileUnits(self.builder, hints, lengths="?", order=hints.order or "en", stated_in="UNITS line")
        # The keyword and the point that an XYZ line would belong to.
        self._named: tuple[str, str] | None = None
        self._target: RawShot | None = None
        # A sight waits for the next target, as an OFFSET line may still move it.
        self._sight: RawShot | None = None

    def take(self, line: str) -> None:
        keyword, values = _split(line)
        if keyword in _MEASURED:
            self._measure(keyword, values)
        elif keyword == "OFFSET":
            self._offset(values)
        elif keyword == "XYZ":
            self._coordinates(values)
        elif keyword in (*_TARGETS, "STN", "BKB", "RES_OBS"):
            self.close_target()
            self._name(keyword, [*values, "", ""])
        elif keyword == "UNITS":
            self._set_units(values)
        elif keyword == "SCALE":
            for value in values[:2]:
                self.builder.mention_scale(value)
        elif keyword in _LEFT_OUT:
            self.builder.skip(_LEFT_OUT[keyword])
            if keyword == "PTL_OFF":
                self._withhold("its offset from a reference line is not applied")
        elif keyword not in _SILENT and not (claims(line.strip()) and "," not in line):
            raise InputError(f"{cite(keyword)} is not a record that Jalon knows")

    def lost(self, line: str) -> str | None:
        keyword, values = _split(line)
        like = get_close_matches(keyword[:20].upper(), ("OFFSET", "UNITS"), 1, 0.7)
        if like == ["UNITS"]:
            raise LineError("this may be a damaged UNITS line; mend or delete it", self.builder.line)
        if like:
            self._withhold(f"its offset on line {self.builder.line} is damaged")
            return None
        if (
            keyword not in _KNOWN
            and re.search("[1-9]", "".join(values))
            and not get_close_matches(keyword[:20], _KNOWN, 1)
        ):
            self._withhold(f"line {self.builder.line} may be its offset")
        awaited, self._target = self._target, None
        if keyword in (*_MEASURED, "XYZ", "SCALE", "RES_OBS") and len(values) <= 4:
            if keyword in _MEASURED:
                self._named = None
            return None
        self.close_target()
        if keyword in _TARGETS and len(values) <= 4:
            return self.builder.lose_target_height()
        if len(values) == 1 and not awaited and not keyword.startswith(("STN", "BKB")):
            return None
        return self.builder.lose_station()

    def close_target(self) -> None:
        self._record_sight()
        if self._target and self._named and self._named[0] != "BS":
            reason = f"no measurement follows for {cite(self._target.id)}"
            self.builder.parsed.skip(self._target.line, reason)
        self._target = self._named = None

    def _withhold(self, reason: str) -> None:
        if self._sight:
            self._sight, self._named = self.builder.withhold(self._sight, reason), None
            self._record_sight()

    def _record_sight(self) -> None:
        if sight := self._sight:
            self._sight, line = None, self.builder.line
            self.builder.line = sight.line
            self.builder.sight(sight)
            self.builder.line = line

    def _set_units(self, values: list[str]) -> None:
        lengths, angles = (value.upper()[:1] for value in [*values, ""][:2])
        if lengths not in ("M", "F") or angles not in ("D", "G"):
            raise LineError(f"UNITS is M or F, then D or G, not {cite(','.join(values))}", self.builder.line)
        self._units.angles, self._units.lengths = "gon" if angles == "G" else "dms", "m" if lengths == "M" else "feet"

    def _name(self, keyword: str, values: list[str]) -> None:
        builder, point = self.builder, values[0]
        if keyword != "BKB" and len(values) < 5 and "." in point:
            # A lost comma may have joined the height to the id, and left the code in its place.
            self._units.metres(values[1], "the height")
        if keyword == "RES_OBS":
            raise InputError("the sights of a resection are not read; its result is, as the station's coordinates")
        if keyword == "STN":
            if len(values) > 6:
                raise InputError("STN has too many values")
            builder.instrument_height = builder.read_instrument_height(
                self._units.metres, values[1], "the instrument height"
            )
            builder.occupy(point)
        elif keyword == "BKB":
            azimuth = self._units.angle(values[1], "the azimuth")
            circle = self._units.angle(values[2], "the circle reading")
            if circle is None or any(values[3:]):
                raise InputError("BKB takes a point, an azimuth and a circle reading")
            builder.orient(Backsight(builder.line, point, circle, units.in_gon(azimuth) if azimuth else None))
        else:
            if not point:
                raise InputError("the point id is missing")
            if values[1]:
                builder.target_height = builder.read_target_height(self._units.metres, values[1], "the target height")
            self._target = RawShot(builder.line, point, "", target_height=builder.target_height, code=values[2])
        self._named = keyword, point

    def _measure(self, keyword: str, values: list[str]) -> None:
        self._record_sight()
        if (target := self._target) is None:
            raise InputError("no BS, FS or SS line names the target of this measurement")
        _require_count(keyword, values, _MEASURED[keyword])
        if (direction := self._units.angle(values[0], "the horizontal angle")) is None:
            raise InputError("the horizontal angle is blank")
        zenith = slope = horizontal = None
        if keyword == "HD":
            horizontal = self.builder.optional(self._units.distance, values[1], "the horizontal distance")
            if horizontal and (rise := self.builder.optional(self._units.metres, values[2], "the height difference")):
                zenith = zenith_of(float(horizontal), float(rise))
        else:
            zenith = self.builder.read_zenith(self._units.angle, values[1], "the zenith angle")
        if keyword == "SD":
            slope = self.builder.optional(self._units.distance, values[2], "the slope distance")
        sight = target._replace(line=self.builder.line, direction=direction, zenith=zenith)
        self._hold(sight._replace(slope=slope, horizontal=horizontal))
        self._target = None

    def _offset(self, values: list[str]) -> None:
        if (sight := self._sight) is None or sight.side or sight.away:
            raise InputError("this offset follows no measurement")
        _require_count("OFFSET", values, 3)
        away, side, rise = (self._units.metres(value, "an offset") for value in values[:3])
        pole = sight.target_height and f"{Decimal(sight.target_height) - Decimal(rise or 0):f}"
        if float(side or 0):
            return self._withhold(f"the format does not say to which side its offset of {side} m goes")
        self._hold(sight._replace(away=away, target_height=pole))
        if any(float(offset or 0) for offset in (away, rise)):
            self.builder.assume("OFFSET is taken as away from the instrument and up; check one such point")

    def _hold(self, sight: RawShot) -> None:
        require_sight(sight)
        self._sight = sight

    def _coordinates(self, values: list[str]) -> None:
        if self._named is None:
            raise InputError("no line names the point of these coordinates")
        (keyword, point), self._named = self._named, None
        # A backsight is measured after its coordinates are given. For any other target they are the measurement.
        if keyword != "BS":
            self._target = None
        _require_count("XYZ", [*values, ""] if len(values) == 2 else values, 3)
        place = self._units.place(*[*values, ""][:3])
        if keyword == "STN":
            self.builder.locate_station(place)
        elif (sight := self._sight) and (sight.slope or sight.horizontal):
            self._hold(sight._replace(east=place.east, north=place.north, height=place.height))
            self.builder.points.places.setdefault(point, place)
        else:
            self.builder.store(point, place)


def _require_count(keyword: str, values: list[str], count: int) -> None:
    if len(values) < count or any(values[count:]):
        raise InputError(f"{keyword} takes {count} values, not {len(values)}")
