"""Reads Geodimeter JOB files (observations) and ARE files (coordinates). Both are lines of `label=value`."""

from collections.abc import Callable, Sequence

from jalon.book.values import HEIGHT, POLE, Value
from jalon.errors import InputError, cite
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.file_units import FileUnits
from jalon.readers.instruments.geodimeter import labels
from jalon.readers.instruments.geodimeter.labels import Block
from jalon.readers.instruments.orientation import Backsight, apart, turned
from jalon.readers.options import NO_HINTS, Hints
from jalon.readers.records import LineError, ParsedFile, Place, RawSetup, RawShot
from jalon.readers.units import in_gon, number, require_storable

_LENGTH_UNITS, _ANGLE_UNITS = {"1": "m", "2": "feet"}, {"1": "gon", "2": "dms", "3": "deg", "4": "mil"}
_OFFSETS = {70: "a radial offset", 71: "an offset at right angles"}
_APPLIED = {20: "the distance offset", 30: "the atmospheric correction", 33: "the prism constant"}
# Remarks, the weather, and what the instrument worked out from the values that are read.
_INERT = frozenset({0, 1, 10, *range(12, 17), 19, 22, *range(26, 30), *range(40, 43), *range(44, 62), *range(72, 80)})
_READ = labels.MEASURED | {*range(2, 7), labels.UNITS, labels.NORTH, labels.EAST, labels.HEIGHT, labels.SCALE}


def claims(line: str) -> bool:
    return bool(labels.LINE.match(line))


def read(lines: Sequence[str], hints: Hints = NO_HINTS) -> ParsedFile:
    builder, values = SetupBuilder(), list[labels.Value]()

    def take(line: str) -> None:
        if not (found := labels.LINE.match(line.partition("\x03")[0])):
            raise InputError(f"not a line like 5=101: {cite(line.strip())}")
        values.append(labels.Value(builder.line, int(found[1]), found[2].strip()))

    def lost(line: str) -> str | None:
        if not values or not any(character.isdigit() or character == "=" for character in line):
            return None
        values.append(labels.Value(builder.line, labels.DAMAGED, ""))
        return "; it may have been a station, so any sights after it are from an unnamed set-up"

    builder.follow(lines, take, lost, lambda line: line.split("="))
    found = list(labels.blocks(values))
    reader = _Reader(builder, hints, None if hints.angles else labels.evident_angle_unit(found))
    for block, following in zip(found, [*found[1:], None], strict=True):
        builder.line = block.head.line
        with builder.parsed.skipping(block.head.line):
            reader.take(block, following)
    return builder.finish()


class _Reader:
    def __init__(self, builder: SetupBuilder, hints: Hints, evident_unit: str | None) -> None:
        self._builder, self._evident_unit = builder, evident_unit
        self._units = FileUnits(builder, hints, order="ne", stated_in="label 23")
        self._values: dict[int, labels.Value] = {}
        self._scale = 1.0
        self._free_station: dict[str, Place] = {}
        self._has_shots = False

    def take(self, block: Block, following: Block | None) -> None:
        builder, (_line, label, name), self._values = self._builder, block.head, block.values
        if label == labels.STATION or (label == labels.DAMAGED and builder.has_setup):
            # First, so that a station that cannot be read leaves no sight with the one before.
            builder.open(RawSetup(builder.line))
            self._has_shots = False
        self._settings()
        place = self._place()
        if label == labels.STATION:
            place = place if place.east else self._free_station.pop(name, Place())
            builder.amend(RawSetup(builder.line, name or None, None, *place))
        self._heights()
        if label == labels.STATION and labels.MEASURED.isdisjoint(set(self._values) - {labels.CIRCLE}):
            return
        if label not in (labels.POINT, labels.REFERENCE):
            if place.east or not labels.MEASURED.isdisjoint(self._values):
                raise InputError("these values follow no point number (label 5)")
        elif label == labels.REFERENCE:
            self._reference(name, place)
        elif not labels.MEASURED.isdisjoint(self._values):
            if labels.CIRCLE in self._values and self._has_shots:
                builder.assume(
                    "the circle is set anew (label 21), so another set-up begins", self._values[labels.CIRCLE].line
                )
                builder.occupy(builder.setup.id)
            self._has_shots = True
            self._sight(name, place)
        elif labels.DEVIATION in self._values and following and following.head[1:] == (labels.STATION, name):
            # The result of a free station is no given point.
            self._free_station[name] = place
        else:
            if place.east is None:
                raise InputError(f"{cite(name)} has neither a measurement nor both coordinates")
            self._require_no_offset(name)
            builder.store(name, place, self._text(labels.CODE))

    def _settings(self) -> None:
        builder, units = self._builder, self._units
        if (code := self._text(labels.UNITS)) is not None:
            stated = code if len(code) == 4 else "????"
            units.lengths, units.angles = _LENGTH_UNITS.get(stated[2], "?"), _ANGLE_UNITS.get(stated[3], "?")
        if units.angles is None and self._evident_unit and not labels.ANGLES.isdisjoint(self._values):
            units.angles = self._evident_unit
            builder.assume(
                f"no label 23 states the angle unit; by their values the angles are in {units.angles}; "
                "if not, pass --assume angles=gon, deg, dms or mil"
            )
        if self._text(labels.SCALE):
            builder.mention_scale(scale := self._value(labels.SCALE, _scale, "the scale factor"))
            self._scale = float(scale or 0)
        for label, value in self._values.items():
            if label in _APPLIED and self._is_set(label):
                builder.assume(f"{_APPLIED[label]} (label {label}) is taken as applied to the distances", value.line)
            elif not (label in _READ or label in _INERT or label in _APPLIED or label in _OFFSETS):
                builder.assume(f"label {label} is not known, and is left out", value.line)

    def _heights(self) -> None:
        if labels.INSTRUMENT_HEIGHT in self._values:
            self._builder.set_instrument_height(self._height(labels.INSTRUMENT_HEIGHT, POLE, "the instrument height"))
        if labels.TARGET_HEIGHT in self._values:
            self._builder.set_target_height(self._height(labels.TARGET_HEIGHT, POLE, "the target height"))

    def _reference(self, name: str, place: Place) -> None:
        """The first reference object orients the set-up. Any that follow it at once are further sights."""
        builder = self._builder
        if name and place.east:
            builder.store(name, place)
        circle = self._value(labels.CIRCLE, self._units.angle, "the reference angle")
        further = builder.backsight is not None and not self._has_shots
        if circle and not further:
            builder.orient(Backsight(builder.line, name, circle))
            self._has_shots = False
        elif labels.CIRCLE in self._values and not circle:
            # Without its coordinates, the set-up cannot pass for oriented.
            builder.occupy(builder.setup.id)
        if (circle and further) or any(self._is_set(label) for label in labels.MEASURED - {labels.CIRCLE}):
            self._sight(name, Place())

    def _sight(self, name: str, place: Place) -> None:
        self._require_no_offset(name)
        units, given = self._units, self._values
        first = next((at for at in (labels.DIRECTION_I, labels.DIRECTION, labels.CIRCLE) if at in given), 0)
        direction = self._value(first, units.angle, "the direction")
        second = self._value(labels.DIRECTION_II, units.angle, "the direction in face II")
        zenith = self._value(labels.ZENITH_I if labels.ZENITH_I in given else labels.ZENITH, self._zenith, "the zenith")
        zenith_ii = self._value(labels.ZENITH_II, self._zenith, "the zenith in face II")
        pointings = [(direction, zenith)] if direction else []
        if second:
            if direction and apart(in_gon(direction), in_gon(second)) < 100:
                second = turned(second, 200)
            # Only a zenith angle past half a circle would tell the engine that this is face II.
            pointings.append((second if zenith_ii and in_gon(zenith_ii) > 200 else turned(second, 200), zenith_ii))
        if not pointings:
            raise InputError(f"the sight of {cite(name)} has no direction")
        slope = self._value(labels.SLOPE, units.distance, "the slope distance")
        horizontal = None if slope and pointings[0][1] else self._horizontal()
        shot = RawShot(
            self._builder.line, name, *pointings[0], slope, horizontal, None, *place, self._text(labels.CODE)
        )
        self._builder.sight(shot)
        # The distance was recorded once, and must not confirm itself.
        for pointing in pointings[1:]:
            self._builder.sight(RawShot(shot.line, name, *pointing))

    def _horizontal(self) -> str | None:
        length = self._value(labels.HORIZONTAL, self._units.distance, "the horizontal distance")
        if length and not self._scale:
            self._builder.skip("the horizontal distance is left out, as its scale factor (label 43) is not known")
            return None
        if length and labels.RISE in self._values and labels.ZENITH not in self._values:
            self._builder.assume("sights with a horizontal distance and no zenith angle give no height")
        if length and self._scale != 1:
            self._builder.assume("horizontal distances are taken to include the scale factor, and are divided by it")
            return f"{float(length) / self._scale:.4f}"
        return length

    def _require_no_offset(self, name: str) -> None:
        for label, what in _OFFSETS.items():
            if self._is_set(label):
                raise InputError(
                    f"{cite(name)} has {what} (label {label}), and the file does not say whether its values include "
                    "it; enter the shot by hand, with away= or side="
                )

    def _place(self) -> Place:
        east = self._value(labels.EAST, self._units.metres, "east")
        north = self._value(labels.NORTH, self._units.metres, "north")
        return Place(east, north, self._height(labels.HEIGHT, HEIGHT, "the height")) if east and north else Place()

    def _height(self, label: int, form: Value, what: str) -> str | None:
        def storable(text: str, what: str) -> str | None:
            require_storable(metres := self._units.metres(text, what), form, what)
            return metres

        return self._value(label, storable, what)

    def _zenith(self, text: str, what: str) -> str | None:
        if text.startswith("-") and text.strip("-"):
            raise InputError(f"{what} is negative")
        return self._units.angle(text, what)

    def _value(self, label: int, convert: Callable[[str, str], str | None], what: str) -> str | None:
        """A value in stored form. One that cannot be read is reported, and costs nothing else."""
        if value := self._values.get(label):
            with self._builder.parsed.skipping(value.line):
                try:
                    return convert(value.text, what)
                except LineError as error:
                    raise LineError(error.cause, value.line) from None
        return None

    def _text(self, label: int) -> str | None:
        return self._values[label].text if label in self._values else None

    def _is_set(self, label: int) -> bool:
        return bool((self._text(label) or "").strip("+-0."))


def _scale(text: str, what: str) -> str:
    if not 0.9 < (number(text, what) or 0) < 1.1:
        raise InputError(f"{what} is {cite(text)}, which is not near 1")
    return text
