"""The kinds of finding, and what follows from each."""

from typing import Literal, NamedTuple, TypeAlias, TypedDict, TypeVar

T = TypeVar("T")

FindingKind: TypeAlias = Literal[
    "unread-event",
    "conflict",
    "no-tolerance",
    "unknown-grid",
    "outside-grid",
    "name-clash",
    "suspect-control",
    "traverse-misclosure",
    "orientation-mismatch",
    "line-mismatch",
    "chain-misclosure",
    "determinations-disagree",
    "tape-failed",
    "turned-setup",
    "boundary-crosses",
    "weak-geometry",
    "constructed-differs",
    "control-replaced",
    "duplicate",
    "height-mismatch",
    "long-line",
    "mirror",
    "national-coordinates",
    "no-height",
    "own-station",
    "parcel-radius",
    "recorded-differs",
    "similar-id",
    "single-backsight",
    "station-coordinates",
    "steep-sight",
    "unchecked-session",
    "unproven",
    "weak-base",
    "mark-displaced",
    "faces-disagree",
    "mark-missing",
    "check-unused",
    "design-replaced",
    "mark-in-doubt",
    "mark-height",
    "wall-unchecked",
    "area-mismatch",
    "mutation-mismatch",
    "fit-failed",
    "fit-unchecked",
    "old-number",
]

# The type of a table with a row for every kind. The type checker refuses a table that lacks one of these keys, and
# `traits` does not pass while they lack a FindingKind.
ByKind = TypedDict(
    "ByKind",
    {
        "unread-event": T,
        "conflict": T,
        "no-tolerance": T,
        "unknown-grid": T,
        "outside-grid": T,
        "name-clash": T,
        "suspect-control": T,
        "traverse-misclosure": T,
        "orientation-mismatch": T,
        "line-mismatch": T,
        "chain-misclosure": T,
        "determinations-disagree": T,
        "tape-failed": T,
        "turned-setup": T,
        "boundary-crosses": T,
        "weak-geometry": T,
        "constructed-differs": T,
        "control-replaced": T,
        "duplicate": T,
        "height-mismatch": T,
        "long-line": T,
        "mirror": T,
        "national-coordinates": T,
        "no-height": T,
        "own-station": T,
        "parcel-radius": T,
        "recorded-differs": T,
        "similar-id": T,
        "single-backsight": T,
        "station-coordinates": T,
        "steep-sight": T,
        "unchecked-session": T,
        "unproven": T,
        "weak-base": T,
        "mark-displaced": T,
        "faces-disagree": T,
        "mark-missing": T,
        "check-unused": T,
        "design-replaced": T,
        "mark-in-doubt": T,
        "mark-height": T,
        "wall-unchecked": T,
        "area-mismatch": T,
        "mutation-mismatch": T,
        "fit-failed": T,
        "fit-unchecked": T,
        "old-number": T,
    },
)

# The rank of the kinds that are only advice. They come last, by name.
ADVICE = 1000


class Traits(NamedTuple):
    """What one kind of finding means for the rest of the program."""

    rank: int  # the lowest is listed first, as it needs the crew most urgently
    failed: bool = False  # a check has failed, as opposed to one that is lacking
    withholds: bool = False  # it can keep a point from being accepted, whatever the point's class
    tapes_mend: bool = False  # further tapes can lift what it withholds
    of_base: bool = False  # on a base, it explains why the points that rest on that base fail or are withheld
    of_source: bool = False  # it explains why the points of a set-up, line or traverse fail
    office_settles: bool = False  # the office can settle it without going back to the site
    rings_again: bool = False  # each further entry that causes it rings the app's alarm anew
    of_history: bool = False  # it rests on who entered what, or on a replaced value, which a text field book lacks


_TRAITS: "ByKind[Traits]" = {
    "unread-event": Traits(10, failed=True, rings_again=True),
    "conflict": Traits(20, failed=True, withholds=True, of_base=True, office_settles=True),
    "no-tolerance": Traits(30, withholds=True),
    "unknown-grid": Traits(40, withholds=True),
    "outside-grid": Traits(50, failed=True, withholds=True, of_base=True),
    "name-clash": Traits(60, failed=True, withholds=True, of_base=True, office_settles=True, of_history=True),
    "old-number": Traits(65, failed=True, office_settles=True, of_history=True),
    "suspect-control": Traits(70, failed=True, withholds=True, of_base=True),
    "fit-failed": Traits(72, failed=True, of_source=True),
    "faces-disagree": Traits(75, failed=True),
    "traverse-misclosure": Traits(80, failed=True, of_source=True),
    "orientation-mismatch": Traits(90, failed=True, of_source=True),
    "line-mismatch": Traits(100, failed=True, of_source=True),
    "chain-misclosure": Traits(105, failed=True, of_source=True),
    "determinations-disagree": Traits(110, failed=True, of_base=True, of_source=True),
    "mark-displaced": Traits(115, failed=True, withholds=True, rings_again=True),
    "mark-in-doubt": Traits(117, failed=True, withholds=True, rings_again=True),
    "tape-failed": Traits(120, failed=True, rings_again=True),
    "turned-setup": Traits(130, failed=True, withholds=True, tapes_mend=True),
    "boundary-crosses": Traits(140),
    "mutation-mismatch": Traits(145, failed=True),
    "weak-geometry": Traits(150, withholds=True, tapes_mend=True),
    "area-mismatch": Traits(ADVICE),
    "check-unused": Traits(ADVICE),
    "constructed-differs": Traits(ADVICE, failed=True, withholds=True),
    "control-replaced": Traits(ADVICE, failed=True, of_history=True),
    "design-replaced": Traits(ADVICE),
    "duplicate": Traits(ADVICE, of_history=True),
    "fit-unchecked": Traits(ADVICE, withholds=True),
    "height-mismatch": Traits(ADVICE, failed=True),
    "long-line": Traits(ADVICE),
    "mark-height": Traits(ADVICE, failed=True, rings_again=True),
    "mark-missing": Traits(ADVICE),
    "mirror": Traits(ADVICE, withholds=True, tapes_mend=True),
    "national-coordinates": Traits(ADVICE),
    "no-height": Traits(ADVICE),
    "own-station": Traits(ADVICE, failed=True),
    "parcel-radius": Traits(ADVICE),
    "recorded-differs": Traits(ADVICE),
    "similar-id": Traits(ADVICE),
    "single-backsight": Traits(ADVICE, withholds=True, tapes_mend=True),
    "station-coordinates": Traits(ADVICE),
    "steep-sight": Traits(ADVICE),
    "unchecked-session": Traits(ADVICE, withholds=True, tapes_mend=True),
    "unproven": Traits(ADVICE, withholds=True, tapes_mend=True),
    "wall-unchecked": Traits(ADVICE),
    "weak-base": Traits(ADVICE, withholds=True),
}


def traits(kind: FindingKind) -> Traits:
    return _TRAITS[kind]
