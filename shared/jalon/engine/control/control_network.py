"""The control of a whole job, kept up to date: its placed points with their heights, and its traverses."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import TypeAlias

from jalon.book.entries import Ref
from jalon.book.ids import id_order
from jalon.engine.connected import reached
from jalon.engine.control.control_part import ControlPart
from jalon.engine.control.determinations import Source, Trust
from jalon.engine.control.lines import ComputedLine
from jalon.engine.control.partition import Member
from jalon.engine.control.placed_parts import PlacedParts
from jalon.engine.control.setups import Oriented
from jalon.engine.heights.trigonometric import Heights
from jalon.engine.observations.index import Change, ObservationIndex
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import TraverseResult

_TraverseKey: TypeAlias = tuple[object, ...]
_Sources: TypeAlias = Mapping[Ref, Oriented | ComputedLine]


@dataclass
class Touched(Change):
    """What an update has touched, down to the `chains` and the `parts` of the control that came or went.

    Of its points, those that were not `moved` have only had their tapes checked again. The control has `redone` some
    points, of which the `unsettled` ones came out differently, or rest on one that did, and the `unaffected` ones keep
    their place and all their checks.
    """

    moved: set[str] = field(default_factory=set)
    redone: set[str] = field(default_factory=set)
    unsettled: set[str] = field(default_factory=set)
    unaffected: set[str] = field(default_factory=set)
    chains: set[Ref] = field(default_factory=set)
    parts: set[ControlPart] = field(default_factory=set)

    def add(self, more: "Touched") -> None:
        self.points |= more.points
        self.moved |= more.moved
        self.redone |= more.redone
        self.setups |= more.setups
        self.lines |= more.lines
        self.unsettled |= more.unsettled
        self.chains |= more.chains
        self.parts |= more.parts


class ControlNetwork(PlacedParts[ControlPart]):
    """The control, stations and line ends of a job. It starts empty: the first update names everything."""

    def __init__(self, index: ObservationIndex) -> None:
        super().__init__(index, ControlPart)
        self.heights = Heights(index, self.placed)
        self.parts: set[ControlPart] = set()
        self._built_on: Counter[str] = Counter()
        self._listed: list[tuple[_TraverseKey, TraverseResult]] = []
        self._traverses: tuple[TraverseResult, ...] | None = ()

    def update(self, change: Change, doubted: Set[str] = frozenset()) -> Touched:
        """Follows a change of the index, and of the doubts on these points."""
        if self.attach(change):
            # No sight has come, so no height has changed but that of the new set-ups.
            self.heights.update(change.setups, set())
            return Touched(setups={*change.setups}, lines={*change.lines}, redone={*change.points})
        index, (old, new, points) = self.index, self.replace_parts(change, doubted)
        touched = Touched(redone=points, parts={*old, *new})
        if not (points or touched.parts):
            return touched
        self._take(old, new)
        # An entered side between two given points is in no part, and checks each against the other.
        points.update([other_end(link.entry, p) for p in points & index.links.keys() for link in index.links[p]])
        entered = set(points)
        for part in touched.parts:
            points.update(part.placed, part.points, part.sought)
            touched.chains |= part.chains
        setups = {ref for part in touched.parts for ref in part.setups}
        lines = {ref for part in touched.parts for ref in part.lines}
        heights = self.heights.update(setups, points)
        points |= heights.points
        touched.points = heights.checked | _flipped((part.built_on for part in old), (part.built_on for part in new))
        touched.points.update(*(index.setups[ref].sights for ref in heights.setups if ref in index.setups))
        touched.setups = heights.setups | _flipped((part.searching for part in old), (part.searching for part in new))
        touched.unsettled = unsettled = _unsettled(old, new)
        touched.setups |= _altered(setups, (part.oriented for part in old), self.oriented, unsettled)
        touched.lines = _altered(lines, (part.computed_lines for part in old), self.computed_lines, unsettled)
        points.update(*(index.setups[ref].sights for ref in touched.setups if ref in index.setups))
        points.update(ortho.entry.id for ref in touched.lines for ortho in index.on_line.get(ref, ()))
        points.update(*(index.chains[ref].entry.corners for ref in touched.chains if ref in index.chains))
        if old:
            sources: list[Member] = [("setup", ref) for ref in touched.setups]
            sources += (("line", ref) for ref in touched.lines)
            named = map(self._partition.points_of, filter(self._partition.exists, sources))
            # A point that was only sought as a backsight is plain detail, which changes with its sources alone.
            sought = set[str]().union(*(part.sought for part in touched.parts)) - entered - heights.points
            sought.difference_update(*(part.placed for part in touched.parts), *(part.points for part in touched.parts))
            touched.unaffected = (self._unaffected(old, new, entered | unsettled) | sought).difference(*named)
        return touched

    def _attach(self, member: Member, part: ControlPart) -> None:
        self._built_on.subtract(part.built_on)
        super()._attach(member, part)
        self._built_on.update(part.built_on)

    def _unaffected(self, old: list[ControlPart], new: list[ControlPart], differing: set[str]) -> set[str]:
        """The points that are placed as they were, and share no measurement and no traverse with a `differing` one."""
        ranks = {point: rank for part in old for point, rank in part.ranks.items()}
        kept = {point for point in ranks if point in self.ranks}
        pairs = sorted({(ranks[point], self.ranks[point]) for point in kept})
        if any(was == then or now >= later for (was, now), (then, later) in pairwise(pairs)):
            # The order of placing decides which point checks which.
            return set()
        differing = differing | (ranks.keys() - kept)
        kept -= self.around(differing) | _flipped((p.misadjusted for p in old), (p.misadjusted for p in new))
        before, after = _closing_on(old), _closing_on(new)

        def closes_alike(point: str) -> bool:
            was, now = before.get(point, []), after.get(point, [])
            return _in_full(was) == _in_full(now) and not any(_rests_on(traverse, differing) for traverse in now)

        # The far end of a tape may lie anywhere, and rest on a point that differs.
        return {point for point in kept if point not in self.index.tapes and closes_alike(point)}

    def is_built_on(self, point: str) -> bool:
        """Whether anything rests on a point."""
        return point in self.placed and (self._built_on[point] > 0 or point in self.index.links)

    def traverses(self) -> tuple[TraverseResult, ...]:
        """The traverses in listing order. It is the same tuple for as long as none changes."""
        if self._traverses is None:
            self._traverses = tuple([traverse for _, traverse in self._listed])
        return self._traverses

    def _take(self, old: list[ControlPart], new: list[ControlPart]) -> None:
        self.parts.difference_update(old)
        self.parts.update(new)
        for part in old:
            self._built_on.subtract(part.built_on)
        for part in new:
            self._built_on.update(part.built_on)
        gone, came = (sorted(_keyed(parts), key=_key) for parts in (old, new))
        if _in_full(t for _, t in gone) != _in_full(t for _, t in came):
            self._traverses = None
            for key, _ in gone:
                del self._listed[bisect_left(self._listed, key, key=_key)]
            for keyed in came:
                insort(self._listed, keyed, key=_key)


def _keyed(parts: list[ControlPart]) -> Iterable[tuple[_TraverseKey, TraverseResult]]:
    return (((id_order(t.name or ""), [*map(id_order, t.route)]), t) for part in parts for t in part.traverses)


def _key(keyed: tuple[_TraverseKey, TraverseResult]) -> _TraverseKey:
    return keyed[0]


def _in_full(traverses: Iterable[TraverseResult]) -> object:
    """Traverses with the fields that their equality leaves out."""
    return [(traverse, traverse.entries, traverse.working) for traverse in traverses]


def _closing_on(parts: list[ControlPart]) -> dict[str, list[TraverseResult]]:
    found: dict[str, list[TraverseResult]] = {}
    for point, traverses in (item for part in parts for item in part.traverses_on.items()):
        found.setdefault(point, []).extend(traverses)
    return found


def _rests_on(traverse: TraverseResult, points: set[str]) -> bool:
    backsights = traverse.working.backsights.values() if traverse.working else ()
    return not points.isdisjoint(chain(traverse.route, *backsights))


def _flipped(before: Iterable[Set[str]], now: Iterable[Set[str]]) -> set[str]:
    return set[str]().union(*before) ^ set[str]().union(*now)


def _unsettled(old: list[ControlPart], new: list[ControlPart]) -> set[str]:
    """The points that the new parts place differently, and all that rest on those."""
    before = {point: location for part in old for point, location in part.placed.items()}
    differing, resting = list[str | int](), dict[str | int, list[str | int]]()
    for point, location in (item for part in new for item in part.placed.items()):
        if location != before.get(point):
            differing.append(point)
            continue
        # The stations of a traverse share one source, whose bases they may all be.
        for source in (used.source for used in location.used):
            for base in () if id(source) in resting else source.bases:
                resting.setdefault(base, []).append(id(source))
            resting.setdefault(id(source), []).append(point)
    return {node for node in reached(differing, lambda node: resting.get(node, ())) if isinstance(node, str)}


def _altered(refs: set[Ref], old: Iterable[_Sources], new: _Sources, unsettled: set[str]) -> set[Ref]:
    """The set-ups or lines that differ, that are not ready, or that are weak and rest on an unsettled point."""
    before = {ref: ready for of_part in old for ref, ready in of_part.items()}
    same = (now for ref in refs if (now := new.get(ref)) and now == before.get(ref))
    return refs.difference(ready.source.key for ready in same if not is_unsettled(ready.source, unsettled))


def is_unsettled(source: Source, unsettled: Set[str]) -> bool:
    """Whether a source is weak, and so judged by what it rests on, and rests on any of these points."""
    return source.trust is not Trust.STRONG and not unsettled.isdisjoint(source.bases)
