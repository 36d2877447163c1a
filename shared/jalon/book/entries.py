"""The entry types: one class for each verb, in metres and radians.

`supersedes` names the earlier values that the writer saw. It takes no part in comparisons, so
two crews who entered the same value do not conflict.
"""

from collections.abc import Mapping
from dataclasses import field
from datetime import datetime
from typing import Any, Literal, NamedTuple, TypeAlias

from jalon.book.words import quote
from jalon.frozen import frozen

Ref: TypeAlias = str
Kind: TypeAlias = Literal["boundary", "control", "detail", "natural"]
Use: TypeAlias = Literal["check"]
KINDS: tuple[Kind, ...] = ("control", "boundary", "natural", "detail")


@frozen
class JobSettings:
    """Some of a job's settings, by their names in the entry language."""

    values: Mapping[str, Any]
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)


@frozen
class Fixed:
    id: str
    east: float
    north: float
    height: float | None = None
    grade: int = 1
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)


@frozen
class Point:
    id: str
    kind: Kind | None = None
    mark: str | None = None
    code: str | None = None
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)


@frozen
class Station:
    """The start of a set-up. `east`, `north` and `height` are where the instrument believed it stood."""

    id: str
    instrument_height: float | None = None
    orientation: float | None = None
    east: float | None = None
    north: float | None = None
    height: float | None = None


@frozen
class Shot:
    """A sight. `number` is its place in the set-up; `east`, `north` and `height` are the instrument's own result."""

    setup: Ref
    number: int
    id: str
    direction: float
    distance: float | None = None
    zenith: float | None = None
    horizontal: float | None = None
    target_height: float | None = None
    side: float = 0.0
    away: float = 0.0
    code: str | None = None
    east: float | None = None
    north: float | None = None
    height: float | None = None
    use: Use | None = None


@frozen
class Line:
    start: str
    end: str
    length: float | None = None


@frozen
class Ortho:
    line: Ref
    id: str
    abscissa: float
    offset: float
    use: Use | None = None
    code: str | None = None


@frozen
class Gnss:
    """A satellite position. The values from `latitude` on are its evidence, with angles in degrees.

    `since` is when the fix that it was measured in began. A position that has it is of a session that named itself.
    """

    id: str
    east: float
    north: float
    height: float | None = None
    session: str | None = None
    use: Use | None = None
    code: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    ellipsoidal_height: float | None = None
    pole: float | None = None
    epochs: float | None = None
    spread: float | None = None
    time: datetime | None = None
    since: datetime | None = None


class Walls(NamedTuple):
    """The points of a chain and the lengths between them. A wall after the first turns right, or left if negative."""

    route: tuple[str, ...]
    lengths: tuple[float, ...]


@frozen
class Chain:
    """Hidden corners, from walls at right angles between two known ones."""

    walls: Walls

    @property
    def ends(self) -> tuple[str, str]:
        return self.walls.route[0], self.walls.route[-1]

    @property
    def corners(self) -> tuple[str, ...]:
        return self.walls.route[1:-1]


@frozen
class Tape:
    start: str
    end: str
    length: float


@frozen
class Azimuth:
    """A grid bearing."""

    start: str
    end: str
    bearing: float


@frozen
class Distance:
    """A horizontal distance that helps to fix a point, where a tape only checks one."""

    start: str
    end: str
    length: float


# Ends the `by` of a mutation's point that lies on no legal boundary.
INSIDE = ", inside"


@frozen
class Constructed:
    """A point that was computed and not measured. `by` says how."""

    id: str
    east: float
    north: float
    height: float | None = None
    by: str | None = None
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)

    @property
    def is_of_mutation(self) -> bool:
        """Whether the design of a mutation made it."""
        return (self.by or "").startswith("mutation ")

    @property
    def is_on_old_side(self) -> bool:
        """Whether the design of a mutation put it on a legal boundary."""
        return self.is_of_mutation and not (self.by or "").endswith(INSIDE)


@frozen
class Blocked:
    """Two points between which no tape can pass."""

    start: str
    end: str


@frozen
class Missing:
    """A mark that was looked for and not found."""

    id: str


class Corner(NamedTuple):
    """A corner of a boundary. `radius` is that of the side which leaves it, positive curving right."""

    id: str
    radius: float | None = None


@frozen
class Parcel:
    """A parcel with its registered `area`. With a `mutation` it is projected, and stands beside the legal one."""

    name: str
    corners: tuple[Corner, ...]
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)
    holes: tuple[tuple[Corner, ...], ...] = ()
    area: float | None = None
    mutation: str | None = None

    @property
    def rings(self) -> tuple[tuple[Corner, ...], ...]:
        return self.corners, *self.holes

    @property
    def points(self) -> tuple[str, ...]:
        return tuple(corner.id for ring in self.rings for corner in ring)

    @property
    def subject(self) -> tuple[str, str]:
        """What a later entry must share with this one to replace it."""
        if self.mutation is None:
            return "parcel", self.name
        return "projected", f"{quote(self.name)} mutation={quote(self.mutation)}"


@frozen
class Outline:
    """A building, wall or edge. It is closed if its last corner is its first."""

    name: str
    corners: tuple[Corner, ...]
    code: str | None = None
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)

    @property
    def closed(self) -> bool:
        return self.corners[0].id == self.corners[-1].id


@frozen
class Traverse:
    name: str
    route: tuple[str, ...]
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)


@frozen
class Fit:
    """The local fit of a GNSS session onto these known `points`, or else onto all that it measured."""

    session: str
    method: Literal["shift", "helmert", "none"]
    points: tuple[str, ...] = ()
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)


@frozen
class Note:
    text: str


@frozen
class Void:
    target: Ref
    reason: str | None = None
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)


@frozen
class Correct:
    """A correction of `target`, which is always the first version of an entry."""

    target: Ref
    replacement: "Entry"
    supersedes: tuple[Ref, ...] = field(default=(), compare=False, repr=False)


@frozen
class Unread:
    """A signed event that this version cannot read."""

    reason: str


# These give something a value, which a later entry may supersede.
Definition: TypeAlias = JobSettings | Fixed | Point | Constructed | Traverse | Parcel | Outline | Fit
Observation: TypeAlias = Station | Shot | Line | Ortho | Gnss | Tape | Azimuth | Distance
Revision: TypeAlias = Void | Correct
# Each of these has a row in `verbs` and a case in the engine's indexer.
Entry: TypeAlias = Definition | Observation | Chain | Blocked | Missing | Note | Void | Correct | Unread


def stated_by(entry: Entry) -> Entry:
    """The entry itself, or the replacement in a correction."""
    return entry.replacement if isinstance(entry, Correct) else entry
