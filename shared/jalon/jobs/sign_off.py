"""Signing a job off: a decision that says exactly which entries were approved."""

import asyncio

from jalon.book.decisions import SignOff, entries_digest, sign_offs, signable
from jalon.book.entries import Ref
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Decision, Record
from jalon.errors import InputError
from jalon.jobs.decisions import announce
from jalon.jobs.job import Job
from jalon.journal.events import ref_of
from jalon.translation import _

LONGEST_RESERVATION = 1000


async def sign_off(job: Job, author: str, digest: str, reservation: str = "") -> list[Record]:
    """Approves the entries with this digest, or nothing if the job holds others by now.

    It stores the REF of each stream's last approved event. Streams are chained, so these stand for all before them.
    """
    reservation = " ".join(reservation.split())
    if len(reservation) > LONGEST_RESERVATION:
        raise InputError(_("a reservation has at most {limit} characters").format(limit=LONGEST_RESERVATION))
    changed = InputError(_("entries have arrived since the page was shown; look again, then sign"))
    streams, ledger = await job.streams(), job.ledger
    if await asyncio.to_thread(entries_digest, ledger) != digest:
        raise changed
    approved, state = {record.ref for record in signable(ledger)}, (ledger.resets, len(ledger.records))
    lasts = (next((ref for ref in map(ref_of, reversed(stream)) if ref in approved), None) for stream in streams)
    decision = Decision(
        author, "sign-off", (len(approved), digest, reservation, "".join(sorted(set(filter(None, lasts)))))
    )

    def write(entry_writer: EntryWriter) -> None:
        if (ledger.resets, len(ledger.records)) != state:
            raise changed
        announce(entry_writer, decision)

    return await job.decide(decision, write)


async def approved_entries(job: Job, sign_off: Ref) -> set[Ref]:
    head = job.ledger.records.get(sign_off)
    if head is None or head.decision is None or head.decision.kind != "sign-off":
        raise InputError(_("there is no such sign-off"))
    joined = str(head.decision.values[3])
    lasts, approved = {joined[at : at + 12] for at in range(0, len(joined), 12)}, set()
    for stream in await job.streams():
        refs = [ref_of(event) for event in stream]
        approved.update(refs[: max((at for at, ref in enumerate(refs, 1) if ref in lasts), default=0)])
    return approved.intersection(record.ref for record in signable(job.ledger))


def find_sign_off(ledger: Ledger, ref: Ref | None = None) -> SignOff:
    """The standing sign-off with this REF, or else the latest."""
    if not (standing := sign_offs(ledger)):
        raise InputError(_("the job has not been signed off"))
    if not (found := [signed for signed in standing if ref in (None, signed.ref)]):
        raise InputError(_("there is no such sign-off"))
    return found[-1]


async def signed_ledger(job: Job, signed: SignOff) -> Ledger:
    """The approved entries, and the sign-off itself."""
    refs = await approved_entries(job, signed.ref) | {record.ref for record in job.ledger.decided[signed.ref]}
    ledger = Ledger(record for ref, record in job.ledger.records.items() if ref in refs)
    if entries_digest(ledger) != signed.digest:
        raise InputError(_("the job no longer holds the entries of this sign-off as they were approved"))
    return ledger
