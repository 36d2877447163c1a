"""What the proof still needs from the rover's session."""

from jalon.book.entries import Gnss
from jalon.geometry.plane import Position
from jalon.presentation.text.results import listed
from jalon.translation import _
from jalon_field.session.job_session import JobSession


async def known_point_request(session: JobSession) -> str:
    """Asks for the known point that the rover's session should begin on, or for those that it should end on."""
    name, place = session.rover.session_name, session.rover.place
    if not name or not place:
        return ""
    plan, near = session.plan if session.plan_current else None, Position(place.east, place.north)
    points = [position.point for position in plan.positions if position.session == name] if plan else []
    if not points:
        try:
            due = await session.ask(lambda engine, _ledger: engine.closing_position(name, near))
        except Exception:
            # The screen says that the computation has failed.
            return ""
        if due and not due.points:
            return _("New session: begin on a known point, like {point} (its id, then F12).").format(point=due.target)
        points = [due.target] if due else []
    return _("Before this session ends, measure: {points}").format(points=listed(points)) if points else ""


def session_in_hand(session: JobSession) -> str | None:
    """The rover's session, or without one this device's latest."""
    entries = (record.entry for record in reversed(session.records) if record.mine)
    return session.rover.session_name or next((entry.session for entry in entries if isinstance(entry, Gnss)), None)
