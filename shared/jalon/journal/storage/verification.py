"""Checks a job file in full: the database, every hash, every signature, and who was admitted."""

from dataclasses import dataclass, field
from pathlib import Path

from jalon.journal.errors import DamageError
from jalon.journal.events import chained, ref_of
from jalon.journal.journal import Journal
from jalon.journal.roster import Roster
from jalon.journal.storage.sqlite_store import open_store
from jalon.journal.storage.store import Store
from jalon.journal.streams import RUN_EVENTS, Chain, Head, Stream, Writer


@dataclass
class Verdict:
    """The outcome of a check. `damage` changed since it was written; `unadmitted` events have no enrolment."""

    events: int = 0
    streams: int = 0
    office: Writer | None = None
    damage: list[str] = field(default_factory=list)
    unadmitted: list[str] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        return [*self.damage, *self.unadmitted]


def stream_name(stream: Stream, crew: str) -> str:
    return f"stream {stream.id[:4].hex()}" + (f" of {crew}" if crew else "")


def events_between(first: int, last: int) -> str:
    return f"event {first}" if first == last else f"events {first} to {last}"


async def verify_file(path: Path) -> Verdict:
    verdict = Verdict()
    try:
        async with open_store(path) as store:
            verdict.damage += await store.faults()
            async with Journal(store).view() as view:
                chains, roster = view.chains, view.roster
            verdict.office, verdict.streams = roster.office, len(chains)
            for chain in chains:
                name = stream_name(chain.stream, roster.author(chain.stream))
                verdict.events += chain.head.length
                verdict.damage += [f"{name}: {fault}" for fault in await _chain_faults(store, chain)]
                verdict.unadmitted += [f"{name}: {fault}" for fault in _admission_faults(roster, chain)]
    except DamageError as error:
        verdict.damage.append(str(error).removeprefix(f"{path}: "))
    return verdict


def _admission_faults(roster: Roster, chain: Chain) -> list[str]:
    if roster.office is None or (admitted := roster.admitted(chain.stream)) >= chain.head.length:
        return []
    events = events_between(int(admitted) + 1, chain.head.length)
    return [f"{events}: no enrolment admits the device; sync, or join again with a new invitation"]


async def _chain_faults(store: Store, chain: Chain) -> list[str]:
    faults: list[str] = []
    at, signed = chain.stream.start, False
    while at.length < chain.head.length:
        # Events never change, so short transactions see the same as one long one, and hold up no writer.
        async with store.transaction(write=False) as transaction:
            links = await transaction.links(chain, at.length, RUN_EVENTS)
        if not (links := [link for link in links if at.length < link.number <= chain.head.length]):
            return [*faults, f"{events_between(at.length + 1, chain.head.length)}: missing"]
        for link in links:
            head, signed = Head(at.stream, link.number, link.hash), link.signature is not None
            if link.number != at.length + 1:
                faults.append(f"{events_between(at.length + 1, link.number - 1)}: missing")
            elif chained(at.hash, link.body) != link.hash:
                faults.append(f"event {link.number} (REF {ref_of(link.hash)}): does not match its hash")
            elif signed and not chain.stream.has_signed(head, link.signature):
                faults.append(f"event {link.number} (REF {ref_of(link.hash)}): does not match its signature")
            at = head
    if at != chain.head:
        faults.append(f"event {at.length}: is not the stream's recorded end")
    elif at.length and not signed:
        faults.append(f"event {at.length}: ends the stream without a signature")
    return faults
