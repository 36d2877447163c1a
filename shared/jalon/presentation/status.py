"""A point's status as a sign, a tone and words, the same in the app, the office, the terminal and the report."""

from typing import Literal, NamedTuple, TypeAlias

from jalon.engine.result import PointClass, PointResult, TapeResult
from jalon.presentation.text.findings import WITHHELD
from jalon.presentation.text.mistakes import wording
from jalon.translation import _

# Accepted or passed; still to do; failed; and no verdict. Both applications' style sheets use these names.
Tone: TypeAlias = Literal["good", "open", "bad", "quiet"]
SIGNS: dict[Tone, str] = {"good": "✓", "open": "○", "bad": "✗", "quiet": "…"}


class Status(NamedTuple):
    """How a point stands. The sign repeats the tone, for readers who cannot tell colours apart."""

    sign: str
    tone: Tone
    words: str

    @property
    def text(self) -> str:
        return f"{self.sign} {self.words}"


def point_status(point: PointResult | None) -> Status:
    """The status of a point, or with None of one that has no coordinates."""
    if point is None:
        return Status("?", "open", _("no coordinates"))
    tone = "bad" if "mark-displaced" in point.withheld else tone_of(point.grade, point.accepted)
    if point.mark_missing and tone == "good":
        return Status("!", "open", status_text(point))
    return Status(SIGNS[tone], tone, status_text(point))


def tone_of(grade: float | None, accepted: bool) -> Tone:
    return "good" if accepted else "bad" if grade == PointClass.FAILED else "open"


def status_text(point: PointResult) -> str:
    """The words of a point's status: that it is accepted, or why it is not, and whether its mark is missing."""
    return f"{_('mark missing')}, {_acceptance_text(point)}" if point.mark_missing else _acceptance_text(point)


def _acceptance_text(point: PointResult) -> str:
    if point.accepted:
        return _("accepted")
    if point.background:
        return _("background, not accepted")
    if point.grade == PointClass.FAILED:
        return _("out of tolerance")
    if point.withheld:
        return ", ".join(_withheld_label(point, reason) for reason in point.withheld)
    if need := station_need(point):
        return _("needs a closure") if need == "traverse" else _("needs a known point")
    if point.kind == "control":
        return _("needs a check")
    return _("needs a cross tape") if point.ellipse else _("needs two tapes")


def _withheld_label(point: PointResult, reason: str) -> str:
    if reason == "unproven" and point.exposure:
        return _(wording(point.exposure.mistake.kind).label)
    return _(WITHHELD[reason].label)


def station_need(point: PointResult) -> Literal["traverse", "free-station"] | None:
    """What must be checked for an unchecked station. Tapes would leave it a weak base."""
    if not PointClass.TAPED < point.grade < PointClass.FAILED:
        return None
    if {"free station", "resection", "network"}.intersection(point.methods):
        return "free-station"
    return "traverse" if "traverse" in point.methods or (point.is_station and "polar" in point.methods) else None


def class_key(grade: float) -> str:
    """The class that a point is counted and filtered under: its digit, or `floating` between 4 and 5."""
    return "floating" if grade % 1 else f"{grade:g}"


def check_text(ok: bool | None) -> str:
    """The outcome of a tape's or a line's check."""
    return _("waiting") if ok is None else _("passes") if ok else _("FAILS")


def tape_check_text(tape: TapeResult) -> str:
    return f"{check_text(tape.ok)}, {_('tape blamed')}" if tape.blamed else check_text(tape.ok)
