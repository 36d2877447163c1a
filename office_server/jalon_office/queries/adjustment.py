"""The job's adjustment, a page at a time, and the adoption of its control coordinates."""

import asyncio
import math
from collections.abc import Sequence
from typing import NamedTuple

from jalon.adjustment.network import ANGULAR, Observation
from jalon.adjustment.outcome import AdjustedPoint, GlobalTest, KindRatio
from jalon.book.ids import sorted_ids
from jalon.errors import InputError
from jalon.geometry.angles import GON
from jalon.jobs.adjust import Choice
from jalon.jobs.adopt_control import Offer, Run, adopt, adopted_points, run_adjustment
from jalon.presentation.adjustment_report import Report
from jalon.translation import _
from jalon_office.compute.live_job import LiveJob
from jalon_office.queries.paging import page_of

_ROWS_A_PAGE, _WORST, _MOST_FLAGGED, _RUNS_KEPT = 200, 5, 30, 3
# A larger job takes seconds, in which its classes wait, so a mere look at the page does not start it.
_ADJUSTED_UNASKED = 2000


class AdjustmentForm(NamedTuple):
    """The adjustment form, as it was filled in."""

    held: str = ""
    without: str = ""
    free: bool = False
    robust: bool = False


class Check(NamedTuple):
    """An observation's residual, in mm or mgon. `error` is the estimate for a likely blunder, observed less true."""

    observation: Observation
    ref: str
    unit: str
    sigma: float
    residual: float
    detectable: float | None
    error: float | None
    redundancy: float
    w: float | None
    weight: float
    flagged: bool


class Place(NamedTuple):
    """An adjusted point. `moved` is from the job's coordinates to the adjusted ones."""

    point: str
    adjusted: AdjustedPoint
    held: bool
    moved: float | None
    limit: float | None
    reliable: bool | None
    offer: Offer | None


class Sheet(NamedTuple):
    """An adjustment's report. `places` or `checks` hold one page of the list that was asked for."""

    observations: int
    dof: int
    defect: int
    m0: float | None
    test: GlobalTest | None
    search_complete: bool
    ratios: dict[str, KindRatio]
    flagged: int
    reliable: tuple[int, int]
    worst: list[Check]
    obstacle: str
    digest: str
    places: list[Place]
    checks: list[Check]
    page: int
    pages: int


def is_large(live: LiveJob) -> bool:
    return len(live.engine.points) > _ADJUSTED_UNASKED


def outdated_adoptions(live: LiveJob, without: str = "") -> tuple[str, ...]:
    """The adopted points that the adjustment no longer bears out."""
    if not (adopted := adopted_points(live.ledger)):
        return ()
    try:
        return tuple(
            point for point, offer in _run(live, AdjustmentForm(without=without)).offers.items() if offer.outdated
        )
    except InputError:
        return sorted_ids(adopted)


def sheet(live: LiveJob, asked: AdjustmentForm, show: str, page: int) -> Sheet:
    """One page of the adjustment's report. `show` is control, points or observations."""
    run = _run(live, asked)
    report, outcome = run.report, run.report.outcome
    sizes = [0.0 if math.isnan(w) else abs(w) for w in outcome.checks.w.tolist()]
    flagged = outcome.checks.flagged.tolist()
    order = sorted(range(len(sizes)), key=lambda at: (not flagged[at], -sizes[at]))
    worst = [at for at in order[: min(max(sum(flagged), _WORST), _MOST_FLAGGED)] if sizes[at]]
    places, checks = [], []
    if show == "observations":
        listed, page, pages = page_of(order, _ROWS_A_PAGE, page)
        checks = [_check(report, at) for at in listed]
    else:
        points, page, pages = page_of(list(outcome.points if show == "points" else run.offers), _ROWS_A_PAGE, page)
        places = [_place(live, run, point) for point in points]
    verdicts = [reliable for reliable in map(report.reliable, outcome.points) if reliable is not None]
    return Sheet(
        len(sizes),
        outcome.dof,
        outcome.defect,
        outcome.m0,
        outcome.test,
        outcome.search_complete,
        dict(outcome.ratios),
        sum(flagged),
        (sum(verdicts), len(verdicts)),
        [_check(report, at) for at in worst],
        run.obstacle,
        run.digest,
        places,
        checks,
        page,
        pages,
    )


async def adopt_points(live: LiveJob, author: str, asked: AdjustmentForm, points: Sequence[str], seen: str) -> None:
    await adopt(live.job, author, await asyncio.to_thread(_run, live, asked), points, seen)


def _run(live: LiveJob, asked: AdjustmentForm) -> Run:
    if asked.free and asked.held:
        raise InputError(_("A free network holds no points."))
    runs: dict[AdjustmentForm, Run] = live.kept("adjustments", dict)
    if asked not in runs:
        choice = Choice(_ids(live, asked.held), asked.free, _ids(live, asked.without))
        run = run_adjustment(live.engine, live.ledger, choice, robust=asked.robust)
        if len(runs) == _RUNS_KEPT:
            del runs[next(iter(runs))]
        runs[asked] = run
    return runs[asked]


def _ids(live: LiveJob, typed: str) -> list[str]:
    """The ids that were typed. Commas or blanks part them, unless these belong to an id."""
    named = live.engine.named
    pieces = [typed] if typed in named else [piece.strip() for piece in typed.split(",")]
    return [point for piece in pieces for point in ([piece] if piece in named else piece.split())]


def _check(report: Report, at: int) -> Check:
    observation, checks = report.network.observations[at], report.outcome.checks
    unit, scale = ("mgon", 1000 / GON) if observation.kind in ANGULAR else ("mm", 1000.0)
    checked = not math.isnan(checks.w[at])
    return Check(
        observation,
        observation.place.removeprefix("entry "),
        unit,
        scale * observation.sigma,
        scale * float(checks.residual[at]),
        scale * float(checks.detectable[at]) if checked else None,
        next((scale * float(blunder.error) for blunder in report.outcome.blunders if blunder.index == at), None),
        float(checks.redundancy[at]),
        float(checks.w[at]) if checked else None,
        float(checks.weight[at]),
        bool(checks.flagged[at]),
    )


def _place(live: LiveJob, run: Run, point: str) -> Place:
    report, now = run.report, live.engine.points.get(point)
    if (adjusted := report.outcome.points.get(point)) is None or adjusted.east is None or adjusted.north is None:
        return Place(point, AdjustedPoint(None, None, None), False, None, None, None, run.offers.get(point))
    held = report.network.points[point].plane == "fixed"
    moved = math.dist((now.east, now.north), (adjusted.east, adjusted.north)) if now and not held else None
    return Place(point, adjusted, held, moved, report.limits.get(point), report.reliable(point), run.offers.get(point))
