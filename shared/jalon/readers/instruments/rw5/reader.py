"""Reads Carlson and TDS RW5: a record type, then fields that each begin with their name."""

import math
import re
from collections.abc import Sequence

from jalon.errors import InputError, cite
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.orientation import Backsight, circle_zero
from jalon.readers.instruments.rw5.fields import Mode, Record, split
from jalon.readers.instruments.rw5.offsets import includes_offset
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import LineError, ParsedFile, Place, RawShot
from jalon.readers.units import from_gon, in_gon, zenith_of

_CLAIMED = re.compile(
    r"--(?![-,;\s]*$)|JB,NM|MO,(?:AD|UN)[0-9]|LS,H[IR]|OF,[A-Z]{2}[-0-9 ]"
    r"|(?:OC|BK|SS|TR|OB|SK|[BF][DRS]|R[BF]),OP[^,]*(?:$|,(?:[FB]P|N[ 0-9-]))"
    r"|(?:SP|AP|GS|GR|GPS|BP|RS),PN[^,]*,(?:N[ 0-9-]|LA|CR)"
)
_SHOTS = frozenset({"SS", "TR", "FS", "OB", "SK", "BD", "BR", "FD", "FR", "RB", "RF", "RS"})
_DIRECTIONS = ("AR", "CR", "AL", "DR", "DL", "AZ", "BR")
_SHOT_FIELDS = frozenset({"OP", "FP", "BP", "PN", *_DIRECTIONS, "ZE", "VA", "CE", "SD", "HD", "HR"})
# The job, attributes, staking reports, and how a satellite receiver and its grid were set up.
_SILENT = frozenset(
    {"JB", "AT", "FC", "CF", "OE", "SD", "SL", "SR", "AH", "BP", "CS", "CT", "CV", "DG", "DT", "EE", "EQ", "ES"}
    | {"GP", "HA", "PE", "PJ", "RP", "RX", "ST", "VA"}
)
_LEFT_OUT = {
    **dict.fromkeys(("RD", "MD"), "the single readings of a set are not read; its mean is, as an SS or TR record"),
    **dict.fromkeys(("BB", "BS", "BT"), "levelling is not read"),
    **dict.fromkeys(("BL", "EP", "GO", "GK"), "of satellite measurements, only grid coordinates (GS) are read"),
    "DE": "a design point is not read",
    "DL": "a point defined from another one is not read",
    "RE": "a remote elevation is not read",
    "SU": "a sun shot is not read",
    "AA": "accumulated angles are not read",
    "DP": "a point was deleted on the controller; its earlier records are still read, so void them",
}
_UNITS_FIELD = re.compile(r"(?:^|,)(?:UN|AU)[0-9](?:,|$)")
_ORIENTING_FIELD = re.compile(r"(?:^|,)(?:OC,|BK,|B[SC][-0-9,])|^[^,]{0,8},?OP[^,]*,N ")
_HEIGHT_FIELD = re.compile(r"(?:^|,)(?:LS,|H[IR][-0-9 .])")
_NAMES_A_POINT = re.compile(r",(?:FP|PN)|^-")
_LENGTH = re.compile(r"(?=.*[1-9])[-+]?[0-9]*\.?[0-9]*")
_UNFIXED = re.compile(r"STATUS: ?(FLOAT|AUTONOMOUS|DGPS)")


def claims(line: str) -> bool:
    return _CLAIMED.match(line) is not None


def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader = _Reader(hints)
    reader.builder.follow(
        lines, reader.take, reader.lost, lambda line: [] if line.startswith("--") else line.split(",")
    )
    reader.drop_satellite_point()
    reader.drop_offsets()
    return reader.builder.finish()


class _Reader:
    def __init__(self, hints: Hints) -> None:
        self.builder = SetupBuilder(positional=True)
        self._mode = Mode(self.builder, hints)
        self._mode_stated = self._resecting = False
        self._in_sets: set[str] = set()
        self._offsets: list[Record] = []
        self._satellite_line: int | None = None

    def take(self, line: str) -> None:
        line = line.strip()
        if line.startswith("--"):
            return self._note(line[2:])
        kind, _, rest = line.partition(",")
        if kind in _SHOTS:
            self._shot(kind, split(rest))
        elif kind == "MO":
            self._mode.set(rest)
            self._mode_stated = True
        elif kind == "OC":
            record = split(rest)
            if not record.fields.get("OP"):
                raise InputError("the station (OP) is missing")
            self._occupy(record.fields["OP"])
            self.builder.locate_station(self.builder.optional(self._mode.coordinates, record) or Place())
        elif kind == "BK":
            self._backsight(split(rest))
        elif kind == "LS":
            self._heights(split(rest))
        elif kind in ("SP", "AP", "GR", "GS"):
            self._point(kind, split(rest))
        elif kind == "GPS":
            self.drop_satellite_point()
            self._satellite_line = self.builder.line
        elif kind == "OF":
            self._offsets.append(split(rest))
        elif kind == "CG":
            if split(rest).fields.get("GO", "1") != "1":
                raise LineError("only grids that grow to the north and east are read (CG,GO1)", self.builder.line)
        elif kind in _LEFT_OUT and not _ORIENTING_FIELD.search(line):
            self.builder.skip(_LEFT_OUT[kind])
        elif kind not in _SILENT or _ORIENTING_FIELD.search(line) or re.match(r"OP|H[IR]|AD[01],", rest):
            raise InputError(f"{cite(kind)} is not a record that Jalon knows")

    def lost(self, line: str) -> str | None:
        line = line.strip().partition(",--")[0]
        if _UNITS_FIELD.search(line):
            raise LineError(
                "this may be a damaged MO record, which sets the units; mend or delete it", self.builder.line
            )
        if line.startswith("OF,"):
            self.builder.next_in_doubt = f"its offset on line {self.builder.line} is damaged"
            return None
        heights, orienting = _HEIGHT_FIELD.search(line), _ORIENTING_FIELD.search(line)
        nameless = not (heights or orienting or _NAMES_A_POINT.search(line) or line.partition(",")[0] in _SHOTS)
        added = ""
        if orienting or nameless:
            added = self.builder.lose_station()
        if heights or nameless:
            self.builder.target_height = self.builder.instrument_height = None
            added += "; heights are unknown until the next LS record"
        return added

    def drop_satellite_point(self) -> None:
        if self._satellite_line:
            reason = "latitude and longitude are not read, and no GS record gives this point's grid coordinates"
            self.builder.parsed.skip(self._satellite_line, reason)
            self._satellite_line = None

    def drop_offsets(self) -> None:
        """Withholds the shot before OF records that no shot follows."""
        if self._offsets:
            self._offsets = []
            self.builder.withhold_last("the OF record after it may be its offset")

    def _note(self, text: str) -> None:
        if text.startswith("GS,PN"):
            self._point("GS", split(text[3:]))
        elif text.startswith("MO,") and not self._mode_stated:
            self._mode.set(text[3:])
            self.builder.assume("the units are taken from this MO record, although it is only a note")
        elif text.startswith("TS Scale:"):
            self.builder.mention_scale(text[9:])
        elif status := _UNFIXED.search(text):
            which = f"the satellite position before line {self.builder.line}"
            self.builder.assume(f"{which} is {status[1]}, and may be decimetres off or more")

    def _occupy(self, station: str | None) -> None:
        if self.builder.sighted:
            self.drop_offsets()
        self.builder.occupy(station)
        self._resecting = False
        self._in_sets.clear()

    def _stand_on(self, station: str | None) -> None:
        if station and station != self.builder.setup.id:
            if self.builder.setup.id:
                self.builder.instrument_height = None
            # Without its coordinates, or the circle would be taken as oriented.
            self._occupy(station)

    def _backsight(self, record: Record) -> None:
        get = record.fields.get
        _require_only(record, "OP", "BP", "BS", "BC")
        if (circle := self._mode.angle(get("BC"), "the circle reading")) is None:
            raise InputError("the circle reading (BC) is missing")
        azimuth = self._mode.azimuth(record.fields["BS"], "the azimuth") if get("BS") else None
        self._stand_on(get("OP"))
        self.builder.orient(Backsight(self.builder.line, get("BP"), circle, azimuth))

    def _heights(self, record: Record) -> None:
        _require_only(record, "HI", "HR")
        builder, metres, fields = self.builder, self._mode.metres, record.fields
        if "HI" in fields:
            builder.instrument_height = builder.read_instrument_height(metres, fields["HI"], "the instrument height")
        if "HR" in fields:
            builder.target_height = builder.read_target_height(metres, fields["HR"], "the target height")

    def _point(self, kind: str, record: Record) -> None:
        point, place = record.fields.get("PN", ""), self._mode.coordinates(record)
        if kind == "GS":
            self._satellite_line = None
            self.builder.give(point, place, record.note)
        else:
            self.builder.store(point, place, record.note)

    def _shot(self, kind: str, record: Record) -> None:
        builder, get = self.builder, record.fields.get
        if unknown := sorted(record.fields.keys() - _SHOT_FIELDS):
            builder.assume(f"the field {unknown[0]} of a shot is not known, and is left out")
        if kind != "RS":
            self._stand_on(get("OP"))
        elif not self._resecting:
            # A resection's sights come before its station has a name.
            self._occupy(None)
            self._resecting = True
        point = get("FP") or get("BP") or get("PN") or ""
        if kind in ("SS", "TR") and point in self._in_sets:
            self._in_sets.remove(point)
            return builder.skip("this is taken as the mean of the sets before it, which are read instead")
        offsets, self._offsets = self._offsets, []
        pole = builder.read_target_height(self._mode.metres, get("HR"), "the target height")
        slope = builder.optional(self._mode.distance, get("SD"), "the slope distance")
        horizontal = builder.optional(self._mode.distance, get("HD"), "the horizontal distance")
        zenith = self._zenith(record, slope, horizontal, pole or builder.target_height)
        if kind in ("BR", "FR") and not (zenith and record.one_of("ZE", "VA")):
            raise InputError("a reverse sight without a vertical angle cannot be told from a direct one")
        direction = self._direction(record)
        sight = RawShot(builder.line, point, direction, zenith, slope, horizontal, pole, code=record.note)
        if offsets and not builder.optional(includes_offset, sight, offsets, self._mode):
            builder.next_in_doubt = "the OF records before it do not show that it includes their offset"
        elif moving := [key for key in unknown if _LENGTH.fullmatch(record.fields[key])]:
            builder.next_in_doubt = f"the field {moving[0]} may be an offset"
        builder.sight(sight)
        if kind == "RF":
            self._in_sets.add(point)

    def _direction(self, record: Record) -> str:
        """A shot's direction as the circle reads it, clockwise."""
        if (key := record.one_of(*_DIRECTIONS)) is None:
            raise InputError("the shot has no horizontal angle")
        text, builder = record.fields[key], self.builder
        if key in ("AZ", "BR"):
            azimuth = self._mode.azimuth(text, "the azimuth") if key == "AZ" else self._mode.bearing(text)
            if builder.backsight is None:
                builder.orient(Backsight(builder.line, None, from_gon(0), 0.0, zero_setting=False))
            if (zero := builder.backsight and circle_zero(builder.setup, builder.backsight, builder.points)) is None:
                raise InputError("an azimuth cannot be related to a backsight that has no azimuth or coordinates")
            return from_gon(azimuth - zero)
        turn = self._mode.gon(text, "the horizontal angle")
        if key in ("AR", "CR"):
            return self._mode.angle(text, "the horizontal angle") or ""
        if builder.backsight and in_gon(builder.backsight.circle) % 400:
            raise InputError(f"{key} is read only where the circle was set to zero on the backsight")
        return from_gon({"AL": -turn, "DR": 200 + turn, "DL": 200 - turn}[key])

    def _zenith(self, record: Record, slope: str | None, horizontal: str | None, pole: str | None) -> str | None:
        key = record.one_of("ZE", "VA", "CE")
        if key == "ZE":
            zenith = self.builder.read_zenith(self._mode.angle, record.fields[key], "the zenith angle")
            return zenith if zenith and (slope or in_gon(zenith)) else None
        if key == "VA":
            return from_gon(100 - self._mode.gon(record.fields[key], "the vertical angle"))
        if key is None or not (slope or horizontal):
            return None
        rise = float(self._mode.metres(record.fields[key], "the change of elevation") or 0)
        # The format does not say whether CE runs from mark to mark or along the sight.
        if float(self.builder.instrument_height or 0) != float(pole or 0):
            if not horizontal:
                raise InputError("SD with CE is ambiguous where instrument and target heights differ")
            self.builder.assume("CE gives no height where instrument and target heights differ, as it may include them")
            return None
        if not horizontal and abs(rise) > float(slope or 0):
            raise InputError("the change of elevation is more than the slope distance")
        return zenith_of(float(horizontal or math.sqrt(float(slope or 0) ** 2 - rise**2)), rise)


def _require_only(record: Record, *keys: str) -> None:
    if unknown := sorted(record.fields.keys() - set(keys)):
        raise InputError(f"the field {unknown[0]} does not belong in this record")
