"""The planner's list, shared out among the crews that measured the points."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from jalon.book.records import OFFICE_CREW
from jalon.engine.planning import Plan, PlannedTape, Reason
from jalon.engine.result import CheckResult
from jalon.presentation.text.plan import grouped_advice, plan_summary, purpose_text
from jalon.presentation.text.results import summary_text
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.measurers import measurers

TAPES_PER_PAGE = 500


class NumberedTape(NamedTuple):
    number: int
    tape: PlannedTape
    purpose: str


class Sheet(NamedTuple):
    """One crew's work. `rows` are this page's, of `tapes` in all. `advice` goes with its points.

    `marks` are the marks that the crew did not find, and its checks that did not pass.
    """

    crew: str
    tapes: int
    rows: list[NumberedTape]
    undecided: list[str]
    advice: list[tuple[list[str], str]]
    marks: list[CheckResult]


class Trip(NamedTuple):
    """The return trip, with a sheet for each crew asked for. `crews` are all that have work."""

    state: str
    summary: str
    complete: bool
    entries: int
    crews: list[str]
    sheets: list[Sheet]
    page: int
    pages: int


@dataclass
class _Share:
    tapes: list[PlannedTape] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    unreachable: dict[str, Reason] = field(default_factory=dict)
    marks: list[CheckResult] = field(default_factory=list)


def return_trip(live: LiveJob, longest: int, crew: str, page: int, revoked: frozenset[str] = frozenset()) -> Trip:
    # The crews have left their stations, so no closing sight can be asked of them.
    planned = live.kept(("plan", longest), lambda: live.engine.plan(longest, tapes_only=True))
    everyone = live.kept(("shares", longest, revoked), lambda: _shares(planned, live, revoked))
    shares = {name: share for name, share in everyone.items() if crew in ("", name)}
    pages = max([1, *(math.ceil(len(share.tapes) / TAPES_PER_PAGE) for share in shares.values())])
    page = min(max(page, 1), pages)
    sheets = [_sheet(name, share, longest, page) for name, share in shares.items()]
    return Trip(
        summary_text(live.result),
        plan_summary(planned),
        live.result.complete and bool(live.result.points),
        len(live.ledger.records),
        list(everyone),
        [sheet for sheet in sheets if sheet.rows or page == 1],
        page,
        pages,
    )


def _shares(planned: Plan, live: LiveJob, revoked: frozenset[str]) -> dict[str, _Share]:
    surveying = measurers(live).surveying
    shares: defaultdict[str, _Share] = defaultdict(_Share)

    def share(points: Iterable[str]) -> _Share:
        """The share of the unrevoked crew that measured most of these points. The office comes last."""
        votes = Counter(crew for point in points for crew in surveying.get(point, ()) if crew not in revoked)
        return shares[min(votes, key=lambda crew: (crew == OFFICE_CREW, -votes[crew], crew), default=OFFICE_CREW)]

    for tape in planned.tapes:
        share(tape.serves or (tape.start, tape.end)).tapes.append(tape)
    for point in planned.undecided:
        share([point]).undecided.append(point)
    for point, reason in planned.unreachable.items():
        share([point]).unreachable[point] = reason
    for check in live.result.checks:
        if not check.ok:
            crew = live.ledger.records[check.entries[0]].crew
            shares[crew if crew and crew not in revoked else OFFICE_CREW].marks.append(check)
    return dict(sorted(shares.items()))


def _sheet(crew: str, share: _Share, longest: int, page: int) -> Sheet:
    skipped = (page - 1) * TAPES_PER_PAGE
    rows = [
        NumberedTape(number, tape, ", ".join(map(purpose_text, tape.purposes)))
        for number, tape in enumerate(share.tapes[skipped : skipped + TAPES_PER_PAGE], skipped + 1)
    ]
    if page > 1:
        return Sheet(crew, len(share.tapes), rows, [], [], [])
    return Sheet(crew, len(share.tapes), rows, share.undecided, grouped_advice(share.unreachable, longest), share.marks)
