"""Proves marks that were set out: how far a mistake of their set-up, line or session could have put them off.

A check is no observation of the job. So the proof runs on a view of the job, in which each mark is one more point at
its design, measured by its passing checks.
"""

import copy
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from jalon.book.entries import Gnss, Ortho
from jalon.engine.marks.comparison import Compared
from jalon.engine.observations.index import Indexed, Setup
from jalon.engine.proof.evidence import NOTHING_PLANNED, Planned
from jalon.engine.proof.knocks import Knocks
from jalon.engine.proof.measurements import JobMeasurements
from jalon.engine.proof.mistakes import Exposure, Mistake
from jalon.engine.proof.pieces import Piece
from jalon.engine.reliability.tape_checks import TapeChecks

if TYPE_CHECKING:
    from jalon.engine.proof.analysis import Analysis

# Ends the id that a mark has in the view. No entry can hold it.
_MARK = "\0"


def analyse(state: TapeChecks, checks: Sequence[Compared], planned: Planned = NOTHING_PLANNED) -> "Analysis":
    """The proof of the marks of these passing checks."""
    marks = tuple(dict.fromkeys(check.result.point + _MARK for check in checks))
    view = _view(state, checks)
    analysis = Piece(checks[0].source, marks, marks).analysis(JobMeasurements(view, Knocks(view)), planned)
    for column, (kind, _, point) in enumerate(analysis.mistakes):
        # A wrong reading or id would not have agreed with the design.
        if kind == "ids-exchanged" or (kind == "point" and point in marks):
            analysis.metres[:, column] = 0.0
    return analysis


def exposures(analysis: "Analysis") -> dict[str, Exposure]:
    """The marks' exposures by their points' ids. Each is counted from the design, so it includes the check's miss."""

    def plain(mistake: Mistake) -> Mistake:
        return mistake._replace(point=mistake.point.removesuffix(_MARK))

    return {
        mark.removesuffix(_MARK): Exposure(metres, plain(mistake), tuple(map(plain, unproven)))
        for mark, (metres, mistake, unproven) in analysis.exposures().items()
    }


def _view(state: TapeChecks, checks: Sequence[Compared]) -> TapeChecks:
    view = TapeChecks(state.control)
    vars(view).update(vars(state))
    view.index = index = copy.copy(state.index)
    for owner, names in ((view, "locations checks"), (index, "kinds setups sighted_from orthos on_line gnss sessions")):
        for name in names.split():
            setattr(owner, name, ChainMap({}, getattr(owner, name)))
    for result, source, indexed, sight, _ in checks:
        point, mark, key = result.point, result.point + _MARK, source.key
        view.locations[mark] = replace(state.locations[point], marks=frozenset())
        view.checks[mark] = state.checks.get(point, [])
        index.kinds[mark] = index.kind(point)
        measured = cast(Indexed[Any], indexed._replace(entry=replace(indexed.entry, id=mark)))
        if isinstance(indexed.entry, Gnss):
            index.gnss[mark] = [*index.gnss.get(mark, ()), measured]
            index.sessions[key] = [*index.sessions.get(key, ()), measured]
        elif isinstance(indexed.entry, Ortho):
            index.orthos[mark] = [*index.orthos.get(mark, ()), measured]
            index.on_line[key] = [*index.on_line.get(key, ()), measured]
        elif sight:
            setup = index.setups[key]
            index.setups[key] = Setup(key, setup.opening, {**setup.sights, mark: sight._replace(target=mark)})
            index.sighted_from[mark] = [*index.sighted_from.get(mark, ()), setup]
    return view
