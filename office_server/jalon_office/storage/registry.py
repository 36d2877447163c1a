"""The office's small tables beside the logs: accounts, sessions, and what it has worked out about each job.

Statements are written once, in the SQL that SQLite and PostgreSQL share, with `?` for each value.
"""

import asyncio
import re
import sqlite3
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, Protocol

import aiosqlite

from jalon.journal.storage.small_database import BUSY_SECONDS, DURABLE, small_database, store_error

# Stored offices rely on these. Add tables; a change to one needs a migration.
TABLES = (
    "accounts (name TEXT PRIMARY KEY, role TEXT NOT NULL, password TEXT NOT NULL)",
    "sessions (token BYTEA PRIMARY KEY, account TEXT NOT NULL, csrf TEXT NOT NULL, expires BIGINT NOT NULL)",
    "login_tries (who TEXT PRIMARY KEY, tries BIGINT NOT NULL, since BIGINT NOT NULL)",
    "contacts (job BYTEA NOT NULL, crew TEXT NOT NULL, moment BIGINT NOT NULL, PRIMARY KEY (job, crew))",
    "summaries (job BYTEA PRIMARY KEY, position BIGINT NOT NULL, summary TEXT NOT NULL)",
    """class_steps (
        job BYTEA NOT NULL, point TEXT NOT NULL, position BIGINT NOT NULL, moment BIGINT NOT NULL,
        crews TEXT NOT NULL, grade DOUBLE PRECISION, accepted BIGINT NOT NULL, PRIMARY KEY (job, point, position))""",
    """uploads (
        token TEXT NOT NULL, number BIGINT NOT NULL, account TEXT NOT NULL, job BYTEA NOT NULL,
        name TEXT NOT NULL, content BYTEA NOT NULL, expires BIGINT NOT NULL, PRIMARY KEY (token, number))""",
    "job_limits (account TEXT PRIMARY KEY, jobs TEXT NOT NULL)",
    "archived (job BYTEA PRIMARY KEY, position BIGINT NOT NULL)",
)

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def table_name(table: str) -> str:
    return table.partition(" ")[0]


def storable(values: Sequence[object]) -> list[object]:
    """Replaces NUL and lone surrogates with U+FFFD. PostgreSQL takes neither in text, and SQLite no surrogate."""
    return [_UNSTORABLE.sub("\ufffd", value) if isinstance(value, str) else value for value in values]


class Sql(Protocol):
    """One transaction. Failures are StoreError."""

    async def rows(self, statement: str, *values: object) -> list[Any]:
        """Runs a statement, and gives each row as a tuple."""

    async def many(self, statement: str, rows: Iterable[Sequence[object]]) -> None: ...


class _SqliteSql:
    def __init__(self, connection: aiosqlite.Connection) -> None:
        self._connection = connection

    async def rows(self, statement: str, *values: object) -> list[Any]:
        return list(await self._connection.execute_fetchall(statement, storable(values)))

    async def many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        await (await self._connection.executemany(statement, map(storable, rows))).close()


class SqliteRegistry:
    def __init__(self, path: Path) -> None:
        self._path, self._made = path, False

    @asynccontextmanager
    async def transaction(self, *, write: bool) -> AsyncIterator[Sql]:
        if not self._made:
            await asyncio.to_thread(self._make)
        try:
            # Closing without a commit undoes the transaction.
            async with aiosqlite.connect(self._path, timeout=BUSY_SECONDS, isolation_level=None) as connection:
                for statement in (*DURABLE, "BEGIN IMMEDIATE") if write else ("BEGIN",):
                    await connection.execute_fetchall(statement)
                yield _SqliteSql(connection)
                await connection.commit()
        except sqlite3.Error as error:
            raise store_error(self._path, error) from error

    def _make(self) -> None:
        with small_database(self._path, *TABLES):
            self._made = True
