"""What an instrument holds between records: where it stands, how it is oriented, and the target height."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from jalon.book.records import Statement
from jalon.book.values import LABEL, POLE
from jalon.book.verbs import to_entry
from jalon.errors import InputError
from jalon.readers.records import LineError, ParsedFile, RawPoint, RawRecord, RawSetup, RawShot, Remark
from jalon.readers.statements import statement_of


class Place(NamedTuple):
    east: str | None = None
    north: str | None = None
    height: str | None = None


class Logbook:
    """Builds a `ParsedFile`. A method that raises InputError has recorded nothing.

    `line` is the line being read; a reader that does not use `follow` sets it. `places` holds the latest
    coordinates that the file gave for each id, and `positioned` the ids that have a `RawPoint`.
    """

    def __init__(self) -> None:
        self.reading = ParsedFile()
        self.line = 0
        self.setup = RawSetup(0)
        self.target_height: str | None = None
        self.places: dict[str, Place] = {}
        self.positioned: set[str] = set()
        self._setup_at: int | None = None
        self._sights_at: dict[str, int] = {}
        self._had_target_height = False
        self._assumed: set[str] = set()

    @property
    def sighted(self) -> bool:
        """Whether the open set-up has a sight."""
        return bool(self._sights_at)

    def follow(
        self, lines: Iterable[str], take: Callable[[str], None], lost: Callable[[str], str | None]
    ) -> ParsedFile:
        """Gives `take` each line that is not blank, with its blanks but without STX.

        A LineError refuses the file. Any other InputError skips the line: `lost` then drops whatever the line
        may have changed, and returns what to add to the reason, as the `lose_` methods do.
        """
        for self.line, raw in enumerate(lines, 1):
            line = raw.lstrip("\x02")
            if line.strip():
                try:
                    take(line)
                except LineError:
                    raise
                except InputError as error:
                    self.skip(error.cause + (lost(line) or ""))
        return self.reading

    def skip(self, reason: str) -> None:
        self.reading.skipped.append(Remark(self.line, reason))

    def assume(self, text: str) -> None:
        """Says each thing once, at its first line."""
        if text not in self._assumed:
            self._assumed.add(text)
            self.reading.assumptions.append(Remark(self.line, text))

    def open(self, setup: RawSetup) -> None:
        require_fit(setup)
        self.setup, self._setup_at = setup, len(self.reading.records)
        self._sights_at, self._had_target_height = {}, False
        self.reading.records.append(setup)
        self._remember(setup)

    def amend(self, setup: RawSetup) -> None:
        """Replaces the open set-up, also for the sights that it has already."""
        if self._setup_at is None:
            return self.open(setup._replace(line=self.line))
        require_fit(setup)
        self.setup = self.reading.records[self._setup_at] = setup
        self._remember(setup)

    def change(self, setup: RawSetup) -> None:
        """Holds from here on: if the open set-up has sights and differs, another begins."""
        if setup[1:] == self.setup[1:]:
            return
        if self.sighted:
            self.open(setup._replace(line=self.line))
        else:
            self.amend(setup)

    def set_target_height(self, metres: str | None) -> None:
        require_pole(metres, "the target height")
        self.target_height = metres

    def sight(self, sight: RawShot) -> None:
        """A sight with no target height takes the one in force; one with its own does not change that."""
        if not sight.id:
            raise InputError("the point id is missing")
        sight = sight._replace(target_height=sight.target_height or self.target_height, code=self._code(sight.code))
        require_fit(sight)
        if sight.target_height is None and self._had_target_height:
            # Within a set-up, a shot would inherit the height of the one before.
            self.open(self.setup._replace(line=self.line) if self.setup.orientation else RawSetup(self.line))
        self._had_target_height = sight.target_height is not None
        self._sights_at[sight.id] = len(self.reading.records)
        self.reading.records.append(sight)
        self._remember(sight)

    def last_sight(self, point: str) -> RawShot | None:
        """The open set-up's latest sight of the point."""
        found = self.reading.records[self._sights_at[point]] if point in self._sights_at else None
        return found if isinstance(found, RawShot) else None

    def revise(self, sight: RawShot) -> None:
        """Replaces the `last_sight` of the same id."""
        require_fit(sight)
        self.reading.records[self._sights_at[sight.id]] = sight
        self._remember(sight)

    def attach(self, point: str, place: Place) -> bool:
        """Puts the instrument's result on the point's `last_sight`. False if there is none, or it has a result."""
        sight = self.last_sight(point)
        if sight is None or sight.east is not None:
            return False
        self.revise(sight._replace(east=place.east, north=place.north, height=place.height))
        return True

    def position(self, point: str, place: Place, code: str | None = None) -> None:
        """Coordinates that no sight of this file gave."""
        if not point:
            raise InputError("the point id is missing")
        if place.east is None or place.north is None:
            raise InputError("the point lacks east or north")
        position = RawPoint(self.line, point, place.east, place.north, place.height, self._code(code))
        require_fit(position)
        self.reading.records.append(position)
        self.positioned.add(point)
        self._remember(position)

    def lose_station(self) -> str:
        """Sights after a lost station or orientation must not be computed from the one before."""
        self.open(RawSetup(self.line))
        return "; it may have been a station or its orientation, so an unnamed set-up begins here"

    def lose_target_height(self) -> str:
        self.target_height = None
        return "; the target height is unknown until the file states it again"

    def _remember(self, record: RawRecord) -> None:
        if record.id and record.east is not None:
            self.places[record.id] = Place(record.east, record.north, record.height)

    def _code(self, code: str | None) -> str | None:
        """An odd code must not cost the measurement."""
        if not (code := code and code.strip()):
            return None
        try:
            return LABEL.meaning(code)
        except InputError as error:
            self.assume(f"a code is left out, as it cannot be stored: {error.cause}")
            return None


def require_pole(metres: str | None, what: str) -> None:
    if metres is not None:
        try:
            POLE.meaning(metres)
        except InputError as error:
            raise InputError(f"{what} {error.cause}") from None


def require_fit(record: RawRecord) -> None:
    """Raises InputError unless the log can store the record, so that one odd line does not refuse its file."""
    verb, fields = statement_of(record._replace(id=record.id or "?"), None, [])
    to_entry(Statement(verb, {**fields, "setup": "?", "number": 0} if verb == "shot" else fields))
