"""Finds the events that another replica lacks, and checks and stores the ones it sends. Both sides run this."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import reduce
from typing import NamedTuple

from jalon.journal.errors import FormatError
from jalon.journal.events import MAX_EVENT, chained
from jalon.journal.journal import LogView
from jalon.journal.packing import expect, expect_bytes, expect_count, expect_list
from jalon.journal.streams import RUN_BYTES, RUN_EVENTS, Chain, Head, Link, Stream, read_stream
from jalon.translation import _

# A batch is closed once it has reached either figure, so it overshoots by one run at most.
BATCH_EVENTS = 5000
BATCH_BYTES = 1024 * 1024


class Run(NamedTuple):
    """Events that follow the first `after` of a stream, with the writer's signature on the last."""

    header: bytes
    after: int
    previous: bytes
    bodies: list[bytes]
    signature: bytes

    @property
    def start(self) -> Head:
        return Head(read_stream(self.header).id, self.after, self.previous)

    def links(self) -> list[Link]:
        links, previous = [], self.previous
        for number, body in enumerate(self.bodies, self.after + 1):
            previous = chained(previous, body)
            links.append(Link(number, previous, body))
        links[-1] = links[-1]._replace(signature=self.signature)
        return links

    @property
    def end(self) -> Head:
        return Head(self.start.stream, self.after + len(self.bodies), reduce(chained, self.bodies, self.previous))


def read_runs(value: object) -> list[Run]:
    runs = []
    for item in expect(value, list):
        header, after, previous, bodies, signature = expect_list(item, 5)
        read_stream(expect(header, bytes))
        if not expect(bodies, list) or any(type(body) is not bytes for body in bodies):
            raise FormatError(_("a run holds something other than events"))
        runs.append(Run(header, expect_count(after), expect_bytes(previous, 32), bodies, expect(signature, bytes)))
    if sum(len(run.bodies) for run in runs) > 2 * BATCH_EVENTS:
        raise FormatError(_("the batch holds too many events"))
    return runs


class Overlap(NamedTuple):
    """How much of a chain the other side is known to hold.

    With `undecided`, it holds a longer chain of that stream that we lack, and only it can tell if ours is part of that.
    """

    chain: Chain
    shared: Head
    undecided: bool


async def compare(view: LogView, have: Iterable[Head]) -> list[Overlap]:
    theirs = defaultdict(list)
    for head in sorted(set(have), key=lambda head: -head.length):
        theirs[head.stream].append(head)
    overlaps = []
    for chain in view.chains:
        shared, undecided = chain.stream.start, False
        for head in theirs[chain.stream.id]:
            if head.length > chain.head.length:
                undecided = undecided or not await view.holds(head)
            elif await view.passes(chain, head):
                shared = head
                break
        overlaps.append(Overlap(chain, shared, undecided and shared != chain.head))
    return overlaps


async def next_batch(view: LogView, overlaps: Iterable[Overlap], skip: Collection[bytes] = ()) -> list[Run]:
    """The next runs to send. The office's streams go first: they hold the enrolments that admit the others."""
    runs: list[Run] = []
    events = size = 0
    for chain, shared, undecided in sorted(overlaps, key=lambda s: s.chain.stream.writer != view.roster.office):
        if undecided or chain.stream.id in skip:
            continue
        end, at = int(min(chain.head.length, view.roster.admitted(chain.stream))), shared
        while at.length < end and (links := await _signed_stretch(view, chain, at.length, end)):
            bodies, last = [link.body for link in links], links[-1]
            runs.append(Run(chain.stream.header, at.length, at.hash, bodies, last.signature or b""))
            at = Head(at.stream, last.number, last.hash)
            events += len(bodies)
            size += len(chain.stream.header) + sum(map(len, bodies))
            if events >= BATCH_EVENTS or size >= BATCH_BYTES:
                return runs
    return runs


async def _signed_stretch(view: LogView, chain: Chain, after: int, end: int) -> list[Link]:
    """The next events, as many as fit a run. Only the last signature travels: it vouches for the rest."""
    links = await view.transaction.links(chain, after, min(end - after, RUN_EVENTS))
    if not any(link.signature for link in links):
        # Where a branch was copied off, signatures can be up to two runs apart.
        links = await view.transaction.links(chain, after, min(end - after, 2 * RUN_EVENTS))
    size = signed = 0
    for count, link in enumerate(links, 1):
        size += len(link.body)
        if signed and (size > RUN_BYTES or count > RUN_EVENTS):
            break
        if link.signature:
            signed = count
    return links[:signed]


class Receipt(NamedTuple):
    """The outcome of a batch: how many events were new, and the cause for each stream that was refused."""

    stored: int
    refused: dict[bytes, str]


async def accept(view: LogView, runs: Iterable[Run]) -> Receipt:
    """Stores what is signed and admitted. A bad run stops its own stream and no other."""
    stored, refused = 0, {}
    for run in runs:
        stream = read_stream(run.header)
        if stream.id in refused:
            continue
        try:
            stored += await _store(view, stream, run)
        except FormatError as error:
            refused[stream.id] = str(error)
    return Receipt(stored, refused)


async def _store(view: LogView, stream: Stream, run: Run) -> int:
    if run.after + len(run.bodies) > view.roster.admitted(stream):
        raise FormatError(_("their device is not enrolled in this job"))
    if len(run.bodies) > 2 * RUN_EVENTS or sum(map(len, run.bodies)) > 2 * RUN_BYTES:
        raise FormatError(_("too many of them share one signature"))
    if max(map(len, run.bodies)) > MAX_EVENT:
        raise FormatError(_("one of them is too large"))
    links = run.links()
    if not stream.has_signed(Head(stream.id, links[-1].number, links[-1].hash), run.signature):
        raise FormatError(_("they do not match their signature, so they were altered or damaged"))
    chain, held = await _closest_branch(view, run.start, links)
    if held == len(links):
        return 0
    if chain is None:
        if run.start != stream.start:
            raise FormatError(_("the events before them are missing"))
        chain = await view.transaction.start_chain(stream)
    elif chain.head.length > run.after + held:
        chain = await view.transaction.branch(chain, run.after + held)
    await view.note_growth(await view.transaction.append(chain, links[held:]))
    return len(links) - held


async def _closest_branch(view: LogView, start: Head, links: list[Link]) -> tuple[Chain | None, int]:
    """The chain that holds the most of these events, and how many."""
    closest, most = None, 0
    for chain in view.branches(start.stream):
        if await view.passes(chain, start):
            ours = [] if start == chain.head else await view.transaction.links(chain, start.length, len(links))
            held = sum(one.hash == other.hash for one, other in zip(ours, links, strict=False))
            if closest is None or held > most:
                closest, most = chain, held
    return closest, most
