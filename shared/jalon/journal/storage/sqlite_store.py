"""A job's log in one SQLite file."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import aiosqlite

from jalon.errors import InputError, plain_cause
from jalon.journal.errors import DamageError, FormatError, StoreError
from jalon.journal.packing import expect, expect_bytes, expect_count, expect_list, pack, unpack
from jalon.journal.storage.job_file import APPLICATION_ID, was_job_file
from jalon.journal.storage.small_database import BUSY_SECONDS, DURABLE, store_error
from jalon.journal.storage.store import StoredEvent, Transaction
from jalon.journal.streams import Chain, Head, Link, Stream, read_stream
from jalon.translation import _

SCHEMA_VERSION = 1

_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB NOT NULL)",
    """CREATE TABLE chains (
        id INTEGER PRIMARY KEY, header BLOB NOT NULL,
        length INTEGER NOT NULL, head BLOB NOT NULL, acknowledged INTEGER NOT NULL DEFAULT 0)""",
    """CREATE TABLE events (
        position INTEGER PRIMARY KEY, chain INTEGER NOT NULL REFERENCES chains, number INTEGER NOT NULL,
        hash BLOB NOT NULL, body BLOB NOT NULL, signature BLOB, UNIQUE (chain, number))""",
)
# SQLite lets a damaged or edited file hold text where bytes belong.
_EVENT = "CAST(number AS INTEGER), CAST(hash AS BLOB), CAST(body AS BLOB)"


class SqliteStore:
    def __init__(self, path: Path, connection: aiosqlite.Connection) -> None:
        self.path = path
        self._connection = connection
        self._turn = asyncio.Lock()

    @asynccontextmanager
    async def transaction(self, *, write: bool) -> AsyncIterator[Transaction]:
        async with self._turn:
            try:
                try:
                    await self._connection.execute_fetchall("BEGIN IMMEDIATE" if write else "BEGIN")
                    yield _SqliteTransaction(self._connection)
                    await self._connection.commit()
                except BaseException:
                    # This is queued behind whatever was interrupted, and runs even if we are cancelled again.
                    await self._connection.rollback()
                    raise
            except sqlite3.Error as error:
                raise _failure(self.path, error) from error

    async def faults(self) -> list[str]:
        """The faults that SQLite's full check finds, and events that lie outside every chain."""
        strays = """SELECT count(*) FROM events LEFT JOIN chains ON chain = id
            WHERE id IS NULL OR number NOT BETWEEN 1 AND length"""
        async with self.transaction(write=False):
            found = [text for (text,) in await self._connection.execute_fetchall("PRAGMA integrity_check(10)")]
            ((count,),) = await self._connection.execute_fetchall(strays)
        faults = [f"database: {' '.join(text.split())}" for text in found if text != "ok"]
        return [*faults, f"database: {count} events belong to no stream"] if count else faults


def _damage(path: Path, cause: object) -> DamageError:
    text = _("{path}: this job file is damaged ({cause}). Save what is intact with: jalon recover JOB NEW")
    return DamageError(text.format(path=path, cause=cause))


def _failure(path: Path, error: sqlite3.Error) -> StoreError:
    code = getattr(error, "sqlite_errorcode", None)
    # A plain error from our fixed statements means that the tables are not as they were made.
    damaged = code is None or code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    if damaged and not isinstance(error, sqlite3.ProgrammingError):
        return _damage(path, error)
    return store_error(path, error)


def _no_job(path: Path) -> Exception:
    if was_job_file(path):
        return _damage(path, _("its header cannot be read"))
    return InputError(_("is not a Jalon job"), str(path))


@asynccontextmanager
async def open_store(path: Path) -> AsyncIterator[SqliteStore]:
    if not await asyncio.to_thread(path.is_file):
        raise InputError(_("there is no such job"), str(path))
    async with _connect(path) as connection:
        store = SqliteStore(path, connection)
        async with store.transaction(write=False):
            ((application,),) = await connection.execute_fetchall("PRAGMA application_id")
            ((version,),) = await connection.execute_fetchall("PRAGMA user_version")
        if application != APPLICATION_ID or not 0 < version < 256:
            raise _no_job(path)
        if version != SCHEMA_VERSION:
            raise InputError(
                _("this job is in file format {version}, which needs a newer Jalon").format(version=version), str(path)
            )
        # Writing into a broken tree could destroy what is still intact. This costs little beside reading the events.
        async with store.transaction(write=False) as transaction:
            ((verdict,), *_more) = await connection.execute_fetchall("PRAGMA quick_check(1)")
            if verdict != "ok":
                raise _damage(path, verdict.splitlines()[-1])
            await transaction.fact("book")
        yield store


async def create_store(path: Path, facts: Mapping[str, object]) -> None:
    _create_empty(path)
    try:
        async with _connect(path) as connection, SqliteStore(path, connection).transaction(write=True) as transaction:
            for statement in _SCHEMA:
                await connection.execute_fetchall(statement)
            for name, value in facts.items():
                await transaction.set_fact(name, value)
    except BaseException:
        path.unlink(missing_ok=True)  # noqa: ASYNC240 - must happen even when cancelled
        raise


def _create_empty(path: Path) -> None:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(_("exists already, and was left as it is"), str(path)) from None
    except OSError as error:
        raise InputError(_("cannot be created: {cause}").format(cause=plain_cause(error)), str(path)) from None


@asynccontextmanager
async def _connect(path: Path) -> AsyncIterator[aiosqlite.Connection]:
    # No write-ahead log: between commits the one file is the whole job, so a copy of an open job is complete.
    try:
        async with aiosqlite.connect(path, timeout=BUSY_SECONDS, isolation_level=None) as connection:
            try:
                for pragma in DURABLE:
                    await connection.execute_fetchall(pragma)
            except UnicodeDecodeError:
                # SQLite's complaint quotes the damaged table definition.
                raise _damage(path, _("its header cannot be read")) from None
            yield connection
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
            raise _no_job(path) from None
        raise _failure(path, error) from error


def require_shape(name: str, value: object) -> None:
    """Checks the facts that say whose log this is. One that is not whole is a FormatError."""
    if name == "book":
        expect_bytes(value, 16)
    elif name == "office" and value is not None:
        key, job = expect_list(value, 2)
        expect_bytes(key, 32)
        expect_bytes(job, 16)


class _SqliteTransaction:
    def __init__(self, connection: aiosqlite.Connection) -> None:
        self._connection = connection

    async def _run(self, statement: str, *values: object) -> list[Any]:
        return list(await self._connection.execute_fetchall(statement, values))

    async def fact(self, name: str) -> Any:
        rows = await self._run("SELECT value FROM facts WHERE name = ?", name)
        try:
            value = unpack(rows[0][0]) if rows else None
            require_shape(name, value)
        except FormatError:
            raise sqlite3.DatabaseError(_("the file is damaged: its {name} cannot be read").format(name=name)) from None
        return value

    async def set_fact(self, name: str, value: object) -> None:
        await self._run("INSERT OR REPLACE INTO facts VALUES (?, ?)", name, pack(value))

    async def chains(self) -> list[Chain]:
        chains = []
        rows = await self._run("SELECT id, header, length, head, acknowledged FROM chains ORDER BY id")
        for chain, header, length, head, acknowledged in rows:
            try:
                stream = read_stream(expect(header, bytes))
                end = Head(stream.id, expect_count(length), expect_bytes(head, 32))
                chains.append(Chain(chain, stream, end, expect_count(acknowledged)))
            except FormatError:
                raise sqlite3.DatabaseError(_("the file is damaged: a stream's header cannot be read")) from None
        return chains

    async def start_chain(self, stream: Stream) -> Chain:
        await self._run("INSERT INTO chains (header, length, head) VALUES (?, 0, ?)", stream.header, stream.id)
        ((chain,),) = await self._run("SELECT last_insert_rowid()")
        return Chain(chain, stream, stream.start)

    async def branch(self, chain: Chain, length: int) -> Chain:
        copy = await self.start_chain(chain.stream)
        while copy.head.length < length:
            links = await self.links(chain, copy.head.length, min(length - copy.head.length, 1000))
            if not links:
                raise sqlite3.DatabaseError(_("the file is damaged: events are missing"))
            copy = await self.append(copy, links)
        return copy

    async def append(self, chain: Chain, links: Sequence[Link]) -> Chain:
        cursor = await self._connection.executemany(
            "INSERT INTO events (chain, number, hash, body, signature) VALUES (?, ?, ?, ?, ?)",
            [(chain.id, *link) for link in links],
        )
        await cursor.close()
        last = links[-1]
        await self._run("UPDATE chains SET length = ?, head = ? WHERE id = ?", last.number, last.hash, chain.id)
        return chain._replace(head=Head(chain.stream.id, last.number, last.hash))

    async def acknowledge(self, chain: Chain, length: int) -> None:
        await self._run("UPDATE chains SET acknowledged = ? WHERE id = ?", length, chain.id)

    async def links(self, chain: Chain, after: int, count: int) -> list[Link]:
        query = f"SELECT {_EVENT}, signature FROM events WHERE chain = ? AND number > ? ORDER BY number LIMIT ?"
        return [Link(*row) for row in await self._run(query, chain.id, after, count)]

    async def position(self) -> int:
        ((position,),) = await self._run("SELECT max(position) FROM events")
        return int(position or 0)

    async def since(self, position: int) -> list[StoredEvent]:
        return await self._run(f"SELECT chain, {_EVENT} FROM events WHERE position > ? ORDER BY position", position)
