"""Plans the sights, positions and tapes that are still to be measured."""

from jalon.engine.planning.outcome import Plan, PlannedPosition, PlannedSight, PlannedTape, Purpose, Reason
from jalon.engine.planning.planner import plan

__all__ = ["Plan", "PlannedPosition", "PlannedSight", "PlannedTape", "Purpose", "Reason", "plan"]
