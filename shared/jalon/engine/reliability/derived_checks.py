"""The checks on the points that rest on a given point, each as a function of where that point is taken to be."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.control.derived_points import DerivedPlaces, measured_by
from jalon.engine.control.determinations import entries_of
from jalon.engine.control.given_checks import GivenCheck
from jalon.engine.control.placed_points import Contradiction
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.reliability.tapes import Check, confirm
from jalon.engine.result import PointClass
from jalon.geometry.curves import Circle
from jalon.geometry.plane import Position, bearing, distance, polar, reflect

_MOST_FIGURES = 150


def derived_points(state: TapeChecks, sources: Sequence[Ref]) -> frozenset[str]:
    """The surveyed points of these set-ups and lines."""
    named = {point for source in sources for point in measured_by(state.control, source)}
    return frozenset(point for point in named if point in state.locations and not state.index.is_control(point))


def fails_a_check(state: TapeChecks, point: str) -> bool:
    location = state.locations.get(point)
    return bool(location and (point in state.accused or location.outvoted or location.finding))


def derived_checks(state: TapeChecks, point: str, derived: frozenset[str]) -> Iterator[GivenCheck]:
    """The tapes and second determinations of the points that are derived from a given one."""
    allowance = iter(range(_MOST_FIGURES))

    @lru_cache(maxsize=4)
    def places(place: Position) -> DerivedPlaces:
        return DerivedPlaces(state.control, state.locations, derived, point, place, allowance)

    def unconfirmed(*ends: str) -> frozenset[str]:
        passing = {end: [check for check in state.checks.get(end, ()) if check.counts] for end in ends}
        return frozenset(end for end in ends if not state.index.is_control(end) and not confirm(passing[end]))

    def of_tape(start: str, tape: Check) -> GivenCheck:
        def misfits(place: Position) -> list[float]:
            return [(tape.length - distance(*map(places(place).at, ends))) / tape.limit]

        ends = start, tape.partner
        others = tuple(end for end in ends if end != point)
        could_be_wrong = frozenset() if tape.passes else unconfirmed(*ends)
        # If the derived end is shifted as the given point is, this place mends the tape.
        here, given = state.locations[start].position, state.locations[point].position
        mended = Circle(state.locations[tape.partner].position, tape.length).nearest(here)
        shifted = Position(given.east + mended.east - here.east, given.north + mended.north - here.north)
        entries = (tape.tape.version,)
        return GivenCheck(("tape", *sorted(ends)), misfits, others, entries, shifted, through=could_be_wrong)

    def of_point(name: str) -> GivenCheck:
        def misfits(place: Position) -> list[float]:
            return [metres / state.control.tolerance(name) for metres in places(place).disagreements(name)]

        entries = entries_of(state.locations[name].weighed)
        return GivenCheck(("point", name), misfits, (name,), entries, through=frozenset({name}))

    for name in sorted(derived):
        for tape in state.checks.get(name, ()):
            there = state.locations[tape.partner]
            if tape.partner in derived:
                if name < tape.partner:
                    yield of_tape(name, tape)
            elif there.grade < PointClass.FAILED and not there.marks and not state.control.rests_on_suspect(there):
                yield of_tape(name, tape)
        if state.index.measurements(name) > 1 or name in state.index.links:
            yield of_point(name)


def source_explains(state: TapeChecks, point: str, found: Contradiction, sources: Iterable[Ref]) -> bool:
    """Whether the evidence is all tapes that one of these lines or set-ups explains with fewer free values."""
    entries, ends = found.entries, found.partners
    failed = [(end, tape) for end in ends for tape in state.checks.get(end, ()) if tape.tape.version in entries]
    if not failed or not {tape.tape.version for _, tape in failed}.issuperset(entries):
        return False
    for source in sources:
        members = derived_points(state, [source])
        tapes = [(end, tape) for end, tape in failed if end in members and tape.partner not in members]
        if {tape.tape.version for _, tape in tapes}.issuperset(entries):
            outward = [(end, t) for end in members for t in state.checks.get(end, ()) if t.partner not in members]
            for move in _moves(state, source, point, *min(tapes, key=lambda pair: (pair[0], pair[1].length))):
                places = ((move(state.locations[end].position), tape) for end, tape in outward)
                if all(
                    within(t.length - distance(at, state.locations[t.partner].position), t.limit) for at, t in places
                ):
                    return True
    return False


def _moves(
    state: TapeChecks, source: Ref, point: str, end: str, tape: Check
) -> Iterator[Callable[[Position], Position]]:
    """A line's points mirrored or run backwards, or a set-up's turned so that this tape passes."""
    if line := state.control.computed_lines.get(source):
        one, other = (state.locations[base].position for base in line.source.bases)
        if line.axis:
            yield lambda at: reflect(at, one, other)
            yield lambda at: Position(one.east + other.east - at.east, one.north + other.north - at.north)
    elif (oriented := state.control.oriented.get(source)) and oriented.source.loose:
        # To move a backsight that has no distance is to turn the set-up, so neither explains more.
        if point in oriented.backsights and oriented.setup.sights[point].length is None:
            return
        station, here, there = oriented.position, state.locations[end].position, state.locations[tape.partner].position
        near, far = distance(station, here), distance(station, there)
        if near * far:
            opening = math.acos(max(-1.0, min(1.0, (near**2 + far**2 - tape.length**2) / (2 * near * far))))
            for side in (opening, -opening):
                yield partial(_turned, station, bearing(station, there) + side - bearing(station, here))


def _turned(station: Position, angle: float, place: Position) -> Position:
    return polar(station, bearing(station, place) + angle, distance(station, place))
