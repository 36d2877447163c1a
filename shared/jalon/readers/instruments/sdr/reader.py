"""Reads Sokkia SDR33 and SDR2x, after Sokkia's "Interfacing with the SOKKIA SDR Electronic Field Book"."""

import re
from collections.abc import Sequence

from jalon.errors import InputError, cite
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.file_units import FileUnits
from jalon.readers.instruments.orientation import Backsight, apart, face_one, turned
from jalon.readers.instruments.sdr.fields import ANOTHER_RECORD, LAYOUTS, Columns, Fields
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import LineError, ParsedFile, Place, RawSetup, RawShot
from jalon.readers.units import from_gon, in_gon, number, zenith_of

_ORIGIN = "(?:NM|ED|KI|TP|CO|F1|F2|MC|MD|RS|SC|SO|TV|AJ|IN|IX|CL|PT|TS|CP|PC|TL|CJ|OO|JS|LN|DU|OS|CC|AT)"
# The rest keeps out a list whose ids look like the start of a record.
_RECORD = re.compile(rf"\x02?(?:13{_ORIGIN}(?![,;\t|])|(?:0[0-9]|1[012]){_ORIGIN}[^,;\t|]{{1,12}}(?![,;\t|]))")
_INSTRUMENT_FLAGS = re.compile(r"[0-9]{2,8}(?= |$)|..")
_FLAGS = re.compile(r"[0-9]{6}")
_ANGLES = {"1": "deg", "2": "gon", "3": "mil", "4": "mil"}
_LENGTHS = {"1": "m", "2": "feet"}
_ORDERS = {"1": "ne", "2": "en"}
_RAW = ("F1", "F2", "MD", "NM", "KI", "TP", "CO")
_WORKED_OUT = ("AJ", "IX", "TV", "SC", "MC")
# In gon. Readings this close are one pointing.
_SAME_POINTING = 0.05
_CANNOT_BE_STATE = re.compile(r"0[4689]|1[13]|[2-6][0-9]|..(?:F1|F2|MC|RK|LV|XF)")


def claims(line: str) -> bool:
    return _RECORD.match(line) is not None


def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader = _Reader(hints)
    reader.builder.follow(lines, reader.take, reader.lost, reader.columns.split)
    return reader.builder.finish()


class _Reader:
    def __init__(self, hints: Hints) -> None:
        self.builder = SetupBuilder(positional=True)
        self._units, self.columns = FileUnits(self.builder, hints), Columns()
        self._from_horizon = self._leftwards = self._corrects_air = False
        self._keyed: dict[tuple[str, str], str] = {}
        self._sighted: set[str] = set()
        self._bad_sights = 0
        # Of the open set-up: azimuth less circle reading (None if unknown), and whether it has reduced sights.
        self._turn: float | None = None
        self._has_azimuths = False
        self._raw: set[str] = set()

    def take(self, line: str) -> None:
        # The checksum follows ETX.
        line = line.partition("\x03")[0]
        kind = line[:2]
        if kind in LAYOUTS:
            self._take_fields(kind, self.columns.cut(line))
        elif kind == "00":
            self._header(line.rstrip())
        elif kind == "01":
            self._instrument(line)
        elif kind == "05":
            if self._corrects_air:
                self.builder.assume(
                    "the job corrects distances for pressure and temperature; Jalon takes them as recorded"
                )
        elif kind == "10":
            if _FLAGS.fullmatch(line[20:].strip()):
                self._corrects_air = line[22:23] == "2"
        elif kind == "12":
            bad = self.columns.wide and line[26:27] == "2"
            self._bad_sights = int(number(line[20:23], "the number of sights") or 0) if bad else 0
        elif kind == "13":
            self._note(line[2:4], line[4:].strip())
        elif line.strip():
            raise InputError(f"records of type {cite(kind)} are not read")

    def lost(self, line: str) -> str:
        run_together = ANOTHER_RECORD.search(line, 4)
        if _CANNOT_BE_STATE.match(line) and not run_together:
            return ""
        said = ""
        if run_together or not line.startswith("03"):
            self._open(RawSetup(self.builder.line))
            self.builder.points.places.clear()
            said = "; it may have been a station or a backsight, so the sights after it are not taken as oriented"
        if run_together or not line.startswith(("02", "07")):
            said += self.builder.lose_target_height()
        return said

    def _take_fields(self, kind: str, fields: Fields) -> None:
        if kind == "02":
            self._station(fields)
        elif kind == "03":
            self.builder.target_height = self.builder.read_target_height(
                self._units.metres, fields.numbers[0], "the target height"
            )
        elif kind == "04":
            if any(number(text, "the collimation") for text in fields.numbers):
                self.builder.assume("the collimation values are not applied to the angles")
        elif kind == "06":
            self.builder.mention_scale(fields.numbers[0])
        elif kind == "07":
            self._backsight(fields)
        elif kind == "08":
            self._coordinates(fields)
        elif kind == "11" or fields.origin == "MC":
            self._reduced(kind, fields)
        else:
            self._sight(fields)

    def _header(self, line: str) -> None:
        if "SDR" not in line[:20]:
            raise InputError("this header does not name SDR33 or SDR2x")
        self.columns.wide = "SDR2" not in line[:20]
        # Some makers shift the header, but all end it with the flags.
        flags = line[-6:] if _FLAGS.fullmatch(line[-6:]) else "??????"
        units = self._units
        units.angles, units.lengths = _ANGLES.get(flags[0], "?"), _LENGTHS.get(flags[1], "?")
        units.order, self._leftwards = _ORDERS.get(flags[4], "?"), flags[5] == "2"
        # Another download follows.
        if self.builder.parsed.records:
            self._open(RawSetup(self.builder.line))
            self._from_horizon, self.builder.target_height = False, None

    def _instrument(self, line: str) -> None:
        # Names that overflow their fields push the two flags to the right, to the end of the serial number.
        flags = _INSTRUMENT_FLAGS.match(line, 49)
        self._from_horizon = flags is not None and flags[0].endswith("2")
        if flags and re.search("[1-9]", line[flags.end() :]):
            self.builder.assume(
                "the instrument record has a prism constant or an offset; distances are taken as recorded"
            )

    def _note(self, origin: str, text: str) -> None:
        if origin == "DU":
            self._units.lengths = {"1": "m", "2": "ft", "3": "usft"}.get(text[:1], "?")
        elif text.startswith("Dist Units") and "US" in text and self._units.lengths == "feet":
            self._units.lengths = "usft"
        elif origin == "CP" and text.startswith("Atmos"):
            self._corrects_air = text.endswith("Y")
        elif origin in ("F1", "F2"):
            self.builder.assume("sights that are written as notes (13F1, 13F2) are left out")
        elif origin == "OS":
            self.builder.next_in_doubt = f"the offset on line {self.builder.line} may not be included"

    def _station(self, fields: Fields) -> None:
        height = self.builder.read_instrument_height(self._units.metres, fields.numbers[3], "the instrument height")
        self._open(RawSetup(self.builder.line, fields.ids[0] or None, height, *self._units.place(*fields.numbers[:3])))
        self._turn = 0.0

    def _open(self, setup: RawSetup) -> None:
        self.builder.open(setup)
        self._turn, self._raw, self._bad_sights = None, set(), 0
        self._has_azimuths = False

    def _stand_on(self, station: str) -> None:
        """Opens a set-up if a sight names another station, which then has a name although it has no record."""
        if station and station != self.builder.setup.id:
            self._open(RawSetup(self.builder.line, station))

    def _backsight(self, fields: Fields) -> None:
        builder, (station, target) = self.builder, fields.ids
        azimuth = self._units.angle(fields.numbers[0], "the azimuth")
        circle = self._units.angle(fields.numbers[1], "the circle reading")
        if azimuth is None or circle is None:
            raise InputError("the backsight lacks its azimuth or its circle reading")
        if station and station != builder.setup.id:
            self._open(RawSetup(builder.line, station, None, *builder.points.places.get(station, Place())))
        # After a set of rounds, the backsight record follows the sights that it orients.
        seen = None if self.builder.backsight or self._has_azimuths else builder.last_sight(target)
        closes_set = seen is not None and apart(in_gon(seen.direction), in_gon(circle), 200) < _SAME_POINTING
        self._orient(target, azimuth, circle, earlier_sights=closes_set)

    def _orient(self, target: str, azimuth: str, circle: str, *, earlier_sights: bool) -> None:
        backsight = Backsight(self.builder.line, target, circle, in_gon(azimuth))
        self.builder.orient(backsight, earlier_sights=earlier_sights)
        self._turn = in_gon(azimuth) - in_gon(circle)

    def _coordinates(self, fields: Fields) -> None:
        builder, (point,), place = self.builder, fields.ids, self._units.place(*fields.numbers)
        sight, origin = builder.last_sight(point), fields.origin
        if origin == "KI" or place.east is None:
            return builder.give(point, place, fields.code)
        if origin != "AJ" and builder.attach(point, place):
            return
        resected = origin == "RS" and point == builder.setup.id and builder.sighted
        if resected or (origin in _WORKED_OUT and point in self._sighted) or (sight and sight.east):
            builder.points.places[point] = place
            builder.skip("the instrument worked these coordinates out from sights that are in the file")
        else:
            builder.give(point, place, fields.code)

    def _sight(self, fields: Fields) -> None:
        (station, target), units = fields.ids, self._units
        if fields.origin not in _RAW:
            raise InputError(f"sights of origin {cite(fields.origin)} are not read")
        if self._leftwards:
            raise LineError(
                "the header says that angles run to the left; download them as angles right", self.builder.line
            )
        if self._bad_sights > 0:
            self._bad_sights -= 1
            self._raw.add(target)
            raise InputError("its set is marked as bad")
        slope = self.builder.optional(units.distance, fields.numbers[0], "the slope distance")
        zenith = self.builder.read_zenith(units.angle, fields.numbers[1], "the vertical angle")
        if (direction := units.angle(fields.numbers[2], "the direction")) is None:
            raise InputError("the direction is missing")
        self._stand_on(station)
        if self._has_azimuths and self._turn is None:
            self._open(RawSetup(self.builder.line, self.builder.setup.id))
        self._raw.add(target)
        if zenith and self._from_horizon:
            zenith = from_gon(100 - in_gon(zenith))
        # Only the zenith angle would show that this is face II.
        if fields.origin == "F2" and not zenith:
            direction = turned(direction, 200)
        sight = RawShot(self.builder.line, target, direction, zenith, slope, code=fields.code)
        if not self.builder.backsight and (azimuth := self._keyed.get((station, target))):
            self._orient(target, azimuth, face_one(sight), earlier_sights=True)
        self._add(sight)

    def _reduced(self, kind: str, fields: Fields) -> None:
        """Reads a reduced sight, which holds an azimuth and runs from mark to mark."""
        (station, target), (first, second, third), units = fields.ids, fields.numbers, self._units
        if (azimuth := units.angle(first if kind == "11" else third, "the azimuth")) is None:
            raise InputError("the azimuth is missing")
        slope = horizontal = zenith = None
        if kind == "09":
            slope, zenith = units.distance(first, "the slope distance"), units.angle(second, "the vertical angle")
        elif (horizontal := units.distance(second, "the horizontal distance")) is None:
            self._keyed[station, target] = azimuth
            return
        elif fields.origin in ("KI", "IN"):
            raise InputError("this bearing and distance were keyed in or computed, not measured")
        elif rise := units.metres(third, "the height difference"):
            zenith = zenith_of(float(horizontal), float(rise))
        self._stand_on(station)
        if target in self._raw:
            raise InputError("this is the instrument's reduction of sights that are in the file")
        if self._turn is None and self._raw:
            raise InputError("an azimuth cannot be joined to directions whose orientation is unknown")
        direction, pole = turned(azimuth, -(self._turn or 0.0)), self.builder.setup.instrument_height
        self._add(RawShot(self.builder.line, target, direction, zenith, slope, horizontal, pole, code=fields.code))
        self._has_azimuths = True

    def _add(self, sight: RawShot) -> None:
        self.builder.sight(sight)
        self._sighted.add(sight.id)
