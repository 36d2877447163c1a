"""The office's tables, all in the schema `jalon`."""

import secrets
from contextlib import AbstractAsyncContextManager
from hashlib import sha256

from jalon.errors import InputError
from jalon.journal.errors import DamageError
from jalon_office.storage import registry
from jalon_office.storage.postgres.database import Connection, Database

VERSION = 1

# Stored offices rely on these. Add tables; a change to one needs a migration and a new VERSION.
_TABLES = (
    "office (version BIGINT NOT NULL, seed BYTEA NOT NULL)",
    "heads (stream BYTEA PRIMARY KEY, hash BYTEA NOT NULL)",
    "kept (name TEXT PRIMARY KEY, value BYTEA NOT NULL)",
    "answered (request BYTEA PRIMARY KEY)",
    "logs (job BYTEA PRIMARY KEY, name TEXT UNIQUE, position BIGINT NOT NULL)",
    "facts (job BYTEA NOT NULL, name TEXT NOT NULL, value BYTEA NOT NULL, PRIMARY KEY (job, name))",
    """chains (
        job BYTEA NOT NULL, id BIGINT NOT NULL, header BYTEA NOT NULL, length BIGINT NOT NULL, head BYTEA NOT NULL,
        acknowledged BIGINT NOT NULL, PRIMARY KEY (job, id))""",
    """events (
        job BYTEA NOT NULL, position BIGINT NOT NULL, chain BIGINT NOT NULL, number BIGINT NOT NULL,
        hash BYTEA NOT NULL, body BYTEA NOT NULL, signature BYTEA,
        PRIMARY KEY (job, position), UNIQUE (job, chain, number))""",
    *registry.TABLES,
)


def lock_for(subject: bytes) -> int:
    return int.from_bytes(sha256(subject).digest()[:8]) >> 1


def schema_transaction(database: Database) -> AbstractAsyncContextManager[Connection]:
    """The transaction in which tables are made. Processes that start together take turns at it."""
    return database.writing("log", lock_for(b"schema"))


async def open_office(database: Database, *, create: bool) -> bytes:
    """Adds missing tables, or with `create` a whole office. Gives the seed of the office's key."""
    async with schema_transaction(database) as connection:
        if (seed := await stored_seed(connection)) is not None:
            await _add_tables(connection)
        elif create:
            await create_office(connection, seed := secrets.token_bytes(32))
        else:
            raise InputError("there is no office in this database; begin with: jalon-office new NAME", database.name)
    return seed


async def stored_seed(connection: Connection) -> bytes | None:
    """The seed of the office's key, or None if the database holds no office."""
    if "office" not in await _present(connection):
        return None
    versions = await connection.rows("SELECT version FROM office")
    if versions and (version := max(versions)[0]) > VERSION:
        raise InputError(f"this office is in format {version}, which needs a newer Jalon", connection.name)
    seeds = await connection.rows("SELECT seed FROM office")
    if len(seeds) != 1 or len(seeds[0][0]) != 32:
        raise DamageError(f"{connection.name}: the office's key cannot be read; restore a backup")
    return bytes(seeds[0][0])


async def create_office(connection: Connection, seed: bytes) -> None:
    ((encoding, schema),) = await connection.rows("SELECT current_setting('server_encoding'), current_schema()")
    if encoding != "UTF8":
        raise InputError(f"the database's encoding is {encoding}; make one with: createdb -E UTF8", connection.name)
    if await _present(connection):
        raise InputError("the schema jalon holds tables, but no office; use an empty database", connection.name)
    if schema is None:
        await connection.run("CREATE SCHEMA jalon")
    await _add_tables(connection)
    await connection.rows("INSERT INTO office VALUES (?, ?)", VERSION, seed)


async def _present(connection: Connection) -> set[str]:
    return {name for (name,) in await connection.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'jalon'")}


async def _add_tables(connection: Connection) -> None:
    present = await _present(connection)
    for table in _TABLES:
        if registry.table_name(table) not in present:
            # Names then sort as they do in SQLite, whatever the database's language.
            await connection.run("CREATE TABLE " + table.replace(" TEXT", ' TEXT COLLATE "C"'))
