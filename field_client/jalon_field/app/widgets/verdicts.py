"""A point's class and status as the screens show them. While the results lag there is none."""

from jalon.engine.result import PointResult
from jalon.presentation.status import SIGNS, Status, Tone, point_status
from jalon.presentation.text.results import class_text
from jalon.translation import _
from jalon_field.session.job_session import JobSession


def status_so_far(session: JobSession, point: PointResult | None) -> Status:
    """A point's status, or that it only waits for its proof."""
    if point and not session.proved and point.withheld == ("unproven",) and not point.exposure:
        return Status(SIGNS["quiet"], "quiet", _("being proved"))
    return point_status(point)


def verdict(session: JobSession, name: str) -> tuple[str, str, Tone]:
    """The class, the status with its sign, and its tone."""
    if not session.current:
        return "…", _("Computing…"), "quiet"
    status = status_so_far(session, point := session.points.get(name))
    return class_text(point.grade) if point else "–", status.text, status.tone
