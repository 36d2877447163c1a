"""Looks for the keying slips that would explain a suspect point. Nothing here changes a job."""

from jalon.engine.slips.effort import Found
from jalon.engine.slips.search import all_slips, likely_slips
from jalon.engine.slips.slip import Case, Correction, Slip

__all__ = ["Case", "Correction", "Found", "Slip", "all_slips", "likely_slips"]
