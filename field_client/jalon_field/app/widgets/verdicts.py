"""A point's verdict as a sign, words and a mood. While the results lag there is none."""

from typing import NamedTuple

from jalon.presentation.text.results import class_text, status_text
from jalon.translation import _
from jalon_field.session.job_session import JobSession


class Verdict(NamedTuple):
    grade: str
    text: str
    mood: str


def verdict(session: JobSession, name: str) -> Verdict:
    point = session.points.get(name)
    if not session.current:
        return Verdict("…", _("Computing…"), "void")
    if point is None:
        return Verdict("–", "? " + _("no coordinates"), "doubtful")
    sign, mood = ("✓", "good") if point.accepted else ("✗", "bad") if point.grade == 6 else ("○", "doubtful")
    return Verdict(class_text(point.grade), f"{sign} {status_text(point)}", mood)
