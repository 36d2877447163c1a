"""Searches the instrument and target heights behind a height mismatch."""

import math
from collections.abc import Iterator

from jalon.book.entries import Ref
from jalon.engine.result import Finding
from jalon.engine.slips import proposals
from jalon.engine.slips.excerpt import Excerpt, shots_to
from jalon.engine.slips.neighbourhood import MOST_ENTRIES, Neighbourhood
from jalon.engine.slips.slip import Slip

# In metres: what sound trigonometric heights leave, and the longest pole.
_SIGMA = 0.01
_HIGHEST = 6.0
_MOST_TRIED = 12


def height_slips(near: Neighbourhood, mismatch: Finding) -> list[Slip]:
    """The slips in an `hi` or `ht` that are as large as the mismatch, and mend it."""
    if mismatch.cause == "gnss":
        return []
    fitting = []
    for version, name in near.effort.first(list(dict.fromkeys(_heights_behind(near, mismatch))), MOST_ENTRIES):
        typed = float(near.ledger.statement(version).fields[name])
        for proposal in proposals.of_value(near, version, name):
            meant = float(proposal.values[version][name])
            misfit = abs(abs(meant - typed) - abs(mismatch.values["metres"]))
            if 0 <= meant <= _HIGHEST and misfit <= 3 * _SIGMA:
                fitting.append((math.log(proposal.prior) - (misfit / _SIGMA) ** 2 / 2, misfit, proposal))
    if not fitting:
        return []
    excerpt, found = Excerpt(near, mismatch.points, (v for *_, proposal in fitting for v in proposal.entries)), []
    for weight, misfit, proposal in near.effort.first(sorted(fitting, key=lambda fit: -fit[0]), _MOST_TRIED):
        after = excerpt.computed(proposal.entries)
        if any(("height-mismatch", point) in after.faults for point in mismatch.points):
            continue
        if (points := excerpt.mended(after)) and (made := proposals.corrections(near, proposal)):
            found.append(Slip(proposal.kind, made, excerpt.checks_mended(after), misfit, frozenset(points), weight))
    return found


def _heights_behind(near: Neighbourhood, mismatch: Finding) -> Iterator[tuple[Ref, str]]:
    """The entries that state the heights of the sights concerned. The sight that missed may be the sound one."""
    points = mismatch.points
    for setup in (setup for point in points for setup in near.sighting(point)):
        if setup.opening.entry.instrument_height is None:
            continue
        yield setup.opening.version, "hi"
        yield from ((stated, "ht") for _, _, stated in shots_to(near, setup, points) if stated)
