"""Numbers and dates, as the report prints them."""

import math
from datetime import UTC, date, datetime

from jalon.engine.result import Result
from jalon.geometry.plane import Position
from jalon.presentation.text.results import angle_text, number_text
from jalon.translation import ENGLISH, _, language


def millimetres(metres: float | None, sign: str = "") -> str:
    if metres is None:
        return ""
    return format(1000 * metres, sign + "z.1f") if math.isfinite(metres) else "∞"


def signed_angle(angle: float, unit: str, *, bare: bool = True) -> str:
    text = angle_text(angle, unit, bare=bare)
    return text if text.startswith("-") else f"+{text}"


def angle_unit(unit: str) -> str:
    """What follows the heading of a column of angles."""
    return {"gon": " [gon]", "deg": " [°]"}.get(unit, "")


def coordinates(position: Position) -> tuple[str, str]:
    return number_text(position.east), number_text(position.north)


def coordinate_headings() -> tuple[str, str]:
    return f">{_('East')} Y [m]", f">{_('North')} X [m]"


def listed_at(result: Result, point: str) -> Position | None:
    """Where the class list has a point."""
    return Position(found.east, found.north) if (found := result.points.get(point)) else None


def offset_text(here: Position, listed: Position | None) -> str:
    """How far a form's own coordinates lie from those of the class list. Empty if they are the same."""
    metres = math.dist(here, listed) if listed else 0.0
    return millimetres(metres) if metres >= 0.00005 else ""


def day_text(day: date) -> str:
    return day.isoformat() if language() == ENGLISH else f"{day.day:02}.{day.month:02}.{day.year:04}"


def day_of(time: int | None) -> date | None:
    """The day of a time, in UTC. None for a clock that was far out."""
    try:
        return None if time is None else datetime.fromtimestamp(time, UTC).date()
    except (OverflowError, ValueError, OSError):
        return None
