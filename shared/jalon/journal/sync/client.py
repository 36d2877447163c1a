"""A crew's side of joining and syncing. No transaction is ever open while a message is under way."""

import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any, NamedTuple, TypeAlias

from jalon.journal.errors import FormatError, RefusedError, SyncError
from jalon.journal.journal import Journal, LogView
from jalon.journal.keys import Key, Purpose
from jalon.journal.packing import expect, expect_count
from jalon.journal.streams import Head, Writer, read_heads, read_stream
from jalon.journal.sync.clock import clock_lead
from jalon.journal.sync.exchange import Overlap, Run, accept, compare, next_batch, read_runs
from jalon.journal.sync.invitation import Invitation
from jalon.journal.sync.messages import fingerprint, seal, unseal
from jalon.translation import N_, _, ngettext

# Takes a request to the office and brings back its reply, or raises SyncError.
Send: TypeAlias = Callable[[bytes], Awaitable[bytes]]
# Opens the way to the office at a URL.
Transport: TypeAlias = Callable[[str], AbstractAsyncContextManager[Send]]

_NOT_ENROLLED = N_("this device is not enrolled in the job; ask for an invitation, then: jalon join")
_REVOKED = N_("the office has revoked this crew's access; what was not sent stays in this job file")


class SyncReport(NamedTuple):
    """How many events were new to the office, and how many to us."""

    sent: int
    received: int


class SyncClient:
    """A crew's exchange with the office, of as many requests as it takes."""

    def __init__(
        self,
        journal: Journal,
        key: Key,
        writer: Writer,
        office: Writer,
        send: Send,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.clock_lead: float | None = None
        self._clock = clock
        self._journal = journal
        self._key = key
        self._writer = writer
        self._office = office
        self._send = send
        # The common beginning of a fork changes no head when it arrives. These marks let it be sent only once.
        self._sent: set[Head] = set()
        self._received: set[Head] = set()
        self._refused_there: dict[bytes, str] = {}
        self._refused_here: dict[bytes, str] = {}

    async def enrol(self, invitation: Invitation) -> None:
        async with self._journal.view() as view:
            unadmitted = [c for c in view.chains if view.roster.admitted(c.stream) < c.head.length]
        brought = [chain.head for chain in unadmitted if chain.stream.writer != self._writer]
        proof = invitation.key.sign(Purpose.JOIN, self._writer.device + self._writer.file_id)
        await self._ask("join", invitation=invitation.key.public, proof=proof, heads=brought)
        async with self._journal.view(write=True) as view:
            if view.roster.office not in (None, self._office):
                raise SyncError(_("this file has joined another job meanwhile"))
            await view.transaction.set_fact("office", self._office)
            await view.transaction.set_fact("url", invitation.url)

    async def sync(self) -> SyncReport:
        try:
            return await self._rounds()
        except FormatError as error:
            raise SyncError(_("the office's answer cannot be used: {cause}").format(cause=error)) from None

    async def _rounds(self) -> SyncReport:
        sent = received = 0
        outgoing: list[Run] = []
        async with self._journal.view() as view:
            have = view.heads
        progress_before = None
        while True:
            reply = await self._ask("sync", have=[*have, *self._received], runs=outgoing, skip=[*self._refused_here])
            theirs, incoming = read_heads(reply.get("have")), read_runs(reply.get("runs"))
            known = expect(reply.get("known"), bool)
            sent += expect_count(reply.get("stored"))
            refused = {s: _plain(cause) for s, cause in expect(reply.get("refused"), dict).items()}
            self._note_runs(outgoing, refused, self._sent, self._refused_there)
            async with self._journal.view(write=True) as view:
                receipt = await accept(view, incoming)
                overlaps = await compare(view, [*theirs, *self._sent])
                if known:
                    await _acknowledge(view, overlaps)
                else:
                    overlaps = self._office_streams(overlaps)
                outgoing = await next_batch(view, overlaps, self._refused_there)
                have = view.heads
            received += receipt.stored
            self._note_runs(incoming, receipt.refused, self._received, self._refused_here)
            if not (outgoing or incoming):
                if not known:
                    raise RefusedError(_(_REVOKED if reply.get("revoked") else _NOT_ENROLLED))
                self._require_all_through(view, overlaps)
                return SyncReport(sent, received)
            progress = tuple(map(len, (self._sent, self._received, self._refused_here, self._refused_there)))
            if progress == progress_before:
                raise SyncError(_("the exchange with the office makes no progress"))
            progress_before = progress

    def _note_runs(
        self, runs: list[Run], refused: dict[bytes, str], marks: set[Head], refusals: dict[bytes, str]
    ) -> None:
        for run in runs:
            stream = read_stream(run.header)
            if stream.id not in refused and (end := run.end) not in marks:
                marks.add(end)
                # A branch of the office's stream can arrive a round later than the crews that it admits.
                if stream.writer == self._office:
                    refusals.clear()
        refusals |= refused

    def _office_streams(self, overlaps: list[Overlap]) -> list[Overlap]:
        """Only the office's own streams. They hold our enrolment, which a restored office may have forgotten."""
        return [s._replace(undecided=False) for s in overlaps if s.chain.stream.writer == self._office]

    def _require_all_through(self, view: LogView, overlaps: list[Overlap]) -> None:
        there = _("the office refused some entries: {cause}")
        here = _("some entries from the office were refused: {cause}")
        # The office words its causes in its own language, which is English unless it was told otherwise.
        causes = [there.format(cause=_(cause)) for cause in self._refused_there.values()]
        causes += [here.format(cause=cause) for cause in self._refused_here.values()]
        for chain, shared, _undecided in overlaps:
            if shared == chain.head or chain.stream.id in self._refused_there | self._refused_here:
                continue
            enrolled = view.roster.admitted(chain.stream) >= chain.head.length
            cause = (
                _("this job file is damaged")
                if enrolled
                else _("their device is not enrolled; join again to bring them")
            )
            count = chain.head.length - shared.length
            unsent = ngettext(
                "{count} entries cannot be sent: {cause}", "{count} entries cannot be sent: {cause}", count
            )
            causes.append(unsent.format(count=count, cause=cause))
        if causes:
            raise SyncError("; ".join(dict.fromkeys(causes)))

    async def _ask(self, what: str, **content: object) -> dict[str, Any]:
        content |= {
            "ask": what,
            "job": self._office.file_id,
            "book": self._writer.file_id,
            "nonce": secrets.token_bytes(16),
        }
        request = seal(self._key, Purpose.REQUEST, content)
        asked = self._clock()
        try:
            signer, reply = unseal(await self._send(request), Purpose.REPLY)
        except FormatError as error:
            raise SyncError(_("the office's answer cannot be used: {cause}").format(cause=error)) from None
        if signer != self._office.device:
            raise SyncError(_("the answer comes from another office than this job's"))
        if reply.get("request") != fingerprint(request):
            raise SyncError(_("the answer belongs to another request"))
        self.clock_lead = clock_lead(asked, self._clock(), reply.get("time"))
        if "no" in reply:
            raise RefusedError(_("the office says: {cause}").format(cause=_(_plain(reply["no"]))))
        if "failed" in reply:
            raise SyncError(_("the office could not finish: {cause}").format(cause=_(_plain(reply["failed"]))))
        return reply


async def _acknowledge(view: LogView, overlaps: list[Overlap]) -> None:
    # This can move back too: an office restored from a backup holds less than it did.
    for chain, shared, undecided in overlaps:
        if not undecided and chain.acknowledged != shared.length:
            await view.transaction.acknowledge(chain, shared.length)


def _plain(text: object) -> str:
    return "".join(filter(str.isprintable, str(text)[:300]))
