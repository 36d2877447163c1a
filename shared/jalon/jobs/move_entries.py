"""Voids many entries, or moves them to another job.

A move stores the copies first and voids the originals after, so a crash in between loses nothing. Each copy names
its original, so the move can be repeated. The two jobs may be open in different processes.
"""

from collections.abc import Collection
from typing import NamedTuple

from jalon.book.entries import Ref, Shot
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


def departure(ledger: Ledger, name: str, refs: Collection[Ref]) -> Departure:
    """What would leave the job called `name`, with stations and lines before what hangs on them."""
    standings, late = _chosen(ledger, refs, moving=True), late_entries(ledger, renumberings(ledger))
    heights, originals = _handed_on_heights(ledger), []
    for standing in sorted(standings, key=lambda s: (bool(opening_of(s.entry)), ledger.records[s.ref].position)):
        require_settled(ledger, standing)
        if standing.ref in late:
            raise InputError(_("entry {ref} uses an old number; settle that first").format(ref=standing.ref))
        if (opening := opening_of(standing.entry)) and ledger.standing(opening) is None:
            raise InputError(_("the set-up or line of entry {ref} is void").format(ref=standing.ref))
        verb, fields = ledger.statement(standing.version)
        fields = {"ht": heights[standing.ref], **fields} if standing.ref in heights else fields
        file = ledger.records[standing.ref].file or ""
        crew = file.split("/")[-2] if file.startswith(MOVED) else standing.crew
        originals.append(Original(standing.ref, standing.version, crew, Statement(verb, fields)))
    return Departure(name, ledger.settings().crs, originals)


async def move_in(job: Job, author: str, leaving: Departure) -> list[Record]:
    """Stores the copies that the job lacks."""
    ledger, crews = job.ledger, ", ".join(sorted({original.crew for original in leaving.originals}))
    decision = Decision(author, "move-in", (len(leaving.originals), leaving.job, crews[:200]))

    def write(entry_writer: EntryWriter) -> None:
        if (crs := ledger.settings().crs) != leaving.crs:
            raise InputError(_("the jobs have different grids: {one} and {other}").format(one=leaving.crs, other=crs))
        files = ((ledger.records[s.ref].file or "", s.ref) for s in ledger.all_standing())
        copies = {file.rpartition("/")[2]: ref for file, ref in files if file.startswith(MOVED)}
        held = len(ledger.records)
        for ref, version, crew, (verb, fields) in leaving.originals:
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


async def move_out(job: Job, author: str, leaving: Departure, destination: str) -> list[Record]:
    """Voids the originals, once `move_in` has stored their copies."""
    refs = {original.ref for original in leaving.originals}
    decision = Decision(author, "move-out", (len(refs), destination))

    def write(entry_writer: EntryWriter) -> None:
        if departure(job.ledger, leaving.job, refs) != leaving:
            raise changed_meanwhile()
        announce(entry_writer, decision)
        for original in leaving.originals:
            entry_writer.write(Statement("void", {"ref": original.ref, "reason": f"moved to {destination}"}))

    return await job.decide(decision, write)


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
        if ledger.standing(ref):
            if setup in waiting:
                heights[ref] = waiting.pop(setup)
        elif "ht" in (fields := ledger.statement(ref).fields):
            waiting[setup] = fields["ht"]
    return heights
