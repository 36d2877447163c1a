"""What a list says of a point besides its place: class, acceptance and kind."""

import re
from collections.abc import Iterable

from jalon.errors import cite
from jalon.readers.point_lists.headings import folded, heading
from jalon.readers.records import FAILED, UNCHECKED
from jalon.readers.text import vocabulary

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


def point_class(grade: str, verdicts: Iterable[tuple[str, str]]) -> tuple[int | None, str | None]:
    """Classes a row by its class cell, and by each cell on its acceptance with the meaning of its heading.

    Returns the class, or None if the list states none, and any doubt that the user should hear of.
    Being accepted or reliable raises no class: a detail point is accepted unchecked.
    """
    stated = _GRADE.fullmatch(grade)
    if stated and stated[1] == "6":
        return FAILED, "is of class 6 (out of tolerance) in the file"
    answers = {_is_accepted(meaning, cell): cell for meaning, cell in verdicts if cell}
    if False in answers:
        return UNCHECKED, "is not accepted, or not reliable, in the file"
    if not stated or stated[1] not in "123" or (stated[2] or "").strip("0"):
        return UNCHECKED if grade else None, None
    if None in answers:
        return UNCHECKED, f"has the acceptance {cite(answers[None])}, which is not a yes"
    return int(stated[1]), None


def is_yes(cell: str) -> bool:
    return _ANSWERS.get(folded(cell[:20])) == "yes"


def _is_accepted(meaning: str, cell: str) -> bool | None:
    answer = _ANSWERS.get(folded(cell[:20]))
    if answer is None:
        return False if heading(cell).meaning == "rejected" else None
    return (answer == "yes") != (meaning == "rejected" or (meaning == "accepted_if_zero" and cell in ("0", "1")))


def kind_of(cell: str) -> str | None:
    return _KINDS.get(_POINT.sub("", folded(cell[:40])))
