"""The stored summary and class history of each job. Reading them costs no computation."""

import json
from typing import Any, Literal, NamedTuple

from jalon_office.storage.office_store import OfficeStore

CLASSES = ("1", "2", "3", "4", "floating", "5", "6")


class Summary(NamedTuple):
    """A job's figures. `classes` counts the points under "1", "2", "3", "4", "floating", "5" and "6".

    `current` is False while the log holds entries that these figures do not know yet. `complete` is the result's.
    `adopted` says that coordinates of an adjustment have been adopted. `failed` counts the failed checks.
    The `background` points are in no other count. `unfinished` counts the mutations that are not finished.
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
    adopted: bool = False
    failed: int = 0
    background: int = 0
    unfinished: int = 0


class ClassStep(NamedTuple):
    """A point's class from this moment on, after work of these crews arrived. `grade` is None without coordinates."""

    moment: int
    crews: tuple[str, ...]
    grade: float | None
    accepted: bool


class Classified(NamedTuple):
    """One reclassification. `figures` are a Summary's, `entries` counts by crew, and `changed` counts class steps."""

    stored: bool
    position: int
    figures: dict[str, Any]
    entries: dict[str, int]
    crews: list[str]
    changed: int


class Stamp(NamedTuple):
    """The origin of a stored summary: how far in the log it goes, and which server made it when."""

    position: int
    server: str
    moment: int


def is_usable(stored: dict[str, Any]) -> bool:
    """Whether a stored summary may be shown as current. One without `failed` was made by an older engine."""
    return "disowned" not in stored and "failed" in stored


async def summaries(office_store: OfficeStore) -> dict[bytes, Summary]:
    """The summaries, by job id. A job that has not been classified yet is absent."""
    async with office_store.registry() as sql:
        rows = await sql.rows("SELECT job, position, summary FROM summaries")
    # Read second, so that figures never count as current for a log that had grown before they were read.
    positions = await office_store.positions()
    found = {}
    for job, position, text in rows:
        stored = json.loads(text)
        current = position == positions.get(job) and is_usable(stored)
        beside = {key: stored.get(key, 0) for key in ("failed", "background", "unfinished")}
        found[bytes(job)] = Summary(**stored["figures"], **beside, moment=stored["moment"], current=current)
    return found


async def class_steps(office_store: OfficeStore, job: bytes, point: str) -> list[ClassStep]:
    """The changes of a point's class, the oldest first."""
    async with office_store.registry() as sql:
        rows = await sql.rows(
            "SELECT moment, crews, grade, accepted FROM class_steps WHERE job = ? AND point = ? ORDER BY position",
            job,
            point,
        )
    return [
        ClassStep(moment, tuple(json.loads(crews)), grade, bool(accepted)) for moment, crews, grade, accepted in rows
    ]


async def stamps(office_store: OfficeStore) -> dict[bytes, Stamp]:
    """The stamp of each job's summary, other than those that must be made again."""
    async with office_store.registry() as sql:
        rows = await sql.rows("SELECT job, position, summary FROM summaries")
    read = ((bytes(job), position, json.loads(text)) for job, position, text in rows)
    return {job: Stamp(at, stored["server"], stored["moment"]) for job, at, stored in read if is_usable(stored)}


async def mark_stale(office_store: OfficeStore, job: bytes) -> None:
    """Marks a summary as not current after a computation has failed, even if the log has not grown."""
    async with office_store.registry(write=True, subject=job) as sql:
        for (text,) in await sql.rows("SELECT summary FROM summaries WHERE job = ?", job):
            marked = json.dumps(json.loads(text) | {"disowned": True})
            await sql.rows("UPDATE summaries SET summary = ? WHERE job = ?", marked, job)
