"""The results for parcels, mutations and outlines, in metres."""

from collections.abc import Mapping
from dataclasses import field
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from jalon.book.entries import Corner, Ref
from jalon.frozen import frozen
from jalon.geometry.plane import Position


@frozen
class ParcelResult:
    """A parcel with its area and perimeter on the grid, holes counted. It is `accepted` if all its corners are."""

    corners: tuple[Corner, ...]
    area: float | None
    perimeter: float | None
    accepted: bool
    entries: tuple[Ref, ...] = field(default=(), compare=False)
    holes: tuple[tuple[Corner, ...], ...] = ()
    registered: float | None = None

    @property
    def rings(self) -> tuple[tuple[Corner, ...], ...]:
        return self.corners, *self.holes


# Closed lines that do not repeat their start, with arcs as short chords. An outer one comes before its holes.
Rings: TypeAlias = tuple[tuple[Position, ...], ...]
# Why a mutation waits for a point. The first four are said of new points, and the others of old marks.
Waiting: TypeAlias = Literal[
    "undetermined", "not-set", "unproven", "base-in-doubt", "unchecked", "displaced", "in-doubt", "missing"
]


class MutationPart(NamedTuple):
    """The land that goes from an old parcel to a new one, or that a parcel keeps, in whole m²."""

    source: str
    target: str
    area: int
    rings: Rings


@frozen
class MutationResult:
    """A mutation's table in whole m², and its points. `rounding` is the new sum less the old.

    It is `ok` if the new parcels cover the old ones exactly once, whatever is still `waiting` in the field.
    While a parcel is `unmeasured`, which means that it has no area, there are no parts and no rounding.
    `outside` is new land that no legal parcel holds, and `rivals` are the other mutations that take land from the
    same parcel.
    `rests_on` gives the old corners under each new point, and `old_marks` the marks that are checked for them.
    """

    name: str
    old: Mapping[str, int]
    new: Mapping[str, int]
    parts: tuple[MutationPart, ...] = ()
    rounding: int = 0
    ok: bool = False
    parcels: Mapping[str, ParcelResult] = field(default_factory=dict)
    left_over: Rings = ()
    given_twice: Rings = ()
    outside: Rings = ()
    unmeasured: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()
    new_points: tuple[str, ...] = ()
    old_marks: tuple[str, ...] = ()
    removed_points: tuple[str, ...] = ()
    rests_on: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    waiting: Mapping[str, Waiting] = field(default_factory=dict)
    entries: tuple[Ref, ...] = field(default=(), compare=False)

    @property
    def ceding(self) -> set[str]:
        """The old parcels that lose land."""
        return {part.source for part in self.parts if part.source != part.target}

    @property
    def finished(self) -> bool:
        """Whether its table closes, and it waits for no point."""
        return self.ok and not self.waiting


@frozen
class OutlineResult:
    """An outline with its length and area on the grid. A `closed` one lists its first corner once.

    `length` is None while a corner lacks coordinates, or a radius is too short. It is `accepted` if all corners are.
    """

    corners: tuple[Corner, ...]
    code: str | None
    closed: bool
    length: float | None
    area: float | None
    accepted: bool
    entries: tuple[Ref, ...] = field(default=(), compare=False)

    @property
    def sides(self) -> list[tuple[Corner, Corner]]:
        """Both ends of each side. The first has the side's radius."""
        return list(pairwise(self.corners + self.corners[: self.closed]))
