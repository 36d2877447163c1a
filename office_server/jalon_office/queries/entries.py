"""The log as the pages list it, and one entry with its versions."""

import asyncio
from collections.abc import Collection
from typing import NamedTuple

from jalon.book.decisions import is_voided, signable
from jalon.book.entries import Correct, Ortho, Ref, Shot, Unread, Void
from jalon.book.language import format_entry
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.verbs import named_points
from jalon.errors import InputError, cite
from jalon.jobs.decisions import is_announcement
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


class Listing(NamedTuple):
    rows: list[EntryRow]
    total: int
    number: int
    pages: int
    crews: list[str]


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


async def list_entries(live: LiveJob, search: str, crew: str, approved: Ref, since: Ref, number: int) -> Listing:
    """A page of the log, newest first. `approved` and `since` name a sign-off, and keep what it approved or not."""
    history: list[Record] = live.kept("history", list)
    if not history:
        history += reversed(await live.job.history())
    wanted = await approved_entries(live.job, approved or since) if approved or since else None
    if wanted is not None and not approved:
        wanted = {record.ref for record in signable(live.ledger)} - wanted
    return await asyncio.to_thread(_listing, live.ledger, history, search, crew, wanted, number)


def _listing(
    ledger: Ledger, history: list[Record], search: str, crew: str, wanted: Collection[Ref] | None, number: int
) -> Listing:
    found = [r for r in history if crew in ("", r.crew) and (wanted is None or r.ref in wanted)]
    if words := search.casefold().split():
        unit = ledger.angle_unit()
        texts = (
            f"{r.ref} {r.file or ''} {format_entry(r.statement, unit) if r.statement else ''}".casefold() for r in found
        )
        found = [record for record, text in zip(found, texts, strict=True) if all(word in text for word in words)]
    shown, number, pages = page_of(found, PAGE, number)
    rows = [entry_row(ledger, record) for record in shown]
    return Listing(rows, len(found), number, pages, sorted({record.crew for record in history}))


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
