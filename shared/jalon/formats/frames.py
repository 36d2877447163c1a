"""Brings a file's coordinates into the job's grid."""

from jalon.errors import InputError
from jalon.formats.hints import Hints
from jalon.formats.recorded import Reading


def in_job_grid(reading: Reading, hints: Hints, crs: str) -> tuple[Reading, list[str]]:
    """The reading in the grid `crs`, and notices for the user."""
    if (stated := hints.crs or reading.crs) and crs not in ("local", stated):
        raise InputError(f"its coordinates are in {stated}, and the job is in {crs}")
    return reading, []
