"""Keeps the placed points of a whole job up to date, by computing again only the parts that a change bears on."""

from collections.abc import Callable, Collection, Iterator, Mapping, Set
from typing import Any, Generic, NamedTuple, TypeVar

from jalon.book.entries import Ref, Station
from jalon.engine.connected import components, reached
from jalon.engine.control.control_part import ControlPart
from jalon.engine.control.determinations import Determination, Location, Trust
from jalon.engine.control.partition import Member, Partition
from jalon.engine.control.placed_points import CONTROL, Doubts, PlacedPoints
from jalon.engine.control.setups import rechecked
from jalon.engine.observations.index import Change, ObservationIndex
from jalon.engine.reliability.tapes import other_end
from jalon.geometry.plane import Position

P = TypeVar("P", bound=ControlPart)
V = TypeVar("V")


def everything(index: ObservationIndex) -> Change:
    """The change that leads from nothing to this index."""
    return Change(set(index.named), set(), set(index.setups), set(index.lines), structural=True)


class Replaced(NamedTuple, Generic[P]):
    """The parts that went and came, and the points of the control that the change itself named."""

    old: list[P]
    new: list[P]
    points: set[str]


class PlacedParts(PlacedPoints, Generic[P]):
    """Given control, and all that the parts have placed. It starts empty: the first update names everything.

    `begin` starts a part, from these placed points, its members and the given control that they name.
    """

    def __init__(self, index: ObservationIndex, begin: Callable[[PlacedPoints, set[Member], set[str]], P]) -> None:
        super().__init__(index, Doubts(), set(), set())
        self.trust, self._begin = Trust.FAILED, begin
        self._partition = Partition(index, self.bases, self.signals)
        self._part_of: dict[Member, P] = {}
        # For each point of given control, all of it that a part reads.
        self._given: dict[str, object] = {}
        # The set-ups that may take any known point as a backsight.
        self.searching: set[Ref] = set()

    def parts_at(self, point: str) -> set[P]:
        """The parts that name a point."""
        members: list[Member] = [("point", point), *(self._partition.naming(point) if point in self._given else ())]
        return {self._part_of[member] for member in members if member in self._part_of}

    def replace_parts(self, change: Change, doubted: Set[str] = frozenset()) -> Replaced[P]:
        """Follows a change of the index, and of the doubts on these points."""
        partition, index = self._partition, self.index
        routes, on_routes = partition.update_routes() if change.structural else (set(), set())
        named = change.points.union(on_routes, doubted)
        # A line that comes back brings its points along.
        named.update(o.entry.id for ref in change.lines if change.structural for o in index.on_line.get(ref, ()))
        points = self._of_control(named) | doubted
        stale: set[Member] = {("route", name) for name in routes}
        if points or change.structural:
            stale.update((("setup", ref) for ref in change.setups), (("line", ref) for ref in change.lines))
            corners = named & index.chains_over.keys()
            stale.update(("chain", ref) for point in corners for ref in index.chains_over[point])
        else:
            stale.update(("setup", ref) for ref in change.setups if not self._absorbs(ref))
        if change.structural and change.withdraws:
            stale.update(m for m in self._part_of if m[0] in ("setup", "line", "chain") and not partition.exists(m))
        placing = {point: self._control(point) for point in points}
        for point, location in placing.items():
            before = self._given.pop(point, None)
            if location:
                self._given[point] = location, [*index.links.get(point, ())]
            if not location or before != self._given[point]:
                stale.update([("point", point)], partition.naming(point))
        old, begun = self._take_apart(stale, placing)
        new = list(self._joined(begun))
        for part in new:
            part.finish()
            self._add(part)
        self.adjusted_groups.clear()
        return Replaced(old, new, points)

    def attach(self, change: Change) -> bool:
        """Adds the set-ups and lines that a change opens to their parts. False, and adds none, if any may alter one."""
        if not change.opens:
            return False
        members: list[Member] = [("setup", ref) for ref in change.setups]
        members += (("line", ref) for ref in change.lines)
        hosts = {member: part for member in members if (part := self._host(member))}
        if not hosts or len(hosts) < len(members):
            return False
        for member, part in hosts.items():
            self._attach(member, part)
        return True

    def _attach(self, member: Member, part: P) -> None:
        part.attach(member)
        self._add(part)

    def _host(self, member: Member) -> P | None:
        """The part that a new set-up or line would join, if it has measured nothing and its points are bases there."""
        (kind, ref), index = member, self.index
        if kind == "setup":
            setup = index.setups[ref]
            is_bare = setup.opening.entry == Station(setup.station, setup.opening.entry.instrument_height)
            is_station = any(("setup", other.ref) in self._part_of for other in index.setups_at[setup.station])
            if setup.sights or not (is_bare and is_station):
                return None
        elif ref in index.on_line:
            return None
        points = set(self._partition.points_of(member))
        parts = {self._part_of["point", point] for point in points & self._partition.joints}
        if len(parts) == 1 and points <= self.bases and points <= (part := parts.pop()).placed.keys():
            return part
        return None

    def around(self, points: set[str]) -> set[str]:
        """These points, with all that share a set-up, a line, a chain, a named route or an entered side with any."""
        members = {member for point in points for member in self._partition.naming(point)}
        linked = (other_end(link.entry, p) for p in points & self.index.links.keys() for link in self.index.links[p])
        return points.union(linked, *map(self._partition.points_of, members))

    def _of_control(self, points: set[str]) -> set[str]:
        """Those of these points that are, or were, more than detail."""
        index, members = self.index, self._part_of
        found = points & self._given.keys() | points & self.bases | points & self.signals
        found.update([point for point in points if ("point", point) in members] if members else ())
        found |= self._partition.update_points(points)
        found.update(filter(index.is_control, points & index.given.keys()))
        for point in points & index.sighted_from.keys() if self.searching else ():
            is_sought = any(setup.ref in self.searching for setup in index.sighted_from[point])
            if is_sought and index.measurements(point) > 1:
                found.add(point)
        return found

    def _absorbs(self, ref: Ref) -> bool:
        """Checks a set-up again for its new detail points. False if that changes its verdict."""
        if ref not in self.oriented:
            return True
        if oriented := rechecked(self.index, self.oriented[ref]):
            self.oriented[ref] = self._part_of["setup", ref].oriented[ref] = oriented
        return oriented is not None

    def _control(self, point: str) -> Location | None:
        if not self.index.is_control(point):
            return None
        given, version, crew, _ = self.index.given[point]
        position = Position(given.east, given.north)
        determination = Determination(position, CONTROL, crew, (version,))
        return self._marked(point, Location(position, given.grade, (determination,)))

    def _take_apart(self, stale: set[Member], control: Mapping[str, Location | None]) -> tuple[list[P], list[P]]:
        """Removes the parts of these members and those that they now reach. Returns them, and the new ones as begun."""
        old = [self._remove(self._part_of[member]) for member in stale if member in self._part_of]
        for point, location in control.items():
            if location:
                self.placed[point], self.ranks[point] = location, 0
            else:
                _drop([point], self.placed, self.ranks)
        partition, begun, taken = self._partition, [], set[Member]()
        left = [*stale, *(member for part in old for member in part.members)]
        while left:
            if (member := left.pop()) in taken or not partition.exists(member):
                continue
            taken |= (members := reached([member], partition.neighbours))
            for other in members:
                if other in self._part_of:
                    old.append(self._remove(self._part_of[other]))
                    left += old[-1].members
            begun.append(part := self._begun(members))
            left += (other for point in part.sought for other in partition.naming(point))
        return old, begun

    def _begun(self, members: set[Member]) -> P:
        named = (self._given.keys() & self._partition.points_of(member) for member in members)
        return self._begin(self, members, set[str]().union(*named))

    def _joined(self, begun: list[P]) -> Iterator[P]:
        """The parts, with those joined that measure a point which one of them may take as a backsight."""
        part_of = {member: part for part in begun for member in part.members}
        sharing: dict[P, list[P]] = {part: [] for part in begun}
        for point in {point for part in begun for point in part.sought}:
            first, *others = {part_of[member] for member in self._partition.naming(point)}
            sharing[first] += others
            for other in others:
                sharing[other].append(first)
        for first, *others in components(begun, sharing.__getitem__):
            part = self._begun(first.members.union(*(other.members for other in others))) if others else first
            part.members.update(("point", point) for point in part.sought)
            yield part

    def _add(self, part: P) -> None:
        self._part_of |= dict.fromkeys(part.members, part)
        self.placed |= part.placed
        self.ranks |= part.ranks
        self.oriented |= part.oriented
        self.computed_lines |= part.computed_lines
        self.computed_chains |= part.computed_chains
        self.searching |= part.searching

    def _remove(self, part: P) -> P:
        _drop(part.members, self._part_of)
        _drop([point for point in part.placed if point not in self._given], self.placed, self.ranks)
        _drop(part.oriented, self.oriented)
        _drop(part.computed_lines, self.computed_lines)
        _drop(part.computed_chains, self.computed_chains)
        self.searching -= part.searching
        self.adjusted_groups |= part.station_adjustment.groups
        return part


def _drop(keys: Collection[V], *tables: dict[V, Any]) -> None:
    for table in tables:
        for key in keys:
            table.pop(key, None)
