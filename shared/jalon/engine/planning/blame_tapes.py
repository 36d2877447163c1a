"""The tapes that would show whether a point belongs in class 6."""

import math
from itertools import combinations

from jalon.book.tolerances import within
from jalon.engine.control.determinations import mean_position
from jalon.engine.planning.demands import Demand
from jalon.engine.planning.partners import Partners
from jalon.engine.reliability.tapes import Check, check, other_end
from jalon.geometry.plane import Position, reflect

# Each two rival places need a tape that tells them apart.
_MOST_RIVALS = 24


def deciding_demands(partners: Partners, point: str) -> list[Demand] | None:
    """The demands that would decide a point. Empty if the evidence is in, or no tape within reach adds enough.

    None if the point has too many rival places to try.
    """
    rivals = partners.state.locations[point].rivals
    if len(rivals) > _MOST_RIVALS:
        return None
    demands = _among_rivals(partners, point) if rivals else _against_failed_tapes(partners, point)
    demands = [demand for demand in demands if not demand.met]
    return demands if all(demand.within_reach() for demand in demands) else []


def _against_failed_tapes(partners: Partners, point: str) -> list[Demand]:
    """The tapes that clear a point if they pass. If the point is wrong, one of them fails too."""
    state, place = partners.state, partners.place(point)
    failed = state.accused.get(point, [])
    if (
        state.index.settings.blame == "both-ends"
        or len({c.partner for c in failed if not state.in_doubt(c.partner)}) > 1
    ):
        return []
    support = state.support(point)
    ellipse = partners.ellipse("decide", place, (c.partner for c in support), partners.of(point))
    places = sorted({partners.place(c.partner) for c in support})
    if not ellipse.met or len(places) < 2:
        return [ellipse]
    # Tapes to points on one line leave open which side of it the point is on.
    image = reflect(place, places[0], places[-1])

    def fits(tape: Check) -> bool:
        return within(tape.length - math.dist(image, partners.place(tape.partner)), tape.limit)

    if all(map(fits, support)) and any(map(fits, failed)):
        return [partners.telling("decide", point, place, image, partners.of(point))]
    return []


def _among_rivals(partners: Partners, point: str) -> list[Demand]:
    """The tapes that would confirm the true one of a point's rival places, whichever it is, and reject the others."""
    state = partners.state
    standing: dict[Position, list[str]] = {}
    for place in sorted(map(mean_position, state.locations[point].rivals)):
        checks = [
            check(state.index, tape, point, place, partners.place(partner), state.factor(point, partner))
            for tape in state.index.tapes.get(point, ())
            if (partner := other_end(tape.entry, point)) in partners.sound
        ]
        if all(found.passes for found in checks):
            standing[place] = [found.partner for found in checks if found.counts]
    if not standing:
        return []
    tests = [partners.counts_for(point, place) for place in standing]
    choices = [partner for partner in partners.of(point, min(standing)) if all(test(partner) for test in tests)]
    return [
        *(partners.ellipse("decide", place, taped, choices, 12) for place, taped in standing.items()),
        *(partners.telling("decide", point, one, other, choices) for one, other in combinations(standing, 2)),
    ]
