"""Plans the known points that an open set-up or session should measure to prove the marks that it has set."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from jalon.engine.marks import set_out
from jalon.engine.observations.model import SourceId
from jalon.engine.planning.partners import Partners
from jalon.engine.proof.evidence import Planned
from jalon.engine.proof.series import series_of

_MOST_CHECKS, _CHOICES, _LONGEST_SIGHT = 3, 4, 300.0
# A shift that nothing bounds counts like one of so many limits.
_UNBOUNDED = 100.0


def close_marks(
    partners: Partners, source: SourceId, planned: Mapping[SourceId, Sequence[str]]
) -> tuple[list[str], set[str]]:
    """The known points to measure after the `planned` ones, and the marks that would then be proven."""
    state = partners.state
    waiting = {point for point, exposure in state.marks.exposures.items() if exposure.unproven}
    pieces = [
        checks
        for checks in state.marks.proved
        if any(check.source == source and check.result.point in waiting for check in checks)
    ]
    if not pieces:
        return [], set()

    def forecast(*points: str) -> tuple[float, set[str]]:
        """How much would still be open with these further points, and the marks that would be proven."""
        further = Planned({}, {**planned, source: [*planned.get(source, ()), *points]})
        lack, proven = 0.0, set[str]()
        for checks in pieces:
            analysis = set_out.analyse(state, checks, further)
            lack += float(
                (analysis.metres / analysis.limits[:, None]).clip(1.0, _UNBOUNDED).sum() - analysis.metres.size
            )
            proven.update(point for point, exposure in set_out.exposures(analysis).items() if not exposure.unproven)
        return round(lack, 2), proven & waiting

    near = next(check.result.point for checks in pieces for check in checks if check.source == source)
    choices, chosen = list(dict.fromkeys(_known_points(partners, source, near))), list[str]()
    lack, proven = forecast()
    useful = 0
    while lack and choices and len(chosen) < _MOST_CHECKS:
        trials = {point: forecast(*chosen, point) for point in choices}
        chosen.append(best := min(choices, key=lambda point: trials[point][0]))
        choices.remove(best)
        lack, now = trials[best]
        if len(now) > len(proven):
            useful, proven = len(chosen), now
    return chosen[:useful], proven


def _known_points(partners: Partners, source: SourceId, mark: str) -> Iterator[str]:
    """The backsights, which are known to be in view, and then the nearest control."""
    bases = series_of(partners.state, source).bases
    origin = bases[0] if bases else mark
    here, barred = partners.place(origin), {origin, *partners.state.index.blocked.get(origin, ())}
    yield from sorted(bases[1:], key=lambda point: (-round(math.dist(here, partners.place(point)), 3), point))[
        :_CHOICES
    ]
    around = partners.control.around(here, _LONGEST_SIGHT if bases else math.inf)
    yield from islice((point for point in around if point not in barred), _CHOICES)
