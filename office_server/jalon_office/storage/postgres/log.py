"""One job's log in the office's database."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

from jalon.errors import InputError
from jalon.journal.errors import DamageError, FormatError
from jalon.journal.packing import pack, unpack
from jalon.journal.storage.sqlite_store import require_shape
from jalon.journal.storage.store import StoredEvent, Transaction
from jalon.journal.streams import Chain, Head, Link, Stream, read_stream
from jalon_office.storage.postgres.database import Connection, Database
from jalon_office.storage.postgres.schema import lock_for

_OPEN = """SELECT position,
    ARRAY(SELECT (name, value) FROM facts WHERE job = $1),
    ARRAY(SELECT (id, header, length, head, acknowledged) FROM chains WHERE job = $1 ORDER BY id)
    FROM logs WHERE job = $1"""
_APPEND = """WITH
    chain AS (UPDATE chains SET length = $4, head = $5 WHERE job = $1 AND id = $2),
    log AS (UPDATE logs SET position = $3::bigint + cardinality($6::bigint[]) WHERE job = $1)
    INSERT INTO events SELECT $1, $3 + place, $2, number, hash, body, signature
    FROM unnest($6, $7::bytea[], $8::bytea[], $9::bytea[]) WITH ORDINALITY AS _(number, hash, body, signature, place)"""
_LINK = "number, hash, body, signature"


class PostgresStore:
    def __init__(self, database: Database, job: bytes) -> None:
        self._database, self._job = database, job
        # Readers queue too: a journal counts on no transaction seeing less than the one before it.
        self._turn = asyncio.Lock()

    @asynccontextmanager
    async def transaction(self, *, write: bool) -> AsyncIterator[Transaction]:
        opening = self._database.writing("log", lock_for(self._job)) if write else self._database.reading("log")
        async with self._turn, opening as connection:
            if not (found := await connection.rows(_OPEN, self._job)):
                raise InputError("there is no such job", f"{connection.name}, job {self._job.hex()}")
            yield _Transaction(connection, self._job, *found[0])


class _Transaction:
    """A transaction on one log. Nobody else changes what it sees, so facts, chains and position are fetched once."""

    def __init__(self, connection: Connection, job: bytes, position: int, facts: list[Any], chains: list[Any]) -> None:
        self._connection, self._job, self._position = connection, job, position
        self._facts: dict[str, bytes] = dict(facts)
        self._chains: dict[int, Chain] = {}
        try:
            for chain, header, length, head, acknowledged in chains:
                stream = read_stream(header)
                self._chains[chain] = Chain(chain, stream, Head(stream.id, length, head), acknowledged)
        except FormatError:
            raise self._damage("a stream's header cannot be read") from None

    def _damage(self, cause: str) -> DamageError:
        return DamageError(f"{self._connection.name}: job {self._job.hex()} is damaged: {cause}")

    async def _run(self, statement: str, *values: object) -> list[Any]:
        return await self._connection.rows(statement, self._job, *values)

    async def fact(self, name: str) -> Any:
        try:
            value = unpack(self._facts[name]) if name in self._facts else None
            require_shape(name, value)
        except FormatError:
            raise self._damage(f"its {name} cannot be read") from None
        return value

    async def set_fact(self, name: str, value: object) -> None:
        packed = pack(value)
        await self._run(
            "INSERT INTO facts VALUES ($1, $2, $3) ON CONFLICT (job, name) DO UPDATE SET value = $3", name, packed
        )
        self._facts[name] = packed

    async def chains(self) -> list[Chain]:
        return list(self._chains.values())

    async def start_chain(self, stream: Stream) -> Chain:
        chain = Chain(max(self._chains, default=0) + 1, stream, stream.start)
        await self._run("INSERT INTO chains VALUES (?, ?, ?, 0, ?, 0)", chain.id, stream.header, stream.id)
        self._chains[chain.id] = chain
        return chain

    async def branch(self, chain: Chain, length: int) -> Chain:
        copy = await self.start_chain(chain.stream)
        while copy.head.length < length:
            if not (links := await self.links(chain, copy.head.length, min(length - copy.head.length, 1000))):
                raise self._damage("events are missing")
            copy = await self.append(copy, links)
        return copy

    async def append(self, chain: Chain, links: Sequence[Link]) -> Chain:
        head = Head(chain.stream.id, links[-1].number, links[-1].hash)
        await self._run(_APPEND, chain.id, self._position, head.length, head.hash, *zip(*links, strict=True))
        self._position += len(links)
        self._chains[chain.id] = self._chains[chain.id]._replace(head=head)
        return chain._replace(head=head)

    async def acknowledge(self, chain: Chain, length: int) -> None:
        await self._run("UPDATE chains SET acknowledged = $3 WHERE job = $1 AND id = $2", chain.id, length)
        self._chains[chain.id] = self._chains[chain.id]._replace(acknowledged=length)

    async def links(self, chain: Chain, after: int, count: int) -> list[Link]:
        query = f"SELECT {_LINK} FROM events WHERE job = ? AND chain = ? AND number > ? ORDER BY number LIMIT ?"
        return [Link(*row) for row in await self._run(query, chain.id, after, count)]

    async def position(self) -> int:
        return self._position

    async def since(self, position: int) -> list[StoredEvent]:
        query = "SELECT chain, number, hash, body FROM events WHERE job = ? AND position > ? ORDER BY position"
        return list(map(tuple, await self._run(query, position)))
