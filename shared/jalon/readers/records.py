"""What an instrument file or a point list holds, whatever its format. Every reader returns a `ParsedFile`.

Values are text in the log's stored form, so that the digits observed are kept: lengths in metres
(`30.485`), angles with their unit (`34.9694gon`, `31.4725deg`, `31-28-21.0dms`). None is "not recorded".
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from jalon.errors import InputError, cite
from jalon.geometry.plane import Position
from jalon.readers.line_error import LineError as LineError

if TYPE_CHECKING:
    from jalon.book.records import Statement

# How the names begin that Jalon gives to stations that a file does not name.
UNNAMED = "setup-"
UNCHECKED, FAILED = 5, 6


class Place(NamedTuple):
    """The coordinates of a record."""

    east: str | None = None
    north: str | None = None
    height: str | None = None


class RawSetup(NamedTuple):
    """A set-up, from which the sights that follow were taken. `id` is None if the file does not name the station.

    With an `orientation`, bearing = direction + orientation.
    """

    line: int
    id: str | None = None
    instrument_height: str | None = None
    east: str | None = None
    north: str | None = None
    height: str | None = None
    orientation: str | None = None


class RawShot(NamedTuple):
    """One pointing, face II unreduced. The coordinates are the instrument's own result.

    `side` (right is positive) and `away` move the point horizontally from the prism. An `implied` shot is the
    circle's setting on a backsight, which the file has no sight for.
    """

    line: int
    id: str
    direction: str
    zenith: str | None = None
    slope: str | None = None
    horizontal: str | None = None
    target_height: str | None = None
    east: str | None = None
    north: str | None = None
    height: str | None = None
    code: str | None = None
    side: str | None = None
    away: str | None = None
    implied: bool = False


class RawPoint(NamedTuple):
    """A point with coordinates alone.

    `grade` (class 1, 2, 3, 5 or 6), `sigma` (metres) and `height_unchecked` are what the file states.
    `sigma_measured` marks a receiver's own figure, which `--class` does not override. Nor does it apply to a point
    with a `role`: a `design` is still to be set out, and a `vertex` only shapes a boundary.
    """

    line: int
    id: str
    east: str
    north: str
    height: str | None = None
    code: str | None = None
    grade: int | None = None
    kind: str | None = None
    mark: str | None = None
    sigma: float | None = None
    height_unchecked: bool = False
    sigma_measured: bool = False
    role: Literal["design", "vertex"] | None = None


class RawPosition(NamedTuple):
    """A GNSS position in degrees and metres, which becomes a `gnss` entry once the job's grid is known.

    `h` is the ground point's ellipsoidal height. Without it, a `rough_height` of any kind serves to convert the
    position. `sigma` is the receiver's accuracy in plan. `since` is when its fix began, as far as the file shows.
    """

    line: int
    id: str
    latitude: float
    longitude: float
    h: float | None
    rough_height: float | None = None
    pole: float | None = None
    epochs: int | None = None
    spread: float | None = None
    sigma: float | None = None
    time: datetime | None = None
    since: datetime | None = None
    code: str | None = None


class RawBoundary(NamedTuple):
    """A `parcel` or an `outline`, whose corners are among the file's points."""

    line: int
    statement: "Statement"

    @property
    def rings(self) -> list[list[str]]:
        """The ids of the corners: the outer ring, then each hole."""
        fields = self.statement.fields
        return [[corner[0] for corner in ring] for ring in (fields["corners"], *fields.get("holes", ()))]

    @property
    def points(self) -> set[str]:
        return {point for ring in self.rings for point in ring}


class Remark(NamedTuple):
    """A notice about one line of a file."""

    line: int
    text: str


RawRecord: TypeAlias = RawSetup | RawShot | RawPoint


@dataclass(slots=True)
class ParsedFile:
    """Records in the file's order, every line left out with its reason, and whatever the reader had to assume.

    `crs` is the grid that the file says its coordinates are in, like `EPSG:2056`.
    """

    records: list[RawRecord] = field(default_factory=list)
    skipped: list[Remark] = field(default_factory=list)
    assumptions: list[Remark] = field(default_factory=list)
    crs: str | None = None
    boundaries: list[RawBoundary] = field(default_factory=list)
    # The numbers of the parcels that a limited import leaves out.
    left_out: list[str] = field(default_factory=list)
    positions: list[RawPosition] = field(default_factory=list)

    def skip(self, line: int, reason: str) -> None:
        self.skipped.append(Remark(line, reason))

    @contextmanager
    def skipping(self, line: int) -> Iterator[None]:
        """Skips the line if reading it raises InputError. A LineError still refuses the file."""
        try:
            yield
        except LineError:
            raise
        except InputError as error:
            self.skip(line, error.cause)

    def note(self, line: int, text: str) -> None:
        self.assumptions.append(Remark(line, text))

    def remarks(self) -> list[Remark]:
        """The assumptions and the skipped lines together, as the user is told them."""
        return [*self.assumptions, *(Remark(line, f"skipped: {reason}") for line, reason in self.skipped)]

    def mark_not_accepted(self, at: int, point: RawPoint, *, failed: bool) -> None:
        """Takes over what Jalon's own export says of a point in a remark."""
        self.records[at] = point._replace(grade=FAILED if failed else UNCHECKED)
        self.note(point.line, f"{cite(point.id)} is not accepted in the file")


def position_of(record: RawRecord | Place | None) -> Position | None:
    """A record's east and north as numbers, if it has them."""
    return Position(float(record.east), float(record.north)) if record and record.east and record.north else None


def made_up_name(content: object) -> str:
    """A name for an unnamed station, which is the same wherever `content` is."""
    return UNNAMED + hashlib.sha256(ascii(content).encode()).hexdigest()[:8]
