"""What a list says of a point besides its place: class, acceptance and kind."""

import re
from typing import NamedTuple

from jalon.book.values import cite
from jalon.formats.lists.headings import folded, vocabulary

UNCHECKED = 5
_ANSWERS = vocabulary(
    yes="yes y true 1 x ok oui o vrai ja j wahr si s vero accepted accepte akzeptiert accettato reliable fiable "
    "zuverlassig zuverlaessig affidabile",
    no="no n false 0 non faux nein falsch falso",
)
_KINDS = vocabulary(
    boundary="boundary limite pl grenze grenzpunkt gp confine",
    control="control fixe fixpunkt fisso pfp pfp1 pfp2 pfp3 lfp lfp1 lfp2 lfp3",
    natural="natural naturel naturelle naturlich naturale",
    detail="detail detailpunkt dettaglio",
)
_POINT = re.compile(r"^(?:point|punto) (?:de |di )?| point$")
_GRADE = re.compile(r"([1-6])(?:[.,]([0-9]{1,20}))?")


class Standing(NamedTuple):
    """`grade` is None if the list states none. `doubt` is what the user should hear of it."""

    grade: int | None
    doubt: str | None = None


def standing(grade: str, accepted: str, reliable_if_zero: str) -> Standing:
    """From a row's cells. Being accepted or reliable raises no class: a detail point is accepted unchecked."""
    # DM01 numbers its answers from zero, with yes first.
    answers = [cell for cell in (accepted, {"0": "yes", "1": "no"}.get(reliable_if_zero, reliable_if_zero)) if cell]
    stated = _GRADE.fullmatch(grade)
    if stated and stated[1] == "6":
        return Standing(UNCHECKED, "is of class 6 (out of tolerance) in the file")
    for answer in answers:
        meaning = _ANSWERS.get(folded(answer[:20]))
        if meaning == "no":
            return Standing(UNCHECKED, "is not accepted, or not reliable, in the file")
        if meaning is None:
            return Standing(UNCHECKED, f"has the acceptance {cite(answer)}, which is not a yes")
    if stated and stated[1] in "123" and not (stated[2] or "").strip("0"):
        return Standing(int(stated[1]))
    return Standing(UNCHECKED if grade else None)


def kind_of(cell: str) -> str | None:
    return _KINDS.get(_POINT.sub("", folded(cell[:40])))
