"""Builds a sound job file from the part of a damaged one that its signatures still vouch for."""

import asyncio
import secrets
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from jalon.errors import InputError
from jalon.journal.events import chained
from jalon.journal.journal import Journal
from jalon.journal.storage.salvage import ChainRow, Remains, salvage
from jalon.journal.storage.sqlite_store import create_store, open_store
from jalon.journal.storage.verification import stream_name, vouches
from jalon.journal.streams import RUN_EVENTS, Head, Link, Stream, Writer


class Gap(NamedTuple):
    """A stream of `length` events (None if unknown) of which only the first `kept` were saved.

    The office holds the first `acknowledged`. `found` are the rows that could be read, by number.
    `ours` unless some other replica is known to have written it.
    """

    name: str
    kept: int
    length: int | None
    acknowledged: int
    ours: bool
    found: dict[int, Link]
    start: bytes | None


class Recovery(NamedTuple):
    """`listed` is False if the list of streams was itself damaged."""

    kept: int
    gaps: list[Gap]
    joined: bool
    listed: bool


async def rebuild(damaged: Path, new: Path, device: bytes) -> Recovery:
    remains = salvage(await asyncio.to_thread(_settled_bytes, damaged))
    if not remains.rows:
        raise InputError("holds nothing that can be read as part of a job", str(damaged))
    kept = {n: _vouched(row.stream, remains.links[n]) for n, row in remains.chains.items() if row.stream}
    short = [n for n in sorted({*remains.chains, *remains.links}) if not _whole(remains, n, kept.get(n, []))]
    facts = _facts(remains, kept, device)
    await create_store(new, facts)
    async with open_store(new) as store, Journal(store).pages(write=True) as pages:
        transaction = pages.transaction
        for old, row in sorted(remains.chains.items()):
            if row.stream and kept[old]:
                chain = await transaction.append(await transaction.start_chain(row.stream), kept[old])
                await transaction.acknowledge(chain, max(0, min(row.acknowledged, chain.head.length)))
                # After a gap, the last set-up that was saved is not the one that the instrument stands on.
                appender = f"pen {row.stream.writer.device.hex()}"
                if remains.facts.get(appender) == old and old not in short:
                    await transaction.set_fact(appender, chain.id)
        await pages.reload()
    joined, gaps = "office" in facts, []
    for old in short:
        stream, length, _head, acknowledged = remains.chains.get(old, ChainRow(None, 0, b"", 0))
        found, count = remains.links[old], len(kept.get(old, []))
        crew = pages.roster.author(stream) if stream else ""
        name = stream_name(stream, crew) if stream else "a stream whose header is lost"
        foreign = stream and stream.writer.device != device and (crew or stream.writer == pages.roster.office)
        known = length if length > count else None
        gaps.append(Gap(name, count, known, acknowledged, not foreign, found, stream.id if stream else None))
    # Chains are numbered from 1, and none is ever removed.
    listed = max(remains.chains, default=1) == len(remains.chains)
    return Recovery(sum(map(len, kept.values())), gaps, joined, listed)


def _settled_bytes(path: Path) -> bytes:
    journal = path.with_name(f"{path.name}-journal")
    try:
        if not journal.exists():
            return path.read_bytes()
        # A commit broke off. SQLite undoes it, on a copy, because the original is evidence.
        with TemporaryDirectory() as folder:
            copy = Path(shutil.copyfile(path, Path(folder, "job")))
            shutil.copyfile(journal, Path(folder, "job-journal"))
            with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
                database.execute("PRAGMA user_version")
            return copy.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from None


def _vouched(stream: Stream, found: dict[int, Link]) -> list[Link]:
    """Up to the last good signature. Hashes are computed afresh, so damage to a stored one costs nothing."""
    links: list[Link] = []
    previous, signed = stream.id, 0
    while (link := found.get(len(links) + 1)) and len(links) - signed < 2 * RUN_EVENTS:
        previous = chained(previous, link.body)
        good = vouches(link.signature, stream, Head(stream.id, link.number, previous))
        links.append(Link(link.number, previous, link.body, link.signature if good else None))
        signed = link.number if good else signed
    return links[:signed]


def _whole(remains: Remains, chain: int, links: list[Link]) -> bool:
    row = remains.chains.get(chain)
    if row is None or not links or len(remains.links[chain]) > len(links):
        return False
    # Either of the two may be the damaged value.
    return row.head == links[-1].hash or row.length == len(links)


def _facts(remains: Remains, kept: dict[int, list[Link]], device: bytes) -> dict[str, Any]:
    """Facts carry no signature, so those that the streams contradict are dropped."""
    facts = {name: value for name, value in remains.facts.items() if not name.startswith("pen ")}
    writers = [row.stream.writer for n, row in sorted(remains.chains.items()) if row.stream and kept[n]]
    books = [writer.book for writer in writers if writer.device == device]
    if books and facts.get("book") not in books:
        facts["book"] = books[-1]
    facts.setdefault("book", secrets.token_bytes(16))
    if office := facts.get("office"):
        key, job = office
        if Writer(key, job) not in writers and any(w.device == key or w.book == job for w in writers):
            del facts["office"]
    return facts
