"""Lets the coordinate geometry look up the open job's points."""

from jalon.engine.result import Result
from jalon.errors import InputError
from jalon.jobs.cogo.context import Desk as GeometryDesk
from jalon.translation import _
from jalon_field.session.job_session import Desk


def geometry_desk(desk: Desk) -> GeometryDesk:
    """It shares the live points, so use it at once. Raises InputError while they lag."""
    if not desk.current:
        raise InputError(_("The points are not up to date yet. Try again in a moment."))
    return GeometryDesk(Result(desk.settings, desk.points, tuple(desk.undetermined), (), (), (), tuple(desk.findings)))
