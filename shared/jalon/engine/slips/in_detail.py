"""Searches the entries of a detail point, and its failed tapes."""

from collections.abc import Iterator
from itertools import chain

from jalon.book.entries import Ortho, Ref, Shot, Tape
from jalon.book.tolerances import within
from jalon.engine.slips import proposals
from jalon.engine.slips.keystrokes import ids_meant
from jalon.engine.slips.neighbourhood import Neighbourhood
from jalon.engine.slips.proposals import Proposal
from jalon.engine.slips.resurvey import Resurvey
from jalon.engine.slips.slip import Slip
from jalon.engine.slips.weighing import detail_slip
from jalon.engine.tapes import other_end, tape_limit
from jalon.geometry.plane import Position, distance


def point_slips(near: Neighbourhood, point: str) -> list[Slip]:
    numbers = (proposal for version in near.placing(point) for proposal in proposals.of_numbers(near, version))
    return [slip for proposal in chain(numbers, _of_ids(near, point)) if (slip := detail_slip(near, proposal, point))]


def tape_slips(near: Neighbourhood, version: Ref, tape: Tape) -> list[Slip]:
    found = [detail_slip(near, proposal, tape.start) for proposal in proposals.of_numbers(near, version)]
    for typed in (tape.start, tape.end):
        kept = other_end(tape, typed)
        if (here := near.position(kept)) is None:
            continue
        others = near.points_near(kept)
        fitting = {other for other in others | ids_meant(typed) if _spans(near, tape, here, near.position(other))}
        for proposal in proposals.of_ids(near, version, typed, others) if fitting else ():
            if fitting.issuperset(proposal.values[version].values()):
                found.append(detail_slip(near, proposal, kept))
    return [slip for slip in found if slip]


def _of_ids(near: Neighbourhood, point: str) -> Iterator[Proposal]:
    """Its id given to another point's measurement, another's id given to its own, or both."""
    others = near.points_near(point) | {other for other in ids_meant(point) if other in near.book.named}
    own = _measurements(near, point)
    for other in sorted(other for other in others if not near.framed(other)):
        theirs = _measurements(near, other)
        wanted = [versions for versions, place in theirs if _could_lie(near, point, place)]
        for versions in wanted:
            yield from proposals.renamed(near, versions, other, point)
        for versions, place in own:
            if given := _could_lie(near, other, place):
                yield from proposals.renamed(near, versions, point, other)
            for their_versions in (v for v, _ in theirs) if given else wanted:
                yield from proposals.exchanged(near, point, versions, other, their_versions)


def _measurements(near: Neighbourhood, point: str) -> list[tuple[tuple[Ref, ...], Position]]:
    """Each entry with its place. Both faces of one sight, if they agree, are keyed under one id."""
    versions = near.placing(point)
    if len(versions) == 1 and (place := near.position(point)):
        return [((versions[0],), place)]
    groups: list[tuple[tuple[Ref, ...], Position]] = []
    for version, place in Resurvey(near, {}, ()).places(point).items():
        for at, (members, there) in enumerate(groups):
            if _source(near, members[0]) == _source(near, version) and distance(place, there) < near.book.tolerance(
                point
            ):
                groups[at] = (*members, version), there
                break
        else:
            groups.append(((version,), place))
    return groups


def _source(near: Neighbourhood, version: Ref) -> Ref:
    entry = near.entry(version)
    return entry.setup if isinstance(entry, Shot) else entry.line if isinstance(entry, Ortho) else version


def _could_lie(near: Neighbourhood, point: str, place: Position) -> bool:
    """Whether one of a point's tapes, or one of its determinations, would have it there."""
    if location := near.state.locations.get(point):
        every = (*location.used, *location.outvoted, *(d for group in location.rivals for d in group))
        places = (near.position(point) or location.position, *(d.position for d in every))
        if any(distance(own, place) <= near.book.tolerance(point) for own in places):
            return True
        if not (near.failed_against(point) or near.disputed(point)):
            return False
    tapes = (filed.entry for filed in near.book.tapes.get(point, ()))
    return any(_spans(near, tape, place, near.position(other_end(tape, point))) for tape in tapes)


def _spans(near: Neighbourhood, tape: Tape, here: Position, there: Position | None) -> bool:
    return there is not None and within(
        tape.length * near.scale(tape) - distance(here, there), tape_limit(near.book, tape)
    )
