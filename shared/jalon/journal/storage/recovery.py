"""Builds a sound job file from the part of a damaged one that its signatures still vouch for."""

import asyncio
import secrets
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from jalon.errors import InputError, plain_cause
from jalon.journal.appender import last_chain_fact
from jalon.journal.events import chained
from jalon.journal.journal import Journal
from jalon.journal.storage.salvage import ChainRow, SalvagedRows, salvage
from jalon.journal.storage.sqlite_store import create_store, open_store
from jalon.journal.storage.verification import stream_name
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
    """The outcome of a rebuild: events `kept`, and gaps. `listed` is False if the list of streams was damaged."""

    kept: int
    gaps: list[Gap]
    joined: bool
    listed: bool


async def rebuild(damaged: Path, new: Path, device: bytes) -> Recovery:
    salvaged = salvage(await asyncio.to_thread(_settled_bytes, damaged))
    if not salvaged.rows:
        raise InputError("holds nothing that can be read as part of a job", str(damaged))
    kept = {n: _signed_links(row.stream, salvaged.links[n]) for n, row in salvaged.chains.items() if row.stream}
    short = [n for n in sorted({*salvaged.chains, *salvaged.links}) if not _whole(salvaged, n, kept.get(n, []))]
    facts = _facts(salvaged, kept, device)
    await create_store(new, facts)
    async with open_store(new) as store, Journal(store).view(write=True) as view:
        transaction = view.transaction
        for old, row in sorted(salvaged.chains.items()):
            if row.stream and kept[old]:
                chain = await transaction.append(await transaction.start_chain(row.stream), kept[old])
                await transaction.acknowledge(chain, max(0, min(row.acknowledged, chain.head.length)))
                # After a gap, the last set-up that was saved is not the one that the instrument stands on.
                fact = last_chain_fact(row.stream.writer.device)
                if salvaged.facts.get(fact) == old and old not in short:
                    await transaction.set_fact(fact, chain.id)
        await view.reload()
    joined, gaps = "office" in facts, []
    for old in short:
        stream, length, _head, acknowledged = salvaged.chains.get(old, ChainRow(None, 0, b"", 0))
        found, count = salvaged.links[old], len(kept.get(old, []))
        crew = view.roster.author(stream) if stream else ""
        name = stream_name(stream, crew) if stream else "a stream whose header is lost"
        foreign = stream and stream.writer.device != device and (crew or stream.writer == view.roster.office)
        known = length if length > count else None
        gaps.append(Gap(name, count, known, acknowledged, not foreign, found, stream.id if stream else None))
    # Chains are numbered from 1, and none is ever removed.
    listed = max(salvaged.chains, default=1) == len(salvaged.chains)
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
        raise InputError(f"cannot be read: {plain_cause(error)}", str(path)) from None


def _signed_links(stream: Stream, found: dict[int, Link]) -> list[Link]:
    """A stream's events up to its last good signature. Hashes are computed afresh, so a damaged one costs nothing."""
    links: list[Link] = []
    previous, signed = stream.id, 0
    while (link := found.get(len(links) + 1)) and len(links) - signed < 2 * RUN_EVENTS:
        previous = chained(previous, link.body)
        good = stream.has_signed(Head(stream.id, link.number, previous), link.signature)
        links.append(Link(link.number, previous, link.body, link.signature if good else None))
        signed = link.number if good else signed
    return links[:signed]


def _whole(salvaged: SalvagedRows, chain: int, links: list[Link]) -> bool:
    row = salvaged.chains.get(chain)
    if row is None or not links or len(salvaged.links[chain]) > len(links):
        return False
    # Either of the two may be the damaged value.
    return row.head == links[-1].hash or row.length == len(links)


def _facts(salvaged: SalvagedRows, kept: dict[int, list[Link]], device: bytes) -> dict[str, Any]:
    """The facts for the new file. They carry no signature, so those that the streams contradict are dropped."""
    facts = {name: value for name, value in salvaged.facts.items() if not name.startswith(last_chain_fact(b""))}
    writers = [row.stream.writer for n, row in sorted(salvaged.chains.items()) if row.stream and kept[n]]
    file_ids = [writer.file_id for writer in writers if writer.device == device]
    if file_ids and facts.get("book") not in file_ids:
        facts["book"] = file_ids[-1]
    facts.setdefault("book", secrets.token_bytes(16))
    if office := facts.get("office"):
        key, job = office
        if Writer(key, job) not in writers and any(w.device == key or w.file_id == job for w in writers):
            del facts["office"]
    return facts
