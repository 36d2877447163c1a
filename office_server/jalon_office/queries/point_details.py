"""All that is known of one point: its explanation, and the entries behind it."""

import math
from collections import defaultdict
from typing import NamedTuple

from jalon.book.decisions import decisions
from jalon.book.entries import Correct, Ortho, Ref, Shot, Station
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.book.verbs import named_points
from jalon.engine.explanation import Explanation
from jalon.engine.slips import Correction, Slip
from jalon.geometry.plane import Position, bearing
from jalon.presentation.causes import shown_findings
from jalon.presentation.text.explanation import Section, more_shots_text, sections
from jalon.presentation.text.slips import slip_text
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.entries import EntryRow, entry_row
from jalon_office.queries.paging import page_of
from jalon_office.queries.point_table import ROWS, Row, row_of


class Suggestion(NamedTuple):
    text: str
    corrections: tuple[Correction, ...]
    companions: list["Suggestion"]


class Spoke(NamedTuple):
    """A tape in the point's sketch, by its bearing from the point in degrees."""

    partner: str
    bearing: float
    passes: bool


class Merge(NamedTuple):
    old: str
    new: str
    author: str
    time: int | None


class PointDetails(NamedTuple):
    """All that a point's page shows.

    `row` is None if no entry in force names the point. `related` holds the points of each line of a section.

    Each of the `entries` comes with whether it names the point; the others are those that it rests on, and the
    shots that were `made_here`. They are listed by set-up, and `more_shots` says if some are left out.
    """

    row: Row | None
    sections: list[Section]
    related: dict[str, list[tuple[str, ...]]]
    suggestions: list[Suggestion]
    spokes: list[Spoke]
    merges: list[Merge]
    entries: list[tuple[EntryRow, bool]]
    page: int
    pages: int
    made_here: set[Ref]
    more_shots: str


def point_details(live: LiveJob, name: str, page: int) -> PointDetails | None:
    """A point's details, or None for an id that no entry ever named."""
    ledger = live.ledger
    naming = live.kept("entries by point", lambda: _entries_by_point(ledger)).get(name)
    if naming is None:
        return None
    found = live.engine.explain(name) if name in live.engine.named else None
    behind = {_first(ledger.records[cited.ref]) for cited in (found.entries if found else ()) if cited.ref}
    firsts = naming | behind
    arrival = live.kept("arrival", lambda: {ref: at for at, ref in enumerate(ledger.records)})

    def by_setup(ref: Ref) -> list[tuple[int, int]]:
        record = ledger.records[ref]
        return [(r.time or 0, arrival[r.ref]) for r in (_opening(ledger, record), record) if r]

    def is_made_here(record: Record) -> bool:
        opening = _opening(ledger, ledger.records[_first(record)])
        return opening is not None and isinstance(opening.entry, Station) and opening.entry.id == name

    listed = [
        (record, first in naming)
        for first in sorted(firsts, key=by_setup)
        for record in (ledger.records[first], *ledger.revisions(first))
    ]
    listed, page, pages = page_of(listed, ROWS, page)
    return PointDetails(
        row_of(live, name) if found else None,
        # A likely slip is what the office can act on, so it follows the summary.
        sorted(sections(found), key=lambda part: part.key not in ("summary", "slips")) if found else [],
        _related(found) if found else {},
        [_suggestion(slip) for slip in found.slips] if found else [],
        _spokes(live, found) if found else [],
        _merges(ledger, name),
        [(entry_row(ledger, record), names_it) for record, names_it in listed],
        page,
        pages,
        {record.ref for record, _ in listed if is_made_here(record)},
        more_shots_text(found) if found else "",
    )


def _opening(ledger: Ledger, record: Record) -> Record | None:
    """The station or line that a reading belongs to."""
    entry = record.entry
    return ledger.records.get(
        entry.setup if isinstance(entry, Shot) else entry.line if isinstance(entry, Ortho) else ""
    )


def _first(record: Record) -> Ref:
    return record.entry.target if isinstance(record.entry, Correct) else record.ref


def _entries_by_point(ledger: Ledger) -> dict[str, set[Ref]]:
    """The first version of each entry that names the point in any version."""
    found = defaultdict(set)
    for record in ledger.records.values():
        if (first := _first(record)) in ledger.records:
            for point in named_points(record.entry.replacement if isinstance(record.entry, Correct) else record.entry):
                found[point].add(first)
    return found


def _related(found: Explanation) -> dict[str, list[tuple[str, ...]]]:
    points: dict[str, list[tuple[str, ...]]] = {
        "lacks": [lack.points for lack in found.lacks],
        "determinations": [tuple(base.point for base in determined.bases) for determined in found.determinations],
        "tapes": [(taped.partner,) for taped in found.tapes],
        "findings": [finding.points for finding in shown_findings(found.findings)],
    }
    return {key: [tuple(p for p in line if p != found.point) for line in lines] for key, lines in points.items()}


def _suggestion(slip: Slip) -> Suggestion:
    return Suggestion(slip_text(slip), slip.corrections, [_suggestion(other) for other in slip.companions])


def _spokes(live: LiveJob, found: Explanation) -> list[Spoke]:
    def place(name: str) -> Position:
        return Position(live.engine.points[name].east, live.engine.points[name].north)

    return [
        Spoke(taped.partner, math.degrees(bearing(place(found.point), place(taped.partner))), taped.result.ok)
        for taped in found.tapes
        if taped.result.ok is not None
    ]


def _merges(ledger: Ledger, name: str) -> list[Merge]:
    merges = []
    for head, decision, _records, undone in decisions(ledger, "merge"):
        match decision.values:
            case (str(old), str(new), *_) if name in (old, new) and not undone:
                merges.append(Merge(old, new, decision.author, head.time))
    return merges
