"""The words for each kind of mistake that could be hiding, and for a point's exposure to it."""

import math
from typing import NamedTuple, TypedDict

from jalon.engine.proof.mistakes import Exposure, Mistake, MistakeKind
from jalon.translation import N_, _


class Wording(NamedTuple):
    """The words for one kind of mistake: a label for lists, what commonly rules it out, and a sentence.

    `unnamed` stands in for the sentence where its source or its target has no name.
    """

    label: str
    check: str
    sentence: str
    unnamed: str = ""


# The type checker refuses a table that lacks one of these keys, and `wording` does not pass while they lack a kind.
_ByMistake = TypedDict(
    "_ByMistake",
    {
        "point": Wording,
        "gnss-base": Wording,
        "session-shift": Wording,
        "given-list": Wording,
        "orientation": Wording,
        "backsight": Wording,
        "given-point": Wording,
        "knock": Wording,
        "wrong-mark": Wording,
        "gnss-jump": Wording,
        "distances": Wording,
        "slope": Wording,
        "side": Wording,
        "line-forgotten": Wording,
        "offsets-mirrored": Wording,
        "line-reversed": Wording,
        "ids-exchanged": Wording,
    },
)

_FURTHER_TAPE = N_("Measure a further tape, or survey from a second station.")
_KNOWN_POSITION = N_("Measure a known point at the end of the session.")
_FURTHER_BACKSIGHT = N_("Sight a further known point, with its distance.")
_KNOWN_DISTANCE = N_("Measure the distance to a known point.")

_WORDINGS: _ByMistake = {
    "point": Wording(
        N_("misread?"),
        _FURTHER_TAPE,
        N_("The measurement of {target} could be wrong."),
        N_("The measurement of one point could be wrong."),
    ),
    "gnss-base": Wording(
        N_("GNSS base?"), _KNOWN_POSITION, N_("All GNSS positions could be shifted alike, by a wrong base or frame.")
    ),
    "session-shift": Wording(
        N_("session shifted?"),
        _KNOWN_POSITION,
        N_("GNSS session {source} could be shifted as a whole."),
        N_("The GNSS positions without a session could be shifted together."),
    ),
    "given-list": Wording(
        N_("list shifted?"), _FURTHER_TAPE, N_("The unchecked given points could be shifted together.")
    ),
    "orientation": Wording(
        N_("orientation?"), _FURTHER_BACKSIGHT, N_("The orientation entered on {source} could be wrong.")
    ),
    "backsight": Wording(
        N_("backsight?"), _FURTHER_BACKSIGHT, N_("The sight from {source} to backsight {target} could be wrong.")
    ),
    "given-point": Wording(
        N_("given point?"),
        _FURTHER_BACKSIGHT,
        N_("The given point {target} could be mistyped, or its mark displaced."),
    ),
    "knock": Wording(
        N_("knocked?"),
        N_("Sight the backsight again before the instrument leaves the station."),
        N_("The instrument on {source} could have been knocked before the shot to {target}."),
        N_("The instrument on {source} could have been knocked between two shots."),
    ),
    "wrong-mark": Wording(
        N_("wrong mark?"), _KNOWN_DISTANCE, N_("The instrument could have stood over another mark than {source}.")
    ),
    "gnss-jump": Wording(
        N_("GNSS jump?"),
        _KNOWN_POSITION,
        N_("The GNSS positions could have jumped just before {target}."),
        N_("The GNSS positions could have jumped during their session."),
    ),
    "distances": Wording(
        N_("prism or scale?"),
        _KNOWN_DISTANCE,
        N_("The distances from {source} could all have a wrong prism constant or scale."),
        N_("The distances of all set-ups could have a wrong prism constant or scale."),
    ),
    "slope": Wording(
        N_("slope distances?"),
        _KNOWN_DISTANCE,
        N_("Slope distances from {source} could have been entered as horizontal."),
        N_("Slope distances could have been entered as horizontal in all set-ups."),
    ),
    "side": Wording(
        N_("side misread?"), _FURTHER_TAPE, N_("The length or bearing entered for {source} could be wrong.")
    ),
    "line-forgotten": Wording(
        N_("line missing?"),
        _FURTHER_TAPE,
        N_("A line entry could be missing, so that points entered on {source} belong to another line."),
    ),
    "offsets-mirrored": Wording(
        N_("side unproven"),
        N_("Tape to a point off the line."),
        N_("Offsets from line {source} could be on the wrong side."),
    ),
    "line-reversed": Wording(
        N_("line reversed?"), N_("Tape to one end of the line."), N_("Line {source} could have been entered backwards.")
    ),
    "ids-exchanged": Wording(
        N_("ids exchanged?"),
        _FURTHER_TAPE,
        N_("Its id could have been exchanged with {target}."),
        N_("The ids of two neighbouring entries could have been exchanged."),
    ),
}


def wording(kind: MistakeKind) -> Wording:
    return _WORDINGS[kind]


def mistake_text(mistake: Mistake) -> str:
    """What could have gone wrong, as one sentence."""
    words, names = wording(mistake.kind), {"source": "–".join(mistake.source), "target": mistake.point}
    named = all(name or f"{{{field}}}" not in words.sentence for field, name in names.items())
    return _(words.sentence if named else words.unnamed or words.sentence).format_map(names)


def shift_text(exposure: Exposure) -> str:
    """The size of an exposure in metres, rounded up to the millimetre."""
    return "∞" if math.isinf(exposure.metres) else f"{math.ceil(round(exposure.metres * 1000, 6)) / 1000:.3f}"


def exposure_text(exposure: Exposure) -> str:
    """Which mistake could be hiding and how large, in sentences."""
    if math.isinf(exposure.metres):
        size = _("No check limits how far that would move this point.")
    else:
        size = _("That could put this point up to {metres} m off without failing a check.")
    return f"{mistake_text(exposure.mistake)} {size.format(metres=shift_text(exposure))}"


def exposure_label(exposure: Exposure | None) -> str:
    """The same for a cell of a table."""
    if exposure is None:
        return ""
    size = "∞" if math.isinf(exposure.metres) else f"{shift_text(exposure)} m"
    return f"{size} {_(wording(exposure.mistake.kind).label)}"


def exposure_legend() -> str:
    return _(
        "The exposure is the farthest that one mistake could put a point from the truth without failing a check, and "
        "names that mistake. A boundary or control point is accepted only if it is within 1.5 tolerances."
    )
