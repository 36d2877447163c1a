"""One replica of a job's log: its store, seen together with the roster that the log itself holds."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from jalon.journal.errors import FormatError
from jalon.journal.events import decode
from jalon.journal.roster import Roster, RosterEvent, read_roster_event
from jalon.journal.storage.store import Store, Transaction
from jalon.journal.streams import Chain, Head, Writer


class LogView:
    """The log during one transaction. Call `reload` after adding to it."""

    file_id: bytes
    chains: list[Chain]

    def __init__(self, transaction: Transaction, roster: Roster, roster_events_read: dict[int, int]) -> None:
        self.transaction = transaction
        self.roster = roster
        self.roster_events_read = dict(roster_events_read)

    async def reload(self) -> None:
        self.file_id = await self.transaction.fact("book")
        self.chains = await self.transaction.chains()
        joined = await self.transaction.fact("office")
        office = Writer(*joined) if joined else None
        new: dict[bytes, RosterEvent] = {}
        for chain in self.chains:
            read = self.roster_events_read.get(chain.id, 0)
            if chain.stream.writer != office or read == chain.head.length:
                continue
            for link in await self.transaction.links(chain, read, chain.head.length - read):
                # A roster event that cannot be read shows up in the ledger, as an unread event.
                with suppress(FormatError):
                    if roster_event := read_roster_event(decode(link.body)):
                        new[link.hash] = roster_event
            self.roster_events_read[chain.id] = chain.head.length
        if new or office != self.roster.office:
            self.roster = Roster(office, {**self.roster.roster_events, **new})

    async def note_growth(self, chain: Chain) -> None:
        """Notes that one chain has grown, in place of `reload`. A known chain of a crew needs nothing read again."""
        if chain.stream.writer == self.roster.office or all(chain.id != known.id for known in self.chains):
            await self.reload()
        else:
            self.chains = [chain if known.id == chain.id else known for known in self.chains]

    @property
    def heads(self) -> list[Head]:
        return [chain.head for chain in self.chains]

    def branches(self, stream: bytes) -> list[Chain]:
        return [chain for chain in self.chains if chain.stream.id == stream]

    async def passes(self, chain: Chain, head: Head) -> bool:
        """Whether the chain goes through, or ends at, this place."""
        if head.stream != chain.stream.id or head.length >= chain.head.length:
            return head == chain.head
        if head.length == 0:
            return head == chain.stream.start
        return [link.hash for link in await self.transaction.links(chain, head.length - 1, 1)] == [head.hash]

    async def holds(self, head: Head) -> bool:
        for chain in self.branches(head.stream):
            if await self.passes(chain, head):
                return True
        return False


class Journal:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._roster = Roster(None, {})
        self._roster_events_read: dict[int, int] = {}

    @asynccontextmanager
    async def view(self, *, write: bool = False) -> AsyncIterator[LogView]:
        """The log, for the length of one transaction."""
        async with self._store.transaction(write=write) as transaction:
            view = LogView(transaction, self._roster, self._roster_events_read)
            await view.reload()
            yield view
        # Only now is it certain that the roster events read were not rolled back.
        self._roster, self._roster_events_read = view.roster, view.roster_events_read
