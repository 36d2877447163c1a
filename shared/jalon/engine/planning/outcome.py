"""What a plan holds. It holds no lengths, so that no screen can show one before it is measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

Purpose: TypeAlias = Literal["check", "decide", "single-backsight", "unchecked-session", "mirror", "turned-setup"]
Reason: TypeAlias = Literal[
    "undetermined",
    "no-tolerance",
    "unknown-grid",
    "conflict",
    "name-clash",
    "outside-grid",
    "constructed",
    "suspect-control",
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
]


class PlannedTape(NamedTuple):
    """A tape to measure, from `start` to `end`. `serves` holds the ends that cannot do without it."""

    start: str
    end: str
    serves: tuple[str, ...]
    purposes: tuple[Purpose, ...]


@dataclass(frozen=True, slots=True)
class Plan:
    """The tapes to measure, in walking order, and the points that they cannot get accepted.

    If the tapes pass, every point is accepted but the `unreachable` and the `undecided`. The latter are in class 6, and
    the tapes will show whether they belong there.
    """

    max_length: float
    tapes: tuple[PlannedTape, ...]
    undecided: tuple[str, ...]
    unreachable: Mapping[str, Reason]
