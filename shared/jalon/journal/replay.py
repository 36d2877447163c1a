"""Turns stored events into a ledger, and keeps it up to date at the cost of the new events alone."""

import asyncio
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import compress

from jalon.book.columns import MOST, read_entries
from jalon.book.entries import Entry, Ref, Unread
from jalon.book.ledger import Ledger
from jalon.book.records import OFFICE_CREW, Record, Statement
from jalon.collector import without_collection
from jalon.frozen import frozen, new_tuple
from jalon.journal.appender import last_chain
from jalon.journal.errors import FormatError
from jalon.journal.events import Event, chained, decode, ref_of
from jalon.journal.journal import LogView
from jalon.journal.roster import Roster
from jalon.journal.storage.store import StoredEvent
from jalon.journal.streams import Chain, Link
from jalon.translation import ENGLISH, N_, speaking

_DAMAGED = N_("it is damaged in this job file")
_NO_EVENT = Event("", 0, {})


@frozen
class _Source:
    """A chain, with how many of its events count and how many are this device's own line of work."""

    chain: Chain
    crew: str
    counting: float
    mine: float


@dataclass(frozen=True)
class NewEvents:
    """The events that the store holds beyond the ledger. With `afresh`, they replace the ledger."""

    roster: Roster
    position: int
    afresh: bool
    sources: dict[int, _Source]
    events: list[StoredEvent]


class Replay:
    """Builds a ledger from stored events. `device` is the public key whose entries are `mine`, if any."""

    def __init__(self, device: bytes | None) -> None:
        self.ledger = Ledger()
        self.roster = Roster(None, {})
        self._device = device
        self._position = 0
        self._tips: dict[int, bytes] = {}
        # The hashes of the ledger's events. They are put under their REFs only once a REF comes twice.
        self._new_hashes: list[bytes] = []
        self._hashes: dict[Ref, bytes] = {}

    async def read_new(self, view: LogView) -> NewEvents | None:
        """Reads the events that the ledger lacks, for `apply`. None if there are none."""
        position, roster = await view.transaction.position(), view.roster
        afresh = (roster.office, roster.roster_events.keys()) != (self.roster.office, self.roster.roster_events.keys())
        grown = [chain for chain in view.chains if chain.head.hash != self._tips.get(chain.id)]
        if position == self._position and not afresh and not grown:
            return None
        # More of a revoked stream can show that another of its branches never counted.
        afresh = afresh or any(roster.last_heads(chain.stream) is not None for chain in grown)
        mine = await self._lineage(view)
        sources = {
            chain.id: _Source(chain, roster.author(chain.stream), await _counting(view, chain), mine.get(chain.id, 0))
            for chain in view.chains
        }
        with without_collection():
            events = await view.transaction.since(0 if afresh else self._position)
        return NewEvents(roster, position, afresh, sources, events)

    async def apply(self, news: NewEvents) -> list[Record]:
        """Puts new events into the ledger. Gives the records that were added to it, or put back into it."""
        tips = {} if news.afresh else self._tips
        with without_collection():
            # Reading thousands of events must not freeze a screen or a server.
            hashes, records = (
                await asyncio.to_thread(_read, news, tips) if len(news.events) > 200 else _read(news, tips)
            )
            if news.afresh:
                self.ledger.reset(())
                self._new_hashes, self._hashes = [], {}
            added = list(compress(records, map(self._add, hashes, records)))
        self.roster, self._position = news.roster, news.position
        self._tips = {chain: source.chain.head.hash for chain, source in news.sources.items()}
        return added

    def written(self, links: Iterable[Link], chains: list[Chain], position: int) -> None:
        """Notes committed events that an entry writer has put into the ledger itself."""
        self._new_hashes += (link.hash for link in links)
        self._tips = {chain.id: chain.head.hash for chain in chains}
        self._position = position

    def knows(self, ref: Ref) -> bool:
        return ref in self._hashes or ref in self.ledger.records

    def _add(self, event_hash: bytes, record: Record) -> bool:
        if record.ref not in self._hashes and record.ref not in self.ledger.records:
            self._new_hashes.append(event_hash)
            self.ledger.add(record)
            return True
        self._hashes.update((ref_of(known), known) for known in self._new_hashes)
        self._new_hashes.clear()
        # The branches of a fork repeat their common beginning.
        first = self._hashes.get(record.ref, event_hash)
        if first == event_hash or event_hash.hex() in self.ledger.records:
            return False
        # Whatever names this REF could mean either event, so neither may be used.
        if held := self.ledger.records.get(record.ref):
            self.ledger.reset([*(r for r in self.ledger.records.values() if r is not held), _clash(first, held)])
        self.ledger.add(_clash(event_hash, record))
        return True

    async def _lineage(self, view: LogView) -> dict[int, float]:
        """The stream being written, and its predecessors up to where it left them.

        What a lost or copied file wrote after that must not take over the open set-up when a sync brings it in.
        """
        lineage: dict[int, float] = {}
        chain = await last_chain(view, self._device) if self._device else None
        length = math.inf
        first_branches = {known.stream.id: known for known in reversed(view.chains)}
        while chain:
            lineage[chain.id] = length
            if (predecessor := chain.stream.predecessor) is None:
                break
            chain, length = first_branches.get(predecessor.stream), predecessor.length
        return lineage


def _clash(event_hash: bytes, record: Record) -> Record:
    reason = f"another event has the same REF, {ref_of(event_hash)}"
    return Record(event_hash.hex(), Unread(reason), None, record.crew, record.time)


async def _counting(view: LogView, chain: Chain) -> float:
    heads = view.roster.last_heads(chain.stream)
    if heads is None:
        return math.inf
    counting = 0
    for head in heads:
        on_the_way = chain.head.length < head.length and not await view.holds(head)
        if on_the_way or await view.passes(chain, head):
            counting = max(counting, head.length)
    return counting


# Why an event is unread becomes part of the result, which must be the same on every replica.
@speaking(ENGLISH)
def _read(news: NewEvents, tips: dict[int, bytes]) -> tuple[list[bytes], list[Record]]:
    """The hash and the record of each event that counts, and of each that is damaged or missing."""
    tips = {chain: tips.get(chain, source.chain.stream.id) for chain, source in news.sources.items()}
    hashes, records, numbers = [], [], dict[int, int]()
    sources, roster_events = news.sources, news.roster.roster_events
    for (chain, number, event_hash, body), event, entry in _with_contents(news.events):
        source = sources.get(chain)
        intact = source is not None and chained(tips[chain], body) == event_hash
        intact = intact and number == numbers.get(chain, number - 1) + 1
        tips[chain], numbers[chain] = event_hash, number
        if source is None or not intact:
            record = _damaged(event_hash, source.crew if source else "")
        elif number > source.counting or event_hash in roster_events:
            continue
        elif type(entry) is Unread:
            record = Record(ref_of(event_hash), entry, None, source.crew, None if event is _NO_EVENT else event.time)
        else:
            # No crew can speak in the name of someone in the office.
            mine, decision = number <= source.mine, event.decision if source.crew == OFFICE_CREW else None
            ref, statement = ref_of(event_hash), new_tuple(Statement, (event.type, event.fields))
            position = source.chain.stream.id, number
            record = Record(ref, entry, statement, source.crew, event.time, event.file, mine, decision, position)
        hashes.append(event_hash)
        records.append(record)
    for chain, source in news.sources.items():
        head = source.chain.head
        if tips[chain] != head.hash or numbers.get(chain, head.length) != head.length:
            # If the last event is there, it has taken the head's REF, so this record needs another.
            hashes.append(chained(head.hash, b"") if tips[chain] == head.hash else head.hash)
            records.append(_damaged(hashes[-1], source.crew))
    return hashes, records


def _damaged(event_hash: bytes, crew: str) -> Record:
    return Record(ref_of(event_hash), Unread(_DAMAGED), None, crew)


def _with_contents(stored: list[StoredEvent]) -> Iterator[tuple[StoredEvent, Event, Entry]]:
    """Each event, decoded and with its entry."""
    for start in range(0, len(stored), MOST):
        part, events, faults = stored[start : start + MOST], list[Event](), {}
        for _chain, _number, _hash, body in part:
            try:
                events.append(decode(body))
            except FormatError as error:
                faults[len(events)] = Unread(str(error))
                events.append(_NO_EVENT)
        entries = read_entries([event.type for event in events], [event.fields for event in events])
        for place, unread in faults.items():
            entries[place] = unread
        yield from zip(part, events, entries, strict=True)


async def in_shared_order(view: LogView, ledger: Ledger) -> list[Record]:
    """The records in an order that every replica shares: by time, but never against the order of a stream."""
    streams = {chain.id: (chain.stream.writer != view.roster.office, chain.stream.id) for chain in view.chains}
    latest: dict[int, int] = {}
    places = {}
    for chain, number, event_hash, _body in await view.transaction.since(0):
        if chain in streams and (record := ledger.records.get(ref_of(event_hash))):
            latest[chain] = max(latest.get(chain, 0), record.time or 0)
            places[record.ref] = (latest[chain], streams[chain], number)
    return sorted(ledger.records.values(), key=lambda record: (places.get(record.ref, (math.inf,)), record.ref))
