"""Renumbers points, in the office or in the field, and settles the entries that arrive under old numbers."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.entry_writer import EntryWriter
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger, Standing
from jalon.book.records import Decision, Record, Statement
from jalon.book.renaming import rename_points, require_settled
from jalon.book.renumbering import NUMBER, Shift, ids_of, late_entries, renumberings
from jalon.book.verbs import verb_of
from jalon.errors import InputError, cite
from jalon.jobs.decisions import announce, changed_meanwhile, take_back_renumbering
from jalon.jobs.job import Job
from jalon.translation import _


class Proposal(NamedTuple):
    """What a shift would do. `shared` are the old ids that other crews' entries go on naming."""

    new_ids: dict[str, str]
    moved: list[Standing]
    shared: set[str]


def read_shift(first: str, last: str, by: str, crew: str | None) -> Shift:
    """A shift from what was typed. Without `last` it is of one point."""
    first, last, by = first.strip(), last.strip() or first.strip(), by.strip().replace("−", "-")
    for typed, digits in ((first, first), (last, last), (by, by[1:] if by.startswith(("+", "-")) else by)):
        if not NUMBER.fullmatch(digits):
            raise InputError(_("{value} is not a whole number").format(value=cite(typed)))
    if int(first) > int(last) or not int(by):
        raise InputError(_("give the lower number first, and a shift other than 0"))
    return Shift(first, last, int(by), crew)


def propose(ledger: Ledger, shift: Shift) -> Proposal:
    """What a shift would do. Raises InputError if it cannot be made."""
    late, moved, staying = late_entries(ledger, renumberings(ledger)), list[Standing](), list[Standing]()
    for standing in ledger.all_standing():
        if standing.ref not in late:
            moves = shift.crew in (None, standing.crew) and any(map(shift.covers, ids_of(standing.entry)))
            (moved if moves else staying).append(standing)
    old = sorted_ids({point for standing in moved for point in ids_of(standing.entry) if shift.covers(point)})
    if not old:
        crews = sorted({record.crew for record in ledger.records.values() if record.crew})
        if shift.crew and crews and shift.crew not in crews:
            text = _("no entry is by {crew}; the crews with entries are: {crews}")
            raise InputError(text.format(crew=cite(shift.crew), crews=", ".join(crews)))
        if any(shift.crew in (None, s.crew) and any(map(shift.covers, ids)) for s, ids in late.values()):
            raise InputError(_("only late entries use these old numbers; the office settles them under Consolidate"))
        raise InputError(_("no entry names {point}").format(point=f"{shift.first} … {shift.last}"))
    # A parcel or a tape may be waiting for a point of that number. Only what places a point takes its id.
    taken = _located(staying) | _located(moved).difference(old)
    new_ids = {point: shift.shifted(point) for point in old}
    _require_free(new_ids, taken)
    for standing in moved:
        require_settled(ledger, standing)
    return Proposal(new_ids, moved, {point for s in staying for point in ids_of(s.entry) if point in new_ids})


async def renumber(job: Job, author: str, shift: Shift, seen: int | None = None) -> list[Record]:
    """Renumbers points by a note and corrections. `seen` is the number of entries that a preview counted."""

    def write(entry_writer: EntryWriter) -> None:
        new_ids, moved, _shared = propose(job.ledger, shift)
        if seen not in (None, len(moved)):
            raise changed_meanwhile()
        entry_writer.write(Statement("note", {"text": shift.note(len(moved), job.crew)}))
        rename_points(entry_writer, job.ledger, moved, new_ids)

    return await job.decide(Decision(author, "renumber", (shift.first, shift.last, f"{shift.by:+}")), write)


async def undo_last_renumbering(job: Job) -> list[Record]:
    """Undoes the latest renumbering that this crew made."""

    def write(entry_writer: EntryWriter) -> None:
        if not (made := [done for done in renumberings(job.ledger) if done.note.crew == job.crew]):
            raise InputError(_("there is no such decision, or it has been undone already"))
        take_back_renumbering(entry_writer, job.ledger, made[-1])

    return await job.decide(Decision(job.crew, "undo"), write)


async def settle_late(job: Job, author: str, refs: Collection[Ref], *, follow: bool) -> list[Record]:
    """Lets late entries follow their points to the new numbers, or confirms the numbers that they have."""
    ledger = job.ledger
    notes = [done.note.ref for done in renumberings(ledger)]
    decision = Decision(author, "follow" if follow else "keep", (len(set(refs)), *notes))

    def write(entry_writer: EntryWriter) -> None:
        done = renumberings(ledger)
        late = late_entries(ledger, done)
        if not refs or not late.keys() >= set(refs):
            raise changed_meanwhile()
        announce(entry_writer, decision)
        alike: dict[tuple[tuple[str, str], ...], list[Standing]] = {}
        for standing, new_ids in (late[ref] for ref in late if ref in refs):
            alike.setdefault(tuple(new_ids.items()) if follow else (), []).append(standing)
        taken = _located(s for s in ledger.all_standing() if s.ref not in late)
        taken -= {new for renumbering in done for new in renumbering.new_ids.values()}
        for pairs, moved in alike.items():
            _require_free(dict(pairs), taken)
            rename_points(entry_writer, ledger, moved, dict(pairs))

    return await job.decide(decision, write)


def _located(standings: Iterable[Standing]) -> set[str]:
    return {point for standing in standings if verb_of(standing.entry).locates for point in ids_of(standing.entry)}


def _require_free(new_ids: Mapping[str, str], taken: Collection[str]) -> None:
    given: set[str] = set()
    for old, new in new_ids.items():
        if not NUMBER.fullmatch(new):
            raise InputError(_("{old} would become {new}, which is no point number").format(old=old, new=new))
        if new in taken or new in given:
            raise InputError(_("{old} would become {new}, which is another point's id").format(old=old, new=new))
        given.add(new)
