"""Voids many entries, or moves them to another job.

A move stores the copies first and voids the originals after, so a crash in between loses nothing. Each copy names
its original, so the move can be repeated. Undoing it likewise restores the originals first, and voids the copies
after. The two jobs may be open in different processes.
"""

from collections.abc import Collection
from typing import NamedTuple

from jalon.book.decisions import decisions, is_voided
from jalon.book.entries import Correct, Ref, Shot, Void
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger, Standing
from jalon.book.records import MOVED, Decision, Record, Statement
from jalon.book.renaming import require_settled
from jalon.book.renumbering import is_renumbering_note, late_entries, renumberings
from jalon.book.selection import opening_of, selected
from jalon.errors import InputError
from jalon.jobs.decisions import announce, changed_meanwhile, is_announcement
from jalon.jobs.job import Job
from jalon.translation import _


class Original(NamedTuple):
    """An entry on its way to another job. Its angles carry their unit, so the jobs' units may differ."""

    ref: Ref
    version: Ref
    crew: str
    statement: Statement


class Departure(NamedTuple):
    job: str
    crs: str
    originals: list[Original]
    job_id: str = ""


class OtherJob(NamedTuple):
    """The other job of a move: its name at the time, and its id in hex, which outlasts a renaming."""

    name: str
    job_id: str = ""

    def is_same(self, other: "OtherJob") -> bool:
        return self.job_id == other.job_id if self.job_id and other.job_id else self.name == other.name


class Move(NamedTuple):
    """A move as one of its jobs knows it. `originals` are REFs in the source."""

    outwards: bool
    other: OtherJob
    originals: set[Ref]


def departure(ledger: Ledger, name: str, refs: Collection[Ref], job_id: str = "") -> Departure:
    """What would leave the job called `name`, with stations and lines before what hangs on them."""
    standings, late = _chosen(ledger, refs, moving=True), late_entries(ledger, renumberings(ledger))
    heights, originals = _handed_on_heights(ledger), []
    for standing in sorted(standings, key=lambda s: (bool(opening_of(s.entry)), ledger.records[s.ref].position)):
        require_settled(ledger, standing)
        if standing.ref in late:
            raise InputError(_("entry {ref} uses an old number; settle that first").format(ref=standing.ref))
        if (opening := opening_of(standing.entry)) and not (ledger.standing(opening) or _moves_out(ledger, opening)):
            raise InputError(_("the set-up or line of entry {ref} is void").format(ref=standing.ref))
        verb, fields = ledger.statement(standing.version)
        fields = {"ht": heights[standing.ref], **fields} if standing.ref in heights else fields
        file = ledger.records[standing.ref].file or ""
        crew = file.split("/")[-2] if file.startswith(MOVED) else standing.crew
        originals.append(Original(standing.ref, standing.version, crew, Statement(verb, fields)))
    return Departure(name, ledger.settings().crs, originals, job_id)


async def move_in(job: Job, author: str, leaving: Departure) -> list[Record]:
    """Stores the copies that the job lacks."""
    ledger, crews = job.ledger, ", ".join(sorted({original.crew for original in leaving.originals}))
    decision = Decision(author, "move-in", (len(leaving.originals), leaving.job, crews[:200], leaving.job_id))

    def write(entry_writer: EntryWriter) -> None:
        if (crs := ledger.settings().crs) != leaving.crs:
            raise InputError(_("the jobs have different grids: {one} and {other}").format(one=leaving.crs, other=crs))
        files = ((ledger.records[s.ref].file or "", s.ref) for s in ledger.all_standing())
        copies = {file.rpartition("/")[2]: ref for file, ref in files if file.startswith(MOVED)}
        # A late shot whose set-up has moved on once more waits here in its turn.
        moved_on = {_original(r): ref for ref, r in ledger.records.items() if _original(r) and _moves_out(ledger, ref)}
        held = len(ledger.records)
        for ref, version, crew, (verb, fields) in leaving.originals:
            if (opening := fields.get("setup") or fields.get("line")) and opening not in copies:
                if opening not in moved_on:
                    raise InputError(_("the set-up or line of entry {ref} is not in that job").format(ref=ref))
                copies[opening] = moved_on[opening]
            linked = {key: copies[value] if key in ("setup", "line") else value for key, value in fields.items()}
            if earlier := sorted({copies[seen] for seen in linked.pop("supersedes", ()) if seen in copies}):
                linked["supersedes"] = earlier
            statement, copy = Statement(verb, linked), copies.get(ref)
            # The original may have been corrected since a move that was cut short.
            if copy is None or (version != ref and statement not in _versions(ledger, copy)):
                if len(ledger.records) == held:
                    announce(entry_writer, decision)
                if copy is None:
                    copy = entry_writer.copy(statement, f"{MOVED}{leaving.job}/{crew}/{ref}").ref
                else:
                    entry_writer.amend(copy, statement)
            copies[ref] = copies[version] = copy

    return await job.decide(decision, write)


async def move_out(job: Job, author: str, leaving: Departure, destination: str, job_id: str = "") -> list[Record]:
    """Voids the originals, once `move_in` has stored their copies."""
    refs = {original.ref for original in leaving.originals}
    decision = Decision(author, "move-out", (len(refs), destination, job_id))

    def write(entry_writer: EntryWriter) -> None:
        if departure(job.ledger, leaving.job, refs, leaving.job_id) != leaving:
            raise changed_meanwhile()
        announce(entry_writer, decision)
        for original in leaving.originals:
            entry_writer.write(Statement("void", {"ref": original.ref, "reason": f"moved to {destination}"}))

    return await job.decide(decision, write)


def waiting_entries(ledger: Ledger) -> dict[OtherJob, list[Standing]]:
    """The shots and orthos that arrived after their set-up or line was moved, by the job that it went to."""
    waiting: dict[OtherJob, list[Standing]] = {}
    for standing in ledger.all_standing() if decisions(ledger, "move-out") else ():
        if (opening := opening_of(standing.entry)) and not ledger.standing(opening):
            for other in set(_moves_out(ledger, opening).values()):
                waiting.setdefault(other, []).append(standing)
    return waiting


def find_move(ledger: Ledger, head: Ref) -> Move | None:
    """The move that a decision is one half of. None for any other decision."""
    decided = next((d for d in decisions(ledger) if d.head.ref == head), None)
    if decided is None or decided.decision.kind not in ("move-in", "move-out"):
        return None
    outwards, entries = decided.decision.kind == "move-out", [_subject(r) for r in decided.records if r.ref != head]
    # An undo that was cut short has restored the originals, and may be repeated.
    if decided.undone and not (outwards and all(map(ledger.standing, entries))):
        raise InputError(_("there is no such decision, or it has been undone already"))
    originals = set(entries) if outwards else {_original(ledger.records[ref]) for ref in entries}
    return Move(outwards, _other_job(decided.decision), originals)


def returning(ledger: Ledger, originals: Collection[Ref]) -> dict[Ref, Ref]:
    """The target's standing copies of these originals and of the late entries that joined them, by original.

    Refuses copies that have been corrected or moved on, since that work would be lost or doubled.
    """
    written = {record.ref for decided in decisions(ledger, "move-in") for record in decided.records}
    copies = {ref for ref in written if _original(ledger.records[ref]) in originals}
    copies |= {ref for ref in written if opening_of(ledger.records[ref].entry) in copies}
    for ref in sorted(copies):
        as_moved = map(ledger.statement, written & {ref, *(record.ref for record in ledger.revisions(ref))})
        if _moves_out(ledger, ref) or (ledger.standing(ref) and ledger.current_statement(ref) not in as_moved):
            raise InputError(_("entry {ref} has been changed since; undo that first").format(ref=ref))
    return {_original(ledger.records[ref]): ref for ref in copies if ledger.standing(ref)}


async def restore_originals(job: Job, author: str, originals: Collection[Ref], target: OtherJob) -> list[Record]:
    """Undoes a move in its source. Originals that stand already are passed over."""
    ledger, voids = job.ledger, set[Ref]()
    for ref in originals:
        found = {void for void, other in _moves_out(ledger, ref).items() if other.is_same(target)}
        if not found and not ledger.standing(ref):
            raise InputError(_("entry {ref} has been changed since; undo that first").format(ref=ref))
        voids |= found
    return await _withdraw(job, author, "move-out", voids)


async def void_copies(job: Job, author: str, originals: Collection[Ref]) -> list[Record]:
    """Undoes a move in its target, once `restore_originals` has brought these back."""
    copies = returning(job.ledger, originals)
    if not copies.keys() <= set(originals):
        raise changed_meanwhile()
    return await _withdraw(job, author, "move-in", set(copies.values()))


async def _withdraw(job: Job, author: str, kind: str, refs: set[Ref]) -> list[Record]:
    """Voids these records of moves with the moves' corrections of them, and the note of a move that is left empty."""
    ledger = job.ledger
    moves = [(d, [r.ref for r in d.records if {r.ref, _subject(r)} & refs]) for d in decisions(ledger, kind)]
    if not (moves := [(decided, chosen) for decided, chosen in moves if chosen]):
        return []

    def write(entry_writer: EntryWriter) -> None:
        for decided, chosen in reversed(moves):
            rest = {record.ref for record in decided.records} - {decided.head.ref, *chosen}
            note = [decided.head.ref] if all(is_voided(ledger, ref) for ref in rest) else []
            for ref in (*chosen, *note):
                if not is_voided(ledger, ref):
                    entry_writer.write(Statement("void", {"ref": ref}))

    return await job.decide(Decision(author, "undo", (moves[0][0].head.ref,)), write)


def _subject(record: Record) -> Ref:
    return record.entry.target if isinstance(record.entry, Void | Correct) else record.ref


def _original(record: Record) -> Ref:
    """The REF that a copy had in its source. Empty for any other record."""
    return record.file.rpartition("/")[2] if record.file and record.file.startswith(MOVED) else ""


def _other_job(move: Decision) -> OtherJob:
    return OtherJob(move.values[1], *move.values[2 if move.kind == "move-out" else 3 :][:1])


def _moves_out(ledger: Ledger, ref: Ref) -> dict[Ref, OtherJob]:
    """The voids in force by which an entry was moved away, each with the job that it went to."""
    found = {}
    for void in ledger.revisions(ref):
        head = ledger.records.get(void.decision.head or "") if void.decision else None
        if head and head.decision and head.decision.kind == "move-out" and ledger.in_force(void.ref):
            found[void.ref] = _other_job(head.decision)
    return found


async def void_many(job: Job, author: str, refs: Collection[Ref]) -> list[Record]:
    """Voids these entries and all that hangs on them, as one decision."""
    count = len(_chosen(job.ledger, refs, moving=False))
    decision = Decision(author, "void-many", (count,))

    def write(entry_writer: EntryWriter) -> None:
        if len(standings := _chosen(job.ledger, refs, moving=False)) != count:
            raise changed_meanwhile()
        announce(entry_writer, decision)
        for standing in standings:
            entry_writer.write(Statement("void", {"ref": standing.ref}))

    return await job.decide(decision, write)


def _chosen(ledger: Ledger, refs: Collection[Ref], *, moving: bool) -> list[Standing]:
    standings = selected(ledger, refs, moving=moving)
    standings = [
        s for s in standings if not is_announcement(ledger.records[s.ref]) and not is_renumbering_note(s.entry)
    ]
    if not standings:
        raise InputError(_("choose at least one entry that is in force"))
    return standings


def _versions(ledger: Ledger, ref: Ref) -> list[Statement]:
    return [ledger.statement(version) for version in (ref, *(record.ref for record in ledger.revisions(ref)))]


def _handed_on_heights(ledger: Ledger) -> dict[Ref, object]:
    """The target heights that shots take from a void shot before them, which does not move."""
    shots = [(r.entry.setup, r.entry.number, r.ref) for r in ledger.records.values() if isinstance(r.entry, Shot)]
    waiting: dict[Ref, object] = {}
    heights = {}
    for setup, _number, ref in sorted(shots):
        if ledger.standing(ref) or _moves_out(ledger, ref):
            if setup in waiting:
                heights[ref] = waiting.pop(setup)
        elif "ht" in (fields := ledger.statement(ref).fields):
            waiting[setup] = fields["ht"]
    return heights
