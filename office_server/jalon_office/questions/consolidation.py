"""What the crews' work leaves for the office to decide, and what has been decided."""

import math
from collections.abc import Awaitable, Callable
from itertools import chain, count
from typing import Concatenate, NamedTuple, ParamSpec

from jalon.book.decisions import decisions, number_ranges
from jalon.book.entries import Ref
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Subject
from jalon.book.records import Record
from jalon.book.renaming import naming
from jalon.book.values import MAX_ID, cite
from jalon.engine.result import Finding, PointResult
from jalon.errors import InputError
from jalon.formats.decision_wording import decision_text
from jalon.formats.wording import class_text, finding_text, status_text
from jalon.jobs.deciding import point_id
from jalon.jobs.job import Job
from jalon.translation import _
from jalon_office.live_job import LiveJob
from jalon_office.questions.entries import EntryRow, entry_row

P = ParamSpec("P")

# So many of each kind are shown. The others move up as these are decided.
MOST_SHOWN = 50
_PAGE = 50
# Metres within which two ids are offered as one point, unless the job's tolerance is wider.
_NEAR = 0.2


class Conflict(NamedTuple):
    """Rival corrections of `original`, or else rival values of `subject`."""

    text: str
    points: tuple[str, ...]
    rivals: list[EntryRow]
    original: EntryRow | None
    subject: Subject


class Twins(NamedTuple):
    """`metres` is None if one of them has no coordinates."""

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


class Agenda(NamedTuple):
    """`more` counts the matters that are not shown."""

    conflicts: list[Conflict]
    clashes: list[tuple[str, str]]
    twins: list[Twins]
    more: int
    decided: list[DecisionRow]
    number: int
    pages: int


class Side(NamedTuple):
    """An id, with the standing entries that name it."""

    id: str
    point: PointResult | None
    status: str
    entries: list[EntryRow]


async def decide(
    live: LiveJob, decision: Callable[Concatenate[Job, P], Awaitable[list[Record]]], *given: P.args, **named: P.kwargs
) -> str:
    """Takes one of the library's decisions, and says what was decided."""
    records = await decision(live.job, *given, **named)
    if not records or records[0].decision is None:
        raise InputError(_("there is nothing to store"))
    return decision_text(records[0].decision)


def agenda(live: LiveJob, number: int) -> Agenda:
    findings, unit = live.result.findings, live.result.settings.angles
    conflicts = [finding for finding in findings if finding.kind == "conflict" and finding.entries]
    clashes = [finding for finding in findings if finding.kind == "name-clash"]
    twins = live.kept("twins", lambda: _twins(live))
    taken = decisions(live.ledger)[::-1]
    pages = max(-(-len(taken) // _PAGE), 1)
    number = min(max(number, 1), pages)
    return Agenda(
        [_conflict(live, finding) for finding in conflicts[:MOST_SHOWN]],
        [(finding.points[0], finding_text(finding, unit)) for finding in clashes[:MOST_SHOWN]],
        twins[:MOST_SHOWN],
        sum(max(len(matters) - MOST_SHOWN, 0) for matters in (conflicts, clashes, twins)),
        [
            DecisionRow(head.ref, decision_text(own), own.author, head.time, len(records), undone, own.kind != "undo")
            for head, own, records, undone in taken[(number - 1) * _PAGE : number * _PAGE]
        ],
        number,
        pages,
    )


def _conflict(live: LiveJob, finding: Finding) -> Conflict:
    ledger, first = live.ledger, finding.values.get("ref")
    rivals = [entry_row(ledger, ledger.records[ref]) for ref in finding.entries]
    original = entry_row(ledger, ledger.records[first]) if first else None
    text = finding_text(finding, live.result.settings.angles)
    return Conflict(text, finding.points, rivals, original, (finding.cause, finding.values.get("name", "")))


def _twins(live: LiveJob) -> list[Twins]:
    """Ids in use again after a merge, ids that look alike, and ids in one place."""
    from scipy.spatial import KDTree

    result, named = live.result, live.engine.state.book.named
    merged = (decided.decision.values for decided in decisions(live.ledger, "merge") if not decided.undone)
    pairs = [(values[0], values[1]) for values in merged if values[0] in named and values[1] in named]
    pairs += [(found.points[0], found.values["similar"]) for found in result.findings if found.kind == "similar-id"]
    if len(names := list(result.points)) > 1:
        places = [(point.east, point.north) for point in result.points.values()]
        near = _NEAR if result.settings.lacks_tolerance else max(result.settings.limit("boundary"), _NEAR)
        for at, nearest in enumerate(KDTree(places).query(places, k=2, distance_upper_bound=near)[1].tolist()):
            if (other := nearest[nearest[0] == at]) < len(names):
                # The better known of the two keeps its id.
                new, old = sorted(sorted_ids((names[at], names[other])), key=lambda name: result.points[name].grade)
                pairs.append((old, new))
    once = {frozenset(pair): pair for pair in reversed(pairs)}
    return [Twins(old, new, _apart(live, old, new)) for old, new in reversed(once.values())]


def _apart(live: LiveJob, one: str, other: str) -> float | None:
    places = [(point.east, point.north) for point in map(live.engine.points.get, (one, other)) if point]
    return math.dist(*places) if len(places) == 2 else None


def side(live: LiveJob, name: str) -> Side:
    ledger, name = live.ledger, point_id(name)
    rows = [entry_row(ledger, ledger.records[held.ref], held.version) for held in naming(ledger, name)]
    if not rows:
        raise InputError(_("no entry names {point}").format(point=cite(name)))
    point = live.engine.points.get(name)
    status = f"{_('Class')} {class_text(point.grade)}, {status_text(point)}" if point else _("no coordinates yet")
    return Side(name, point, status, rows)


def pair(live: LiveJob, old: str, new: str) -> tuple[Side, Side, float | None]:
    one, other = side(live, old), side(live, new)
    return one, other, _apart(live, one.id, other.id)


def free_id(live: LiveJob, name: str, crew: str) -> str:
    """The id that this crew's point was given before, the last free number of its range, or one made from `name`."""
    for decided in reversed(decisions(live.ledger, "separate")):
        if not decided.undone and decided.decision.values[::2] == (name, crew):
            return str(decided.decision.values[1])
    # The crew works upwards through its range, and may be out of reach just now.
    numbers = map(str, reversed(number_ranges(live.ledger).get(crew, range(0))))
    made = (f"{name[: MAX_ID - 6]}-{number}" for number in count(2))
    return next(proposed for proposed in chain(numbers, made) if proposed not in live.engine.state.book.named)
