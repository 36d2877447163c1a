"""Syncing through a file that each side reads, then rewrites with all it holds. Crews and the office both run this."""

import asyncio
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from jalon.atomic_file import atomic_write, require_free
from jalon.errors import InputError, plain_cause
from jalon.journal.errors import DamageError, FormatError, SyncError
from jalon.journal.journal import Journal, LogView
from jalon.journal.keys import Key
from jalon.journal.streams import Chain, Writer
from jalon.journal.sync.exchange import BATCH_BYTES, BATCH_EVENTS, Overlap, Run, accept, compare, next_batch
from jalon.journal.sync.sync_file_format import read_messages, read_receipt, seal_file, seal_receipt, unseal_parts
from jalon.translation import _

_RECEIPT = "receipt"


class Direction(Enum):
    BOTH = "both"
    READ = "read"
    WRITE = "write"


class FileReport(NamedTuple):
    """The outcome of a sync by file. `received` events were new, and the file holds `written`; None if not done.

    `left_out` events are of devices that are not enrolled. `revoked` names the crew that wrote the file, if it is.
    """

    received: int | None
    written: int | None = None
    left_out: int = 0
    revoked: str | None = None


async def sync_by_file(journal: Journal, key: Key, path: Path, direction: Direction) -> FileReport:
    async with journal.view() as view:
        office = view.roster.office
    if office is None:
        raise SyncError(_("this job has no office yet; ask for an invitation, then: jalon join"))
    received = revoked = None
    if direction is Direction.READ or (direction is Direction.BOTH and await asyncio.to_thread(path.exists)):
        try:
            received, revoked = await _take(journal, office, await asyncio.to_thread(_read, path))
        except FormatError as error:
            raise InputError(_("nothing was taken from this file: {cause}").format(cause=error), str(path)) from None
    else:
        # A file that was not read may hold the only copy within reach of another crew's entries.
        await asyncio.to_thread(require_free, path)
    # The stick probably goes back to whoever wrote it, and a revoked crew is to learn nothing more.
    if direction is Direction.READ or revoked:
        return FileReport(received, revoked=revoked)
    try:
        data, written, left_out = await _gather(journal, key, office)
    except FormatError as error:
        raise SyncError(_("the sync file cannot be written: {cause}").format(cause=error)) from None
    await asyncio.to_thread(_write, path, data, replace=received is not None)
    return FileReport(received, written, left_out)


def _read(path: Path) -> list[bytes]:
    try:
        return read_messages(path)
    except OSError as error:
        raise InputError(_("cannot be read: {cause}").format(cause=plain_cause(error)), str(path)) from None


def _write(path: Path, data: bytes, *, replace: bool) -> None:
    with atomic_write(path, replace=replace) as draft:
        draft.write_bytes(data)


async def _take(journal: Journal, office: Writer, messages: list[bytes]) -> tuple[int, str | None]:
    """Stores a file's events in one transaction, which any fault in the file undoes."""
    stored, receipt, author = 0, None, office
    async with journal.view(write=True) as view:
        this_file = view.file_id
        for part in unseal_parts(messages, office.file_id):
            outcome = await accept(view, part.runs)
            if outcome.refused:
                cause = next(iter(outcome.refused.values()))
                raise FormatError(_("some of its entries are refused: {cause}").format(cause=cause))
            stored, receipt, author = stored + outcome.stored, receipt or part.receipt, part.author
        # Asked last, because the file itself may have brought the enrolment.
        crew = view.roster.crew(author)
        if not crew:
            raise FormatError(_("the device that wrote it is not enrolled in this job"))
        if receipt and this_file != office.file_id:
            await _acknowledge(view, office, receipt)
        revoked = author != office and author.file_id != this_file and not view.roster.may_sync(author)
    return stored, crew if revoked else None


async def _acknowledge(view: LogView, office: Writer, receipt: bytes) -> None:
    heads = read_receipt(receipt, office)
    for overlap in await compare(view, heads):
        # A file can be old, so unlike a reply it never takes an acknowledgement back.
        if overlap.shared.length > overlap.chain.acknowledged:
            await view.transaction.acknowledge(overlap.chain, overlap.shared.length)
    # The fullest receipt is passed on, for the crews that never meet the office.
    kept = await _kept_receipt(view, office)
    if not kept or sum(h.length for h in heads) > sum(h.length for h in read_receipt(kept, office)):
        await view.transaction.set_fact(_RECEIPT, receipt)


async def _kept_receipt(view: LogView, office: Writer) -> bytes | None:
    # A damaged one would get the whole file refused, and the next one replaces it.
    with suppress(FormatError):
        if isinstance(kept := await view.transaction.fact(_RECEIPT), bytes):
            read_receipt(kept, office)
            return kept
    return None


async def _gather(journal: Journal, key: Key, office: Writer) -> tuple[bytes, int, int]:
    """The file's bytes, how many events it holds, and how many it cannot."""
    batches: list[list[Run]] = [[]]
    written = left_out = events = size = 0
    async with journal.view() as view:
        writer = Writer(key.public, view.file_id)
        if not view.roster.crew(writer):
            raise SyncError(_("this device is not enrolled in the job; ask for an invitation, then: jalon join"))
        # The office's streams go first, because they hold the enrolments that admit the others.
        for chain in sorted(view.chains, key=lambda chain: chain.stream.writer != office):
            end = int(min(chain.head.length, view.roster.admitted(chain.stream)))
            written, left_out = written + end, left_out + chain.head.length - end
            for run in await _runs(view, chain, end):
                if events >= BATCH_EVENTS or size >= BATCH_BYTES:
                    batches.append([])
                    events = size = 0
                batches[-1].append(run)
                events, size = events + len(run.bodies), size + len(run.header) + sum(map(len, run.bodies))
        at_office = writer == office
        receipt = seal_receipt(key, office.file_id, view.heads) if at_office else await _kept_receipt(view, office)
    return await asyncio.to_thread(seal_file, key, writer.file_id, office.file_id, batches, receipt), written, left_out


async def _runs(view: LogView, chain: Chain, end: int) -> list[Run]:
    """A chain's runs, checked here because the other side would refuse the whole file, perhaps a day's walk away."""
    damaged = DamageError(_("This job file is damaged. Save what is intact with: jalon recover JOB NEW"))
    runs: list[Run] = []
    at = chain.stream.start
    while at.length < end:
        if not (batch := await next_batch(view, [Overlap(chain, at, False)])):
            raise damaged
        for run in batch:
            at = run.end
            if not chain.stream.has_signed(at, run.signature):
                raise damaged
        runs += batch
    return runs
