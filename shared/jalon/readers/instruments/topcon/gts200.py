"""Reads the stream of the Topcon GTS-200 series, in which tags like `_+` begin the records and lines mean nothing."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from jalon.errors import InputError, cite
from jalon.readers import units
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.file_units import FileUnits, recorded_angle
from jalon.readers.instruments.topcon.gts200_frames import GAP, JoinedFrames, checks_out, mostly
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import ParsedFile, RawShot

_CLAIMED = re.compile(r"_'[^_]{0,64}_\([^_]{0,64}_\)|_ ?(?:[?RW]\+[0-9]{8}[mf]|<[0-9]{7}\+|x[-+][0-9]{8})")
_RECORD = re.compile(r"_['+]")
_TEXT = r"((?:[^_]|_(?![ '()*+,?<]))*+)"
_STATION = re.compile(rf"_'{_TEXT}(?:_\({_TEXT})?(?:_\)([^_]*))?")
_POINT = re.compile(rf"_\+{_TEXT}_ ?([^_]*+)(?:_\*{_TEXT})?(?:_,([^_]*))?")
_AXIS = r"([-+][0-9]{8,11})"
_COORDINATES = re.compile(rf"_\+{_TEXT}_ x{_AXIS}_ y{_AXIS}_ z{_AXIS}(?:_\*{_TEXT})?")
_WITH_DISTANCE = re.compile(
    r"\?\+(?P<slope>[0-9]{8})(?P<lengths>[mf])(?P<zenith>[0-9]{7})\+(?P<direction>[0-9]{7})(?P<angles>[a-z])"
    r"\+(?P<horizontal>[0-9]{8})[-+*0-9t]{0,20}"
)
_LENGTHS = {"m": "m", "f": "feet"}
_ANGLES_ONLY = re.compile(r"<(?P<zenith>[0-9]{7})\+(?P<direction>[0-9]{7})[-+][0-9*]{4}(?P<angles>[a-z])[0-9]{0,3}")
# Heights have three decimals, and a download ends in an underscore.
_UNFINISHED = re.compile(r"_[,)][-0-9]{0,4}(?:\.[0-9]{0,2})?$")
_RUN_ON = re.compile(r"_[,)][^_]{1,20}['+]")
_MAY_HOLD_A_STATION = re.compile(rf"['{GAP}]|_[()]")


def claims(line: str) -> bool:
    return _CLAIMED.search(line) is not None


def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    stream = JoinedFrames(lines)
    measurements = (point[2] for _, text in _records(stream.text) if (point := _POINT.fullmatch(text)))
    # Coordinates may come before the first distance, and are in its unit.
    first = _WITH_DISTANCE.search(stream.text)
    lengths = _LENGTHS[first["lengths"]] if first else hints.lengths or "m"
    reader = _Reader(hints, lengths, checked=mostly(map(checks_out, measurements)))
    builder, end = reader.builder, len(stream.text.rstrip())
    if stream.unchecked:
        builder.line = stream.unchecked
        builder.assume("the check digits of the frames do not fit, so damage on the way would go unseen")
    for number, (offset, text) in enumerate(_records(stream.text), 1):
        builder.line = stream.line_at(offset)
        try:
            if offset + len(text) == end and _UNFINISHED.search(text):
                raise InputError("the record is cut short")
            reader.take(text)
        except InputError as error:
            named = re.match(rf"_(['+])([^_{GAP}]+)_", text)
            which = f" ({'point' if named[1] == '+' else 'station'} {cite(named[2])})" if named else ""
            lost = builder.lose_station() if _MAY_HOLD_A_STATION.search(text) else ""
            builder.skip(f"record {number}{which}: {error.cause}{lost}")
    return builder.finish()


def _records(stream: str) -> Iterator[tuple[int, str]]:
    for start, end in pairwise(chain([0], (tag.start() for tag in _RECORD.finditer(stream)), [len(stream)])):
        if text := stream[start:end].strip().removesuffix("_"):
            yield start, text


class _Reader:
    """Reads the records in turn. Heights carry no unit, so they take that of the distances."""

    def __init__(self, hints: Hints, lengths: str, *, checked: bool) -> None:
        self.builder = SetupBuilder()
        self._checked = checked
        self._units = FileUnits(self.builder, hints, lengths=lengths)
        self._instrument_height: str | None = None
        self._states_poles = False

    def take(self, text: str) -> None:
        if GAP in text:
            raise InputError("a frame is missing or fails its check, here or just after")
        if _RUN_ON.search(text):
            raise InputError("a height runs on into the next record")
        if station := _STATION.fullmatch(text):
            height = self.builder.read_instrument_height(units.metres, station[3], "m", "the instrument height")
            self.builder.set_instrument_height(height)
            self.builder.occupy(station[1].strip())
            self._instrument_height = station[3]
        elif given := _COORDINATES.fullmatch(text):
            self._position(*given.groups())
        elif point := _POINT.fullmatch(text):
            self._shot(*point.groups())
        else:
            raise InputError("this is neither a station nor a shot")

    def _position(self, point: str, x: str, y: str, z: str, code: str | None) -> None:
        place = self._units.place(*(f"{digits[:-3]}.{digits[-3:]}" for digits in (x, y, z)))
        self.builder.store(point.strip(), place, code)

    def _shot(self, point: str, measurement: str, code: str | None, pole: str | None) -> None:
        builder = self.builder
        if not (found := _WITH_DISTANCE.fullmatch(measurement) or _ANGLES_ONLY.fullmatch(measurement)):
            raise InputError(f"{cite(measurement)} is not a slope distance with its angles, or angles alone")
        if pole is None and self._states_poles:
            raise InputError("the record is cut short")
        if not checks_out(measurement):
            if self._checked:
                raise InputError("the check digits do not fit, so the measurement is damaged")
            builder.assume("the check digits of the shots do not fit, so a damaged direction would go unseen")
        values = found.groupdict()
        if values["angles"] not in "dg":
            raise InputError(f"the angle unit is {cite(values['angles'])}, not d or g")
        if "lengths" in values:
            self._units.lengths = _LENGTHS[values["lengths"]]
        unit = "gon" if values["angles"] == "g" else "dms"
        direction, zenith = (
            recorded_angle(f"{values[key][:3]}.{values[key][3:]}", unit, what)
            for key, what in (("direction", "the direction"), ("zenith", "the zenith angle"))
        )
        slope, horizontal = (
            self._units.distance(f"{digits[:5]}.{digits[5:]}", "a distance") if digits else None
            for digits in (values.get("slope"), values.get("horizontal"))
        )
        if builder.instrument_height:
            builder.set_instrument_height(self._units.metres(self._instrument_height, "the instrument height"))
        height = builder.read_target_height(self._units.metres, pole, "the target height")
        builder.sight(
            RawShot(builder.line, point.strip(), direction or "", zenith, slope, horizontal, height, code=code)
        )
        self._states_poles = pole is not None
