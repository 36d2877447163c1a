"""What the crews' work leaves for the office to decide, and what has been decided."""

import math
from collections.abc import Awaitable, Callable
from itertools import chain, count
from typing import Concatenate, NamedTuple, ParamSpec

from jalon.book.decisions import Decided, decisions, number_ranges
from jalon.book.entries import Ref, Tape
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger, Subject
from jalon.book.records import Decision, Record
from jalon.book.renaming import naming
from jalon.book.renumbering import Shift, late_entries, renumberings
from jalon.book.values import MAX_ID
from jalon.engine.result import Finding, PointResult
from jalon.errors import InputError, cite
from jalon.jobs.decisions import point_id, require_mergeable
from jalon.jobs.job import Job
from jalon.jobs.move_entries import OtherJob, waiting_entries
from jalon.jobs.renumber import propose
from jalon.presentation.status import point_status
from jalon.presentation.text.decisions import decision_text
from jalon.presentation.text.results import class_text, finding_text
from jalon.translation import _
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.entries import EntryRow, entry_row
from jalon_office.queries.paging import page_of

P = ParamSpec("P")

# So many of each kind are shown. The others move up as these are decided.
MOST_SHOWN = 50
_PAGE = 50
# Metres within which two ids are offered as one point, unless the job's tolerance is wider.
_NEAR = 0.2


class Conflict(NamedTuple):
    """Rival corrections of `original`, or else rival values of `subject`. `computed` is a tape's length."""

    text: str
    points: tuple[str, ...]
    rivals: list[EntryRow]
    original: EntryRow | None
    subject: Subject
    computed: float | None


class Duplicate(NamedTuple):
    """Two ids that may be one point. `metres` is None if one of them has no coordinates."""

    old: str
    new: str
    metres: float | None


class DecisionRow(NamedTuple):
    ref: Ref
    text: str
    author: str
    time: int | None
    entries: int
    undone: bool
    undoable: bool


class Consolidation(NamedTuple):
    """What the office has to decide, and a page of what it has decided. `more` counts the matters not shown."""

    conflicts: list[Conflict]
    clashes: list[tuple[str, str]]
    duplicates: list[Duplicate]
    more: int
    decided: list[DecisionRow]
    number: int
    pages: int
    late: list[tuple[EntryRow, dict[str, str]]]
    waiting: list[tuple[OtherJob, list[EntryRow]]]


class RenumberPreview(NamedTuple):
    new_ids: dict[str, str]
    entries: int
    shared: set[str]


class Side(NamedTuple):
    """An id, with the standing entries that name it."""

    id: str
    point: PointResult | None
    status: str
    entries: list[EntryRow]


class Pair(NamedTuple):
    """Two ids that might be merged. They are `far` if they would not be offered as one point."""

    old: Side
    new: Side
    metres: float | None
    far: bool
    given: bool
    obstacle: str


async def decide(
    live: LiveJob, decision: Callable[Concatenate[Job, P], Awaitable[list[Record]]], *given: P.args, **named: P.kwargs
) -> str:
    """Takes one of the library's decisions, and says what was decided."""
    records = await decision(live.job, *given, **named)
    if not records or records[0].decision is None:
        raise InputError(_("there is nothing to store"))
    return _decision_text(live.ledger, records[0].decision)


def _decision_text(ledger: Ledger, decision: Decision) -> str:
    undone = ledger.records.get(decision.values[0]) if decision.kind == "undo" and decision.values else None
    if undone and undone.decision:
        return _("Undone: {decision}").format(decision=decision_text(undone.decision))
    return decision_text(decision)


def decision_row(ledger: Ledger, decided: Decided) -> DecisionRow:
    head, decision, records, undone = decided
    text = _decision_text(ledger, decision)
    return DecisionRow(head.ref, text, decision.author, head.time, len(records), undone, decision.kind != "undo")


def consolidation(live: LiveJob, number: int) -> Consolidation:
    findings, unit = live.result.findings, live.result.settings.angles
    conflicts = [finding for finding in findings if finding.kind == "conflict" and finding.entries]
    clashes = [finding for finding in findings if finding.kind == "name-clash"]
    duplicates = live.kept("duplicates", lambda: _duplicates(live))
    taken, number, pages = page_of(decisions(live.ledger)[::-1], _PAGE, number)
    return Consolidation(
        [_conflict(live, finding) for finding in conflicts[:MOST_SHOWN]],
        [(finding.points[0], finding_text(finding, unit)) for finding in clashes[:MOST_SHOWN]],
        duplicates[:MOST_SHOWN],
        sum(max(len(matters) - MOST_SHOWN, 0) for matters in (conflicts, clashes, duplicates)),
        [decision_row(live.ledger, decided) for decided in taken],
        number,
        pages,
        _late_rows(live.ledger),
        [
            (other, [entry_row(live.ledger, live.ledger.records[s.ref], s.version) for s in standings])
            for other, standings in waiting_entries(live.ledger).items()
        ],
    )


def _late_rows(ledger: Ledger) -> list[tuple[EntryRow, dict[str, str]]]:
    late = late_entries(ledger, renumberings(ledger)).values()
    return [(entry_row(ledger, ledger.records[held.ref], held.version), new_ids) for held, new_ids in late]


def preview_renumbering(live: LiveJob, shift: Shift) -> RenumberPreview:
    new_ids, moved, shared = propose(live.ledger, shift)
    return RenumberPreview(new_ids, len(moved), shared)


def crew_names(live: LiveJob) -> list[str]:
    return sorted({record.crew for record in live.ledger.records.values() if record.crew})


def _conflict(live: LiveJob, finding: Finding) -> Conflict:
    ledger, first = live.ledger, finding.values.get("ref")
    rivals = [entry_row(ledger, ledger.records[ref]) for ref in finding.entries]
    original = entry_row(ledger, ledger.records[first]) if first else None
    name, entry = finding.values.get("name", ""), ledger.records[first].entry if first else None
    text = _("An entry has rival corrections.") if first else _("{name} has rival values.").format(name=name)
    if finding.cause == "office":
        text = _("A crew changed what the office gave for {name}. The office's value holds until you decide.")
        text = text.format(name=name)
        # The office's entry is in force, whatever a crew did to it.
        rivals = [row._replace(fate="") for row in rivals]
    computed = _apart(live, entry.start, entry.end) if isinstance(entry, Tape) else None
    return Conflict(text, finding.points, rivals, original, (finding.values.get("what", finding.cause), name), computed)


def _duplicates(live: LiveJob) -> list[Duplicate]:
    """Ids in use again after a merge, ids that look alike, and ids in one place."""
    from jalon.geometry.neighbours import nearest_neighbours

    result, named = live.result, live.engine.named
    merged = (decided.decision.values for decided in decisions(live.ledger, "merge") if not decided.undone)
    pairs = [(values[0], values[1]) for values in merged if values[0] in named and values[1] in named]
    pairs += [(found.points[0], found.values["similar"]) for found in result.findings if found.kind == "similar-id"]
    if len(names := list(result.points)) > 1:
        places = [(point.east, point.north) for point in result.points.values()]
        for at, other in enumerate(nearest_neighbours(places, _near(live))[1]):
            if other >= 0:
                # The better known of the two keeps its id.
                new, old = sorted(sorted_ids((names[at], names[other])), key=lambda name: result.points[name].grade)
                pairs.append((old, new))
    once = {frozenset(pair): pair for pair in reversed(pairs)}
    return [Duplicate(old, new, _apart(live, old, new)) for old, new in reversed(once.values())]


def _near(live: LiveJob) -> float:
    settings = live.result.settings
    return _NEAR if settings.lacks_tolerance else max(settings.limit("boundary"), _NEAR)


def _apart(live: LiveJob, one: str, other: str) -> float | None:
    places = [(point.east, point.north) for point in map(live.engine.points.get, (one, other)) if point]
    return math.dist(*places) if len(places) == 2 else None


def side(live: LiveJob, name: str) -> Side:
    ledger, name = live.ledger, point_id(name)
    rows = [entry_row(ledger, ledger.records[held.ref], held.version) for held in naming(ledger, name)]
    if not rows:
        raise InputError(_("no entry names {point}").format(point=cite(name)))
    point = live.engine.points.get(name)
    status = (f"{_('Class')} {class_text(point.grade)}, " if point else "") + point_status(point).words
    return Side(name, point, status, rows)


def pair(live: LiveJob, old: str, new: str) -> Pair:
    one, other, obstacle = side(live, old), side(live, new), ""
    try:
        require_mergeable(live.ledger, one.id, other.id)
    except InputError as error:
        obstacle = str(error)
    apart = _apart(live, one.id, other.id)
    given = live.engine.is_given(one.id) or live.engine.is_given(other.id)
    return Pair(one, other, apart, apart is not None and apart > _near(live), given, obstacle)


def free_id(live: LiveJob, name: str, crew: str) -> str:
    """The id that this crew's point was given before, the last free number of its range, or one made from `name`."""
    for decided in reversed(decisions(live.ledger, "separate")):
        if not decided.undone and decided.decision.values[::2] == (name, crew):
            return str(decided.decision.values[1])
    # The crew works upwards through its range, and may be out of reach just now.
    numbers = map(str, reversed(number_ranges(live.ledger).get(crew, range(0))))
    made = (f"{name[: MAX_ID - 6]}-{number}" for number in count(2))
    return next(proposed for proposed in chain(numbers, made) if proposed not in live.engine.named)
