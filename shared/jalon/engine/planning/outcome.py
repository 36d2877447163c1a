"""What a plan holds. It holds no lengths, so that no screen can show one before it is measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

# The kinds of finding for a mistake that the proof leaves open.
Hidden: TypeAlias = Literal["single-backsight", "unchecked-session", "mirror", "turned-setup", "unproven"]
Purpose: TypeAlias = Literal["check", "decide", Hidden]
Reason: TypeAlias = Literal[
    "old-number",
    "undetermined",
    "no-tolerance",
    "unknown-grid",
    "conflict",
    "name-clash",
    "outside-grid",
    "mark-displaced",
    "mark-in-doubt",
    "constructed-differs",
    "constructed",
    "mark-unproven",
    "suspect-control",
    "fit-unchecked",
    "failed-source",
    "weak-base",
    "control-kind",
    "determinations-disagree",
    "tape-failed",
    "no-partners",
    "single-backsight",
    "unchecked-session",
    "mirror",
    "turned-setup",
    "unproven",
    "closing-sight",
    "known-position",
    "old-mark",
    "old-mark-in-doubt",
]


class PlannedTape(NamedTuple):
    """A tape to measure, from `start` to `end`. `serves` holds the ends that cannot do without it."""

    start: str
    end: str
    serves: tuple[str, ...]
    purposes: tuple[Purpose, ...]


class PlannedSight(NamedTuple):
    """A direction and a distance to measure from a crew's last set-up, before the instrument leaves it."""

    station: str
    target: str
    crew: str = ""


class PlannedPosition(NamedTuple):
    """A known point to measure in a crew's last GNSS session. The unnamed session has an empty name."""

    session: str
    point: str
    crew: str = ""


@dataclass(frozen=True, slots=True)
class Plan:
    """The tapes to measure, in walking order, and the points that they cannot get accepted.

    If the tapes fit well, every point is accepted but the `unreachable` and the `undecided`. The latter are in class
    6, and the tapes will show whether they belong there. The points that also wait for the `sights` or the `positions`
    are among the `unreachable`, as are a mutation's old marks to check, and its new points that rest on a doubtful one.
    """

    max_length: float
    tapes: tuple[PlannedTape, ...]
    undecided: tuple[str, ...]
    unreachable: Mapping[str, Reason]
    sights: tuple[PlannedSight, ...] = ()
    positions: tuple[PlannedPosition, ...] = ()
    # The points at which the search stopped early. A tape might yet prove them, or add the margin for noise.
    stopped: tuple[str, ...] = field(default=(), repr=False)
