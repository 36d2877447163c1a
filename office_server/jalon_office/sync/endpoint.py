"""The office's side of joining and syncing: a request's bytes in, a signed reply's bytes out."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import AsyncExitStack
from hashlib import sha256
from typing import Any, NamedTuple

from jalon.errors import InputError
from jalon.journal.errors import FormatError, RefusedError, StoreError
from jalon.journal.journal import Journal, LogView
from jalon.journal.keys import Purpose, signed_by
from jalon.journal.packing import expect, expect_bytes
from jalon.journal.streams import Head, Writer, read_heads, read_stream
from jalon.journal.sync.exchange import accept, compare, next_batch, read_runs
from jalon.journal.sync.invitation import invitation_hash
from jalon.journal.sync.messages import MAX_MESSAGE, claimed_signer, fingerprint, seal, unseal
from jalon_office.storage.office_store import OfficeStore
from jalon_office.sync.crews import Crews

log = logging.getLogger(__name__)

# Enough to join, or to open a sync, after which a crew is no stranger.
STRANGERS_MESSAGE = 128 * 1024
# Each costs a look into the store.
_STRANGERS_HEADS = 100


class Answer(NamedTuple):
    """A signed reply, and how the request went.

    `welcome` is for an enrolled crew's request, `refused` for one that the sender is to blame for, and `faulted` for a
    failure of the office itself.
    """

    reply: bytes
    welcome: bool
    refused: bool
    faulted: bool


class _ReplayedError(Exception):
    """The request has been answered before."""


class SyncEndpoint:
    """Answers requests to join and to sync. `on_batch` is told the name and id of a job that has gained events.

    With `once`, no request is answered twice, so that a recorded one cannot be used to read the job. `on_contact` is
    told the job's id and the crew, whenever an enrolled crew syncs.
    """

    def __init__(
        self,
        office_store: OfficeStore,
        on_batch: Callable[[str, bytes], None],
        *,
        once: bool = False,
        on_contact: Callable[[bytes, str], None] = lambda job, crew: None,
    ) -> None:
        self._once = once
        self._known_devices: set[bytes] = set()
        self._office_store = office_store
        self._on_batch, self._on_contact = on_batch, on_contact
        self._jobs: dict[bytes, tuple[str, Crews]] = {}
        self._opening: defaultdict[bytes, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._names: dict[bytes, str] = {}
        self._listing = asyncio.Lock()
        self._listings_begun = self._last_listing = 0
        self._stores = AsyncExitStack()

    async def aclose(self) -> None:
        await self._stores.aclose()

    async def answer(self, request: bytes) -> bytes:
        return (await self.receive(request)).reply

    async def receive(self, request: bytes, *, throttled: bool = False) -> Answer:
        """Answers a request. When `throttled`, only a device that has been welcome before may send a large message."""
        limit = STRANGERS_MESSAGE if throttled and claimed_signer(request) not in self._known_devices else MAX_MESSAGE
        welcome, refused, faulted = False, True, False
        try:
            device, content = unseal(request, Purpose.REQUEST, limit)
            reply = await self._reply(device, content)
            welcome, refused = bool(reply.get("known", True)), False
            (self._known_devices.add if welcome else self._known_devices.discard)(device)
        except _ReplayedError:
            reply = {"failed": "this request has been answered before; sync again"}
        except FormatError as error:
            reply = {"failed": f"the request cannot be read: {error}"}
        except RefusedError as error:
            reply = {"no": str(error)}
        except (StoreError, InputError) as error:
            log.error("%s", error, extra={"event": "store-failed"})
            refused, faulted = False, True
            reply = {"failed": "its own files cannot be read or written; its log has the cause"}
        if welcome:
            reply["time"] = int(time.time())
        sealed = seal(self._office_store.device.key, Purpose.REPLY, {"request": fingerprint(request), **reply})
        return Answer(sealed, welcome, refused, faulted)

    async def _reply(self, device: bytes, request: dict[str, Any]) -> dict[str, object]:
        job, writer = expect_bytes(request.get("job"), 16), Writer(device, expect_bytes(request.get("book"), 16))
        name, crews = await self._job(job)
        match request.get("ask"):
            case "join":
                invitation, proof = expect_bytes(request.get("invitation"), 32), expect(request.get("proof"), bytes)
                if not signed_by(invitation, proof, Purpose.JOIN, writer.device + writer.file_id):
                    raise RefusedError("the invitation was not shown")
                await crews.enrol(writer, invitation_hash(invitation), read_heads(request.get("heads")))
                return {}
            case "sync":
                return await self._sync(name, job, crews.journal, writer, request)
        raise FormatError("it asks for something that this office does not know")

    async def _sync(
        self, name: str, job: bytes, journal: Journal, writer: Writer, request: dict[str, Any]
    ) -> dict[str, object]:
        began = time.monotonic()
        runs, have = read_runs(request.get("runs")), read_heads(request.get("have"))
        skip = {expect_bytes(stream, 32) for stream in expect(request.get("skip"), list)}
        async with journal.view(write=bool(runs)) as view:
            office = view.roster.office
            # What the office signed is taken from anyone. That is how it relearns enrolments after a restore.
            stored, refused = await accept(view, [r for r in runs if read_stream(r.header).writer == office])
            known = view.roster.may_sync(writer)
            revoked = not known and bool(view.roster.crew(writer))
            if known:
                await self._require_new(writer, request)
                receipt = await accept(view, [r for r in runs if read_stream(r.header).writer != office])
                stored, refused = stored + receipt.stored, refused | receipt.refused
                heads, batch = view.heads, await next_batch(view, await compare(view, have), skip)
            else:
                heads, batch = await _office_heads(view, have), []
        crew = view.roster.crew(writer)
        if known:
            self._on_contact(job, crew)
        if stored:
            self._on_batch(name, job)
            sent, duration = sum(len(run.bodies) for run in batch), round(time.monotonic() - began, 4)
            fields = {"event": "batch", "job": name, "crew": crew, "stored": stored, "sent": sent, "duration": duration}
            log.debug("%s: stored %d from %s", name, stored, crew or "a stranger", extra=fields)
        return {"known": known, "revoked": revoked, "have": heads, "runs": batch, "stored": stored, "refused": refused}

    async def _require_new(self, writer: Writer, request: dict[str, Any]) -> None:
        if self._once:
            # Not the message's hash: whoever recorded it can spell its envelope differently.
            name = sha256(writer.device + expect(request.get("nonce"), bytes)).digest()[:16]
            if not await self._office_store.first_time(name):
                raise _ReplayedError

    async def _job(self, job: bytes) -> tuple[str, Crews]:
        if job not in self._jobs:
            name = await self._name(job)
            async with self._opening[job]:
                if job not in self._jobs:
                    store = await self._stores.enter_async_context(self._office_store.store(job))
                    self._jobs[job] = name, Crews(Journal(store), self._office_store.device)
        return self._jobs[job]

    async def _name(self, job: bytes) -> str:
        """The name of the job with this id. Anyone can ask for any id, so those who wait share one listing.

        It must have begun after they came: another process may just have made the job.
        """
        if job not in self._names:
            before = self._listings_begun
            async with self._listing:
                if self._last_listing <= before:
                    self._listings_begun += 1
                    self._names = {known: name for name, known in (await self._office_store.jobs()).items()}
                    self._last_listing = self._listings_begun
        if job not in self._names:
            raise RefusedError("there is no such job here")
        return self._names[job]


async def _office_heads(view: LogView, have: Iterable[Head]) -> list[Head]:
    """The heads that a stranger is told: enough to see whether it holds roster events that the office has lost."""
    ours = [chain.head for chain in view.chains if chain.stream.writer == view.roster.office]
    streams = {head.stream for head in ours}
    asked = sorted({head for head in have if head.stream in streams})[: len(ours) + _STRANGERS_HEADS]
    return ours + [head for head in asked if await view.holds(head)]
