"""Searches the entries of a detail point, and its failed tapes."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from jalon.book.entries import Ortho, Ref, Shot, Tape
from jalon.engine.reliability.tapes import other_end, tape_limit
from jalon.engine.slips import proposals
from jalon.engine.slips.keystrokes import ids_meant
from jalon.engine.slips.neighbourhood import Neighbourhood
from jalon.engine.slips.proposals import Proposal
from jalon.engine.slips.resurvey import Resurvey
from jalon.engine.slips.slip import Slip
from jalon.engine.slips.weighing import detail_slip
from jalon.geometry.plane import Position, distance


class _Ring(NamedTuple):
    """The circle on which a tape would have a point. For a determination the radius is zero.

    Trying a place against these is cheap, and disposes of nearly every proposal.
    """

    centre: Position
    radius: float
    limit: float

    def holds(self, place: Position) -> bool:
        return abs(distance(self.centre, place) - self.radius) <= self.limit


def point_slips(near: Neighbourhood, point: str) -> list[Slip]:
    tried = chain(_of_numbers(near, point), _of_ids(near, point))
    return [slip for proposal in tried if (slip := detail_slip(near, proposal, point))]


def tape_slips(near: Neighbourhood, version: Ref, tape: Tape) -> list[Slip]:
    start, end, found = near.position(tape.start), near.position(tape.end), []
    if start is None or end is None:
        return []
    for proposal in proposals.of_numbers(near, version):
        if isinstance(meant := proposal.entries[version], Tape) and _ring(near, meant, start).holds(end):
            found.append(detail_slip(near, proposal, tape.start))
    for typed, ring in ((tape.start, _ring(near, tape, end)), (tape.end, _ring(near, tape, start))):
        others = near.points_near(kept := other_end(tape, typed))
        fitting = [p for p in others | ids_meant(typed) if (place := near.position(p)) and ring.holds(place)]
        found += (detail_slip(near, p, kept) for p in proposals.of_ids(near, version, typed, others, only=fitting))
    return [slip for slip in found if slip]


def _of_numbers(near: Neighbourhood, point: str) -> Iterator[Proposal]:
    survey = Resurvey(near, {}, ())
    rings = _rings(near, point)
    for version, entered in survey.places(point).items():
        missed = [ring for ring in rings if not ring.holds(entered)]
        for proposal in proposals.of_numbers(near, version) if missed else ():
            if (found := survey.place(version, proposal.entries[version])) and _any_holds(missed, found[0]):
                yield proposal


def _of_ids(near: Neighbourhood, point: str) -> Iterator[Proposal]:
    """Proposals that give a point's id to another's measurement, another's id to its own, or both."""
    others = near.points_near(point) | {other for other in ids_meant(point) if other in near.index.named}
    measured, rings = _measurements(near, point), _rings(near, point)
    for other in sorted(other for other in others if not near.in_network(other)):
        theirs, their_rings = _measurements(near, other), _rings(near, other) if measured else []
        wanted = [versions for versions, place in theirs if _any_holds(rings, place)]
        for versions in wanted:
            yield from proposals.renamed(near, versions, other, point)
        for versions, place in measured:
            if given := _any_holds(their_rings, place):
                yield from proposals.renamed(near, versions, point, other)
            for their_versions in (v for v, _ in theirs) if given else wanted:
                yield from proposals.exchanged(near, point, versions, other, their_versions)


def _measurements(near: Neighbourhood, point: str) -> list[tuple[tuple[Ref, ...], Position]]:
    """A point's entries with their places. Both faces of one sight, if they agree, are keyed under one id."""
    versions, tolerance = near.placing(point), near.index.tolerance(point)
    if len(versions) == 1 and (place := near.position(point)):
        return [((versions[0],), place)]
    groups: list[tuple[tuple[Ref, ...], Position]] = []
    for version, place in Resurvey(near, {}, ()).places(point).items():
        for at, (members, there) in enumerate(groups):
            if _source(near, members[0]) == _source(near, version) and distance(place, there) < tolerance:
                groups[at] = (*members, version), there
                break
        else:
            groups.append(((version,), place))
    return groups


def _source(near: Neighbourhood, version: Ref) -> Ref:
    entry = near.entry(version)
    return entry.setup if isinstance(entry, Shot) else entry.line if isinstance(entry, Ortho) else version


def _rings(near: Neighbourhood, point: str) -> list[_Ring]:
    """The rings of a point's determinations; and of its tapes, unless they all agree with where it is."""
    rings = [_Ring(place, 0.0, near.index.tolerance(point)) for _, place in _measurements(near, point)]
    if not rings or near.failed_against(point) or near.disputed(point):
        tapes = (indexed.entry for indexed in near.index.tapes.get(point, ()))
        rings += (_ring(near, tape, there) for tape in tapes if (there := near.position(other_end(tape, point))))
    return rings


def _ring(near: Neighbourhood, tape: Tape, centre: Position) -> _Ring:
    return _Ring(centre, tape.length * near.scale(tape), tape_limit(near.index, tape))


def _any_holds(rings: Iterable[_Ring], place: Position) -> bool:
    return any(ring.holds(place) for ring in rings)
