"""Keeps a job's stored summary and class steps in step with its engine, at the cost of the points that changed."""

import json
import time
from collections import Counter
from itertools import islice
from typing import Any, NamedTuple

from jalon.book.decisions import decisions, sign_offs
from jalon.book.ledger import Ledger
from jalon.book.records import OFFICE_CREW
from jalon.presentation.causes import shown_findings
from jalon.presentation.status import class_key
from jalon.presentation.text.results import class_text
from jalon_office.compute.live_job import LiveJob
from jalon_office.storage.office_store import OfficeStore
from jalon_office.storage.registry import Sql
from jalon_office.storage.summaries import CLASSES, Classified, is_usable

_SUMMARY = """INSERT INTO summaries VALUES (?, ?, ?)
    ON CONFLICT (job) DO UPDATE SET position = excluded.position, summary = excluded.summary"""
# The same entries give other classes only under another version of the engine.
_STEP = """INSERT INTO class_steps VALUES (?, ?, ?, ?, ?, ?, ?)
    ON CONFLICT (job, point, position) DO UPDATE SET grade = excluded.grade, accepted = excluded.accepted"""


class BehindError(Exception):
    """The stored summary knows more of the log than was counted. Read the log and count again."""


class _Standing(NamedTuple):
    grade: float | None = None
    accepted: bool = False

    @property
    def shown(self) -> tuple[str, bool]:
        return "" if self.grade is None else class_text(self.grade), self.accepted


_UNKNOWN = _Standing()


class SummaryWriter:
    """Writes a job's summary. Another server may write in between: what is stored decides, and is read again."""

    def __init__(self, office_store: OfficeStore, job: bytes, live: LiveJob) -> None:
        self._office_store, self._job, self._live = office_store, job, live
        self._standings: dict[str, _Standing] = {}
        self._classes: Counter[str] = Counter()
        self._entries: Counter[str] = Counter()
        self._resets = live.ledger.resets
        self._figures: dict[str, Any] = {}
        # Stored beside the figures, as an older server that shares the database reads no other figures than its own.
        self._beside: dict[str, int] = {}
        self._background: set[str] = set()
        # The last step of each point up to `_position`, and the points that may stand otherwise now.
        self._stepped: dict[str, _Standing] = {}
        self._position = -1
        self._unsure: set[str] = set()
        self._ahead: int | None = None

    def count(self) -> None:
        self._live.compute()
        engine, changed = self._live.engine, self._live.take_changes()
        for point in {*self._standings, *engine.points} if changed is None else changed:
            if (grade := self._standings.pop(point, _UNKNOWN).grade) is not None and point not in self._background:
                self._classes[class_key(grade)] -= 1
            self._background.discard(point)
            if now := engine.points.get(point):
                self._standings[point] = _Standing(now.grade, now.accepted)
                if now.background:
                    self._background.add(point)
                else:
                    self._classes[class_key(now.grade)] += 1
            self._unsure.add(point)
        self._count_entries(self._live.ledger)
        points, accepted = len(engine.points) - engine.background, engine.accepted
        findings = shown_findings(engine.findings(), engine.traverses())
        unread = any(finding.kind == "unread-event" for finding in findings)
        unfinished = sum(not mutation.finished for mutation in engine.mutations().values())
        failed = sum(finding.traits.failed for finding in findings)
        self._beside = {"failed": failed, "background": engine.background, "unfinished": unfinished}
        self._figures = {
            "points": points,
            "classes": {heading: self._classes[heading] for heading in CLASSES},
            "accepted": accepted,
            "undetermined": len(engine.undetermined),
            "findings": len(findings),
            "complete": accepted == points and not engine.undetermined and not unread and not unfinished,
            "sign_off": _sign_off(self._live.ledger),
            "adopted": any(not adoption.undone for adoption in decisions(self._live.ledger, "adopt")),
        }

    async def store(self, position: int, server: str) -> Classified:
        """Stores the last count, for which the log stood at `position`."""
        moment, entries = int(time.time()), dict(self._entries)
        ahead, self._ahead = self._ahead, None
        async with self._office_store.registry(write=True, subject=self._job) as sql:
            rows = await sql.rows("SELECT position, summary FROM summaries WHERE job = ?", self._job)
            at, before = (rows[0][0], json.loads(rows[0][1])) if rows else (-1, {"entries": {}})
            if at > position:
                if at != ahead:
                    self._ahead = at
                    raise BehindError
                # The log was read after this summary was stored, so the log has been put back from a backup.
                await sql.rows("DELETE FROM class_steps WHERE job = ? AND position > ?", self._job, position)
            await self._read_steps(sql, min(at, position))
            now = {point: self._standings.get(point, _UNKNOWN) for point in self._unsure}
            steps = {point: new for point, new in now.items() if _differ(new, self._stepped.get(point, _UNKNOWN))}
            # A class can change without a new entry: the office has revoked a crew, say.
            crews = sorted(c for c, count in entries.items() if count > before["entries"].get(c, 0)) or [OFFICE_CREW]
            same = (
                at == position
                and is_usable(before)
                and before["figures"] == self._figures
                and all(before.get(key, 0) == count for key, count in self._beside.items())
            )
            if stored := bool(steps) or not same:
                summary = {"figures": self._figures, "moment": moment, "entries": entries, "server": server}
                summary |= self._beside
                await sql.rows(_SUMMARY, self._job, position, json.dumps(summary))
            if steps:
                arrival = position, moment, json.dumps(crews)
                await sql.many(_STEP, [(self._job, p, *arrival, s.grade, int(s.accepted)) for p, s in steps.items()])
        self._stepped |= steps
        self._position, self._unsure = position, set()
        return Classified(stored, position, self._figures, entries, crews, len(steps))

    async def _read_steps(self, sql: Sql, position: int) -> None:
        if position < self._position:
            self._unsure.update(self._stepped)
            self._stepped, self._position = {}, -1
        if position > self._position:
            later = "SELECT point, grade, accepted FROM class_steps WHERE job = ? AND position > ? ORDER BY position"
            for point, grade, accepted in await sql.rows(later, self._job, self._position):
                self._stepped[point] = _Standing(grade, bool(accepted))
                self._unsure.add(point)
            self._position = position

    def _count_entries(self, ledger: Ledger) -> None:
        if ledger.resets != self._resets:
            self._entries, self._resets = Counter(), ledger.resets
        new = islice(reversed(ledger.records.values()), len(ledger.records) - self._entries.total())
        self._entries.update(record.crew for record in new)


def _differ(one: _Standing, other: _Standing) -> bool:
    return one != other and one.shown != other.shown


def _sign_off(ledger: Ledger) -> str:
    given = sign_offs(ledger)
    if standing := [sign_off for sign_off in given if not sign_off.changed]:
        return "reserved" if standing[-1].reservation else "signed"
    return "changed" if given else "none"
