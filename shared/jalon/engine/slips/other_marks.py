"""The marks that an entry of the control network may have been meant to name."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from jalon.book.entries import Azimuth, Distance, Entry, Line, Ref, Shot, Station
from jalon.book.verbs import named_points
from jalon.engine.slips.keystrokes import ids_meant
from jalon.engine.slips.neighbourhood import Neighbourhood, once
from jalon.engine.slips.refit import Refit
from jalon.geometry.plane import Position, polar


class _Tie(NamedTuple):
    """What was measured from a point to the mark: a length, a bearing, or both."""

    start: str
    length: float | None
    bearing: float | None = None


def marks_to_try(near: Neighbourhood, entry: Entry) -> set[str]:
    station = [near.index.setups[entry.setup].station] if isinstance(entry, Shot) else []
    return near.marks_near([*station, *named_points(entry)])


def untried_mark_fits(near: Neighbourhood, version: Ref, rest: Refit) -> bool:
    """Whether a mark beyond those that are tried lies where an entry and the `rest` of its patch would have it."""
    entry, limit = near.entry(version), near.index.limits["control"]
    if not (choices := list(_ties(near, version, rest))):
        return False
    tried = marks_to_try(near, entry).union(*map(ids_meant, named_points(entry)))
    # A point that the rest leaves loose still lies within the patch's sights of where it is taken to be.
    slack = 2 * max((found.value for found in rest.observations if found.kind == "distance"), default=math.inf)

    def fits(place: Position, tie: _Tie) -> bool:
        if not (start := rest.places.get(tie.start) or near.position(tie.start)):
            return True
        away = math.dist(start, place)
        if tie.start in rest.seen.free and not rest.determined:
            return tie.length is None or abs(away - tie.length) <= slack
        if tie.bearing is not None:
            return math.dist(polar(start, tie.bearing, tie.length or away), place) <= limit
        return tie.length is None or abs(away - tie.length) <= limit

    untried = (place for mark, place in _marks(near).items() if mark not in tried)
    return any(all(fits(place, tie) for tie in ties) for place in untried for ties in choices)


def _ties(near: Neighbourhood, version: Ref, rest: Refit) -> Iterator[Sequence[_Tie]]:
    """For each id in an entry, what ties its mark to other points."""
    match entry := near.entry(version):
        case Shot():
            (direction, length), turn = near.on_grid(version, entry), rest.orientations.get(entry.setup)
            setup = near.index.setups[entry.setup]
            turn = setup.opening.entry.orientation if turn is None else turn
            yield [_Tie(setup.station, length, None if turn is None else turn + direction)]
        case Station():
            setup = next(setup for setup in near.index.setups_at[entry.id] if setup.opening.version == version)
            yield [_Tie(target, sight.length) for target, sight in setup.sights.items() if near.in_network(target)]
        case Line() | Distance() if entry.length:
            yield from ([_Tie(end, entry.length)] for end in named_points(entry))
        case Azimuth():
            yield from ([_Tie(entry.start, None, entry.bearing)], [_Tie(entry.end, None, entry.bearing + math.pi)])


@once
def _marks(near: Neighbourhood) -> Mapping[str, Position]:
    return {point: location.position for point, location in near.state.locations.items() if near.in_network(point)}
