"""Takes an adjustment's control coordinates into the job, as fixed points of class 2.

A fixed point is accepted and serves as a base for others. So a point is offered only if the engine's classes and the
adjustment's statistics both find it checked, and neither may lean on what was adopted earlier.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from jalon.book.decisions import decisions, entries_digest
from jalon.book.entries import Fixed, Ref
from jalon.book.entry_writer import EntryWriter
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger
from jalon.book.records import Decision, Record, Statement
from jalon.book.renaming import naming
from jalon.engine.compute import Engine
from jalon.engine.result import PointClass
from jalon.errors import InputError
from jalon.jobs.adjust import Choice, adjust_survey, job_survey
from jalon.jobs.decisions import announce
from jalon.jobs.job import Job
from jalon.presentation.adjustment_report import Report
from jalon.presentation.text.results import listed
from jalon.translation import N_, _

# Coordinates are adopted to the millimetre.
_ROUNDING = 0.001


class Offer(NamedTuple):
    """Whether one point's adjusted coordinates may be adopted.

    `obstacle` is empty if the point may be adopted; show it with `_`.

    `drift` is how far coordinates adopted earlier lie from this run's, and `outdated` says that it does not bear them
    out.
    """

    obstacle: str
    adopted: bool = False
    drift: float | None = None
    outdated: bool = False

    @property
    def open(self) -> bool:
        return not self.obstacle and (self.drift is None or self.drift > _ROUNDING)


class Run(NamedTuple):
    """An adjustment with its offers. `obstacle` stands in the way of every point; `digest` identifies the entries."""

    report: Report
    obstacle: str
    offers: dict[str, Offer]
    digest: str


def adopted_points(ledger: Ledger) -> dict[str, Fixed]:
    """The points whose adopted coordinates are in force."""
    refs = _adoptions(ledger)
    claims = (claim for point in set(refs.values()) for claim in ledger.values(("fixed", point)))
    return {claim.value.id: claim.value for claim in claims if claim.standing.ref in refs}


def run_adjustment(engine: Engine, ledger: Ledger, choice: Choice, *, robust: bool = False) -> Run:
    """Adjusts the job and makes the offers.

    `engine` is up to date with `ledger`. Adopted points are adjusted anew, unless `choice` holds them.
    """
    released = {ref for ref, point in _adoptions(ledger).items() if point not in choice.fixed}
    observed = _less(ledger, released)
    report = adjust_survey(job_survey(observed, choice), robust=robust)
    variants = [Engine(observed) if released else engine]
    obstacle = _obstacle_to_all(report, choice, robust=robust)
    if choice.without and not obstacle:
        # What is left out may have been a point's only check.
        left_out = {standing.ref for point in choice.without for standing in naming(observed, point)}
        variants.append(Engine(_less(observed, left_out)))
    adopted = adopted_points(ledger)
    tainted, offers = _tainted(report, engine), {}
    for point in sorted_ids({*variants[0].new_control(), *adopted}):
        reason = next(_obstacles(point, report, engine, variants, tainted), obstacle)
        offers[point] = _offer(reason, adopted.get(point), report)
    return Run(report, obstacle, offers, entries_digest(ledger))


async def adopt(job: Job, author: str, run: Run, points: Collection[str], seen: str) -> list[Record]:
    """Stores the adopted coordinates, without heights. `seen` is the digest of the run that the author read."""
    chosen = sorted_ids(points)

    def write(entry_writer: EntryWriter) -> None:
        if not seen == run.digest == entries_digest(job.ledger):
            raise InputError(_("The job has changed since this report was shown. Read the new one, then decide."))
        if not chosen:
            raise InputError(_("Choose the points to adopt."))
        if refused := [point for point in chosen if point not in run.offers or not run.offers[point].open]:
            raise InputError(_("Not offered for adoption: {points}").format(points=listed(refused)))
        announce(entry_writer, decision)
        for point in chosen:
            adjusted = run.report.outcome.points[point]
            place = {"east": f"{adjusted.east:z.3f}", "north": f"{adjusted.north:z.3f}"}
            entry_writer.write(Statement("fixed", {"id": point, **place, "class": "2"}))

    # Stored, so without words of any one language.
    decision = Decision(author, "adopt", (", ".join(chosen[:8]) + (f" … (+{len(chosen) - 8})" if chosen[8:] else ""),))
    return await job.decide(decision, write)


def _adoptions(ledger: Ledger) -> dict[Ref, str]:
    """Each standing entry with its point. A new id leaves it an adoption; new figures make it given."""
    found = {}
    for record in (record for decided in decisions(ledger, "adopt") for record in decided.records):
        first, standing = record.entry, ledger.standing(record.ref)
        now = standing.entry if standing and not standing.rivals else None
        if isinstance(first, Fixed) and isinstance(now, Fixed) and replace(now, id=first.id) == first:
            found[record.ref] = now.id
    return found


def _less(ledger: Ledger, refs: Collection[Ref]) -> Ledger:
    return Ledger(record for ref, record in ledger.records.items() if ref not in refs) if refs else ledger


def _obstacle_to_all(report: Report, choice: Choice, *, robust: bool) -> str:
    outcome = report.outcome
    if choice.free or outcome.defect:
        return N_("The network, or a part of it, is free: no given points hold it in place.")
    if choice.fixed:
        return N_("This run holds other points than the job's given control.")
    if robust:
        return N_("A robust run hides errors that should be corrected or voided.")
    if outcome.test is None or outcome.m0 is None:
        return N_("Nothing is redundant, so nothing is checked.")
    if outcome.m0 < outcome.test.low:
        return N_("The global test fails: the observations fit better than the job's sigma- settings say.")
    if not outcome.test.passed or not outcome.search_complete:
        return N_("The global test fails: the observations fit worse than the job's sigma- settings say.")
    return ""


def _obstacles(
    point: str, report: Report, now: Engine, variants: list[Engine], tainted: Mapping[str, str]
) -> Iterator[str]:
    """The reasons not to adopt a point. `variants` are the job without its adoptions, and without what was left out."""
    adjusted, results = report.outcome.points.get(point), [engine.points.get(point) for engine in (now, *variants)]
    if variants[0].is_given(point):
        yield N_("It has given coordinates, which are never replaced here.")
    if adjusted is None or adjusted.east is None or adjusted.north is None:
        yield N_("It is not part of this adjustment.")
        return
    if any(result and result.grade == PointClass.FAILED for result in results):
        yield N_("It is out of tolerance.")
    for engine, result in zip((now, *variants), results, strict=True):
        if result is None or result.grade > PointClass.AGREED:
            yield N_("Nothing independent checks it, as on a spur, an open traverse or a free station on two points.")
        elif not result.proven or not engine.is_strong_base(point):
            yield N_("Its acceptance is withheld, or it rests on a weak base.")
    if point in tainted:
        yield tainted[point]
    if not report.reliable(point):
        yield N_("An undetected error could move it past its limit.")
    limit = now.settings.limit("control")
    if (result := results[1]) and math.dist((result.east, result.north), (adjusted.east, adjusted.north)) > limit:
        yield N_("The adjustment and the job's own computation disagree about it.")


def _tainted(report: Report, now: Engine) -> dict[str, str]:
    """The points that an error may have reached, with the cause. It spreads to all that is adjusted together with it,
    and stops at held points.
    """
    held = {point for point, role in report.network.points.items() if role.plane == "fixed"}
    doubtful = {point for point in held if point not in now.points or not now.points[point].accepted}
    around: defaultdict[str | int, set[str | int]] = defaultdict(set)
    causes: dict[str | int, str] = {}
    for observation, flagged in zip(report.network.observations, report.outcome.checks.flagged.tolist(), strict=True):
        ends = [point for point in (observation.start, observation.end, observation.back) if point]
        # A round's unknown zero ties its targets together, even at a held station.
        tied: list[str | int] = [point for point in ends if point not in held]
        tied += [observation.round] if observation.kind == "direction" else []
        for unknown in tied:
            around[unknown].update(tied)
            if flagged:
                causes[unknown] = N_("A flagged observation bears on it.")
            elif not doubtful.isdisjoint(ends):
                causes.setdefault(unknown, N_("It rests on given control that is in doubt."))
    stack = list(causes)
    while stack:
        reached = stack.pop()
        for other in around[reached]:
            if other not in causes:
                causes[other] = causes[reached]
                stack.append(other)
    return {point: cause for point, cause in causes.items() if isinstance(point, str)}


def _offer(obstacle: str, earlier: Fixed | None, report: Report) -> Offer:
    if earlier is None:
        return Offer(obstacle)
    adjusted = report.outcome.points.get(earlier.id)
    if adjusted is None or adjusted.east is None or adjusted.north is None:
        return Offer(obstacle, True, None, True)
    drift = math.dist((earlier.east, earlier.north), (adjusted.east, adjusted.north))
    return Offer(obstacle, True, drift, bool(obstacle) or drift > (adjusted.major or 0.0) + _ROUNDING)
