"""Whether a job can be signed off, and signing it."""

import asyncio
from typing import NamedTuple

from jalon.book.decisions import SignOff, entries_digest, sign_offs, signable
from jalon.book.entries import Ref
from jalon.book.language import format_entry
from jalon.errors import InputError
from jalon.exports.kept_result import pack_result
from jalon.jobs.sign_off import approved_entries, find_sign_off, sign_off
from jalon.presentation.causes import shown_findings
from jalon.presentation.text.results import summary_text
from jalon.translation import _
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.adjustment import outdated_adoptions
from jalon_office.storage.office_store import OfficeStore


class Signing(NamedTuple):
    ready: bool
    summary: str
    conflicts: int
    failed: int
    outdated: tuple[str, ...]
    findings: int
    entry_count: int
    digest: str
    signed: list[SignOff]


def signing(live: LiveJob) -> Signing:
    result, ledger = live.result, live.ledger
    findings = shown_findings(result.findings, result.traverses)
    # Rival boundaries of a parcel leave every point accepted.
    conflicts = sum(finding.kind == "conflict" for finding in result.findings)
    failed = sum(finding.traits.failed for finding in findings) - conflicts
    outdated = outdated_adoptions(live)
    return Signing(
        result.complete and bool(result.points) and not (conflicts or failed or outdated),
        summary_text(result),
        conflicts,
        failed,
        outdated,
        len(findings),
        len(signable(ledger)),
        live.kept("digest", lambda: entries_digest(ledger)),
        live.kept("sign-offs", lambda: sign_offs(ledger))[::-1],
    )


async def sign(live: LiveJob, author: str, digest: str, reservation: str) -> tuple[str, bytes]:
    """Signs the job off. Gives the approved result for the office's store to keep, with its name there."""
    state = await asyncio.to_thread(signing, live)
    if state.digest == digest and not state.ready and not reservation:
        raise InputError(_("the job is not complete; to sign all the same, state a reservation"))
    approved = await asyncio.to_thread(pack_result, live.result)
    records = await sign_off(live.job, author, digest if state.digest == digest else "", reservation)
    return kept_name(records[0].ref, digest), approved


def kept_name(ref: Ref, digest: str) -> str:
    """The name under which the office's store keeps a sign-off's result."""
    return f"signed {ref} {digest}"


async def keep_signed(office_store: OfficeStore, job_name: str, key: str, result: bytes) -> None:
    """Keeps what `sign` gave, and the job's name, which a later renaming must not change in a signed export."""
    await office_store.keep(f"{key} name", job_name.encode())
    await office_store.keep(key, result)


async def recall_signed(office_store: OfficeStore, job_name: str, signed: SignOff) -> tuple[str, bytes | None]:
    """The job's name and result as they were signed. Where none were kept, today's name and None."""
    key = kept_name(signed.ref, signed.digest)
    name = await office_store.recall(f"{key} name")
    return name.decode() if name else job_name, await office_store.recall(key)


def standing_sign_off(live: LiveJob, ref: Ref) -> SignOff:
    return find_sign_off(live.ledger, ref)


async def approved_list(live: LiveJob, ref: Ref) -> str:
    """One line for each approved entry, with its REF."""
    approved = await approved_entries(live.job, ref)
    records = (record for record in await live.job.history() if record.ref in approved)
    return "".join(f"{r.ref}  {r.crew}  {format_entry(r.statement, None) if r.statement else '?'}\n" for r in records)
