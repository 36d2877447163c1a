"""Fits a chain of walls between its placed ends, and checks the distance between them."""

import math
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.control.determinations import CONFLICT, NO_MARKS, Determination, Location, Source, Trust
from jalon.engine.control.setups import inherited_marks
from jalon.engine.observations.index import ObservationIndex
from jalon.engine.result import ChainResult, Finding
from jalon.geometry.axis import ONE_SPOT
from jalon.geometry.chains import right_angle_chain
from jalon.geometry.plane import distance

# Two chains over one corner may share their walls, so none confirms another.
_ORIGIN = ("chain",)


class ComputedChain(NamedTuple):
    """A chain between placed ends. It has no `corners` if those lie on one spot."""

    corners: dict[str, Determination]
    result: ChainResult
    source: Source


def compute_chain(index: ObservationIndex, ref: Ref, start: Location, end: Location) -> ComputedChain:
    chain, version, crew, contested = index.chains[ref]
    route, lengths = chain.walls
    limit, span = min(map(index.tolerance, chain.corners)), distance(start.position, end.position)
    marks = inherited_marks([start, end]) | (CONFLICT if contested else NO_MARKS)
    source = Source(ref, "chain", _ORIGIN, Trust.FAILED, chain.ends, marks, (version,))
    factor = index.line_factors.get(ref, 1.0)
    if span < ONE_SPOT:
        return ComputedChain({}, ChainResult(route, lengths, limit, span, None, False, (version,)), source)
    fit = right_angle_chain(start.position, end.position, lengths)
    misclosure = span - (span - fit.misclosure) * factor
    if ok := within(misclosure, limit):
        # Ends that lie close together magnify every error at the far corners.
        reach = max(min(distance(corner, start.position), distance(corner, end.position)) for corner in fit.corners)
        error = max(abs(misclosure), 2 * index.settings.sigma_tape * math.sqrt(len(lengths)))
        source = source._replace(trust=max(start.as_base, end.as_base), unsure=error * reach / span > limit)
    places = zip(chain.corners, fit.corners, strict=True)
    corners = {point: Determination(position, source, crew, (version,)) for point, position in places}
    return ComputedChain(corners, ChainResult(route, lengths, limit, span, misclosure, ok, (version,)), source)


def waiting_chain(index: ObservationIndex, ref: Ref) -> ChainResult:
    """The result for a chain that still lacks an end."""
    chain, version, *_ = index.chains[ref]
    return ChainResult(*chain.walls, min(map(index.tolerance, chain.corners)), entries=(version,))


def chain_finding(chain: ChainResult) -> Finding:
    """The finding of a chain that has failed."""
    values = {"start": chain.route[0], "end": chain.route[-1], "limit": chain.limit}
    if chain.misclosure is None:
        return Finding("chain-misclosure", chain.route[1:-1], values, "one-spot", chain.entries)
    about = {**values, "metres": abs(chain.misclosure)}
    return Finding("chain-misclosure", chain.route[1:-1], about, "length", chain.entries)
