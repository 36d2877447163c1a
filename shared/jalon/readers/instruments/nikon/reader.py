"""Reads Nikon RAW V2.00, as Nikon, Trimble M3, Spectra and Ruide instruments write it."""

import re
from collections.abc import Sequence
from functools import partial

from jalon.errors import InputError, cite
from jalon.readers.instruments.builder import SetupBuilder, require_sight
from jalon.readers.instruments.nikon.settings import Settings
from jalon.readers.instruments.orientation import Backsight, differs, face_one, turned
from jalon.readers.instruments.truncation import between_commas
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import ParsedFile, Place, RawSetup, RawShot, Remark
from jalon.readers.units import in_gon

_POINTS, _FACES = ("UP", "MP", "CC", "RE", "MC"), ("F1", "F2")
# Where the target height stands in each kind of sight.
_SIGHTS = {"SS": 2, "F1": 2, "F2": 2, "CP": 3, "SO": 3}
_NUMBER = ",[-0-9. ]*"
_RECORD = re.compile(
    rf"\x02?(?:CO,(?![-0-9. ]*,[-0-9. ]+(?:,|$))|\*?ST(?:,[^,]*){{4}}{_NUMBER * 2},"
    rf"|\*?(?:UP|MP|CC|RE|MC),[^,]*,[^,.]*{_NUMBER * 2},"
    rf"|\*?(?:SS|F1|F2|CP,[^,]*|SO,[^,]*),[^,]*{_NUMBER * 3},[-0-9., ])"
)
_TIME = re.compile(r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?")
_ANOTHER_RECORD = re.compile(r"(?:ST|SS),[^,]*,[^,]*,[^,]*,[^,]*,[-0-9.]+,")
_INSTRUMENT_HEIGHT = re.compile(r" ih +([^ ]+)")


def claims(line: str) -> bool:
    return _RECORD.match(line) is not None


def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    reader = _Reader(hints)
    reader.builder.follow(lines, reader.take, reader.lost, between_commas)
    reader.settle_faces()
    return reader.builder.finish()


class _Reader:
    """Reads the records in turn.

    F1 and F2 records are the sights that set a station up, and hold the circle from before it was oriented. Those of a
    known station follow its ST record. Those of a resection come before it, so they have to wait.
    """

    def __init__(self, hints: Hints) -> None:
        self.builder = SetupBuilder(positional=True)
        self._settings = Settings(self.builder, hints, stated_in="CO line")
        self._backsight = ""
        self._circle: str | None = None
        self._setting_up = self._resecting = False
        self._shift: float | None = None
        self._waiting: list[RawShot] = []

    def take(self, line: str) -> None:
        if not (line := line.partition("\x03")[0].strip()):
            return
        kind, _, rest = line.partition(",")
        if _ANOTHER_RECORD.search(line, 3, 2000):
            raise InputError("two records have run together")
        if kind == "CO":
            return self._comment(rest.strip())
        if kind.startswith("*") and kind[1:] in (*_SIGHTS, *_POINTS, "ST"):
            raise InputError("the record is marked with *, as replaced or deleted")
        if kind not in (*_SIGHTS, *_POINTS, "ST"):
            raise InputError(f"records of type {cite(kind)} are not read")
        fields = [field.strip() for field in line.split(",")]
        if kind == "ST":
            self._station(fields)
        elif kind in _POINTS:
            self._point(fields)
        elif kind in _FACES:
            self._face(self._sight(fields))
        else:
            sight = self._sight(fields)
            self.settle_faces()
            self._setting_up = False
            self.builder.sight(sight)

    def lost(self, line: str) -> str:
        kind, comma, _ = line.strip().lstrip("*").partition(",")
        if not _ANOTHER_RECORD.search(line, 4, 2000):
            if kind in _POINTS:
                # A station must not be looked up at the place that this line replaced.
                self.builder.points.places.pop([*line.split(",", 2), ""][1].strip(), None)
            if kind in _SIGHTS and not line.lstrip().startswith("*"):
                self.builder.lose_target_height()
            if kind in (*_SIGHTS, *_POINTS) or not (comma or kind.startswith("ST")):
                return ""
        self._leave()
        return self.builder.lose_station()

    def settle_faces(self) -> None:
        """Records the sights that wait, as no ST record has come for them."""
        if self._resecting:
            self._leave()
            self.builder.open(RawSetup(self.builder.line))
        waiting, self._waiting = self._waiting, []
        for sight in waiting:
            self.builder.sight(sight)

    def _leave(self) -> None:
        """Ends the stationing, as the instrument may have moved or its circle been turned."""
        if not self._resecting:
            self.settle_faces()
        self._drop_waiting()
        self._backsight, self._circle, self._setting_up, self._resecting = "", None, False, False

    def _drop_waiting(self) -> None:
        reason = "no station record ties this sight of a resection to the circle"
        self.builder.parsed.skipped += [Remark(sight.line, reason) for sight in self._waiting]
        self._waiting = []

    def _comment(self, text: str) -> None:
        builder = self.builder
        if text.lower().startswith("start of resection"):
            self._leave()
            self._resecting = True
        elif text.startswith("O/S MSR"):
            builder.assume("offset shots are taken as the instrument corrected them, not from the values in O/S MSR")
        elif text.startswith("TI "):
            self._keyed_in(text)
        elif text.lower().endswith(("raw data", "format v2.00")) and builder.parsed.records:
            # Another download follows.
            self._leave()
            builder.open(RawSetup(builder.line))
        else:
            self._settings.take(text)

    def _keyed_in(self, text: str) -> None:
        """Reads what was keyed in outside a stationing. The M3 has no record for it, and writes it as in M5."""
        builder = self.builder
        if found := _INSTRUMENT_HEIGHT.search(text[:200]):
            self.settle_faces()
            height = self._settings.metres(found[1], "the instrument height")
            if builder.sighted and height != builder.setup.instrument_height:
                builder.assume("the instrument height changes, so a new set-up begins")
            builder.change(builder.setup._replace(instrument_height=height))
        elif text[2:].lstrip().startswith(("HOLD", "Hz=")) and (builder.sighted or builder.setup.id):
            builder.assume("the circle is set anew, so an unnamed set-up begins")
            self._leave()
            builder.open(RawSetup(builder.line, None, builder.setup.instrument_height))

    def _station(self, fields: list[str]) -> None:
        builder, settings = self.builder, self._settings
        if len(fields) < 6 or any(fields[8:]):
            raise InputError(f"a station record has 8 fields, not {len(fields)}")
        _, station, _, backsight, _, height, azimuth_text, circle_text = [*fields, "", ""][:8]
        azimuth, circle = settings.angle(azimuth_text, "the azimuth"), settings.angle(circle_text, "the circle reading")
        place = builder.points.places.get(station, Place())
        if len(fields) < 8:
            # An odd value among too few fields may be another field.
            settings.metres(height, "the instrument height")
        stated = builder.read_instrument_height(settings.metres, height, "the instrument height")
        setup = RawSetup(builder.line, station or None, stated, *place)
        if not self._resecting:
            self.settle_faces()
        if settings.azimuths:
            circle = azimuth
        elif settings.azimuths is None and azimuth and circle and differs(in_gon(azimuth), in_gon(circle)):
            builder.assume('"HA Raw data" is not stated, so directions are taken as circle readings, not as azimuths')
        builder.open(setup)
        if azimuth and circle:
            builder.orient(Backsight(builder.line, backsight, circle, in_gon(azimuth) + 200 * settings.from_south))
        self._backsight, self._circle, self._shift = backsight, circle, None
        self._setting_up, self._resecting = True, False
        if circle and (first := next((sight for sight in self._waiting if sight.id == backsight), None)):
            self._shift = in_gon(circle) - in_gon(face_one(first))
            waiting, self._waiting = self._waiting, []
            for sight in waiting:
                self._face(sight)
        self._drop_waiting()

    def _point(self, fields: list[str]) -> None:
        if len(fields) < 5 or any(fields[7:]):
            raise InputError(f"a record of coordinates has 7 fields, not {len(fields)}")
        kind, point, _, first, second, height, code = [*fields, "", ""][:7]
        if len(fields) < 7:
            # An odd value among too few fields may be another field.
            self._settings.metres(height, "the height")
        builder, place = self.builder, self._settings.place(first, second, height)
        if kind == "RE" and self._waiting and place.east:
            # These are the result of the sights that wait, and go on their set-up.
            builder.points.places[point], self._resecting = place, True
            builder.points.resected.add(point)
            return
        if not self._resecting:
            self.settle_faces()
        if not (kind in ("MC", "CC") and place.east and builder.attach(point, place)):
            builder.give(point, place, code)

    def _sight(self, fields: list[str]) -> RawShot:
        settings, at, second_face = self._settings, _SIGHTS[fields[0]], fields[0] == "F2"
        if len(fields) < at + 4:
            raise InputError("the sight lacks some of its fields")
        pole, slope, horizontal, vertical, *rest = fields[at:]
        if rest and (not rest[0] or _TIME.fullmatch(rest[0])):
            rest = rest[1:]
        elif any(rest[1:]):
            raise InputError(f"the time is {cite(rest[0])}, so the fields are not in their places")
        if (direction := settings.angle(horizontal, "the direction")) is None:
            raise InputError("the direction is missing")
        if _TIME.fullmatch(vertical):
            raise InputError("the sight lacks some of its fields")
        zenith = self.builder.read_zenith(partial(settings.zenith, second_face=second_face), vertical)
        length = self.builder.optional(settings.distance, slope, "the distance")
        # Only the zenith angle would show that this is face II.
        if second_face and not zenith:
            direction = turned(direction, 200)
        height = (
            self.builder.read_target_height(settings.metres, pole, "the target height") or self.builder.target_height
        )
        sight = RawShot(
            self.builder.line, fields[1], direction, zenith, length, None, height, code=",".join(rest).strip(",")
        )
        require_sight(sight._replace(id=sight.id or "?"))
        self.builder.set_target_height(height)
        return sight

    def _face(self, sight: RawShot) -> None:
        if not self._setting_up:
            if not sight.id:
                raise InputError("the point id is missing")
            self._waiting.append(sight)
            return
        point = sight.id or self._backsight
        if self._shift is None and self._circle and point == self._backsight:
            self._shift = in_gon(self._circle) - in_gon(face_one(sight))
        if not (point or sight.slope):
            return
        if self._shift is None:
            self.builder.assume(
                "F1 and F2 sights with none to the backsight before them are taken as oriented like shots"
            )
        elif differs(self._shift, 0):
            self.builder.assume("F1 and F2 sights from before the orientation are turned onto the backsight's reading")
        self.builder.sight(sight._replace(id=point, direction=turned(sight.direction, self._shift or 0.0)))
