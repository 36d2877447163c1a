"""The mistakes that the proof considers, and what it finds for a point."""

import math
from typing import Literal, NamedTuple, TypeAlias, get_args

# A point is proven if no mistake could put it farther than this many tolerances from the truth.
PROVEN_WITHIN = 1.5

# Of several mistakes that could be of any size, a point's exposure names the first in this order.
MistakeKind: TypeAlias = Literal[
    "point",
    "gnss-base",
    "session-shift",
    "given-list",
    "orientation",
    "backsight",
    "given-point",
    "knock",
    "wrong-mark",
    "gnss-jump",
    "distances",
    "slope",
    "side",
    "line-forgotten",
    "offsets-mirrored",
    "line-reversed",
    "ids-exchanged",
]
RANKS = {kind: rank for rank, kind in enumerate(get_args(MistakeKind))}


class Mistake(NamedTuple):
    """One mistake that a crew may have made.

    `source` holds the set-up's station, the ends of the line or side, or the session's name. It is empty if the mistake
    concerns them all. `point` is the point that was measured or given wrongly, the first one after a knock, a jump or a
    forgotten `line`, or the other of two exchanged ids.
    """

    kind: MistakeKind
    source: tuple[str, ...] = ()
    point: str = ""


class Exposure(NamedTuple):
    """The farthest that one undetected `mistake` could put a point from the truth, noise included. It may be infinite.

    `unproven` holds the mistakes that could move it too far, the worst first: one of each kind, or of each backsight.
    """

    metres: float
    mistake: Mistake
    unproven: tuple[Mistake, ...] = ()


def unchecked(point: str) -> Exposure:
    """The exposure of a point that was measured once, and that nothing checks."""
    return Exposure(math.inf, mistake := Mistake("point", (), point), (mistake,))
