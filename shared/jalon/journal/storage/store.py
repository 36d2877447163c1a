"""The interface that a database gives to a job's log."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Protocol, TypeAlias

from jalon.journal.streams import Chain, Link, Stream

# An event's chain, its number there, its hash and its body.
StoredEvent: TypeAlias = tuple[int, int, bytes, bytes]


class Transaction(Protocol):
    async def fact(self, name: str) -> Any:
        """A value that this replica keeps about itself, which is never synced. None if it is not set."""

    async def set_fact(self, name: str, value: object) -> None: ...

    async def chains(self) -> list[Chain]:
        """The chains, in the order they were started."""

    async def start_chain(self, stream: Stream) -> Chain: ...

    async def branch(self, chain: Chain, length: int) -> Chain:
        """A new chain that holds a copy of the first `length` events of this one."""

    async def append(self, chain: Chain, links: Sequence[Link]) -> Chain: ...

    async def acknowledge(self, chain: Chain, length: int) -> None: ...

    async def links(self, chain: Chain, after: int, count: int) -> list[Link]:
        """Up to `count` events, from number `after` + 1."""

    async def position(self) -> int:
        """The log's position, a number that grows with every event stored."""

    async def since(self, position: int) -> list[StoredEvent]:
        """The events stored after a position, in that order."""


class Store(Protocol):
    """One job's log. Failures are StoreError."""

    def transaction(self, *, write: bool) -> AbstractAsyncContextManager[Transaction]:
        """One transaction. Writers take turns, across processes too. Durable on leaving; undone by any exception."""
