"""Plans the tapes that are still to be measured."""

from jalon.engine.planning.outcome import Plan, PlannedTape, Purpose, Reason
from jalon.engine.planning.planner import plan

__all__ = ["Plan", "PlannedTape", "Purpose", "Reason", "plan"]
