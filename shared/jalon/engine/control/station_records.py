"""Finds the station coordinates that an instrument recorded and the observations contradict, and sets them aside.

A trial network is built without any of them. It takes a record only as the datum of stations that nothing else places.
The records that miss their station in that network are hidden from the index, with the height and the orientation that
came with them. The others stay as they are, so a sound job is computed as if there had been no trial.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial

from jalon.book.entries import Ref
from jalon.book.ids import id_order, sorted_ids
from jalon.book.ledger import Ledger
from jalon.engine.control.control_part import ControlPart
from jalon.engine.control.determinations import NAME_CLASH, Determination, Location, Trust
from jalon.engine.control.partition import Member
from jalon.engine.control.placed_parts import PlacedParts, everything
from jalon.engine.control.placed_points import RECORDED, PlacedPoints
from jalon.engine.control.record_list import RecordList, StationRecord
from jalon.engine.control.setups import orient
from jalon.engine.observations.index import Change, ObservationIndex, Setup, setup_order
from jalon.engine.result import Finding, PointClass
from jalon.geometry.plane import Position, distance

# The trial is not reduced to the grid, and an instrument may apply a scale of its own.
_SCALE = 1e-3


class StationRecords:
    """Keeps the contradicted records hidden from an index. `recheck` is told each station that it hides one of."""

    def __init__(self, index: ObservationIndex, ledger: Ledger, recheck: Callable[[str], None]) -> None:
        self._index, self._ledger, self._recheck = index, ledger, recheck
        self._records = RecordList(index, ledger)
        self._trial: PlacedParts[_Trial] | None = None
        # The parts of the trial that took or overruled any record.
        self._telling: set[_Trial] = set()
        self._overruled: list[StationRecord] = []
        self._repeated: list[StationRecord] = []
        self._try(Change(set(index.setups_at)))
        self._hide_overruled()

    def follow(self, update: Callable[[], Change | None]) -> Change | None:
        """Runs an update of the index. Returns its change, or None if that overrules other records than before."""
        _show(self._index, self._overruled)
        before = self._verdict()
        if (change := update()) is None:
            return None
        self._try(change)
        if before != self._verdict():
            return None
        self._hide_overruled()
        return change

    def findings(self, locations: Mapping[str, Location]) -> Iterator[Finding]:
        if moved := [record for record in self._overruled if record.setup.station in locations]:
            metres = max(distance(record.place, locations[record.setup.station].position) for record in moved)
            yield _finding(moved, {"metres": metres}, "overruled")
        if self._repeated:
            yield _finding(self._repeated, {}, "repeated")

    def _verdict(self) -> object:
        return {(record.setup, record.given) for record in self._overruled}, self._doubted_control()

    def _doubted_control(self) -> set[str]:
        return {record.setup.station for record in (*self._overruled, *self._repeated) if record.is_control}

    def _try(self, change: Change) -> None:
        """Brings the trial up to date. There is none until a station has coordinates that may have to yield."""
        index, records = self._index, self._records
        if self._trial is None:
            if not any(_may_yield(index, station) for station in change.points & index.setups_at.keys()):
                return
            self._trial, change = PlacedParts(records.hidden, partial(_Trial, records)), everything(index)
        stations, ranks_shifted = records.update(change)
        if stations or change.structural or any(p in index.setups_at or p in index.given for p in change.points):
            near = (s.ref for p in stations for of in (index.setups_at, index.sighted_from) for s in of.get(p, ()))
            # Only these take a datum, and a sight from another part may confirm the record of a given station.
            searching = (records.of_setup[ref].setup for ref in self._trial.searching & records.of_setup.keys())
            datums = (setup.ref for setup in searching if ranks_shifted or setup.station in records.hidden.given)
            change = replace(
                change, points=change.points | stations, setups=change.setups.union(near, datums), structural=True
            )
        old, new, _ = self._trial.replace_parts(change)
        self._telling.difference_update(old)
        self._telling.update(part for part in new if part.overruled or part.datums)
        if old or new:
            self._overruled = [record for part in self._telling for record in part.overruled]
            self._repeated = _repeated([record for part in self._telling for record in part.datums])

    def _hide_overruled(self) -> None:
        _hide(self._index, self._overruled)
        self._index.doubted_control.update(self._doubted_control())
        for record in self._overruled:
            self._recheck(record.setup.station)


class _Trial(ControlPart):
    """A part of the control with all records hidden. It takes some as `datums`, and has some `overruled`."""

    def __init__(self, records: RecordList, job: PlacedPoints, members: set[Member], control: set[str]) -> None:
        self._records, self._at_station, self._rank = records.of_setup, records.at_station, records.rank
        self.datums: list[StationRecord] = []
        self.overruled: list[StationRecord] = []
        self._confirmed: dict[str, bool] = {}
        super().__init__(job, members, control)

    def finish(self) -> None:
        super().finish()
        self.overruled = self._contradicted([self._records[ref] for ref in self.setups & self._records.keys()])

    def _contradicted(self, records: list[StationRecord]) -> list[StationRecord]:
        """The records that the observations contradict."""
        # For each point, the length of the way that placed it, and the stations whose assumed orientation turns it.
        ways: dict[str, float] = {}
        pivots: dict[str, set[Position]] = {}
        for point, location in self.placed.items():
            source = location.used[0].source
            bases = {base: self.placed[base].position for base in source.bases if base in ways}
            ways[point] = min((ways[b] + distance(at, location.position) for b, at in bases.items()), default=0.0)
            pivots[point] = set[Position]().union(*(pivots[base] for base in bases))
            for part in source.loose_parts:
                pivots[point].update([part.standpoint] if part.standpoint and len(part.bases) == 1 else [])

        def is_contradicted(record: StationRecord) -> bool:
            station = record.setup.station
            here, allowed = self.placed[station].position, self.index.limits["control"] + _SCALE * ways[station]
            misses = (abs(distance(pivot, here) - distance(pivot, record.place)) for pivot in pivots[station])
            miss = min(misses, default=distance(here, record.place))
            return miss > allowed and self._prevails(record, miss - allowed)

        return [r for r in records if r.setup.station in self.placed and is_contradicted(r)]

    def _is_confirmed(self, station: str) -> bool:
        """Whether a length from or to a station agrees with the coordinates that were entered for both ends."""
        if station not in self._confirmed:
            sights = [(s, sight) for s in self.index.setups_at[station] for sight in s.sights.values()]
            self._confirmed[station] = any(
                sight.length and self._fits(self._records[setup.ref].place, sight.target, sight.length)
                for setup, sight in (*sights, *self.index.sights_to(station))
                if setup.ref in self._records
            )
        return self._confirmed[station]

    def _prevails(self, record: StationRecord, excess: float) -> bool:
        """Whether the observations are better evidence than a record that they miss by `excess` metres too many."""
        location, oriented = self.placed[record.setup.station], self.oriented.get(record.setup.ref)
        is_gross = excess > NAME_CLASH
        if record.placeholder and is_gross:
            return True
        if location.grade == PointClass.FAILED or (oriented and oriented.fault):
            bases = (self.placed[base].position for base in location.used[0].source.bases)
            reach = max((distance(base, location.position) for base in bases), default=0.0)
            return record.looks_keyed and excess > reach
        if record.is_control:
            return is_gross and location.trust is Trust.STRONG
        if record.opening.entry.east is None and not (
            is_gross and (record.looks_keyed or location.trust is Trust.WEAK)
        ):
            # It may be any given point, and the determinations are weighed against it as usual.
            return False
        if not record.given or (record.looks_keyed and is_gross) or location.grade <= PointClass.AGREED:
            return True
        # One unchecked shot is no better than a given point.
        return oriented is not None and any(record.setup.sights[target].length for target in oriented.backsights)

    def _fits(self, start: Position, target: str, length: float) -> bool:
        """Whether a measured length agrees with the coordinates that were entered for its target."""
        index = self.index
        record, given = self._at_station.get(target, [None])[0], index.given.get(target)
        end = record.place if record else Position(given.entry.east, given.entry.north) if given else None
        return end is not None and abs(distance(start, end) - length) <= index.limits["control"] + _SCALE * length

    def _take_recorded_stations(self) -> bool:
        """Gives each group of waiting set-ups the least that lets it go on: one orientation, or else one station."""
        advanced, offers = False, self._offers()
        for group in self._waiting_groups():
            records = sorted((self._records[s.ref] for s in group if s.ref in self._records), key=self._datum_order)
            standing = (record for record in records if self.usable(record.setup.station))
            if any(self._take_backsight(record.setup) or self._assume_orientation(record) for record in standing):
                advanced = True
                continue
            # Behind a failed station, even failed observations are better than a placeholder.
            waits = any(setup.station in offers or setup.station in self.placed for setup in group)
            for record in records:
                station = record.setup.station
                if station not in self.placed and station not in offers and not (waits and record.placeholder):
                    advanced |= self._take(record)
                    break
        return advanced or super()._take_recorded_stations()

    def _datum_order(self, record: StationRecord) -> tuple[object, ...]:
        # Of equal records the first in a file is the true one. Between files, it is the one that began on no station.
        follows = any(s.numbers[0] <= 1 and s.target in self.index.setups_at for s in record.setup.sights.values())
        unconfirmed = not self._is_confirmed(record.setup.station)
        order = setup_order(record.setup, self.signals.__contains__)
        return unconfirmed, not record.is_control, *record.unlikeliness[:3], self._rank(record), follows, order

    def _take(self, record: StationRecord) -> bool:
        self.datums.append(record)
        datum = Determination(record.place, RECORDED, record.opening.crew, (record.opening.version,))
        return self.place({record.setup.station: Location(record.place, 5, (datum,))})

    def _take_backsight(self, setup: Setup) -> bool:
        """Places a station that a set-up sights, if its record is a better orientation than the circle."""
        here = self.placed[setup.station].position
        for target in sorted_ids((setup.sights.keys() & self._at_station.keys()).difference(self.placed)):
            record, sight = self._at_station[target][0], setup.sights[target]
            is_backsight = sight.numbers[0] <= 1 and not record.looks_keyed
            if is_backsight or (sight.length and self._fits(here, target, sight.length)):
                return self._take(record)
        return False

    def _assume_orientation(self, record: StationRecord) -> bool:
        if record.opening.entry.east is None and record.opening.entry.orientation is None:
            return False
        oriented = orient(self.index, self.index.setups[record.setup.ref], self.placed[record.setup.station], {})
        return self._open_setups([replace(oriented, orientation=record.opening.entry.orientation or 0.0)])

    def _waiting_groups(self) -> Iterator[list[Setup]]:
        """The waiting set-ups, grouped by the stations and the unplaced targets that they share."""
        left, seen = set(self._waiting), set[str]()
        while left:
            group = [self.index.setups[left.pop()]]
            for setup in group:
                for point in {setup.station, *set(setup.sights).difference(self.placed)} - seen:
                    seen.add(point)
                    for other in (*self.index.setups_at.get(point, ()), *self.index.sighted_from.get(point, ())):
                        if other.ref in left:
                            left.remove(other.ref)
                            group.append(other)
            yield group


def _may_yield(index: ObservationIndex, station: str) -> bool:
    """Whether a station has coordinates that were recorded, or given without being control."""
    is_unchecked = station in index.given and not index.is_control(station)
    return is_unchecked or any(setup.recorded for setup in index.setups_at[station])


def _repeated(datums: list[StationRecord]) -> list[StationRecord]:
    """The datums that several stations share, as nothing ties those stations together."""
    named = [record for record in datums if not record.setup.station.startswith("setup-")]
    stations = Counter(record.place for record in named)
    return [record for record in named if stations[record.place] > 1]


def _finding(records: Collection[StationRecord], values: dict[str, object], cause: str) -> Finding:
    ordered = sorted(records, key=lambda record: (id_order(record.setup.station), record.opening.version))
    entries: list[Ref] = [indexed.version for r in ordered for indexed in (r.opening, r.given) if indexed]
    stations = sorted_ids(record.setup.station for record in ordered)
    return Finding("station-coordinates", stations, values, cause, tuple(dict.fromkeys(entries)))


def _hide(index: ObservationIndex, records: Collection[StationRecord]) -> None:
    for record in records:
        record.setup.opening, index.overruled[record.setup.ref] = record.bare, record.opening.entry
        if record.given:
            index.given.pop(record.setup.station, None)


def _show(index: ObservationIndex, records: Collection[StationRecord]) -> None:
    index.overruled.clear()
    for record in records:
        record.setup.opening = record.opening
        if record.given:
            index.given[record.setup.station] = record.given
