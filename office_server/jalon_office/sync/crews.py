"""Inviting, enrolling and revoking the crews of one job."""

import secrets
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jalon.book.values import NAME
from jalon.errors import InputError, cite
from jalon.journal.appender import Appender
from jalon.journal.device import Device
from jalon.journal.errors import RefusedError
from jalon.journal.events import encode
from jalon.journal.journal import Journal, LogView
from jalon.journal.roster import OFFICE_CREW, Adoption, Enrolment, Revocation, RosterEvent, encode_roster_event
from jalon.journal.streams import Head, Writer
from jalon.journal.sync.invitation import Invitation, invitation_hash, with_pin
from jalon.translation import N_, _

_DAY = 86_400
_INVITATIONS = "invitations"
# Heads are listed in several revocations when one event cannot hold them all.
_HEADS_PER_ROSTER_EVENT = 500
_BAD_NAME = {
    "account": N_("the account's name {cause}"),
    "crew": N_("the crew's name {cause}"),
    "job": N_("the job's name {cause}"),
}


def plain_name(name: str, of: str) -> str:
    try:
        return NAME.meaning(NAME.stored(name, ""))
    except InputError as error:
        raise InputError(_(_BAD_NAME[of]).format(cause=error.cause)) from None


class CrewState(NamedTuple):
    """`devices` may sync. `revoked` says that one no longer may. `invited_until` is for an unused invitation."""

    devices: int
    revoked: bool
    invited_until: int | None


class Crews:
    def __init__(self, journal: Journal, device: Device, clock: Callable[[], float] = time.time) -> None:
        self.journal = journal
        self._device = device
        self._clock = clock

    async def states(self) -> dict[str, CrewState]:
        async with self.journal.pages() as pages:
            roster, waiting = pages.roster, (await self._waiting(pages)).values()
        devices: dict[str, set[Writer]] = {crew: set() for crew, _expiry in waiting}
        for name, enrolment in roster.enrolments.items():
            own = devices.setdefault(enrolment.crew, set())
            if name not in roster.revoked:
                own.add(enrolment.writer)
        revoked = {e.crew for name, e in roster.enrolments.items() if name in roster.revoked}
        until = {crew: int(expiry) for crew, expiry in sorted(waiting)}
        return {crew: CrewState(len(devices[crew]), crew in revoked, until.get(crew)) for crew in sorted(devices)}

    async def invite(self, crew: str, url: str, days: float, pin: str | None = None) -> str:
        crew, url = plain_name(crew, "crew"), with_pin(url, pin)
        if crew.lower() == OFFICE_CREW:
            raise InputError(
                _("{crew} marks the office's own entries; give the crew another name").format(crew=cite(crew))
            )
        if not 0 < days <= 3650:
            raise InputError("--days must be above 0, and at most 3650")
        async with self.journal.pages(write=True) as pages:
            invitation = Invitation(url, Writer(self._device.key.public, pages.book), secrets.token_bytes(32))
            waiting = await self._waiting(pages)
            waiting[invitation_hash(invitation.key.public)] = (crew, self._clock() + days * _DAY)
            await pages.transaction.set_fact(_INVITATIONS, waiting)
        return invitation.word()

    async def enrol(self, writer: Writer, invitation: bytes, heads: Sequence[Head]) -> None:
        """Spends the invitation with this hash. Asking again with the same writer changes nothing."""
        async with self.journal.pages(write=True) as pages:
            roster = pages.roster
            # The log says what is spent, so an office restored from a backup learns that again too.
            spent = {name: e for name, e in roster.enrolments.items() if e.invitation == invitation}
            if any(e.writer == writer and name not in roster.revoked for name, e in spent.items()):
                return
            if spent:
                raise RefusedError("this invitation has been used; ask for a new one")
            waiting = await self._waiting(pages)
            if invitation not in waiting:
                raise RefusedError("this invitation has expired or was withdrawn; ask for a new one")
            crew, _expiry = waiting.pop(invitation)
            if (enrolled := roster.crew(writer)) not in ("", crew):
                raise RefusedError(f"this job file belongs to crew {enrolled}; join as {crew} with a new file")
            if len(heads) > _HEADS_PER_ROSTER_EVENT:
                raise RefusedError(f"this job file brings more than {_HEADS_PER_ROSTER_EVENT} streams of other devices")
            await pages.transaction.set_fact(_INVITATIONS, waiting)
            await self._write_roster_event(
                pages, [Enrolment(crew, writer.device, writer.book, invitation, tuple(heads))]
            )

    async def revoke(self, crew: str) -> None:
        """Ends every enrolment of a crew, and withdraws its unused invitations. What the office holds still counts."""
        crew = plain_name(crew, "crew")
        async with self.journal.pages(write=True) as pages:
            roster, waiting = pages.roster, await self._waiting(pages)
            known = {e.crew for e in roster.enrolments.values()} | {invited for invited, _expiry in waiting.values()}
            if crew not in known:
                raise InputError(f"the job has no crew {cite(crew)}; it has: {', '.join(sorted(known)) or 'none'}")
            await pages.transaction.set_fact(_INVITATIONS, {k: v for k, v in waiting.items() if v[0] != crew})
            revocations = []
            for name, enrolment in roster.enrolments.items():
                if enrolment.crew == crew and name not in roster.revoked:
                    heads = tuple(chain.head for chain in pages.chains if name in roster.sponsors(chain.stream))
                    starts = range(0, len(heads) or 1, _HEADS_PER_ROSTER_EVENT)
                    revocations += [Revocation(name, heads[at : at + _HEADS_PER_ROSTER_EVENT]) for at in starts]
            await self._write_roster_event(pages, revocations)

    async def adopt(self, crew: str) -> int:
        """Lets all that the office holds of a revoked crew count, without restoring its access. Gives how many more."""
        crew = plain_name(crew, "crew")
        async with self.journal.pages(write=True) as pages:
            roster = pages.roster
            revoked = {e.crew for name, e in roster.enrolments.items() if name in roster.revoked}
            if crew not in revoked:
                names = ", ".join(sorted(revoked)) or "none"
                raise InputError(f"the job has no revoked crew {cite(crew)}; it has: {names}")
            heads, adopted = [], set()
            for chain in pages.chains:
                last = roster.last_heads(chain.stream)
                if last is None or roster.author(chain.stream) != crew:
                    continue
                counted = max([0, *[head.length for head in last if await pages.passes(chain, head)]])
                if counted < chain.head.length:
                    heads.append(chain.head)
                    links = await pages.transaction.links(chain, counted, chain.head.length - counted)
                    adopted |= {link.hash for link in links}
            starts = range(0, len(heads), _HEADS_PER_ROSTER_EVENT)
            await self._write_roster_event(
                pages, [Adoption(tuple(heads[at : at + _HEADS_PER_ROSTER_EVENT])) for at in starts]
            )
        return len(adopted)

    async def _waiting(self, pages: LogView) -> dict[bytes, tuple[str, float]]:
        """The crew and the expiry of each invitation that can still be used."""
        issued = await pages.transaction.fact(_INVITATIONS) or {}
        return {name: (crew, expiry) for name, (crew, expiry) in issued.items() if expiry > self._clock()}

    async def _write_roster_event(self, pages: LogView, roster_events: Sequence[RosterEvent]) -> None:
        appender = await Appender.take(pages, self._device)
        for roster_event in roster_events:
            appender.write(encode(encode_roster_event(roster_event, int(self._clock()))))
        await appender.put_down()
