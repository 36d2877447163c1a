"""Places the points that others rest on: control, stations and the ends of lines. It does so for one part of a job.

It works in waves, from the most trusted evidence down. A point is frozen once it is placed, so no
determination can count for a point that it was derived from. Within a wave, order plays no part.
"""

import weakref
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from jalon.book.entries import Ref
from jalon.engine.control import lines
from jalon.engine.control.chains import compute_chain
from jalon.engine.control.determinations import Determination, Location, Trust, merge
from jalon.engine.control.partition import Member
from jalon.engine.control.placed_points import RECORDED, PlacedPoints
from jalon.engine.control.routes import Routes
from jalon.engine.control.setups import Oriented, orient
from jalon.engine.control.station_adjustment import StationAdjustment
from jalon.engine.observations.index import Setup
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import TraverseResult


class ControlPart(PlacedPoints):
    """The members of the control that are computed together, from the given `control` that they name.

    It begins with all that needs no backsight but a signal. The set-ups that still wait then are `searching`, and may
    take the `sought` points as backsights. Only a part that holds all measurements of those may `finish`.
    """

    def __init__(self, job: PlacedPoints, members: set[Member], control: set[str]) -> None:
        super().__init__(index := job.index, job.doubts, job.bases, job.signals)
        self.adjusted_groups = job.adjusted_groups
        self.members, self.control, keys = members, control, defaultdict(set)
        for kind, key in members:
            keys[kind].add(key)
        self.points, self.setups, self.lines, self.chains = keys["point"], keys["setup"], keys["line"], keys["chain"]
        self.placed, self.ranks = {point: job.placed[point] for point in control}, dict.fromkeys(control, 0)
        # With no cycle of references, a part is freed at once and not by the collector.
        self.routes = Routes(weakref.proxy(self), [index.routes[name] for name in keys["route"]])
        self.station_adjustment = StationAdjustment(weakref.proxy(self))
        self._waiting, self._unplaced = set(self.setups), set(self.points)
        self._pending_setups: set[Ref] = set()
        self._pending_lines: set[Ref] = set()
        self._pending_chains: set[Ref] = set()
        self._offered: dict[str, Location] = {}
        # The points that others may need, and those of them that must be located again.
        self._needed = self.points & self.bases | self.points & self.signals
        self._stale = set(self._needed)
        self._admit(Trust.STRONG)
        while not self._is_complete() and self._advance_on_signals():
            pass
        self.searching = frozenset(self._waiting)
        targets = {target for setup in self._waiting_setups() for target in setup.sights} - self.points - control
        self.sought = {target for target in targets if index.measurements(target) > 1}
        self.built_on: set[str] = set()
        self.traverses: list[TraverseResult] = []
        # By point, the closed traverses that end or are oriented on it.
        self.traverses_on: dict[str, list[TraverseResult]] = {}
        self.misadjusted: set[str] = set()

    def finish(self) -> None:
        for trust in Trust:
            if trust is not self.trust:
                self._admit(trust)
            while not self._is_complete() and (self._advance_on_signals() or self._advance_otherwise()):
                pass
        sources = [ready.source for ready in self.oriented.values()]
        sources += (line.source for line in self.computed_lines.values())
        sources += (chain.source for chain in self.computed_chains.values())
        sources += {id(used.source): used.source for place in self.placed.values() for used in place.used}.values()
        self.built_on.update(*(source.bases for source in sources))
        self.built_on.update(self.index.setups[ref].station for ref in self.setups)
        self.traverses = self.routes.results()
        for traverse in self.traverses:
            ends = traverse.working.backsights if traverse.working else {}
            for point in {*ends, *(backsight for backsights in ends.values() for backsight in backsights)}:
                self.traverses_on.setdefault(point, []).append(traverse)
        self.misadjusted.update(*(finding.points for finding in self.station_adjustment.findings))

    def attach(self, member: Member) -> None:
        """Takes a set-up or a line that places nothing into the finished part, as if it had been there all along."""
        kind, ref = member
        self.members.add(member)
        if kind == "setup":
            self.setups.add(ref)
            self.searching |= {ref}
        else:
            line = self.index.lines[ref].entry
            self.lines.add(ref)
            self.computed_lines[ref] = lines.compute_line(
                self.index, ref, self.placed[line.start], self.placed[line.end]
            )
            self.built_on.update((line.start, line.end))

    def _admit(self, trust: Trust) -> None:
        """Tries everything again, with bases of this trust."""
        self.trust, self._may_close = trust, True
        self._pending_setups |= self._waiting
        self._pending_lines |= self.lines
        self._pending_chains |= self.chains

    def _is_complete(self) -> bool:
        self._mark_pending()
        is_computed = len(self.computed_lines) + len(self.computed_chains) == len(self.lines) + len(self.chains)
        return is_computed and not (self._waiting or self._unplaced or self.routes.unclosed)

    def _advance_on_signals(self) -> bool:
        """Takes the most trusted step that is possible, of those that place nothing but bases and signals."""
        return (
            self._settle(self.signals, checked=True)
            or self.routes.close_named(anchors=2)
            or self.routes.close_named(anchors=1)
            or self._place_control()
            or self._open_sources()
            or self._fit_chains()
            or self.routes.close_named(anchors=0)
            or self._settle(self.bases, checked=self.trust is Trust.STRONG)
        )

    def _advance_otherwise(self) -> bool:
        """Takes the most trusted of the other steps."""
        weak = self.trust is not Trust.STRONG
        return (
            self._borrow_backsights(setup for setup in self._waiting_setups() if self.usable(setup.station))
            or self._carry_traverses()
            or self._borrow_backsights(setup for setup in self._waiting_setups() if setup.station not in self.placed)
            or (weak and self._place_jointly())
            or (weak and (self._take_recorded_stations() or self._assume_orientations()))
        )

    def _mark_pending(self) -> None:
        """Marks for another try the set-ups, lines and points that newly placed points may have made computable."""
        index = self.index
        for point in self.fresh:
            self._offered.pop(point, None)
            self._unplaced.discard(point)
            standing, sighting = index.setups_at.get(point, ()), index.sighted_from.get(point, ())
            self._pending_setups.update([setup.ref for setup in (*standing, *sighting)])
            self._pending_lines.update(index.lines_at.get(point, ()))
            self._pending_chains.update(index.chains_at.get(point, ()))
            self._stale.update([setup.station for setup in sighting])
            self._stale.update(other_end(link.entry, point) for link in index.links.get(point, ()))
            for setup in standing:
                self._reconsider(setup.sights)
            # One more station on a spur closes nothing.
            spur = all(used.source.method in ("polar", "azimuth") for used in self.placed[point].used)
            self._may_close |= not spur or self.placed[point].grade == 3 or point in self.routes.junctions
        self.fresh.clear()

    def _reconsider(self, points: Iterable[str]) -> None:
        if self._needed:
            self._stale |= self._needed.intersection(points)

    def _offers(self) -> dict[str, Location]:
        """Where each point that others may need would be placed now."""
        for point in self._stale.difference(self.placed):
            self._offered.pop(point, None)
            if location := self.locate(point)[0]:
                self._offered[point] = location
        self._stale = set()
        return self._offered

    def _ready(self) -> Iterator[tuple[str, Location]]:
        return ((point, location) for point, location in self._offers().items() if location.as_base <= self.trust)

    def _settle(self, among: set[str], *, checked: bool) -> bool:
        if not self._offers():
            return False
        ready = {
            point: location
            for point, location in self._ready()
            if point in among and point not in self.routes.reserved and (location.grade == 3 or not checked)
        }
        # A point that is only drawn waits, as it may yet be measured.
        return self.routes.carry({p: place for p, place in ready.items() if "constructed" not in place.marks} or ready)

    def _place_control(self) -> bool:
        may_close, self._may_close = self._may_close, False
        if not may_close or not (unplaced := self._unplaced - self.routes.reserved):
            return False
        recognised = self.routes.recognise(unplaced)
        if self.trust is Trust.FAILED:
            return bool(recognised)
        index = self.index
        unknown = {point for point in unplaced if point in index.setups_at or index.kind(point) == "control"}
        provisional = [point for point in recognised if self.placed[point].grade < 6]
        adjusted = self.station_adjustment.place_checked(unknown.difference(self.placed), provisional)
        return adjusted or bool(recognised)

    def _place_jointly(self) -> bool:
        stations = {setup.station for setup in self._waiting_setups()} - self.placed.keys()
        sighted = Counter(t for point in stations for setup in self.index.setups_at[point] for t in setup.sights)
        # Points that several of them sight tie them together.
        shared = {target for target, count in sighted.items() if count > 1} - self.placed.keys()
        return bool(stations) and self.station_adjustment.place_unchecked(stations | shared)

    def _carry_traverses(self) -> bool:
        """Places the next stations of routes that cannot close, like any other point."""
        ready = {point: location for point, location in self._ready() if point in self.routes.reserved}
        # A station that is known apart from the route may yet close a part of it.
        apart = ready.keys() - self.routes.carried(ready)
        return self.routes.carry({point: ready[point] for point in apart or ready})

    def _waiting_setups(self) -> Iterator[Setup]:
        return map(self.index.setups.__getitem__, self._waiting)

    def _open_sources(self) -> bool:
        setups = [self.index.setups[ref] for ref in self._pending_setups & self._waiting]
        pending = self._pending_lines.difference(self.computed_lines)
        self._pending_setups, self._pending_lines = set(), set()
        before = len(self.computed_lines)
        for ref in pending:
            line = self.index.lines[ref].entry
            if (start := self.usable(line.start)) and (end := self.usable(line.end)):
                self.computed_lines[ref] = lines.compute_line(self.index, ref, start, end)
                self._reconsider(ortho.entry.id for ortho in self.index.on_line.get(ref, ()))
        return (
            self._open_setups([ready for setup in setups if (ready := self.orient(setup))])
            or len(self.computed_lines) > before
        )

    def _fit_chains(self) -> bool:
        pending, self._pending_chains = self._pending_chains.difference(self.computed_chains), set()
        for ref in pending:
            chain = self.index.chains[ref].entry
            if (start := self.usable(chain.ends[0])) and (end := self.usable(chain.ends[1])):
                self.computed_chains[ref] = compute_chain(self.index, ref, start, end)
                self._reconsider(chain.corners)
        return any(ref in self.computed_chains for ref in pending)

    def _open_setups(self, ready: list[Oriented]) -> bool:
        for oriented in ready:
            self.oriented[oriented.setup.ref] = oriented
            self._waiting.remove(oriented.setup.ref)
            self._reconsider(oriented.setup.sights)
        return bool(ready)

    def _borrow_backsights(self, setups: Iterable[Setup]) -> bool:
        """Places whatever known points can serve as backsights for set-ups that see no control."""
        borrowed = {}
        for setup in setups:
            for target in set(setup.sights).difference(self.placed) - self.routes.reserved:
                # Most targets are known from this set-up alone.
                location = (
                    self.locate(target)[0] if self.index.measurements(target) > 1 or target in self.signals else None
                )
                # An instrument that knew where it stood was oriented on something better than one shot.
                if location and location.as_base <= self.trust and (location.grade == 3 or not setup.recorded):
                    borrowed[target] = location
        return self.place(borrowed)

    def _take_recorded_stations(self) -> bool:
        recorded: dict[str, list[Determination]] = {}
        for setup in self._waiting_setups():
            if setup.recorded and setup.station not in self.placed and setup.station not in self._offers():
                determination = Determination(setup.recorded, RECORDED, setup.opening.crew, (setup.opening.version,))
                recorded.setdefault(setup.station, []).append(determination)
        # A station that another one measured can wait for that.
        first = [point for point in recorded if not any(sight.length for _, sight in self.index.sights_to(point))]
        return self.place({point: merge(recorded[point], self.tolerance(point)) for point in first or recorded})

    def _assume_orientations(self) -> bool:
        ready = []
        for setup in self._waiting_setups():
            overruled = self.index.overruled.get(setup.ref)
            was_recorded = setup.recorded or (overruled and (overruled.east, overruled.orientation) != (None, None))
            if was_recorded and (station := self.placed.get(setup.station)):
                if station.used[0].source is RECORDED:
                    station = replace(station, grade=5)
                if station.as_base <= self.trust:
                    found = orient(self.index, setup, station, {}, position=self.standpoint(setup))
                    ready.append(replace(found, orientation=overruled.orientation or 0.0) if overruled else found)
        return self._open_setups(ready)
