"""Searches the entries of a detail point, and its failed tapes."""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, filterfalse
from typing import Any, NamedTuple

from jalon.book.entries import Ortho, Ref, Shot, Tape
from jalon.book.verbs import verb_of
from jalon.engine.reliability.tapes import other_end, tape_limit
from jalon.engine.slips import proposals
from jalon.engine.slips.keystrokes import ids_meant
from jalon.engine.slips.neighbourhood import MOST_ENTRIES, Neighbourhood, once
from jalon.engine.slips.proposals import Proposal
from jalon.engine.slips.resurvey import Resurvey
from jalon.engine.slips.slip import Slip
from jalon.engine.slips.weighing import detail_slip
from jalon.geometry.plane import Position, distance

# Metres by which rounding may mislead the quick test of a value.
_ROUNDING = 0.001
_TERMS: dict[str, Callable[[float], complex]] = {"direction": lambda angle: cmath.rect(1, -angle), "v": math.sin}


class _Ring(NamedTuple):
    """The circle on which a tape would have a point. For a determination the radius is zero.

    Trying a place against these is cheap, and disposes of nearly every proposal.
    """

    centre: Position
    radius: float
    limit: float


class _Evidence(NamedTuple):
    """A point's measurements, each as its entries and its place, and the rings on which the point should lie."""

    measurements: list[tuple[tuple[Ref, ...], Position]]
    rings: list[_Ring]


@once
def point_slips(near: Neighbourhood, point: str) -> Sequence[Slip]:
    tried = near.effort.affordable(chain(_of_numbers(near, point), _of_ids(near, point)))
    return [slip for proposal in tried if (slip := detail_slip(near, proposal, point))]


@once
def tape_slips(near: Neighbourhood, version: Ref) -> Sequence[Slip]:
    tried = near.effort.affordable(_of_tape(near, version))
    return [slip for proposal, end in tried if (slip := detail_slip(near, proposal, end))]


def _of_tape(near: Neighbourhood, version: Ref) -> Iterator[tuple[Proposal, str]]:
    """Proposals that would make a tape pass, each with an end that it keeps."""
    tape = near.entry(version)
    if not isinstance(tape, Tape) or not (start := near.position(tape.start)) or not (end := near.position(tape.end)):
        return
    computed, scale, limit = distance(start, end), near.scale(tape), tape_limit(near.index, tape)
    for proposal in proposals.of_value(near, version, "length", lambda meant: abs(computed - meant * scale) <= limit):
        yield proposal, tape.start
    length = tape.length * scale
    for typed, there in ((tape.start, end), (tape.end, start)):
        others = near.points_near(kept := other_end(tape, typed))
        named = (near.index.named.keys() & ids_meant(typed)).union(others)
        fitting = [p for p in named if (place := near.position(p)) and abs(math.dist(there, place) - length) <= limit]
        yield from ((proposal, kept) for proposal in proposals.of_ids(near, version, typed, others, only=fitting))


def _of_numbers(near: Neighbourhood, point: str) -> Iterator[Proposal]:
    survey = Resurvey(near, {}, ())
    for version, entered in survey.places(point).items():
        if missed := [ring for ring in _evidence(near, point).rings if not _any_holds([ring], entered)]:
            for proposal in proposals.of_numbers(near, version, partial(_screen, near, survey, version, missed)):
                if (found := survey.place(version, proposal.entries[version])) and _any_holds(missed, found[0]):
                    yield proposal


def _screen(
    near: Neighbourhood, survey: Resurvey, version: Ref, rings: list[_Ring], name: str
) -> Callable[[float], bool] | None:
    """A quick test of whether another value would put a point on one of these rings, if there is such a test.

    The place is linear in a length, in the sine of a zenith angle, and in the turn that a direction stands for. So two
    trials give it for every value.
    """
    entry = near.entry(version)
    if isinstance(entry, Shot) and (entry.side or entry.away or (name == "v" and entry.horizontal is not None)):
        return None
    term = _TERMS.get(name, float)
    attribute = verb_of(entry).slots[name].attribute or name
    trials: list[dict[str, Any]] = [{attribute: value} for value in (0.5, 1.5)]
    one, other = (survey.place(version, replace(entry, **values)) for values in trials)
    if not one or not other:
        return None
    slope = (complex(*other[0]) - complex(*one[0])) / (term(1.5) - term(0.5))
    origin = complex(*one[0]) - slope * term(0.5)
    wider = [(complex(*centre) - origin, radius, limit + _ROUNDING) for centre, radius, limit in rings]

    def could_fit(value: float) -> bool:
        place = slope * term(value)
        for centre, radius, limit in wider:  # noqa: SIM110 (a generator would double the time)
            if abs(abs(place - centre) - radius) <= limit:
                return True
        return False

    return could_fit


def _of_ids(near: Neighbourhood, point: str) -> Iterator[Proposal]:
    """Proposals that give a point's id to another's measurement, another's id to its own, or both."""
    others = (near.index.named.keys() & ids_meant(point)).union(near.points_near(point))
    measured, rings = _evidence(near, point)
    for other in sorted(filterfalse(near.in_network, others)):
        theirs, their_rings = _evidence(near, other)
        wanted = []
        for versions, place in theirs:
            if _any_holds(rings, place):
                wanted.append(versions)
                yield from proposals.renamed(near, versions, other, point)
        for versions, place in measured:
            if given := _any_holds(their_rings, place):
                yield from proposals.renamed(near, versions, point, other)
            for their_versions in (v for v, _ in theirs) if given else wanted:
                yield from proposals.exchanged(near, point, versions, other, their_versions)


@once
def _evidence(near: Neighbourhood, point: str) -> _Evidence:
    """The rings are those of its determinations; and of its tapes, unless they all agree with where it is."""
    measurements = _measurements(near, point)
    rings = [_Ring(place, 0.0, near.index.tolerance(point)) for _, place in measurements]
    if not rings or near.failed_against(point) or near.disputed(point):
        tapes = (indexed.entry for indexed in near.effort.first(near.tapes(point), MOST_ENTRIES))
        rings += (_ring(near, tape, there) for tape in tapes if (there := near.position(other_end(tape, point))))
    return _Evidence(measurements, rings)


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


def _ring(near: Neighbourhood, tape: Tape, centre: Position) -> _Ring:
    return _Ring(centre, tape.length * near.scale(tape), tape_limit(near.index, tape))


def _any_holds(rings: Iterable[_Ring], place: Position) -> bool:
    for centre, radius, limit in rings:  # noqa: SIM110 (a generator would double the time)
        if abs(math.dist(centre, place) - radius) <= limit:
            return True
    return False
