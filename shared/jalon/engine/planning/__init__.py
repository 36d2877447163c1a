"""Plans the tapes that are still to be measured."""

from jalon.engine.planning.outcome import DEFAULT_MAX_LENGTH, Plan, PlannedTape
from jalon.engine.planning.planner import plan

__all__ = ["DEFAULT_MAX_LENGTH", "Plan", "PlannedTape", "plan"]
