"""Sorts the points that are not accepted: those that tapes could serve, and those that need something else."""

from collections.abc import Iterator, Set
from itertools import chain, islice
from typing import get_args

from jalon.engine.control.determinations import Trust
from jalon.engine.findings.kinds import FindingKind, traits
from jalon.engine.planning.demands import Demand, pull_between
from jalon.engine.planning.nearby import Nearby
from jalon.engine.planning.outcome import Reason
from jalon.engine.planning.partners import Partners
from jalon.engine.planning.reworking import SMALL_JOB
from jalon.engine.reliability.classes import Classification
from jalon.engine.result import PointClass

# What withholds acceptance whatever is taped. Of several, the plan names the first in the order of Reason.
_LASTING = {"constructed", *(k for k in get_args(FindingKind) if traits(k).withholds and not traits(k).tapes_mend)}
_BEYOND_TAPES: list[Reason] = sorted(_LASTING, key=get_args(Reason).index)
# How many partners that need a tape themselves each point looks at, and the most that it keeps in all.
_SHARED, _SHARED_IF_SMALL = 12, 24
_MOST = 48


def obstacle(state: Classification, point: str) -> Reason | None:
    """What would keep a point from being accepted whatever was taped."""
    if point in state.index.awaiting_late_entries:
        return "old-number"
    if (result := state.results.get(point)) is None:
        return "undetermined"
    for reason in _BEYOND_TAPES if result.withheld else ():
        if reason in result.withheld:
            return reason
    if point in state.marks.exposures:
        return "mark-unproven"
    location = state.locations[point]
    if location.trust is Trust.FAILED:
        return "failed-source"
    if (
        location.grade == PointClass.FAILED
        and not location.rivals
        and not (point in state.control.doubts.failed and state.accused.get(point))
    ):
        return "determinations-disagree" if location.outvoted else "failed-source"
    if location.trust is Trust.WEAK and result.kind in ("boundary", "control"):
        return "weak-base"
    return "control-kind" if result.kind == "control" and result.grade > PointClass.AGREED else None


def check_demands(partners: Partners, points: Set[str]) -> Iterator[tuple[str, Demand]]:
    """The demands for class 4 of these points. A tape that one of them considers is offered to its other end too."""
    state, sound = partners.state, partners.sound
    needy = Nearby({point: sound[point] for point in points})
    looked_at = _SHARED if len(points) > SMALL_JOB else _SHARED_IF_SMALL
    shared = {point: list(islice(partners.of(point, among=needy), looked_at)) for point in needy}
    offered: dict[str, list[str]] = {point: [] for point in needy}
    for point, others in shared.items():
        for other in others:
            if len(offered[other]) < _MOST and point not in shared[other]:
                offered[other].append(point)
    for point in needy:
        place = sound[point]
        demand = partners.ellipse("check", place, (c.partner for c in state.support(point)), partners.of(point))
        counting = filter(partners.counts_for(point, place), offered.pop(point))
        choices = sorted({*chain(demand.pulls, shared.pop(point), counting)}, key=partners.preference(point, place))
        demand.pulls = {partner: pull_between(place, sound[partner]) for partner in choices}
        yield point, demand
