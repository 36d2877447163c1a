"""Inviting, enrolling and revoking the crews of one job."""

import secrets
import time
from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import NamedTuple

from jalon.book.language import format_entry
from jalon.book.records import OFFICE_CREW, Statement
from jalon.book.values import NAME
from jalon.book.verbs import to_entry
from jalon.errors import InputError, cite
from jalon.journal.appender import Appender
from jalon.journal.device import Device
from jalon.journal.errors import FormatError, RefusedError
from jalon.journal.events import decode, encode, ref_of
from jalon.journal.journal import Journal, LogView
from jalon.journal.roster import Adoption, Enrolment, Revocation, RosterEvent, encode_roster_event
from jalon.journal.streams import Head, Link, Writer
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
    """A crew's access: how many `devices` may sync, whether one is `revoked`, and when an unused invitation ends."""

    devices: int
    revoked: bool
    invited_until: int | None


class HandedEntry(NamedTuple):
    ref: str
    time: int | None
    text: str


class HandedOver(NamedTuple):
    """A revoked crew's entries that the office holds but does not count, with a digest of just these."""

    entries: list[HandedEntry]
    digest: str


class Crews:
    def __init__(self, journal: Journal, device: Device, clock: Callable[[], float] = time.time) -> None:
        self.journal = journal
        self._device = device
        self._clock = clock

    async def states(self) -> dict[str, CrewState]:
        async with self.journal.view() as view:
            roster, waiting = view.roster, (await self._waiting(view)).values()
        devices: dict[str, set[Writer]] = {crew: set() for crew, _expiry in waiting}
        for name, enrolment in roster.enrolments.items():
            writers = devices.setdefault(enrolment.crew, set())
            if name not in roster.revoked:
                writers.add(enrolment.writer)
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
        async with self.journal.view(write=True) as view:
            invitation = Invitation(url, Writer(self._device.key.public, view.file_id), secrets.token_bytes(32))
            waiting = await self._waiting(view)
            waiting[invitation_hash(invitation.key.public)] = (crew, self._clock() + days * _DAY)
            await view.transaction.set_fact(_INVITATIONS, waiting)
        return invitation.word()

    async def enrol(self, writer: Writer, invitation: bytes, heads: Sequence[Head]) -> None:
        """Spends the invitation with this hash. Asking again with the same writer changes nothing."""
        async with self.journal.view(write=True) as view:
            roster = view.roster
            # The log says what is spent, so an office restored from a backup learns that again too.
            spent = {name: e for name, e in roster.enrolments.items() if e.invitation == invitation}
            if any(e.writer == writer and name not in roster.revoked for name, e in spent.items()):
                return
            if spent:
                raise RefusedError("this invitation has been used; ask for a new one")
            waiting = await self._waiting(view)
            if invitation not in waiting:
                raise RefusedError("this invitation has expired or was withdrawn; ask for a new one")
            crew, _expiry = waiting.pop(invitation)
            if (enrolled := roster.crew(writer)) not in ("", crew):
                raise RefusedError(f"this job file belongs to crew {enrolled}; join as {crew} with a new file")
            if len(heads) > _HEADS_PER_ROSTER_EVENT:
                raise RefusedError(f"this job file brings more than {_HEADS_PER_ROSTER_EVENT} streams of other devices")
            await view.transaction.set_fact(_INVITATIONS, waiting)
            await self._write_roster_event(
                view, [Enrolment(crew, writer.device, writer.file_id, invitation, tuple(heads))]
            )

    async def revoke(self, crew: str) -> None:
        """Ends every enrolment of a crew, and withdraws its unused invitations. What the office holds still counts."""
        crew = plain_name(crew, "crew")
        async with self.journal.view(write=True) as view:
            roster, waiting = view.roster, await self._waiting(view)
            known = {e.crew for e in roster.enrolments.values()} | {invited for invited, _expiry in waiting.values()}
            if crew not in known:
                raise InputError(f"the job has no crew {cite(crew)}; it has: {', '.join(sorted(known)) or 'none'}")
            await view.transaction.set_fact(_INVITATIONS, {k: v for k, v in waiting.items() if v[0] != crew})
            revocations = []
            for name, enrolment in roster.enrolments.items():
                if enrolment.crew == crew and name not in roster.revoked:
                    heads = tuple(chain.head for chain in view.chains if name in roster.sponsors(chain.stream))
                    starts = range(0, len(heads) or 1, _HEADS_PER_ROSTER_EVENT)
                    revocations += [Revocation(name, heads[at : at + _HEADS_PER_ROSTER_EVENT]) for at in starts]
            await self._write_roster_event(view, revocations)

    async def handed_over(self, crew: str) -> HandedOver:
        """The entries that `adopt` would let count."""
        async with self.journal.view() as view:
            _heads, links = await _uncounted(view, plain_name(crew, "crew"))
        return HandedOver([_listed(link) for link in links.values()], _digest(links))

    async def adopt(self, crew: str, seen: str | None = None) -> int:
        """Lets all that the office holds of a revoked crew count, without restoring its access. Gives how many more.

        With `seen`, the digest from `handed_over`, it adopts exactly those entries or none.
        """
        async with self.journal.view(write=True) as view:
            heads, adopted = await _uncounted(view, plain_name(crew, "crew"))
            if seen not in (None, _digest(adopted)):
                raise InputError(_("the entries handed over have changed since the page was shown; look again"))
            starts = range(0, len(heads), _HEADS_PER_ROSTER_EVENT)
            await self._write_roster_event(
                view, [Adoption(tuple(heads[at : at + _HEADS_PER_ROSTER_EVENT])) for at in starts]
            )
        return len(adopted)

    async def _waiting(self, view: LogView) -> dict[bytes, tuple[str, float]]:
        """The crew and the expiry of each invitation that can still be used."""
        issued = await view.transaction.fact(_INVITATIONS) or {}
        return {name: (crew, expiry) for name, (crew, expiry) in issued.items() if expiry > self._clock()}

    async def _write_roster_event(self, view: LogView, roster_events: Sequence[RosterEvent]) -> None:
        appender = await Appender.begin(view, self._device)
        for roster_event in roster_events:
            appender.write(encode(encode_roster_event(roster_event, int(self._clock()))))
        await appender.flush()


async def _uncounted(view: LogView, crew: str) -> tuple[list[Head], dict[bytes, Link]]:
    """The heads of a revoked crew's chains that go beyond what counts, and those further events by their hash."""
    roster = view.roster
    revoked = {e.crew for name, e in roster.enrolments.items() if name in roster.revoked}
    if crew not in revoked:
        raise InputError(f"the job has no revoked crew {cite(crew)}; it has: {', '.join(sorted(revoked)) or 'none'}")
    heads, links = [], dict[bytes, Link]()
    for chain in view.chains:
        last = roster.last_heads(chain.stream)
        if last is None or roster.author(chain.stream) != crew:
            continue
        counted = max([0, *[head.length for head in last if await view.passes(chain, head)]])
        if counted < chain.head.length:
            heads.append(chain.head)
            links |= {
                link.hash: link for link in await view.transaction.links(chain, counted, chain.head.length - counted)
            }
    return heads, links


def _digest(links: dict[bytes, Link]) -> str:
    return sha256(b"".join(sorted(links))).hexdigest()


def _listed(link: Link) -> HandedEntry:
    try:
        event = decode(link.body)
        to_entry(statement := Statement(event.type, event.fields))
        return HandedEntry(ref_of(link.hash), event.time, format_entry(statement, None))
    except (FormatError, InputError) as error:
        return HandedEntry(ref_of(link.hash), None, f"? {error}")
