"""The set-up builder, through which every reader of instrument files turns its records into a `ParsedFile`."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar, TypeVarTuple

from jalon.book.values import LABEL, MAX_ID, POLE
from jalon.errors import InputError, cite
from jalon.geometry.angles import GON
from jalon.readers.instruments.orientation import (
    Backsight,
    FilePoints,
    Orientation,
    face_one,
    orientation_of,
    same_place,
)
from jalon.readers.instruments.truncation import require_whole
from jalon.readers.records import LineError, ParsedFile, Place, RawPoint, RawRecord, RawSetup, RawShot
from jalon.readers.statements import require_fit
from jalon.readers.units import in_gon, number, require_storable

_Value = TypeVar("_Value")
_Arguments = TypeVarTuple("_Arguments")
_TWO_NUMBERS = re.compile(r"[0-9.] +[-0-9.]|\.[^.]*\.|[0-9]-[0-9]")
_PARTICULARS = re.compile(r'"[^"]*"|[0-9]+')
# How many records back a sight in face II shows that the crew is measuring in both faces.
_RECENT = 200


class SetupBuilder:
    """Keeps what an instrument keeps between records: its station, its backsight and both heights.

    Heights and backsights come before or after their station, so a set-up takes them at its first sight. `setup` is
    the open one as the file states it, and `line` is the line being read. A method that raises InputError has
    recorded nothing. A format that never refers back to a sight is read faster without `indexes_sights`.

    A value that its record can do without is read through `optional`, or a `read_` method, so that an odd one costs
    only itself. In a `positional` format, only its place says what a field is.
    """

    def __init__(self, *, indexes_sights: bool = True, positional: bool = False) -> None:
        self._positional, self._odd_line = positional, 0
        self._failed_lines: set[int] = set()
        # Why the next sight may not be of its point, as `withhold` takes it.
        self.next_in_doubt: str | None = None
        self._withheld: set[str] = set()
        self.last_line = 0
        self.parsed, self.points, self._indexes_sights = ParsedFile(), FilePoints(), indexes_sights
        self.line = 0
        self.setup, self.sighted = RawSetup(0), False
        self.backsight: Backsight | None = None
        self.instrument_height: str | None = None
        self.target_height: str | None = None
        # That of the open set-up's latest sight.
        self.last_target_height: str | None = None
        self._orientation = Orientation()
        self._setup_at: int | None = None
        self._sights_at: dict[str, int] = {}
        self._assumed: set[str] = set()
        # A file has few codes, each on many sights.
        self._fit_codes: set[str | None] = {None}
        self._unended_line: int | None = None

    @property
    def has_setup(self) -> bool:
        return self._setup_at is not None

    def follow(
        self,
        lines: Sequence[str],
        take: Callable[[str], None],
        lost: Callable[[str], str | None],
        fields: Callable[[str], Sequence[str]] | None = None,
    ) -> None:
        """Gives `take` each line that is not blank, with its blanks but without STX.

        A LineError refuses the file. Any other InputError skips the line: `lost` then drops whatever the line may
        have changed, and returns what to add to the reason, as the `lose_` methods do. A format in which a number
        that was cut short looks sound passes `fields`, which splits a line.
        """
        last = next((at for at in range(len(lines), 0, -1) if lines[at - 1].strip()), 0)
        self.last_line = last
        self._unended_line = last if fields and last == len(lines) else None
        for self.line, raw in enumerate(lines[:last], 1):
            line = raw.lstrip("\x02")
            if line.strip():
                try:
                    if fields and self.line == last:
                        require_whole(lines[:last], fields, ended=not self._unended_line)
                    take(line)
                except LineError:
                    raise
                except InputError as error:
                    skipped = self.parsed.skipped
                    while self._odd_line == self.line and skipped and skipped[-1].line == self.line:
                        skipped.pop()
                    self._failed_lines.add(self.line)
                    self.skip(error.cause + (lost(line) or ""))

    def finish(self) -> ParsedFile:
        """Returns the file's records, once the reader has handed over all that it held back."""
        records, line = self.parsed.records, self._unended_line
        if line and records and isinstance(records[-1], RawShot) and records[-1].line >= line - 1:
            self.parsed.note(line, "the last line has no line end; check that the file was not cut short")
        (skipped := self.parsed.skipped).sort()
        if all(isinstance(record, RawSetup) and record.id is None for record in records):
            # The file is refused with its first reason, which must be the one that emptied it.
            causes = Counter(_PARTICULARS.sub("", text) for _line, text in skipped)
            skipped.sort(key=lambda it: (-causes[_PARTICULARS.sub("", it.text)], it.line not in self._failed_lines))
        return self.parsed

    def optional(self, read: Callable[[*_Arguments], _Value], *arguments: *_Arguments) -> _Value | None:
        """Reads a value that its record can do without. An odd one is reported, and is None."""
        try:
            return read(*arguments)
        except InputError as error:
            self._leave_out(error, arguments, "that value is left out")
            return None

    def read_instrument_height(self, read: Callable[[*_Arguments], str | None], *arguments: *_Arguments) -> str | None:
        """Reads an instrument height. An odd one is reported, and is None."""
        try:
            require_storable(height := read(*arguments), POLE, "the instrument height")
        except InputError as error:
            self._leave_out(error, arguments, "the set-up gives no heights")
            return None
        return height

    def read_target_height(self, read: Callable[[*_Arguments], str | None], *arguments: *_Arguments) -> str | None:
        """Reads a target height. An odd one is reported and is None, and the height in force is forgotten."""
        try:
            require_storable(height := read(*arguments), POLE, "the target height")
        except InputError as error:
            self._leave_out(error, arguments, self.lose_target_height().lstrip("; "))
            return None
        return height

    def read_zenith(self, read: Callable[[*_Arguments], str | None], *arguments: *_Arguments) -> str | None:
        """Reads a zenith angle. An odd one is reported and is None, unless the sight's face is lost with it."""
        try:
            return read(*arguments)
        except InputError as error:
            recent = (record for record in self.parsed.records[-_RECENT:] if isinstance(record, RawShot))
            if any(sight.zenith and in_gon(sight.zenith) > 200 for sight in recent):
                raise
            self._leave_out(error, arguments, "the sight is kept without it, and its slope distance is not used")
            return None

    def _leave_out(self, error: InputError, arguments: tuple[object, ...], cost: str) -> None:
        """Reports an odd value, or raises its error if the record's other fields may be out of their places."""
        text = arguments[0] if arguments and isinstance(arguments[0], str) else ""
        shifted = self._positional and (self._odd_line == self.line or _TWO_NUMBERS.search(text[:200]))
        if shifted or isinstance(error, LineError):
            raise error
        self._odd_line = self.line
        self.skip(f"{error.cause}; {cost}")

    def withhold(self, sight: RawShot, reason: str) -> RawShot:
        """Reports and renames a sight whose prism may not have stood on its point, so that it does not place it."""
        suffix = f"-prism{sight.line}"
        name = sight.id[: MAX_ID - len(suffix)] + suffix
        self.parsed.skip(
            sight.line, f"{reason}, so this sight does not place {cite(sight.id)}; it is kept as {cite(name)}"
        )
        self._withheld.add(sight.id)
        return sight._replace(id=name, east=None, north=None, height=None, side=None, away=None)

    def withhold_last(self, reason: str) -> None:
        """Withholds the open set-up's latest sight, if it has one."""
        records = self.parsed.records
        for at in range(len(records) - 1, -1, -1) if self.sighted else ():
            if isinstance(sight := records[at], RawShot):
                if not sight.id.endswith(f"-prism{sight.line}"):
                    records[at] = self.withhold(sight, reason)
                    self._sights_at.pop(sight.id, None)
                return

    def skip(self, reason: str) -> None:
        """Reports the current line as left out."""
        self.parsed.skip(self.line, reason)

    def assume(self, text: str, line: int | None = None) -> None:
        """Reports an assumption once, at its first line."""
        if text not in self._assumed:
            self._assumed.add(text)
            self.parsed.note(line or self.line, text)

    def mention_scale(self, text: str | None) -> None:
        """Reports a scale factor other than 1."""
        if (scale := number(text, "the scale factor")) and scale != 1:
            self.assume(f"the scale factor {scale} is not applied; Jalon reduces distances by the job's crs")

    def open(self, setup: RawSetup) -> None:
        """Begins a set-up that has no backsight yet, and no instrument height but its own."""
        self._begin(setup)
        self.backsight, self.instrument_height = None, setup.instrument_height

    def occupy(self, station: str | None, place: Place | None = None) -> None:
        """Begins a set-up at the instrument height that is in force."""
        self._begin(RawSetup(self.line, station or None, None, *(place or ())))
        self.backsight = None

    def amend(self, setup: RawSetup) -> None:
        """Replaces the open set-up, also for the sights that it has already."""
        self._restate(setup)
        self.instrument_height = setup.instrument_height

    def change(self, setup: RawSetup) -> None:
        """Replaces the open set-up from here on. If it has sights, another begins with the same backsight."""
        if self.sighted and setup[1:] != self.setup[1:]:
            self._begin(setup._replace(line=self.line))
        self.amend(setup._replace(line=self.setup.line))

    def locate_station(self, place: Place) -> None:
        """Gives the open set-up its coordinates."""
        self._restate(self.setup._replace(east=place.east, north=place.north, height=place.height))

    def orient(self, backsight: Backsight, *, earlier_sights: bool = False) -> None:
        """Takes a backsight record. It holds from here on, or also for the open set-up's `earlier_sights`."""
        point = None if backsight.point == self.setup.id else backsight.point or None
        if point:
            require_fit(RawShot(self.line, point, backsight.circle))
        if self.sighted and not earlier_sights:
            self._begin(self.setup._replace(line=self.line, orientation=None))
        self.backsight = backsight._replace(point=point)
        if self.sighted:
            self._settle(self.backsight)

    def set_instrument_height(self, metres: str | None) -> None:
        """Sets the height for the sights that follow. Another height begins another set-up."""
        require_storable(metres, POLE, "the instrument height")
        self.instrument_height = metres

    def set_target_height(self, metres: str | None) -> None:
        """Sets the height for the sights that follow and state none."""
        require_storable(metres, POLE, "the target height")
        self.target_height = metres

    def sight(self, sight: RawShot, *, orienting: bool = False) -> None:
        """Adds a sight. Unless a set-up begins with its backsight or an `orienting` one, a pointing comes first."""
        if (pole := sight.target_height or self.target_height) != sight.target_height:
            sight = sight._replace(target_height=pole)
        if sight.code not in self._fit_codes:
            sight = sight._replace(code=self._code(sight.code))
        require_sight(sight)
        if self._withheld:
            self._withheld.discard(sight.id)
        if self.next_in_doubt:
            sight, self.next_in_doubt = self.withhold(sight, self.next_in_doubt), None
        # Within a set-up, a shot without a target height would inherit that of the one before.
        parted = self.last_target_height and not pole and (self.backsight or self.setup.orientation)
        if parted or (
            self.sighted and self.setup.instrument_height != self.instrument_height and self._height_changed()
        ):
            self._begin(self.setup._replace(line=self.line))
        if self.last_target_height and not pole:
            # Only its earlier sights orient this set-up, so it has to stay whole.
            self.assume("a sight that lacks its target height is reduced to the horizontal, and gives no height")
            sight = _in_plan(sight)
        if not self.sighted:
            back = self.backsight
            # A backsight with no name is the last station, if the set-up begins by sighting one.
            turned_back = back and not back.point and sight.id in self.points.occupied and sight.id != self.setup.id
            self._settle(back._replace(point=sight.id) if back and turned_back else back)
            if back and back.point and back.point != sight.id and not orienting:
                self._add(RawShot(back.line, back.point, back.circle, target_height=self.target_height, implied=True))
        self._add(sight)

    def last_sight(self, point: str) -> RawShot | None:
        """The open set-up's latest sight of the point."""
        found = self.parsed.records[self._sights_at[point]] if point in self._sights_at else None
        return found if isinstance(found, RawShot) else None

    def attach(self, point: str, place: Place) -> bool:
        """Puts the instrument's result on the point's `last_sight`. False unless that has a distance and no result."""
        sight = self.last_sight(point)
        if sight is None or sight.east is not None or not (sight.slope or sight.horizontal):
            return False
        require_fit(sight := sight._replace(east=place.east, north=place.north, height=place.height))
        self.parsed.records[self._sights_at[point]] = sight
        self._remember(sight)
        return True

    def give(self, point: str, place: Place, code: str | None = None) -> None:
        """Adds a given point: coordinates that owe nothing to this file's sights."""
        if not point:
            raise InputError("the point id is missing")
        if place.east is None or place.north is None:
            raise InputError("the point lacks east or north")
        if point in self._withheld:
            raise InputError(f"these coordinates of {cite(point)} come from a sight that does not place it")
        require_fit(given := RawPoint(self.line, point, place.east, place.north, place.height, self._code(code)))
        self.parsed.records.append(given)
        self.points.given[point] = self.points.places[point] = place

    def store(self, point: str, place: Place, code: str | None = None) -> None:
        """Takes coordinates from a controller that stores its results among the given points.

        A result must not pass for a given point, or it would confirm the shot that gave it.
        """
        if place.east is None or place.north is None:
            raise InputError("the point lacks east or north")
        require_fit(RawSetup(self.line, point, None, *place))
        points = self.points
        if point == self.setup.id and self.sighted and self.setup.east is None:
            points.resected.add(point)
            self.locate_station(place)
        elif point not in points.measured and point not in points.occupied:
            self.give(point, place, code)
        elif not (self.attach(point, place) or same_place(place, points.places.get(point))):
            self.skip(f"coordinates stored for {cite(point)} after it was measured or occupied are not used")
        points.places[point] = place

    def lose_station(self) -> str:
        """Begins an unnamed set-up, so that sights after a damaged line are not computed from the station before."""
        self.open(RawSetup(self.line))
        return "; it may have been a station or its orientation, so an unnamed set-up begins here"

    def lose_target_height(self) -> str:
        """Forgets the target height, which a damaged line may have changed."""
        self.target_height = None
        return "; the target height is unknown until the file states it again"

    def _begin(self, setup: RawSetup) -> None:
        require_fit(setup)
        self.setup, self._setup_at, self._orientation = setup, len(self.parsed.records), Orientation()
        self.sighted, self.last_target_height, self._sights_at = False, None, {}
        self._withheld.clear()
        self.parsed.records.append(setup)
        self._remember(setup)

    def _restate(self, setup: RawSetup) -> None:
        if setup != self.setup:
            require_fit(setup)
            self._remember(setup)
        elif self._setup_at is None and self._orientation.zero is None:
            return
        if self._setup_at is None:
            setup, self._setup_at = setup._replace(line=self.line), len(self.parsed.records)
            self.parsed.records.append(setup)
        self.setup, (zero, keeps_coordinates, _notice) = setup, self._orientation
        stored = setup if keeps_coordinates else setup._replace(east=None, north=None, height=None)
        self.parsed.records[self._setup_at] = stored._replace(orientation=zero) if zero else stored

    def _settle(self, backsight: Backsight | None) -> None:
        """Stores the open set-up with its instrument height and orientation."""
        if backsight:
            self._orientation = orientation_of(self.setup, backsight, self.points)
            if self._orientation.notice:
                self.assume(self._orientation.notice, backsight.line)
        self._restate(self.setup._replace(instrument_height=self.instrument_height))
        if (station := self.setup.id) and not self.points.occupied.get(station, RawSetup(0)).east:
            kept = self._orientation.keeps_coordinates
            self.points.occupied[station] = self.setup if kept else RawSetup(self.setup.line, station)

    def _height_changed(self) -> bool:
        """Whether two spellings of the instrument height, the set-up's and the one in force, are two values."""
        old, new = self.setup.instrument_height, self.instrument_height
        return old is None or new is None or float(old) != float(new)

    def _add(self, sight: RawShot) -> None:
        self.sighted, self.last_target_height = True, sight.target_height or self.last_target_height
        self.parsed.records.append(sight)
        if self._indexes_sights:
            self._sights_at[sight.id] = len(self.parsed.records) - 1
            if sight.slope or sight.horizontal:
                self.points.measured.setdefault(sight.id, self.setup.line)
            self._remember(sight)

    def _remember(self, record: RawRecord) -> None:
        if record.id and record.east is not None:
            self.points.places[record.id] = Place(record.east, record.north, record.height)

    def _code(self, code: str | None) -> str | None:
        """The code if it can be stored. An odd one must not cost the measurement."""
        if not (code := code and code.strip()):
            return None
        try:
            self._fit_codes.add(LABEL.meaning(code))
        except InputError as error:
            self.assume(f"a code is left out, as it cannot be stored: {error.cause}")
            return None
        return code


def _in_plan(sight: RawShot) -> RawShot:
    """The sight in face I with a horizontal distance and no zenith angle, so that it gives no height."""
    if not sight.zenith:
        return sight
    level = float(sight.slope or 0) * abs(math.sin(in_gon(sight.zenith) * GON))
    horizontal = sight.horizontal or (f"{level:.5f}" if level > 0.001 else None)
    return sight._replace(direction=face_one(sight), zenith=None, horizontal=horizontal)


def require_sight(sight: RawShot) -> None:
    """Raises InputError unless `SetupBuilder.sight` would take it. For a reader that holds a sight back."""
    if not sight.id:
        raise InputError("the point id is missing")
    if sight.zenith and sight.zenith[0] == "-":
        raise InputError("the vertical angle is negative, so it is not a zenith angle")
    require_fit(sight)
