"""Copies an office, row for row, between a folder and a database."""

import sqlite3
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from jalon.errors import InputError
from jalon.journal.device import KEY_TABLE, LocalDevice
from jalon.journal.errors import StoreError
from jalon.journal.storage.small_database import small_database, store_error
from jalon.journal.storage.sqlite_store import create_store
from jalon_office.storage import registry
from jalon_office.storage.folder import ANSWERED, ANSWERED_TABLE, INDEX, JOBS_TABLE, KEPT_TABLE, REGISTRY, job_file
from jalon_office.storage.postgres.database import Connection
from jalon_office.storage.postgres.schema import create_office, stored_seed

_BATCH = 1000


class _Table(NamedTuple):
    """A table with the same name and columns in both stores. In the database, a log's rows begin with the job's id."""

    file: Path
    name: str
    columns: str = "*"
    job: bytes | None = None

    def read_file(self) -> Iterator[list[Any]]:
        """Yields the file's rows in batches. A folder makes its files and tables only when it needs them."""
        if not self.file.exists():
            return
        try:
            with closing(sqlite3.connect(self.file)) as database:
                if database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (self.name,)).fetchone():
                    rows = database.execute(f"SELECT {self.columns} FROM {self.name}")
                    yield from iter(lambda: rows.fetchmany(_BATCH), [])
        except sqlite3.Error as error:
            raise store_error(self.file, error) from error

    def read_database(self, connection: Connection) -> AsyncIterator[list[Any]]:
        query = f"SELECT {self.columns} FROM {self.name}"
        return connection.batches(_BATCH, *((f"{query} WHERE job = ?", self.job) if self.job else (query,)))

    def insert(self, row: tuple[object, ...]) -> str:
        return f"INSERT INTO {self.name} VALUES ({', '.join('?' * len(row))})"

    async def save(self, connection: Connection, *definition: str) -> None:
        with small_database(self.file, *definition) as database:
            async for rows in self.read_database(connection):
                database.executemany(self.insert(rows[0]), rows)

    async def load(self, connection: Connection) -> None:
        """Copies the file's rows into the database, and reads them back to check them."""
        difference = 0
        for rows in self.read_file():
            difference += _digest(rows)
            stored = [(self.job, *row) for row in rows] if self.job else rows
            await connection.many(self.insert(stored[0]), stored)
        async for rows in self.read_database(connection):
            difference -= _digest(rows)
        if difference:
            raise StoreError(f"{connection.name}: the table {self.name} did not arrive as it was; nothing was moved")


def _digest(rows: Iterable[object]) -> int:
    """A checksum of rows that is the same in any order."""
    return sum(int.from_bytes(sha256(repr(row).encode()).digest()) for row in rows)


def _office_tables(folder: Path) -> dict[_Table, str]:
    """The office's tables and their definitions. The device's heads are left out, so a copy never forks a stream."""
    files = {KEPT_TABLE: INDEX, ANSWERED_TABLE: ANSWERED} | dict.fromkeys(registry.TABLES, REGISTRY)
    return {_Table(folder / file, registry.table_name(table)): table for table, file in files.items()}


def _log_tables(folder: Path, job: bytes) -> list[_Table]:
    columns = {
        "facts": "name, value",
        "chains": "id, header, length, head, acknowledged",
        "events": "position, chain, number, hash, body, signature",
    }
    return [_Table(job_file(folder, job), name, columns[name], job) for name in columns]


async def save_log(connection: Connection, folder: Path, job: bytes) -> None:
    job_file(folder, job).parent.mkdir(mode=0o700, exist_ok=True)
    await create_store(job_file(folder, job), {})
    job_file(folder, job).chmod(0o600)
    for table in _log_tables(folder, job):
        await table.save(connection)


async def save_office(connection: Connection, folder: Path, seed: bytes, jobs: dict[str, bytes]) -> None:
    with small_database(folder / INDEX, KEY_TABLE, JOBS_TABLE) as index:
        index.execute("INSERT INTO key VALUES (?)", (seed,))
        index.executemany("INSERT INTO jobs VALUES (?, ?)", jobs.items())
    # It adds its table of heads, which stays empty.
    LocalDevice(folder / INDEX)
    for table, definition in _office_tables(folder).items():
        await table.save(connection, definition)
    for job in jobs.values():
        await save_log(connection, folder, job)


async def load_office(connection: Connection, folder: Path, seed: bytes, jobs: dict[str, bytes]) -> None:
    """Fills an empty database from a folder. Call it within the transaction of `schema_transaction`."""
    if await stored_seed(connection) is not None:
        raise InputError("holds an office already, and was left as it is; use an empty database", connection.name)
    await create_office(connection, seed)
    for table in _office_tables(folder):
        await table.load(connection)
    for name, job in jobs.items():
        for table in _log_tables(folder, job):
            await table.load(connection)
        statement = "INSERT INTO logs SELECT $1, $2, coalesce(max(position), 0) FROM events WHERE job = $1"
        await connection.rows(statement, job, name)
    await connection.run("ANALYZE events, chains, facts, answered")
