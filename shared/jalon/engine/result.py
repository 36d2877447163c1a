"""The engine's results, in metres and radians. Those that a subject defines for itself are imported from here too."""

import math
from collections.abc import Mapping
from dataclasses import field
from enum import IntEnum
from typing import Any, NamedTuple

from jalon.book.entries import Kind, Ref, Shot
from jalon.book.mark_kinds import known_mark
from jalon.book.settings import Settings
from jalon.engine.findings.kinds import FindingKind, Traits, traits
from jalon.engine.marks.results import CheckReason as CheckReason
from jalon.engine.marks.results import CheckResult as CheckResult
from jalon.engine.marks.results import Design as Design
from jalon.engine.observations.fits import FitResult as FitResult
from jalon.engine.parcels.results import MutationPart as MutationPart
from jalon.engine.parcels.results import MutationResult as MutationResult
from jalon.engine.parcels.results import OutlineResult as OutlineResult
from jalon.engine.parcels.results import ParcelResult as ParcelResult
from jalon.engine.parcels.results import Rings as Rings
from jalon.engine.parcels.results import Waiting as Waiting
from jalon.engine.proof.mistakes import Exposure as Exposure
from jalon.frozen import frozen
from jalon.geometry.ellipse import Ellipse
from jalon.geometry.plane import Position
from jalon.geometry.traverse import Closure, Route

# The longest tape that a plan asks for, in metres, unless the user chooses one of the usual others.
DEFAULT_MAX_LENGTH = 30.0
TAPE_LENGTHS = (20, 30, 50, 100)


class PointClass(IntEnum):
    """Bachmann's classes. A point's `grade` is a plain number: one of these, or between 4 and 5 for weak tapes."""

    GIVEN = 1
    ADJUSTED = 2
    AGREED = 3
    TAPED = 4
    UNCHECKED = 5
    FAILED = 6


@frozen
class PointResult:
    """A point with its class.

    `grade` is the point's class. `withheld` holds the kinds of finding that keep it from being accepted.
    Given control, a constructed point that is not set out and one in class 6 have no `exposure`.
    A height is checked if it is given, or was found twice independently.
    A `background` point is the cadastre's and no part of the job's work, whether it is accepted or not.
    """

    east: float
    north: float
    height: float | None
    grade: float
    accepted: bool
    ellipse: Ellipse | None
    kind: Kind
    methods: tuple[str, ...]
    withheld: tuple[str, ...] = ()
    mark: str | None = None
    code: str | None = None
    entries: tuple[Ref, ...] = field(default=(), compare=False)
    exposure: Exposure | None = None
    height_checked: bool = False
    is_station: bool = False
    mark_missing: bool = False
    background: bool = False

    @property
    def unmarked(self) -> bool:
        """Whether no mark stands here. A `vertex` is a bend for which the cadastre has no boundary point."""
        return known_mark(self.mark) == "unmarked" or (self.code == "vertex" and not self.mark)

    @property
    def proven(self) -> bool:
        """Whether it is accepted and no mistake could be hiding in it. Detail is accepted without that proof."""
        return self.accepted and not (self.exposure and self.exposure.unproven)


@frozen
class LineResult:
    """A line of operation with Sporrer's check. What lacks an end point or a taped length is None.

    `reduced` is the taped length on the grid. `blind` names a coordinate whose error the check would hardly see.
    """

    start: str
    end: str
    taped: float | None
    computed: float | None = None
    phi: float | None = None
    psi: float | None = None
    f: float | None = None
    v: float | None = None
    ok: bool | None = None
    reduced: float | None = None
    blind: str | None = None
    entries: tuple[Ref, ...] = field(default=(), compare=False)


@frozen
class TapeResult:
    """A tape and its check. `reduced` is on the grid; it, `computed` and `ok` are None while an end is unknown."""

    start: str
    end: str
    measured: float
    reduced: float | None
    computed: float | None
    limit: float
    ok: bool | None
    blamed: bool = False
    entries: tuple[Ref, ...] = field(default=(), compare=False)

    @property
    def misfit(self) -> float | None:
        """Measured less computed, on the grid."""
        return None if self.reduced is None or self.computed is None else self.reduced - self.computed


class Working(NamedTuple):
    """The figures that a traverse was closed with. `backsights` oriented its ends, by station."""

    route: Route
    closure: Closure
    backsights: Mapping[str, tuple[str, ...]]


@frozen
class TraverseResult:
    """A traverse with its misclosures, which are known minus computed. `ok` is None while it is open.

    `carried` is the part of the route that has coordinates so far.
    """

    name: str | None
    route: tuple[str, ...]
    carried: tuple[str, ...] = ()
    length: float | None = None
    angular_misclosure: float | None = None
    angular_limit: float | None = None
    east_misclosure: float | None = None
    north_misclosure: float | None = None
    linear_limit: float | None = None
    ok: bool | None = None
    entries: tuple[Ref, ...] = field(default=(), compare=False)
    working: Working | None = field(default=None, compare=False, repr=False)


class RawReading(NamedTuple):
    """A shot as it stands, with the REF to void or correct it by, and the target height that holds for it."""

    ref: Ref
    shot: Shot
    target_height: float | None


@frozen
class SightResult:
    """A sight to a known point `length` metres away. `direction`, `distance` and `height` are computed minus read.

    `limit` holds across the sight and along it. It is `used` if the orientation rests on it.
    """

    target: str
    length: float
    direction: float
    distance: float | None
    height: float | None
    limit: float
    ok: bool
    used: bool
    entries: tuple[Ref, ...] = field(default=(), compare=False)

    @property
    def metres(self) -> float:
        """How far it misses its target in the plane."""
        return math.hypot(self.direction * self.length, self.distance or 0.0)


@frozen
class SetupResult:
    """A set-up with its checks. `point` is its station's result; what follows is None or empty until it is oriented.

    `accuracy` is the σ of a free station's position. The `worst` target misses by `worst_metres` when it is left out.
    `ok` is None while the set-up has not failed, but has one backsight or a weak base.
    """

    station: str
    instrument_height: float | None
    ref: Ref = field(compare=False)
    crew: str = field(compare=False)
    readings: tuple[RawReading, ...] = field(compare=False, repr=False)
    point: PointResult | None = None
    position: Position | None = None
    height: float | None = None
    orientation: float | None = None
    orientation_sigma: float | None = None
    accuracy: float | None = None
    sights: tuple[SightResult, ...] = ()
    worst: str | None = None
    worst_metres: float | None = None
    ok: bool | None = None


class UncheckedWall(NamedTuple):
    """A wall whose misreading would fail no check, and the `corner` that it would move most."""

    start: str
    end: str
    corner: str


@frozen
class ChainResult:
    """A chain of `walls` along a `route` that includes its ends. `ok` is None while an end has no coordinates.

    `computed` is the distance between the ends, and `misclosure` is that less the distance which the walls give.
    """

    route: tuple[str, ...]
    walls: tuple[float, ...]
    limit: float
    computed: float | None = None
    misclosure: float | None = None
    ok: bool | None = None
    entries: tuple[Ref, ...] = field(default=(), compare=False)
    unchecked: tuple[UncheckedWall, ...] = ()


@frozen
class Finding:
    """A failed or missing check, or other matter to look at, as data. `cause` tells the wordings of one kind apart."""

    kind: FindingKind
    points: tuple[str, ...] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    cause: str = ""
    entries: tuple[Ref, ...] = field(default=(), compare=False)

    @property
    def traits(self) -> Traits:
        return traits(self.kind)


class FindingNews(NamedTuple):
    """The findings that came and went, keyed by their content.

    `new` has the most urgent first. If `afresh`, all earlier ones are gone.
    """

    new: dict[str, Finding]
    gone: set[str]
    afresh: bool


@frozen
class Result:
    """All that the engine computed for a job, in listing order."""

    settings: Settings
    points: Mapping[str, PointResult]
    undetermined: tuple[str, ...]
    lines: tuple[LineResult, ...]
    tapes: tuple[TapeResult, ...]
    traverses: tuple[TraverseResult, ...]
    findings: tuple[Finding, ...]
    parcels: Mapping[str, ParcelResult] = field(default_factory=dict)
    setups: tuple[SetupResult, ...] = ()
    checks: tuple[CheckResult, ...] = ()
    outlines: Mapping[str, OutlineResult] = field(default_factory=dict)
    chains: tuple[ChainResult, ...] = ()
    mutations: Mapping[str, MutationResult] = field(default_factory=dict)
    # The points that were constructed for a mutation, pending or withdrawn, and are not given.
    design_points: tuple[str, ...] = ()
    fits: Mapping[str, FitResult] = field(default_factory=dict)

    @property
    def accepted(self) -> int:
        """How many points are accepted, without the background."""
        return sum(point.accepted and not point.background for point in self.points.values())

    @property
    def background(self) -> int:
        """How many points are background."""
        return sum(point.background for point in self.points.values())

    @property
    def left(self) -> int:
        """How many points are not accepted, with or without coordinates. The background does not count."""
        return len(self.points) + len(self.undetermined) - self.background - self.accepted

    @property
    def unread(self) -> bool:
        """Whether the job holds an event that this version cannot read."""
        return any(finding.kind == "unread-event" for finding in self.findings)

    @property
    def complete(self) -> bool:
        """Whether no point is left, every mutation is finished, and every event was understood."""
        return not self.left and not self.unread and all(mutation.finished for mutation in self.mutations.values())
