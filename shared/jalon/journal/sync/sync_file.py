"""Syncing through a file that each side reads, then rewrites with all it holds. Crews and the office both run this."""

import asyncio
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from jalon.atomic_file import atomic_write, require_free
from jalon.errors import InputError
from jalon.journal.errors import DamageError, FormatError, SyncError
from jalon.journal.journal import Journal, LogView
from jalon.journal.keys import Key, Purpose, signed_by
from jalon.journal.streams import Chain, Writer
from jalon.journal.sync.exchange import BATCH_BYTES, BATCH_EVENTS, Run, Standing, accept, compare, next_batch
from jalon.journal.sync.sync_file_format import read_messages, read_receipt, seal_file, seal_receipt, unseal_parts
from jalon.translation import _

_RECEIPT = "receipt"


class Way(Enum):
    BOTH = "both"
    READ = "read"
    WRITE = "write"


class FileReport(NamedTuple):
    """`received` events were new, and the file now holds `written`. Each is None if that half was not done.

    `left_out` events are of devices that are not enrolled. `revoked` names the crew that wrote the file, if it is.
    """

    received: int | None
    written: int | None = None
    left_out: int = 0
    revoked: str | None = None


async def sync_by_file(journal: Journal, key: Key, path: Path, way: Way) -> FileReport:
    async with journal.pages() as pages:
        office = pages.roster.office
    if office is None:
        raise SyncError(_("this job has no office yet; ask for an invitation, then: jalon join"))
    received = revoked = None
    if way is Way.READ or (way is Way.BOTH and await asyncio.to_thread(path.exists)):
        try:
            received, revoked = await _take(journal, office, await asyncio.to_thread(_read, path))
        except FormatError as error:
            raise InputError(_("nothing was taken from this file: {cause}").format(cause=error), str(path)) from None
    else:
        # A file that was not read may hold the only copy within reach of another crew's entries.
        await asyncio.to_thread(require_free, path)
    # The stick probably goes back to whoever wrote it, and a revoked crew is to learn nothing more.
    if way is Way.READ or revoked:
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
        raise InputError(_("cannot be read: {cause}").format(cause=error.strerror), str(path)) from None


def _write(path: Path, data: bytes, *, replace: bool) -> None:
    with atomic_write(path, replace=replace) as draft:
        draft.write_bytes(data)


async def _take(journal: Journal, office: Writer, messages: list[bytes]) -> tuple[int, str | None]:
    """One transaction, which any fault in the file undoes."""
    stored, receipt, author = 0, None, office
    async with journal.pages(write=True) as pages:
        own = pages.book
        for part in unseal_parts(messages, office.book):
            outcome = await accept(pages, part.runs)
            if outcome.refused:
                cause = next(iter(outcome.refused.values()))
                raise FormatError(_("some of its entries are refused: {cause}").format(cause=cause))
            stored, receipt, author = stored + outcome.stored, receipt or part.receipt, part.author
        # Asked last, because the file itself may have brought the enrolment.
        crew = pages.roster.crew(author)
        if not crew:
            raise FormatError(_("the device that wrote it is not enrolled in this job"))
        if receipt and own != office.book:
            await _acknowledge(pages, office, receipt)
        revoked = author != office and author.book != own and not pages.roster.may_sync(author)
    return stored, crew if revoked else None


async def _acknowledge(pages: LogView, office: Writer, receipt: bytes) -> None:
    heads = read_receipt(receipt, office)
    for standing in await compare(pages, heads):
        # A file can be old, so unlike a reply it never takes an acknowledgement back.
        if standing.shared.length > standing.chain.acknowledged:
            await pages.transaction.acknowledge(standing.chain, standing.shared.length)
    # The fullest receipt is passed on, for the crews that never meet the office.
    kept = await _kept_receipt(pages, office)
    if not kept or sum(h.length for h in heads) > sum(h.length for h in read_receipt(kept, office)):
        await pages.transaction.set_fact(_RECEIPT, receipt)


async def _kept_receipt(pages: LogView, office: Writer) -> bytes | None:
    # A damaged one would get the whole file refused, and the next one replaces it.
    with suppress(FormatError):
        if isinstance(kept := await pages.transaction.fact(_RECEIPT), bytes):
            read_receipt(kept, office)
            return kept
    return None


async def _gather(journal: Journal, key: Key, office: Writer) -> tuple[bytes, int, int]:
    """The file's bytes, how many events it holds, and how many it cannot."""
    batches: list[list[Run]] = [[]]
    written = left_out = events = size = 0
    async with journal.pages() as pages:
        writer = Writer(key.public, pages.book)
        if not pages.roster.crew(writer):
            raise SyncError(_("this device is not enrolled in the job; ask for an invitation, then: jalon join"))
        # The office's streams go first, because they hold the enrolments that admit the others.
        for chain in sorted(pages.chains, key=lambda chain: chain.stream.writer != office):
            end = int(min(chain.head.length, pages.roster.admitted(chain.stream)))
            written, left_out = written + end, left_out + chain.head.length - end
            for run in await _runs(pages, chain, end):
                if events >= BATCH_EVENTS or size >= BATCH_BYTES:
                    batches.append([])
                    events = size = 0
                batches[-1].append(run)
                events, size = events + len(run.bodies), size + len(run.header) + sum(map(len, run.bodies))
        at_office = writer == office
        receipt = seal_receipt(key, office.book, pages.heads) if at_office else await _kept_receipt(pages, office)
    return await asyncio.to_thread(seal_file, key, writer.book, office.book, batches, receipt), written, left_out


async def _runs(pages: LogView, chain: Chain, end: int) -> list[Run]:
    """Checked here, because the other side would refuse the whole file, perhaps a day's walk away."""
    damaged = DamageError(_("This job file is damaged. Save what is intact with: jalon recover JOB NEW"))
    runs: list[Run] = []
    at = chain.stream.start
    while at.length < end:
        if not (batch := await next_batch(pages, [Standing(chain, at, False)])):
            raise damaged
        for run in batch:
            at = run.end
            if not signed_by(chain.stream.writer.device, run.signature, Purpose.HEAD, at.signed_bytes):
                raise damaged
        runs += batch
    return runs
