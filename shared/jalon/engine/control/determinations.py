"""One point's determinations, and the place and class that they give it together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import chain, product
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from jalon.book.entries import Gnss, Ref
from jalon.book.tolerances import within
from jalon.engine.control.agreement import agreeing_groups, near_sets
from jalon.engine.observations.sessions import all_too_close, measured_at
from jalon.engine.result import Finding
from jalon.frozen import frozen
from jalon.geometry.plane import Position, centroid, distance

NAME_CLASH = 2.0
# Stations this close are one mark, whatever they are called.
SAME_MARK = 0.2
CONFLICT = frozenset({"conflict"})
NO_MARKS: frozenset[str] = frozenset()

# What a determination must share with another to repeat its error: ("station", "S1"), ("session", "am").
Origin: TypeAlias = tuple[str, ...]
UNNAMED_SESSION: Origin = ("session",)
GIVEN: Origin = ("given",)


class Trust(IntEnum):
    STRONG = 0
    WEAK = 1
    FAILED = 2


# Every point asks for these, and an enum's own attributes are slow to read.
_WEAK, _FAILED = Trust.WEAK, Trust.FAILED


class Source(NamedTuple):
    """A set-up, line, session or traverse, with the points that it stands on.

    A `loose` one can be turned about its `pivot`, or shifted, without failing a tape inside it.
    `marks` are the disputes that it hands on to its points. A figure's `parts` are the loose set-ups
    among its rays, and it is `unsure` if its geometry alone could put the point out of tolerance.
    `standpoint` is where a set-up's instrument stood. An `agreed` figure, of three rays, counts as two determinations.
    """

    key: str
    method: str
    origin: Origin
    trust: Trust = Trust.STRONG
    bases: tuple[str, ...] = ()
    marks: frozenset[str] = NO_MARKS
    entries: tuple[Ref, ...] = ()
    loose: bool = False
    pivot: str | None = None
    parts: tuple["Source", ...] = ()
    unsure: bool = False
    standpoint: Position | None = None
    agreed: bool = False

    @property
    def loose_parts(self) -> tuple["Source", ...]:
        return (self,) if self.loose else self.parts


class Determination(NamedTuple):
    position: Position
    source: Source
    crew: str = ""
    entries: tuple[Ref, ...] = ()
    # For a position of a session that named itself: its entry, and the seconds that must part it from another.
    timed: tuple[Gnss, float] | None = None

    def __hash__(self) -> int:
        # The source and the entries may name thousands of others.
        return hash((self.position, self.entries[:1]))


Group: TypeAlias = tuple[Determination, ...]


@frozen
class Location:
    """A point's place and class before any tape is looked at. `grade` is 1, 2, 3, 5 or 6.

    `used` gave the position; `confirming` agree with it and `outvoted` do not. `rivals` are the groups of
    determinations that disagree, where none prevails: tapes may still choose one.
    """

    position: Position
    grade: int
    used: Group
    marks: frozenset[str] = NO_MARKS
    outvoted: Group = ()
    confirming: Group = ()
    rivals: tuple[Group, ...] = ()
    finding: Finding | None = None

    @property
    def trust(self) -> Trust:
        """The trust of what this point rests on."""
        return self.used[0].source.trust

    @property
    def as_base(self) -> Trust:
        """The trust of what rests on this point."""
        if self.grade == 6:
            return _FAILED
        return _WEAK if self.grade > 3 or "suspect-control" in self.marks else self.used[0].source.trust

    @property
    def weighed(self) -> Group:
        """The determinations that were weighed against each other: the used, the outvoted and the rivals."""
        return tuple(dict.fromkeys((*self.used, *self.outvoted, *(d for group in self.rivals for d in group))))

    def choosing(self, group: Group) -> "Location":
        """This point at one of its rival places."""
        chosen = set(group)
        outvoted = tuple(dict.fromkeys(d for rival in self.rivals for d in rival if d not in chosen))
        return replace(self, position=mean_position(group), grade=5, used=group, outvoted=outvoted)


def share_origin(one: Origin, other: Origin) -> bool:
    if one[0] != other[0]:
        return False
    return len(one) == 1 or len(other) == 1 or not set(one[1:]).isdisjoint(other[1:])


def independent(one: Origin, other: Origin) -> bool:
    # Unchecked given coordinates may have been computed from these very observations.
    return GIVEN not in (one, other) and not share_origin(one, other)


def mean_position(group: Sequence[Determination]) -> Position:
    """The mean in which each origin weighs the same, however often it was repeated."""
    if len(group) == 1:
        return group[0].position
    repeats: dict[Origin, list[Position]] = {}
    for determination in group:
        repeats.setdefault(determination.source.origin, []).append(determination.position)
    if GIVEN in repeats:
        # Given coordinates stand until two independent measurements replace them.
        given = repeats.pop(GIVEN)
        if _votes(group) < 2:
            return given[0]
    return centroid([*map(centroid, repeats.values())])


def entries_of(determinations: Iterable[Determination]) -> tuple[Ref, ...]:
    """The entries behind these determinations, each once."""
    # The shots of one sight may each give a determination, and all of those share one tuple of all the shots.
    lists = {id(determination.entries): determination.entries for determination in determinations}
    return tuple(dict.fromkeys(chain.from_iterable(lists.values())))


def listing_order(determination: Determination) -> tuple[object, ...]:
    """A sort key: the most trusted first, and otherwise an order that every replica shares."""
    position, source, _, entries, _ = determination
    return source.trust, source.origin, position, source.method, source.key, entries


def merge(determinations: Sequence[Determination], tolerance: float) -> Location:
    """Means the best determinations if they agree, and otherwise lets a majority decide."""
    if len(determinations) == 1:
        source = (only := determinations[0]).source
        return Location(
            only.position, 6 if source.trust is _FAILED else 3 if source.agreed else 5, (only,), source.marks
        )
    ordered = sorted(determinations, key=listing_order)
    trust = ordered[0].source.trust
    best = [d for d in ordered if d.source.trust is trust]
    marks = _clash(ordered).union(*[d.source.marks for d in best])
    agreeing, is_cut_short = agreeing_groups([d.position for d in best], tolerance)
    groups = [tuple(map(best.__getitem__, members)) for members in agreeing]
    ranked = sorted([(_votes(group), group) for group in groups], key=itemgetter(0), reverse=True)
    votes, winner = ranked[0]
    position = mean_position(winner)
    if trust is _FAILED:
        return Location(position, 6, winner, marks)
    # A search that was cut short may have missed a tie.
    if len(groups) > 1 and (is_cut_short or votes < 2 or votes == ranked[1][0]):
        return Location(position, 6, winner, marks, rivals=tuple(group for _, group in ranked))
    winning = set(map(id, winner))
    others = [d for d in ordered if id(d) not in winning and d.source.trust is not _FAILED]
    outvoted = [d for d in others if d.source.trust is trust or not within(distance(d.position, position), tolerance)]
    return Location(position, 3 if votes > 1 else 5, winner, marks, tuple(outvoted))


def _clash(determinations: Sequence[Determination]) -> frozenset[str]:
    if len({d.crew for d in determinations}) < 2:
        return NO_MARKS
    measured = [d for d in determinations if d.source.origin != GIVEN and d.source.trust is not _FAILED]
    crews: defaultdict[str, int] = defaultdict(int)
    for at, determination in enumerate(measured):
        crews[determination.crew] |= 1 << at
    if len(crews) < 2:
        return NO_MARKS
    near = zip(near_sets([d.position for d in measured], NAME_CLASH), measured, strict=True)
    apart = ((others | crews[d.crew]).bit_count() < len(measured) for others, d in near)
    return frozenset({"name-clash"}) if any(apart) else NO_MARKS


def _votes(group: Sequence[Determination]) -> int:
    """How many of these are independent of each other."""
    least, gap = 1, 0.0
    stood: dict[Origin, Position | None] = {}
    timed: dict[Origin, list[Gnss]] = {}
    for _, source, _, _, timing in group:
        least = 2 if source.agreed else least
        stood[source.origin] = source.standpoint or stood.get(source.origin)
        if timing:
            position, gap = timing
            timed.setdefault(source.origin, []).append(position)
    stood.pop(GIVEN, None)
    if len(stood) <= least:
        return least
    began = {origin: min(map(measured_at, positions)) for origin, positions in timed.items()} if timed else {}
    # Of the origins that count: their kinds and names, their timed positions, and their standpoints by square metre.
    votes = 0
    names: set[Origin] = set()
    sessions: list[list[Gnss]] = []
    standpoints: dict[tuple[float, float], list[Position]] = {}
    # An origin without a name may be any of its kind. Those come last.
    for _, _, _, origin in sorted(
        [(len(origin) == 1, len(origin), began.get(origin, 0.0), origin) for origin in stood]
    ):
        named = [(origin[0], name) for name in origin[1:]]
        if not names.isdisjoint(named or [origin]):
            continue
        if origin in timed:
            if any(all_too_close(timed[origin], other, gap) for other in sessions):
                continue
            sessions.append(timed[origin])
        elif here := stood[origin]:
            east, north = here
            if standpoints and _is_on_a_mark(here, standpoints):
                continue
            standpoints.setdefault((east // 1, north // 1), []).append(here)
        votes += 1
        names.update(named, [origin[:1]])
    return max(votes, least)


def _is_on_a_mark(here: Position, by_square: dict[tuple[float, float], list[Position]]) -> bool:
    east, north = here
    squares = product(((east - 0.5) // 1, (east + 0.5) // 1), ((north - 0.5) // 1, (north + 0.5) // 1))
    near = [there for square in by_square.keys() & squares for there in by_square[square]]
    return bool(near) and any(within(distance(here, there), SAME_MARK) for there in near)
