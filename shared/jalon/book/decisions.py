"""Reads the office's decisions, number ranges and sign-offs from a ledger, on any replica."""

import json
from hashlib import sha256
from typing import NamedTuple

from jalon.book.entries import Correct, Ref, Void
from jalon.book.ledger import Ledger
from jalon.book.records import Decision, Record
from jalon.translation import _


class Decided(NamedTuple):
    """A decision with the entries that carry it out, its `head` first."""

    head: Record
    decision: Decision
    records: list[Record]
    undone: bool


class SignOff(NamedTuple):
    """A job's sign-off. `reservation` is empty if all points were accepted; `changed` says that entries differ now."""

    ref: Ref
    author: str
    time: int | None
    entry_count: int
    digest: str
    reservation: str
    changed: bool


def is_voided(ledger: Ledger, ref: Ref) -> bool:
    """Whether a void of this record is in force. Unlike `Ledger.in_force`, this does not count a later correction."""
    return any(isinstance(record.entry, Void) and ledger.in_force(record.ref) for record in ledger.revisions(ref))


def is_corrected(ledger: Ledger, ref: Ref) -> bool:
    """Whether a record that is no longer in force gave way to a correction, as against being void."""
    entry = ledger.records[ref].entry
    if isinstance(entry, Correct):
        return not is_voided(ledger, ref) and ledger.standing(entry.target) is not None
    return ledger.standing(ref) is not None


def decisions(ledger: Ledger, kind: str | None = None) -> list[Decided]:
    """The decisions of a job, or those of one kind, the oldest first."""
    found = []
    for ref, records in ledger.decided.items():
        head = ledger.records.get(ref)
        if head and head.decision and kind in (None, head.decision.kind):
            found.append(Decided(head, head.decision, records, all(is_voided(ledger, r.ref) for r in records)))
    return sorted(found, key=lambda decided: decided.head.time or 0)


def number_ranges(ledger: Ledger) -> dict[str, range]:
    """The point numbers that each crew was given."""
    ranges = {}
    for decided in decisions(ledger, "range"):
        match decided.decision.values:
            case (str(crew), int(first), int(last)) if not is_voided(ledger, decided.head.ref):
                ranges[crew] = range(first, last + 1)
    return ranges


def signable(ledger: Ledger) -> list[Record]:
    """Every record, apart from those that sign the job off or take that back."""
    heads = {decided.head.ref for decided in decisions(ledger, "sign-off")}
    heads |= {d.head.ref for d in decisions(ledger, "undo") if any(ref in d.decision.values for ref in heads)}
    apart = {record.ref for head in heads for record in ledger.decided[head]}
    return [record for ref, record in ledger.records.items() if ref not in apart]


def entries_digest(ledger: Ledger) -> str:
    """SHA-256 of the signable entries, the same on every replica. Stored sign-offs rely on each detail."""
    encode = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode
    lines = (encode([record.ref, record.statement]) for record in signable(ledger))
    return sha256("\n".join(sorted(lines)).encode()).hexdigest()


def sign_offs(ledger: Ledger) -> list[SignOff]:
    """The sign-offs that stand, the latest last."""
    standing = [decided for decided in decisions(ledger, "sign-off") if not is_voided(ledger, decided.head.ref)]
    found, held, now = [], len(signable(ledger)) if standing else 0, None
    for head, decision, *_rest in standing:
        match decision.values:
            case (int(count), str(digest), str(reservation), *_):
                now = now or (entries_digest(ledger) if count == held else None)
                found.append(SignOff(head.ref, decision.author, head.time, count, digest, reservation, digest != now))
    return found


def signed_notices(ledger: Ledger) -> list[str]:
    """The sentence for someone who has added to a job, if a sign-off stands."""
    standing = [decided for decided in decisions(ledger, "sign-off") if not is_voided(ledger, decided.head.ref)]
    text = _("{author} has signed this job off. Your new entries are saved, but are not signed: tell the office.")
    return [text.format(author=decided.decision.author) for decided in standing[-1:]]
