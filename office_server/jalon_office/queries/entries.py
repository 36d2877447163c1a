"""The log as the pages list it, and one entry with its versions."""

import asyncio
import time
from collections.abc import Collection
from typing import NamedTuple

from jalon.book.decisions import is_voided, signable
from jalon.book.entries import Correct, Ortho, Ref, Shot, Unread, Void
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.selection import imports
from jalon.book.verbs import named_points
from jalon.errors import InputError, cite
from jalon.jobs.decisions import is_announcement
from jalon.jobs.move_entries import (
    Departure,
    Move,
    OtherJob,
    departure,
    find_move,
    move_in,
    restore_originals,
    returning,
    void_copies,
)
from jalon.jobs.sign_off import approved_entries
from jalon.presentation.text.decisions import decision_text
from jalon.translation import _
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.paging import page_of

PAGE = 100


class EntryRow(NamedTuple):
    """An entry in words. `fate` is empty while it is in force. `under` is the set-up or line that it belongs to."""

    ref: Ref
    text: str
    crew: str
    author: str
    time: int | None
    file: str | None
    fate: str
    under: str


class Filter(NamedTuple):
    """Which entries to list. `approved` and `since` name a sign-off, and keep what it approved or not.

    `imported` is the first entry of a crew's import.
    """

    q: str = ""
    crew: str = ""
    day: str = ""
    imported: Ref = ""
    approved: Ref = ""
    since: Ref = ""


class ImportRow(NamedTuple):
    first: EntryRow
    entries: int
    standing: int


class Listing(NamedTuple):
    rows: list[EntryRow]
    total: int
    number: int
    pages: int
    crews: list[str]
    imports: list[ImportRow]
    selectable: set[Ref]


class EntryView(NamedTuple):
    """An entry with its versions. `line` is what holds now, if it can be corrected."""

    first: EntryRow
    revisions: list[EntryRow]
    line: str | None
    stands: bool
    disputed: bool
    points: tuple[str, ...]
    decision: str


def entry_row(ledger: Ledger, record: Record, version: Ref | None = None) -> EntryRow:
    """An entry's row; with a `version`, as that correction has it."""
    unit, entry, fate, under = ledger.angle_unit(), record.entry, "", ""
    if isinstance(entry, Unread):
        text = _("(an entry that this version cannot read)")
    else:
        text = format_entry(
            ledger.statement(version) if version else record.statement or ledger.statement(record.ref), unit
        )
    if not version and not ledger.in_force(record.ref):
        target = entry.target if isinstance(entry, Void | Correct) else record.ref
        void = is_voided(ledger, record.ref) or ledger.standing(target) is None
        fate = _("(void)") if void else _("(corrected)")
    if isinstance(entry, Shot | Ortho):
        opening = ledger.standing(entry.setup if isinstance(entry, Shot) else entry.line)
        if opening and ledger.records[opening.ref].statement:
            under = format_entry(ledger.statement(opening.version), unit)
    author = record.decision.author if record.decision else ""
    return EntryRow(record.ref, text, record.crew, author, record.time, record.file, fate, under)


async def list_entries(live: LiveJob, wanted: Filter, number: int) -> Listing:
    """A page of the log, newest first."""
    ledger, found = live.ledger, await _matching(live, wanted)
    shown, number, pages = page_of(found, PAGE, number)
    crews = sorted({record.crew for record in ledger.records.values()})
    imported = [
        ImportRow(entry_row(ledger, records[0]), len(records), sum(bool(ledger.standing(r.ref)) for r in records))
        for records in sorted(imports(ledger).values(), key=lambda records: -(records[0].time or 0))
    ]
    selectable = {record.ref for record in shown if ledger.standing(record.ref) and not is_announcement(record)}
    rows = [entry_row(ledger, record) for record in shown]
    return Listing(rows, len(found), number, pages, crews, imported, selectable)


async def matching_refs(live: LiveJob, wanted: Filter) -> list[Ref]:
    return [record.ref for record in await _matching(live, wanted)]


def leaving(live: LiveJob, name: str, refs: Collection[Ref], job_id: str) -> Departure:
    return departure(live.ledger, name, refs, job_id)


def move_of(live: LiveJob, head: Ref) -> Move | None:
    return find_move(live.ledger, head)


def returning_originals(live: LiveJob, originals: set[Ref]) -> set[Ref]:
    return set(returning(live.ledger, originals))


async def come_back(live: LiveJob, author: str, originals: set[Ref], target: OtherJob) -> bool:
    return bool(await restore_originals(live.job, author, originals, target))


async def drop_copies(live: LiveJob, author: str, originals: set[Ref]) -> bool:
    return bool(await void_copies(live.job, author, originals))


async def arrive(live: LiveJob, author: str, moved: Departure) -> None:
    await move_in(live.job, author, moved)


async def _matching(live: LiveJob, wanted: Filter) -> list[Record]:
    history: list[Record] = live.kept("history", list)
    if not history:
        history += reversed(await live.job.history())
    sign_off = wanted.approved or wanted.since
    among = await approved_entries(live.job, sign_off) if sign_off else None
    if among is not None and not wanted.approved:
        among = {record.ref for record in signable(live.ledger)} - among
    return await asyncio.to_thread(_filtered, live.ledger, history, wanted, among)


def _filtered(ledger: Ledger, history: list[Record], wanted: Filter, among: Collection[Ref] | None) -> list[Record]:
    found = [r for r in history if wanted.crew in ("", r.crew) and (among is None or r.ref in among)]
    if wanted.imported:
        refs = {record.ref for record in imports(ledger).get(wanted.imported, ())}
        found = [record for record in found if record.ref in refs]
    if wanted.day:
        found = [record for record in found if _day(record.time) == wanted.day]
    if words := wanted.q.casefold().split():
        unit = ledger.angle_unit()
        texts = (
            f"{r.ref} {r.file or ''} {format_entry(r.statement, unit) if r.statement else ''}".casefold() for r in found
        )
        found = [record for record, text in zip(found, texts, strict=True) if all(word in text for word in words)]
    return found


def _day(seconds: int | None) -> str:
    try:
        return "" if seconds is None else time.strftime("%Y-%m-%d", time.localtime(seconds))
    except (OverflowError, OSError, ValueError):
        return ""


def view_entry(live: LiveJob, ref: Ref) -> EntryView:
    """An entry with its versions; for a void or a correction, the entry that it bears on."""
    ledger, record = live.ledger, live.ledger.records.get(ref.lower())
    while record and isinstance(record.entry, Void | Correct):
        record = ledger.records.get(record.entry.target)
    if record is None:
        raise InputError(_("the job has no entry {ref}").format(ref=cite(ref)))
    standing, revisions = ledger.standing(record.ref), ledger.revisions(record.ref)
    open_to_correction = record.statement and not is_announcement(record)
    return EntryView(
        entry_row(ledger, record),
        [entry_row(ledger, revision) for revision in sorted(revisions, key=lambda r: r.time or 0)],
        format_entry(ledger.statement(standing.version), ledger.angle_unit())
        if open_to_correction and standing
        else None,
        standing is not None,
        bool(standing and standing.rivals),
        named_points(standing.entry if standing else record.entry),
        decision_text(record.decision) if record.decision and record.decision.kind else "",
    )
