"""Lets the coordinate geometry look up the open job's points."""

from jalon.engine.result import Result
from jalon.errors import InputError
from jalon.jobs.cogo.context import CogoContext
from jalon.translation import _
from jalon_field.session.job_session import JobSession


def cogo_context(session: JobSession) -> CogoContext:
    """The job's points for coordinate geometry. They are live, so use it at once. Raises InputError while they lag."""
    if not session.current:
        raise InputError(_("The points are not up to date yet. Try again in a moment."))
    return CogoContext(
        Result(session.settings, session.points, tuple(session.undetermined), (), (), (), tuple(session.findings)),
        has_input=True,
    )
