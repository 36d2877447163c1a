"""Turns a receiver's NMEA sentences into epochs, one line at a time."""

import re
from datetime import UTC, date, datetime, time, timedelta
from math import hypot
from typing import Any, Literal, NamedTuple, TypeAlias

Quality: TypeAlias = Literal["fixed", "float", "differential", "single", "none"]

_GGA: dict[int, Quality] = {1: "single", 2: "differential", 3: "single", 4: "fixed", 5: "float", 9: "differential"}
_GGK: dict[int, Quality] = {1: "single", 2: "float", 3: "fixed", 4: "differential", 5: "differential"}
# Trimble's further numbers are network solutions. Those in two dimensions, 8 and 10, are not taken.
_GGK |= {6: "float", 7: "fixed", 9: "fixed"}
# A logger may put a time before a sentence, and a receiver binary data.
_SENTENCE = re.compile(r"\$(?:[A-OQ-Z][A-Z](GGA|GST|RMC|ZDA)|PTNL,(GGK)),[ -#%-)+-~]{0,200}(\*[0-9A-Fa-f]{2})?")
_DEGREES = re.compile(r"[0-9]{2}[0-5][0-9]\.[0-9]+,[NS],[0-9]{2,3}[0-5][0-9]\.[0-9]+,[EW]")
_DAY, _KNOT = 86_400, 1852 / 3600
# For how many seconds an accuracy, a speed or an age from another sentence holds.
_RECENT = 2.5


class Epoch(NamedTuple):
    """One position of the antenna, in degrees and metres. With the quality `none`, it may have no position.

    `seconds` count from a midnight and run on past the next. `time` is UTC, and None until the receiver gives a date.
    `h` is ellipsoidal, and None without the geoid's separation; `altitude` is then good only as a rough height.
    `accuracy` is 1σ in plan, `age` that of the corrections in seconds, and `speed` in m/s.
    """

    seconds: float
    time: datetime | None
    latitude: float | None
    longitude: float | None
    h: float | None
    quality: Quality
    accuracy: float | None = None
    age: float | None = None
    satellites: int | None = None
    altitude: float | None = None
    speed: float | None = None


class EpochReader:
    """Reads GGA and PTNL,GGK for positions, GST for accuracy, and RMC and ZDA for the date. Others are passed over.

    `damaged` counts the sentences of those kinds with a bad checksum or bad values.
    """

    def __init__(self) -> None:
        self.damaged = 0
        self._midnight: datetime | None = None
        self._clock: float | None = None
        self._last: Epoch | None = None
        self._recent: dict[str, tuple[float, float]] = {}

    def feed(self, line: str) -> Epoch | None:
        """The epoch that this line gives, if any. A second talker's copy of an epoch gives none. Never raises."""
        if not (found := _SENTENCE.search(line)):
            return None
        from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

        try:
            if not found[3]:
                raise ValueError
            return self._take(found[1] or found[2], NMEAReader.parse(found[0].encode()))
        except (NMEAMessageError, NMEAParseError, NMEATypeError, ValueError, TypeError, AttributeError, OverflowError):
            self.damaged += 1
            return None

    def time_of(self, seconds: float) -> datetime | None:
        """The UTC of an epoch's `seconds`, once any sentence has given a date."""
        return self._midnight and self._midnight + timedelta(seconds=seconds)

    def _take(self, kind: str, message: Any) -> Epoch | None:
        clock = message.utctime if kind == "GGK" else message.time
        if not isinstance(clock, time):
            # A receiver that has just been switched on knows no time.
            return Epoch(self._clock or 0.0, None, None, None, None, "none") if kind in ("GGA", "GGK") else None
        seconds = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
        if self._clock is not None:
            seconds += _DAY * round((self._clock - seconds) / _DAY)
        self._clock = seconds
        if kind == "GST":
            if (north := _number(message.stdLat)) and (east := _number(message.stdLong)):
                self._recent["accuracy"] = seconds, hypot(north, east)
        elif kind == "ZDA":
            if message.year:
                self._set_date(date(message.year, message.month, message.day), seconds)
        elif kind == "RMC":
            if message.status == "A" and isinstance(message.date, date):
                self._set_date(message.date, seconds)
                if (knots := _number(message.spd)) is not None:
                    self._recent["speed"] = seconds, knots * _KNOT
        else:
            return self._epoch(kind, message, seconds)
        return None

    def _epoch(self, kind: str, message: Any, seconds: float) -> Epoch | None:
        fields = message.payload
        if kind == "GGA":
            quality, satellites, place = _GGA.get(message.quality, "none"), message.numSV, fields[1:5]
            altitude = _number(message.alt) if message.altUnit == "M" else None
            separation = _number(message.sep) if message.sepUnit == "M" else None
            h = None if altitude is None or separation is None else altitude + separation
            if (age := _number(getattr(message, "diffAge", ""))) is not None:
                self._recent["age"] = seconds, age
        else:
            quality, satellites, place = _GGK.get(message.gpsQual, "none"), message.sip, fields[3:7]
            altitude = _number(message.height.removeprefix("EHT")) if message.hunit == "M" else None
            h = altitude if message.height.startswith("EHT") else None
            # The month comes first here, which pynmeagps does not heed.
            if quality != "none" and (day := re.fullmatch(r"(..)(..)(..)", fields[2])):
                self._set_date(date(2000 + int(day[3]), int(day[1]), int(day[2])), seconds)
        placed = _DEGREES.fullmatch(",".join(place)) and abs(message.lat) <= 90 and abs(message.lon) <= 180
        if not placed and quality != "none":
            raise ValueError
        if self._last and (self._last.seconds, self._last.quality) == (seconds, quality):
            return None
        recent = {key: value for key, (at, value) in self._recent.items() if abs(seconds - at) <= _RECENT}
        self._last = Epoch(
            seconds,
            self.time_of(seconds),
            message.lat if placed else None,
            message.lon if placed else None,
            h,
            quality,
            satellites=satellites or None,
            altitude=altitude,
            **recent,
        )
        return self._last

    def _set_date(self, day: date, seconds: float) -> None:
        if not 1980 <= day.year < 2200:
            raise ValueError
        self._midnight = datetime.combine(day, time(), UTC) - timedelta(days=seconds // _DAY)


def _number(value: float | str) -> float | None:
    if value == "":
        return None
    if not abs(number := float(value)) < 1e5:
        raise ValueError
    return number
