"""Connections to one database: made when needed, shared within an event loop, and replaced when they break."""

import asyncio
import re
import time
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import lru_cache
from itertools import count
from typing import Any, Literal
from weakref import WeakValueDictionary

import asyncpg

from jalon.journal.errors import StoreError
from jalon.journal.storage.small_database import BUSY_SECONDS
from jalon_office.storage.postgres.address import shown_address, unreadable_address
from jalon_office.storage.registry import storable

Lane = Literal["log", "registry", "statement"]
# Whoever holds a connection asks only for one of a later lane, so waiting for connections forms no circle.
LANES: dict[Lane, int] = {"log": 6, "registry": 3, "statement": 3}

_CONNECT_SECONDS = 10
_STATEMENT_SECONDS = 300
_TRUSTED_SECONDS = 0.1
_SETTINGS = {
    "application_name": "jalon-office",
    "search_path": "jalon",
    "synchronous_commit": "on",
    "default_transaction_isolation": "read committed",
    "lock_timeout": f"{BUSY_SECONDS}s",
    # A machine that vanishes gives up its locks within a minute.
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "3",
}
_FAILURES = (asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError, OSError)


def _failure(name: str, error: Exception) -> StoreError:
    # The lines after the first quote rows, which may hold keys.
    cause = str(error).partition("\n")[0] or "there was no answer in time"
    return StoreError(f"{name}: {cause}")


@lru_cache(maxsize=1024)
def _numbered(statement: str) -> str:
    numbers = count(1)
    return re.sub(r"'[^']*'|\?", lambda found: f"${next(numbers)}" if found[0] == "?" else found[0], statement)


class Connection:
    """One connection to the database. Statements take `?` or `$1` for their values. Failures are StoreError."""

    def __init__(self, name: str, driver: Any) -> None:
        self.name, self.driver = name, driver
        self.last_used = time.monotonic()

    async def rows(self, statement: str, *values: object) -> list[Any]:
        return list(map(tuple, await self._send(self.driver.fetch(_numbered(statement), *storable(values)))))

    async def many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        await self._send(self.driver.executemany(_numbered(statement), map(storable, rows)))

    async def batches(self, size: int, query: str, *values: object) -> AsyncIterator[list[Any]]:
        """Yields a query's rows in batches, for more than fit in memory. Use it within a transaction."""
        cursor = await self._send(self.driver.cursor(_numbered(query), *values))
        while rows := await self._send(cursor.fetch(size)):
            yield list(map(tuple, rows))

    async def run(self, script: str) -> str:
        """Runs statements without values, in one round trip. Gives the last one's status."""
        return str(await self._send(self.driver.execute(script)))

    async def _send(self, sending: Awaitable[Any]) -> Any:
        try:
            return await sending
        except _FAILURES as error:
            raise _failure(self.name, error) from None
        except asyncio.CancelledError:
            self.driver.terminate()
            raise


class _Pool:
    """The connections and locks of one event loop."""

    def __init__(self) -> None:
        self.idle: list[Connection] = []
        self.lanes = {lane: asyncio.Semaphore(width) for lane, width in LANES.items()}
        self.turns: WeakValueDictionary[tuple[Lane, int], asyncio.Lock] = WeakValueDictionary()
        self.open = True


class Database:
    def __init__(self, address: str) -> None:
        self.address, self.name = address, shown_address(address)
        self._pools: dict[asyncio.AbstractEventLoop, tuple[_Pool, AsyncGenerator[None, None]]] = {}

    async def rows(self, statement: str, *values: object) -> list[Any]:
        """One statement, as a transaction of its own."""
        async with self._lend("statement", "") as connection:
            return await connection.rows(statement, *values)

    @asynccontextmanager
    async def reading(self, lane: Lane) -> AsyncIterator[Connection]:
        """A transaction that sees one snapshot."""
        async with self._lend(lane, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY") as connection:
            yield connection

    @asynccontextmanager
    async def writing(self, lane: Lane, lock: int) -> AsyncIterator[Connection]:
        """A write transaction. Those with one lane and `lock` (63 bits) take turns, and see what the last wrote."""
        key = lock if lane == "log" else -1 - lock
        # A process's own writers queue here, where they keep no connection from other jobs.
        turn = (await self._pool()).turns.setdefault((lane, lock), asyncio.Lock())
        async with turn, self._lend(lane, "BEGIN") as connection:
            await connection.run(f"SELECT pg_advisory_xact_lock({key})")
            yield connection
            if await connection.run("COMMIT") != "COMMIT":
                raise StoreError(f"{self.name}: a statement failed, so nothing was saved")

    async def aclose(self) -> None:
        if held := self._pools.get(asyncio.get_running_loop()):
            await held[1].aclose()

    async def _pool(self) -> _Pool:
        loop = asyncio.get_running_loop()
        if loop not in self._pools:
            pool = _Pool()
            self._pools[loop] = pool, (life := self._close_with_loop(loop, pool))
            await anext(life)
        return self._pools[loop][0]

    async def _close_with_loop(self, loop: asyncio.AbstractEventLoop, pool: _Pool) -> AsyncGenerator[None, None]:
        """Closes the pool with its loop. It is a generator, because `asyncio.run` closes those before the loop."""
        try:
            yield
        finally:
            self._pools.pop(loop, None)
            pool.open = False
            while pool.idle:
                pool.idle.pop().driver.terminate()

    @asynccontextmanager
    async def _lend(self, lane: Lane, begin: str) -> AsyncIterator[Connection]:
        pool = await self._pool()
        try:
            async with asyncio.timeout(2 * BUSY_SECONDS):
                await pool.lanes[lane].acquire()
        except TimeoutError:
            raise StoreError(f"{self.name}: every connection stayed busy; try again") from None
        try:
            connection = await self._working(pool, begin)
            try:
                yield connection
            finally:
                await self._take_back(pool, connection)
        finally:
            pool.lanes[lane].release()

    async def _working(self, pool: _Pool, begin: str) -> Connection:
        """A connection that works. An idle one may have outlived its server, so it is tried first."""
        while pool.idle:
            connection = pool.idle.pop()
            try:
                if begin or connection.driver.is_closed() or time.monotonic() - connection.last_used > _TRUSTED_SECONDS:
                    async with asyncio.timeout(_CONNECT_SECONDS):
                        await connection.run(begin or "SELECT")
                return connection
            except (StoreError, TimeoutError):
                connection.driver.terminate()
        connection = await self._connect()
        if begin:
            await connection.run(begin)
        return connection

    async def _take_back(self, pool: _Pool, connection: Connection) -> None:
        driver = connection.driver
        if not driver.is_closed() and driver.is_in_transaction():
            with suppress(StoreError):
                await connection.run("ROLLBACK")
        if pool.open and not driver.is_closed() and not driver.is_in_transaction():
            connection.last_used = time.monotonic()
            pool.idle.append(connection)
        else:
            driver.terminate()

    async def _connect(self) -> Connection:
        try:
            driver = await asyncpg.connect(
                self.address, timeout=_CONNECT_SECONDS, command_timeout=_STATEMENT_SECONDS, server_settings=_SETTINGS
            )
        except (ValueError, OverflowError, IndexError) as error:
            # A refused certificate is a ValueError too. The others quote the address.
            raise (_failure(self.name, error) if isinstance(error, OSError) else unreadable_address()) from None
        except (*_FAILURES, asyncpg.TargetServerAttributeNotMatched) as error:
            raise _failure(f"{self.name}: cannot connect", error) from None
        return Connection(self.name, driver)
