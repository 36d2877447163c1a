"""The office's storage in a PostgreSQL database."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from jalon.journal.keys import Key
from jalon.journal.packing import pack
from jalon.journal.storage.store import Store
from jalon.journal.streams import Head
from jalon_office.storage.postgres.database import Database
from jalon_office.storage.postgres.log import PostgresStore
from jalon_office.storage.postgres.schema import lock_for, open_office
from jalon_office.storage.registry import Sql


class PostgresDevice:
    """The office's key and last heads. The heads are committed apart from the job's transaction, and before it."""

    def __init__(self, database: Database, seed: bytes) -> None:
        self._database, self.key = database, Key(seed)

    async def stands_at(self, head: Head) -> bool:
        query = "SELECT 1 FROM heads WHERE stream = ? AND hash = ?"
        return bool(await self._database.rows(query, head.stream, head.hash))

    async def advance(self, old: Head, new: Head) -> bool:
        if old.length == 0:
            swap = (
                "INSERT INTO heads VALUES ($1, $3) ON CONFLICT (stream) DO UPDATE SET hash = $3 WHERE heads.hash = $2"
            )
        else:
            swap = "UPDATE heads SET hash = $3 WHERE stream = $1 AND hash = $2"
        return bool(await self._database.rows(f"{swap} RETURNING 1", old.stream, old.hash, new.hash))


class PostgresOfficeStore:
    def __init__(self, address: str, *, create: bool) -> None:
        self.address, self._database = address, Database(address)
        # In a thread, because the caller's may be running an event loop.
        with ThreadPoolExecutor(1) as thread:
            seed = thread.submit(asyncio.run, open_office(self._database, create=create)).result()
        self.device = PostgresDevice(self._database, seed)

    async def jobs(self) -> dict[str, bytes]:
        return dict(await self._database.rows("SELECT name, job FROM logs WHERE name IS NOT NULL ORDER BY name"))

    async def positions(self) -> dict[bytes, int]:
        return dict(await self._database.rows("SELECT job, position FROM logs WHERE name IS NOT NULL"))

    async def start_job(self, job: bytes | None = None) -> bytes:
        job = job or secrets.token_bytes(16)
        statement = """WITH log AS (INSERT INTO logs VALUES ($1, NULL, 0) ON CONFLICT DO NOTHING)
            INSERT INTO facts VALUES ($1, 'book', $2), ($1, 'office', $3) ON CONFLICT DO NOTHING"""
        await self._database.rows(statement, job, pack(job), pack((self.device.key.public, job)))
        return job

    async def name_job(self, job: bytes, name: str) -> bool:
        statement = """UPDATE logs SET name = $2
            WHERE job = $1 AND name IS NULL AND NOT EXISTS (SELECT FROM logs WHERE name = $2) RETURNING 1"""
        async with self._database.writing("log", lock_for(b"names")) as connection:
            return bool(await connection.rows(statement, job, name))

    async def rename_job(self, job: bytes, name: str) -> bool:
        statement = """UPDATE logs SET name = $2
            WHERE job = $1 AND NOT EXISTS (SELECT FROM logs WHERE name = $2 AND job <> $1) RETURNING 1"""
        async with self._database.writing("log", lock_for(b"names")) as connection:
            return bool(await connection.rows(statement, job, name))

    @asynccontextmanager
    async def store(self, job: bytes) -> AsyncIterator[Store]:
        store = PostgresStore(self._database, job)
        async with store.transaction(write=False) as transaction:
            await transaction.fact("book")
        yield store

    def registry(self, *, write: bool = False, subject: bytes = b"") -> AbstractAsyncContextManager[Sql]:
        return self._database.writing("registry", lock_for(subject)) if write else self._database.reading("registry")

    async def recall(self, name: str) -> bytes | None:
        found = await self._database.rows("SELECT value FROM kept WHERE name = ?", name)
        return bytes(found[0][0]) if found else None

    async def keep(self, name: str, value: bytes, *, replace: bool = False) -> bytes:
        statement = f"""INSERT INTO kept VALUES (?, ?)
            ON CONFLICT (name) DO UPDATE SET value = {"excluded" if replace else "kept"}.value RETURNING value"""
        return bytes((await self._database.rows(statement, name, value))[0][0])

    async def first_time(self, request: bytes) -> bool:
        statement = "INSERT INTO answered VALUES (?) ON CONFLICT DO NOTHING RETURNING 1"
        return bool(await self._database.rows(statement, request))

    async def aclose(self) -> None:
        await self._database.aclose()
