"""Plans the sights, positions and tapes that are still to be measured."""

from typing import TYPE_CHECKING

from jalon.engine.planning.outcome import Plan, PlannedPosition, PlannedSight, PlannedTape, Purpose, Reason

if TYPE_CHECKING:
    from jalon.engine.planning.planner import plan

__all__ = ["Plan", "PlannedPosition", "PlannedSight", "PlannedTape", "Purpose", "Reason", "plan"]


def __getattr__(name: str) -> object:
    """Imports `plan` when it is asked for. The planner loads numpy, which those who only show a plan can do without."""
    if name != "plan":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from jalon.engine.planning.planner import plan

    return plan
