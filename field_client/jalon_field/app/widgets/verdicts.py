"""A point's class and status as the screens show them. While the results lag there is none."""

from jalon.presentation.status import Tone, point_status
from jalon.presentation.text.results import class_text
from jalon.translation import _
from jalon_field.session.job_session import JobSession


def verdict(session: JobSession, name: str) -> tuple[str, str, Tone]:
    """The class, the status with its sign, and its tone."""
    if not session.current:
        return "…", _("Computing…"), "quiet"
    status = point_status(point := session.points.get(name))
    return class_text(point.grade) if point else "–", status.text, status.tone
