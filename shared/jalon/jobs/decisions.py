"""The office's decisions. Each is stored whole or not at all, as ordinary entries that bear their author's name.

So every crew's app takes a decision in, and voiding its entries undoes it.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise

from jalon.book.decisions import decisions, is_voided, number_ranges
from jalon.book.entries import Correct, Fixed, Note, Ref, Void
from jalon.book.entry_writer import EntryWriter
from jalon.book.language import format_entry, parse
from jalon.book.ledger import Ledger, Subject, claims
from jalon.book.records import Decision, Record, Statement
from jalon.book.renaming import naming, rename, rename_points, require_movable, require_settled
from jalon.book.renumbering import Renumbering, ids_of, late_entries, renumberings
from jalon.book.tolerances import PROFILE_KEYS
from jalon.book.verbs import ID
from jalon.errors import InputError, cite
from jalon.jobs.job import Job
from jalon.presentation.text.decisions import decision_text
from jalon.translation import ENGLISH, _, speaking

HIGHEST_NUMBER = 999_999_999
_LONGEST_QUOTE = 200


def announce(entry_writer: EntryWriter, decision: Decision) -> None:
    """Writes a note that tells the crews of a decision, whichever version of the app they have."""
    with speaking(ENGLISH):
        text = decision_text(decision)
    entry_writer.write(Statement("note", {"text": text}))


def point_id(text: str) -> str:
    return str(ID.meaning(ID.stored(text, "")))


def require_mergeable(ledger: Ledger, old: str, new: str) -> None:
    if old == new:
        raise InputError(_("both ids are {point}").format(point=cite(old)))
    for point in (old, new):
        if not any(naming(ledger, point)):
            raise InputError(_("no entry names {point}").format(point=cite(point)))
    for standing in naming(ledger, old):
        require_movable(ledger, standing, new)


def is_announcement(record: Record) -> bool:
    """Whether a record is a note that only tells of a decision, so that other words in it would change nothing."""
    kind = record.decision.kind if record.decision else ""
    return isinstance(record.entry, Note) and kind not in ("", "add", "import")


async def merge(job: Job, author: str, old: str, new: str) -> list[Record]:
    """Merges two points: every entry that names `old` then names `new`."""
    old, new, ledger = point_id(old), point_id(new), job.ledger
    decision = Decision(author, "merge", (old, new))

    def write(entry_writer: EntryWriter) -> None:
        require_mergeable(ledger, old, new)
        announce(entry_writer, decision)
        rename(entry_writer, ledger, list(naming(ledger, old)), old, new)

    return await job.decide(decision, write)


async def separate(job: Job, author: str, old: str, new: str, refs: Collection[Ref]) -> list[Record]:
    """Separates two points: these entries name `new`, an unused id or the one that `old` was separated into."""
    old, new, ledger = point_id(old), point_id(new), job.ledger
    crews = sorted({ledger.records[ref].crew for ref in refs if ref in ledger.records})
    decision = Decision(author, "separate", (old, new, ", ".join(crews)[:_LONGEST_QUOTE]))

    def write(entry_writer: EntryWriter) -> None:
        held = list(naming(ledger, old))
        moved = [standing for standing in held if standing.ref in refs]
        if len(moved) < len(set(refs)):
            raise changed_meanwhile()
        if not 0 < len(moved) < len(held):
            raise InputError(_("choose the entries of one of the two points, and leave those of the other"))
        again = any(d.decision.values[:2] == (old, new) and not d.undone for d in decisions(ledger, "separate"))
        if not again and any(naming(ledger, new)):
            raise InputError(_("{point} is in use; choose another id").format(point=cite(new)))
        announce(entry_writer, decision)
        rename(entry_writer, ledger, moved, old, new)

    return await job.decide(decision, write)


async def settle_corrections(job: Job, author: str, ref: Ref, chosen: Ref, seen: Collection[Ref]) -> list[Record]:
    """Settles rival corrections. `chosen` is one of those `seen`, or `ref` itself for the entry as first written."""
    ledger = job.ledger
    if chosen not in (ref, *seen) or chosen not in ledger.records:
        raise InputError(_("choose the version that holds"))

    def write(entry_writer: EntryWriter) -> None:
        standing = ledger.standing(ref)
        if not seen or standing is None or {rival.ref for rival in standing.rivals} != set(seen):
            raise changed_meanwhile()
        if isinstance(ledger.records[chosen].entry, Void):
            entry_writer.write(Statement("void", {"ref": ref}))
        else:
            entry_writer.amend(ref, ledger.statement(chosen))

    return await job.decide(Decision(author, "settle", (_quoted(ledger, chosen),)), write)


async def settle_values(job: Job, author: str, subject: Subject, chosen: Ref, seen: Collection[Ref]) -> list[Record]:
    """Settles the rival values of a setting, a fixed point, a kind or a boundary, by writing `chosen` anew.

    This also settles a crew's change to a value of the office's, where `chosen` may be the crew's void.
    """
    ledger = job.ledger
    if chosen not in seen or chosen not in ledger.records:
        raise InputError(_("choose the version that holds"))

    def write(entry_writer: EntryWriter) -> None:
        dispute, entry = ledger.dispute(subject), ledger.records[chosen].entry
        rivals = (
            (*dispute.versions, *dispute.changes) if dispute else [c.standing.version for c in ledger.values(subject)]
        )
        if set(rivals) != set(seen):
            raise changed_meanwhile()
        if subject in claims(entry.replacement if isinstance(entry, Correct) else entry):
            _write_anew(entry_writer, ledger, subject, chosen)
        elif dispute and chosen in dispute.versions:
            _withdraw_setting(entry_writer, ledger, subject)
        else:
            _confirm_revisions(entry_writer, ledger, subject)

    return await job.decide(Decision(author, "settle", (_quoted(ledger, chosen),)), write)


def _write_anew(entry_writer: EntryWriter, ledger: Ledger, subject: Subject, chosen: Ref) -> None:
    (what, name), (verb, fields) = subject, ledger.statement(chosen)
    # The entry's other values are not in question.
    in_question = {"job": {name, *(PROFILE_KEYS if name == "profile" else ())}, "kind": {"id", "kind"}}
    keys = in_question.get(what, fields.keys() - {"supersedes"})
    record = entry_writer.write(Statement(verb, {key: value for key, value in fields.items() if key in keys}))
    if record and isinstance(fixed := record.entry, Fixed):
        # Coordinates that lost and still stood would be reported as replaced, which is a failed check.
        for ref in ledger.superseded_by(fixed):
            old = standing.entry if (standing := ledger.standing(ref)) else None
            if isinstance(old, Fixed) and old.id == name and (old.east, old.north) != (fixed.east, fixed.north):
                entry_writer.write(Statement("void", {"ref": ref}))


def _withdraw_setting(entry_writer: EntryWriter, ledger: Ledger, subject: Subject) -> None:
    """Takes one setting out of every entry that gives it."""
    while latest := ledger.latest_values(subject):
        standing = latest[0].standing
        fields = {key: value for key, value in ledger.statement(standing.version).fields.items() if key != subject[1]}
        if fields.keys() - {"supersedes"}:
            entry_writer.amend(standing.ref, Statement("job", fields))
        else:
            entry_writer.write(Statement("void", {"ref": standing.ref}))


def _confirm_revisions(entry_writer: EntryWriter, ledger: Ledger, subject: Subject) -> None:
    """Repeats, as the office's own, the crews' voids and corrections of what the office gave a subject."""
    office = ledger.office_view(subject)
    for ref in office.records:
        if (standing := ledger.standing(ref)) == office.standing(ref):
            continue
        if standing:
            entry_writer.amend(ref, ledger.statement(standing.version))
        else:
            entry_writer.confirm_void(ref)


async def void(job: Job, author: str, ref: Ref, reason: str, seen: Collection[Ref]) -> list[Record]:
    """Voids an entry. `seen` are its voids and corrections that the author knew of."""
    fields = {"ref": ref, "reason": " ".join(reason.split())} if reason.strip() else {"ref": ref}
    standing = job.ledger.standing(ref)
    decision = Decision(author, "void", (_quoted(job.ledger, standing.version if standing else ref),))
    return await _revise(job, decision, Statement("void", fields), seen)


async def restore(job: Job, author: str, ref: Ref, seen: Collection[Ref]) -> list[Record]:
    """Brings a void entry back, however many crews voided it."""
    ledger = job.ledger

    def write(entry_writer: EntryWriter) -> None:
        if ref not in ledger.records or ledger.standing(ref) or {r.ref for r in ledger.revisions(ref)} != set(seen):
            raise changed_meanwhile()
        # Withdrawing one void can uncover an earlier one.
        while ledger.standing(ref) is None and (voids := [r for r in ledger.revisions(ref) if ledger.in_force(r.ref)]):
            entry_writer.write(Statement("void", {"ref": voids[0].ref}))

    return await job.decide(Decision(author, "restore", (_quoted(ledger, ref),)), write)


async def correct(job: Job, author: str, ref: Ref, line: str, seen: Collection[Ref]) -> list[Record]:
    if ref in job.ledger.records and is_announcement(job.ledger.records[ref]):
        raise InputError(_("this note tells of a decision; undo that, and decide again"))
    statement = parse(f"correct REF {line}", job.entry_writer.unit)
    assert statement is not None
    decision = Decision(author, "correct", (format_entry(statement.fields["entry"], None)[:_LONGEST_QUOTE],))
    return await _revise(job, decision, Statement("correct", {**statement.fields, "ref": ref}), seen)


async def enter(job: Job, decision: Decision, lines: Sequence[str], *, announced: bool = False) -> list[Record]:
    """Stores any lines of the entry language, as one decision."""

    def write(entry_writer: EntryWriter) -> None:
        if announced:
            announce(entry_writer, decision)
        for line in lines:
            entry_writer.write_line(line)

    return await job.decide(decision, write)


async def give_range(job: Job, author: str, crew: str, first: int, last: int) -> list[Record]:
    """Gives a crew a range of point numbers, in place of its earlier one."""
    ledger, decision = job.ledger, Decision(author, "range", (crew, first, last))
    if not 1 <= first <= last <= HIGHEST_NUMBER:
        raise InputError(_("a range runs upwards, between 1 and {highest}").format(highest=HIGHEST_NUMBER))

    def write(entry_writer: EntryWriter) -> None:
        announce(entry_writer, decision)
        for head, earlier, *_rest in decisions(ledger, "range"):
            if earlier is not decision and earlier.values[:1] == (crew,) and not is_voided(ledger, head.ref):
                entry_writer.write(Statement("void", {"ref": head.ref}))
        _require_apart(ledger)

    return await job.decide(decision, write)


async def undo(job: Job, author: str, head: Ref) -> list[Record]:
    ledger = job.ledger

    def write(entry_writer: EntryWriter) -> None:
        decided = next((decided for decided in decisions(ledger) if decided.head.ref == head), None)
        if decided is None or decided.undone or decided.decision.kind == "undo":
            raise InputError(_("there is no such decision, or it has been undone already"))
        if decided.decision.kind in ("move-in", "move-out"):
            raise needs_both_jobs()
        if renumbering := next((done for done in renumberings(ledger) if done.note.ref == head), None):
            take_back_renumbering(entry_writer, ledger, renumbering)
            return
        live = [record for record in decided.records if not is_voided(ledger, record.ref)]
        overtaken = [ref for record in live if (ref := _corrected_since(ledger, record))]
        # A crew's later correction is kept, and goes back under the old id.
        back = [ref for ref in overtaken if decided.decision.kind in ("merge", "separate")]
        later = [ledger.records[s.version].decision for s in filter(None, map(ledger.standing, back))]
        if len(back) < len(overtaken) or any(decision and decision.head for decision in later):
            raise InputError(_("entry {ref} has been changed since; undo that first").format(ref=overtaken[0]))
        for record in live:
            entry_writer.write(Statement("void", {"ref": record.ref}))
        if back:
            old, new = decided.decision.values[:2]
            named = {standing.ref: standing for standing in naming(ledger, new)}
            rename(entry_writer, ledger, [named[ref] for ref in back if ref in named], new, old)
        if decided.decision.kind == "separate":
            _take_back_later_uses(entry_writer, ledger, *decided.decision.values[:2])
        if decided.decision.kind == "range":
            _require_apart(ledger)

    return await job.decide(Decision(author, "undo", (head,)), write)


def take_back_renumbering(entry_writer: EntryWriter, ledger: Ledger, renumbering: Renumbering) -> None:
    """Voids a renumbering. What has been corrected or measured since under the new numbers goes back with it.

    If someone else made the same renumbering without knowing of this one, both are voided.
    """
    done = renumberings(ledger)
    others = [other for other in done if other.note.ref != renumbering.note.ref]
    same = [renumbering, *(other for other in others if _is_repeat(other, renumbering))]
    notes, revisions = [d.note for d in same], [record for d in same for record in d.revisions]
    written = {record.ref for record in (*notes, *revisions)}
    old_ids, late = {new: old for d in same for old, new in d.new_ids.items()}, late_entries(ledger, done)
    order = list(ledger.records)
    since = set(order[min(order.index(note.ref) for note in notes) :]) - written
    later = [other for other in others if other.note.ref in since]
    blocking = [other.note.ref for other in later if any(_builds_on(other, d) for d in same)]
    blocking += [d.head.ref for d in decisions(ledger, "follow") if not d.undone and written & {*d.decision.values}]
    # What another renumbering has done beside this one stays, and so does a rival correction.
    beside = [d for d in others if d.note.ref in since or (d not in same and _is_concurrent(d, renumbering))]
    since -= {record.ref for other in beside for record in other.revisions}
    fresh = [s for s in ledger.all_standing() if s.version in since and s.ref not in late]
    fresh = [s for s in fresh if written.isdisjoint(rival.ref for rival in s.rivals)]
    back = [
        s
        for s in fresh
        if (new := old_ids.keys() & ids_of(s.entry))
        and not any(d.shift.crew in (None, s.crew) and new <= {*d.new_ids.values()} for d in beside)
    ]
    # A point that has taken an old number since would be merged.
    reused = set(old_ids.values()) - old_ids.keys()
    blocking += [s.ref for s in fresh if renumbering.shift.crew in (None, s.crew) and reused & {*ids_of(s.entry)}]
    for merger in (*decisions(ledger, "merge"), *decisions(ledger, "separate")):
        if not merger.undone and merger.head.ref in since and old_ids.keys() & merger.decision.values[:2]:
            blocking.append(merger.head.ref)
    if blocking:
        raise InputError(_("entry {ref} has been changed since; undo that first").format(ref=blocking[0]))
    for standing in back:
        require_settled(ledger, standing)
    for record in (*notes, *revisions):
        if not is_voided(ledger, record.ref):
            entry_writer.write(Statement("void", {"ref": record.ref}))
    rename_points(entry_writer, ledger, back, old_ids)


def _corrected(renumbering: Renumbering) -> set[Ref]:
    return {record.entry.target for record in renumbering.revisions if isinstance(record.entry, Void | Correct)}


def _supersedes(one: Renumbering, other: Renumbering) -> bool:
    seen = {ref for record in one.revisions for ref in getattr(record.entry, "supersedes", ())}
    return any(record.ref in seen for record in other.revisions)


def _is_concurrent(one: Renumbering, other: Renumbering) -> bool:
    """Whether two renumberings correct the same entry, and neither knew of the other."""
    return bool(_corrected(one) & _corrected(other)) and not _supersedes(one, other) and not _supersedes(other, one)


def _is_repeat(one: Renumbering, other: Renumbering) -> bool:
    alike = one.shift == other.shift or (one.new_ids == other.new_ids and _corrected(one) == _corrected(other))
    return alike and _is_concurrent(one, other)


def _builds_on(later: Renumbering, earlier: Renumbering) -> bool:
    """Whether a renumbering shifts the new numbers of an earlier one, or takes its old ones."""
    if _is_concurrent(later, earlier) or (later.shift[:3] == earlier.shift[:3] and not _supersedes(later, earlier)):
        return False
    return bool(
        later.new_ids.keys() & earlier.new_ids.values() or earlier.new_ids.keys() & later.new_ids.values()
    ) or _supersedes(later, earlier)


def _take_back_later_uses(entry_writer: EntryWriter, ledger: Ledger, old: str, new: str) -> None:
    """Renames what crews measured under `new` since a separation. It would otherwise be left without a point."""
    taken = [d for d in decisions(ledger) if not d.undone and d.decision.kind in ("merge", "separate")]
    if any(d.decision.kind == "separate" and d.decision.values[:2] == (old, new) for d in taken):
        return
    if later := next((d for d in taken if d.decision.values[1:2] == (new,)), None):
        raise InputError(_("entry {ref} has been changed since; undo that first").format(ref=later.head.ref))
    rename(entry_writer, ledger, list(naming(ledger, new)), new, old)


def _corrected_since(ledger: Ledger, record: Record) -> Ref | None:
    """The entry that this revision is of, if a later correction has taken its place."""
    if isinstance(record.entry, Void | Correct) and not ledger.in_force(record.ref):
        return record.entry.target if ledger.standing(record.entry.target) else None
    return None


def _require_apart(ledger: Ledger) -> None:
    ranges = sorted(number_ranges(ledger).items(), key=lambda item: item[1].start)
    for (one, lower), (other, upper) in pairwise(ranges):
        if upper.start < lower.stop:
            raise InputError(_("the ranges of {one} and {other} would overlap").format(one=one, other=other))


async def _revise(job: Job, decision: Decision, statement: Statement, seen: Collection[Ref]) -> list[Record]:
    def write(entry_writer: EntryWriter) -> None:
        if {record.ref for record in job.ledger.revisions(statement.fields["ref"])} != set(seen):
            raise changed_meanwhile()
        entry_writer.write(statement)

    return await job.decide(decision, write)


def _quoted(ledger: Ledger, ref: Ref) -> str:
    record = ledger.records.get(ref)
    text = format_entry(ledger.statement(ref), None) if record and record.statement else ref
    return text[:_LONGEST_QUOTE]


def changed_meanwhile() -> InputError:
    return InputError(_("these entries have changed since the page was shown; look again, then decide"))


def needs_both_jobs() -> InputError:
    return InputError(_("a move is undone in both its jobs at once, by an account that may use both"))
