"""What the office last worked out about each job. Reading it costs no computation."""

import json
from typing import Literal, NamedTuple

from jalon_office.archive import Archive


class Summary(NamedTuple):
    """`classes` counts the points under "1", "2", "3", "4", "floating", "5" and "6".

    `current` is False while the log holds entries that these figures do not know yet. `complete` is the result's.
    """

    points: int
    classes: dict[str, int]
    accepted: int
    undetermined: int
    findings: int
    complete: bool
    sign_off: Literal["none", "signed", "reserved", "changed"]
    moment: int
    current: bool


class ClassStep(NamedTuple):
    """A point's class from this moment on, after work of these crews arrived. `grade` is None without coordinates."""

    moment: int
    crews: tuple[str, ...]
    grade: float | None
    accepted: bool


async def summaries(archive: Archive) -> dict[bytes, Summary]:
    """By job id. A job that has not been classified yet is absent."""
    async with archive.registry() as sql:
        rows = await sql.rows("SELECT job, position, summary FROM summaries")
    # Read second, so that figures never count as current for a log that had grown before they were read.
    positions = await archive.positions()
    found = {}
    for job, position, text in rows:
        stored = json.loads(text)
        found[bytes(job)] = Summary(
            **stored["figures"], moment=stored["moment"], current=position == positions.get(job)
        )
    return found


async def class_steps(archive: Archive, job: bytes, point: str) -> list[ClassStep]:
    """The oldest first."""
    async with archive.registry() as sql:
        rows = await sql.rows(
            "SELECT moment, crews, grade, accepted FROM class_steps WHERE job = ? AND point = ? ORDER BY position",
            job,
            point,
        )
    return [
        ClassStep(moment, tuple(json.loads(crews)), grade, bool(accepted)) for moment, crews, grade, accepted in rows
    ]
