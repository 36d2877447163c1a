"""Places the points that others rest on: control, stations and the ends of lines.

It works in waves, from the most trusted evidence down. A point is frozen once it is placed, so no
determination can count for a point that it was derived from. Within a wave, order plays no part.
"""

import weakref
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from jalon.book.entries import Ref
from jalon.engine.control import lines
from jalon.engine.control.chains import compute_chain
from jalon.engine.control.determinations import Determination, Location, Trust, merge
from jalon.engine.control.placed_points import CONTROL, RECORDED, Doubts, PlacedPoints
from jalon.engine.control.routes import Routes
from jalon.engine.control.setups import Oriented, orient, rechecked
from jalon.engine.control.station_adjustment import StationAdjustment
from jalon.engine.heights.trigonometric import Heights
from jalon.engine.observations.index import Change, ObservationIndex, Setup
from jalon.engine.reliability.tapes import other_end
from jalon.geometry.plane import Position


class ControlNetwork(PlacedPoints):
    """The control, stations and line ends of a job, all placed on construction."""

    def __init__(self, index: ObservationIndex, doubts: Doubts) -> None:
        super().__init__(index, doubts)
        # With no cycle of references, a large network is freed at once and not by the collector.
        self.routes = Routes(weakref.proxy(self))
        self.station_adjustment = StationAdjustment(weakref.proxy(self))
        self._waiting = set(index.setups)
        self._pending_setups: set[Ref] = set()
        self._pending_lines: set[Ref] = set()
        self._pending_chains: set[Ref] = set()
        self._offered: dict[str, Location] = {}
        self._stale = self.bases | self.signals
        self._may_close = True
        self._searched: set[Ref] = set()
        self.place(dict(self._control()))
        for self.trust in Trust:
            self._pending_setups |= self._waiting
            self._pending_lines |= index.lines.keys()
            self._pending_chains |= index.chains.keys()
            self._may_close = True
            while self._advance():
                pass
        sources = [ready.source for ready in self.oriented.values()]
        sources += (line.source for line in self.computed_lines.values())
        sources += (chain.source for chain in self.computed_chains.values())
        sources += {id(used.source): used.source for place in self.placed.values() for used in place.used}.values()
        self.built_on = {base for source in sources for base in source.bases} | {*index.links, *index.setups_at}
        self.built_on &= self.placed.keys()
        self.heights = Heights(index, self.placed)

    def absorbs(self, change: Change) -> bool:
        """Whether this network would come out the same after a change. If not, it is of no further use."""
        if change.structural or not all(self._is_detail(point, change) for point in change.points):
            return False
        for ref in change.setups & self.oriented.keys():
            if not (oriented := rechecked(self.index, self.oriented[ref])):
                return False
            self.oriented[ref] = oriented
        return True

    def _is_detail(self, point: str, change: Change) -> bool:
        index = self.index
        if point in self.placed or point in self.bases or point in self.signals or point in index.given:
            return False
        if index.kind(point) == "control" or any(sight.length is None for _, sight in index.sights_to(point)):
            return False
        # A set-up that went looking for a backsight may have taken this point, had it been known otherwise.
        searched = any(setup.ref in self._searched for setup in index.sighted_from.get(point, ()))
        return not searched or (index.measurements(point) < 2 and not change.withdraws)

    def _control(self) -> Iterator[tuple[str, Location]]:
        for point, (given, version, crew, _) in self.index.given.items():
            if given.grade <= 3:
                position = Position(given.east, given.north)
                yield point, Location(position, given.grade, (Determination(position, CONTROL, crew, (version,)),))

    def _advance(self) -> bool:
        """Takes the most trusted step that is possible."""
        self._mark_pending()
        weak = self.trust is not Trust.STRONG
        return (
            self._settle(self.signals, checked=True)
            or self.routes.close_named(anchors=2)
            or self.routes.close_named(anchors=1)
            or self._place_control()
            or self._open_sources()
            or self._fit_chains()
            or self.routes.close_named(anchors=0)
            or self._settle(self.bases, checked=not weak)
            or self._borrow_backsights(setup for setup in self._waiting_setups() if self.usable(setup.station))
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
            standing, sighting = index.setups_at.get(point, ()), index.sighted_from.get(point, ())
            self._pending_setups.update(setup.ref for setup in (*standing, *sighting))
            self._pending_lines.update(index.lines_at.get(point, ()))
            self._pending_chains.update(index.chains_at.get(point, ()))
            self._stale.update(setup.station for setup in sighting)
            self._stale.update(other_end(link.entry, point) for link in index.links.get(point, ()))
            self._reconsider(target for setup in standing for target in setup.sights)
            # One more station on a spur closes nothing.
            spur = all(used.source.method in ("polar", "azimuth") for used in self.placed[point].used)
            self._may_close |= not spur or self.placed[point].grade == 3 or point in self.routes.junctions
        self.fresh.clear()

    def _reconsider(self, points: Iterable[str]) -> None:
        self._stale.update(point for point in points if point in self.bases or point in self.signals)

    def _offers(self) -> dict[str, Location]:
        """Where each point that others may need would be placed now."""
        for point in self._stale - self.placed.keys():
            self._offered.pop(point, None)
            if location := self.locate(point)[0]:
                self._offered[point] = location
        self._stale = set()
        return self._offered

    def _ready(self) -> Iterator[tuple[str, Location]]:
        return ((point, location) for point, location in self._offers().items() if location.as_base <= self.trust)

    def _settle(self, among: set[str], *, checked: bool) -> bool:
        ready = {
            point: location
            for point, location in self._ready()
            if point in among and point not in self.routes.reserved and (location.grade == 3 or not checked)
        }
        # A point that is only drawn waits, as it may yet be measured.
        return self.routes.carry({p: place for p, place in ready.items() if "constructed" not in place.marks} or ready)

    def _place_control(self) -> bool:
        may_close, self._may_close = self._may_close, False
        if not may_close:
            return False
        recognised = self.routes.recognise()
        if self.trust is Trust.FAILED:
            return bool(recognised)
        index = self.index
        candidates = index.named if index.settings.kind == "control" else index.kinds
        unknown = {*index.setups_at, *(point for point in candidates if index.kind(point) == "control")}
        provisional = [point for point in recognised if self.placed[point].grade < 6]
        adjusted = self.station_adjustment.place_checked(
            unknown - self.placed.keys() - self.routes.reserved, provisional
        )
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
        pending = self._pending_lines - self.computed_lines.keys()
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
        pending, self._pending_chains = self._pending_chains - self.computed_chains.keys(), set()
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
            self._searched.add(setup.ref)
            for target in setup.sights.keys() - self.placed.keys() - self.routes.reserved:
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
