"""What stands between a job and its sign-off."""

from collections import defaultdict
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.ids import sorted_ids
from jalon.book.records import OFFICE_CREW
from jalon.engine.result import CheckResult, Finding
from jalon.jobs.move_entries import waiting_entries
from jalon.presentation.causes import shown_findings
from jalon.presentation.text.results import finding_text
from jalon.translation import _
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.adjustment import outdated_adoptions
from jalon_office.queries.measurers import measurers
from jalon_office.queries.paging import page_of

_PAGE, _MOST_CHECKS = 30, 50


class FindingRow(NamedTuple):
    """A finding in words. `to_decide` says that the office can settle it without going back."""

    text: str
    failed: bool
    to_decide: bool
    points: tuple[str, ...]
    entries: tuple[Ref, ...]


class Overview(NamedTuple):
    """A page of the `findings`, and in `left` the points not accepted, under the crews that surveyed them.

    `checks` are the first of `check_count` checks of marks. Those that pass come last.
    """

    rows: list[FindingRow]
    number: int
    pages: int
    findings: int
    conflicts: int
    outdated: tuple[str, ...]
    left: dict[str, tuple[str, ...]]
    checks: list[CheckResult]
    check_count: int


def overview(live: LiveJob, number: int) -> Overview:
    result = live.result
    findings = live.kept(
        "failed first",
        lambda: sorted(shown_findings(result.findings, result.traverses), key=lambda f: not f.traits.failed),
    )
    shown, number, pages = page_of(findings, _PAGE, number)
    rows = [finding_row(finding, result.settings.angles) for finding in shown]
    text = _("Late entries wait to join their set-up or line in {job}: {count}")
    waiting = [
        FindingRow(text.format(job=other.name, count=len(late)), False, True, (), tuple(s.ref for s in late))
        for other, late in live.kept("waiting", lambda: waiting_entries(live.ledger)).items()
    ]
    conflicts = sum(finding.kind == "conflict" for finding in findings)
    # This may take an adjustment, so it waits until it is all that could stand in the way.
    outdated = outdated_adoptions(live) if result.complete else ()
    left = live.kept("left by crew", lambda: _left(live))
    checks = sorted(result.checks, key=lambda check: (False, None, True).index(check.ok))[:_MOST_CHECKS]
    return Overview(
        waiting + rows,
        number,
        pages,
        len(waiting) + len(findings),
        conflicts,
        outdated,
        left,
        checks,
        len(result.checks),
    )


def finding_row(finding: Finding, unit: str) -> FindingRow:
    points, entries = tuple(dict.fromkeys(finding.points)), tuple(dict.fromkeys(finding.entries))
    return FindingRow(
        finding_text(finding, unit), finding.traits.failed, finding.traits.office_settles, points, entries
    )


def _left(live: LiveJob) -> dict[str, tuple[str, ...]]:
    result = live.result
    left = {name for name, point in result.points.items() if not (point.accepted or point.background)}
    left.update(result.undetermined)
    by_crew: defaultdict[str, list[str]] = defaultdict(list)
    for point in left:
        for crew in measurers(live).surveying.get(point, (OFFICE_CREW,)):
            by_crew[crew].append(point)
    return {crew: sorted_ids(points) for crew, points in by_crew.items()}
