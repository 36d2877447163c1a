"""Lists the station coordinates that instruments recorded, and keeps a view of the index without them."""

import copy
from bisect import bisect_left
from typing import NamedTuple, TypeAlias

from jalon.book.entries import Fixed, Ref, Station
from jalon.book.ledger import Ledger
from jalon.engine.observations.index import Change, Indexed, ObservationIndex, Setup, is_round
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position

_ORIGIN = Position(0.0, 0.0)
# A set-up's file, and what sorts it as it was measured.
_Turn: TypeAlias = tuple[str | None, tuple[bytes, int, Ref]]


class StationRecord(NamedTuple):
    """Where the instrument believed that one set-up stood.

    `given` is the `fixed` entry that says the same. A `placeholder` is 0, 0, or another station's coordinates.
    """

    setup: Setup
    opening: Indexed[Station]
    bare: Indexed[Station]
    place: Position
    given: Indexed[Fixed] | None
    placeholder: bool
    turn: _Turn

    @property
    def looks_keyed(self) -> bool:
        return self.placeholder or is_round(self.place)

    @property
    def is_control(self) -> bool:
        return self.given is not None and self.given.entry.grade <= PointClass.AGREED

    @property
    def unlikeliness(self) -> tuple[object, ...]:
        """A sort key that puts first the records that look least like placeholders."""
        return self.place == _ORIGIN, is_round(self.place), self.placeholder, self.place


class RecordList:
    """The records that may have to yield. Given control is among them only if it looks keyed in.

    `hidden` is the index without any of them. It starts empty: the first update names everything.
    """

    def __init__(self, index: ObservationIndex, ledger: Ledger) -> None:
        self._index, self._ledger = index, ledger
        self.of_setup: dict[Ref, StationRecord] = {}
        # The likeliest first.
        self.at_station: dict[str, list[StationRecord]] = {}
        # By station, the places that were recorded or given for it, each with whether it was recorded; and the reverse.
        self._places: dict[str, set[tuple[Position, bool]]] = {}
        self._stations: dict[tuple[Position, bool], set[str]] = {}
        self._turns_at: dict[str, set[_Turn]] = {}
        self._files: dict[str | None, list[tuple[bytes, int, Ref]]] = {}
        self.hidden = hidden = copy.copy(index)
        hidden.given, hidden.overruled, hidden.setups, hidden.setups_at, hidden.sighted_from = {}, {}, {}, {}, {}

    def rank(self, record: StationRecord) -> int:
        """How many set-ups with coordinates come before this one in its file."""
        return bisect_left(self._files[record.turn[0]], record.turn[1])

    def update(self, change: Change) -> tuple[set[str], bool]:
        """Follows the index. Returns the stations whose records changed, and whether the ranks of others did."""
        stations = (change.points & self._index.setups_at.keys()) | (change.points & self._places.keys())
        stations.update(*[self._note_places(station) for station in stations])
        changed, shifted = {}, False
        for station in stations:
            places = self._places_of_setups(station)
            shifted |= self._note_turns(station, set(map(self._turn, places)))
            if (records := self._records(station, places)) != self.at_station.get(station, []):
                changed[station] = records
        for record in [record for station in changed for record in self.at_station.pop(station, ())]:
            del self.of_setup[record.setup.ref]
        self.at_station |= {station: records for station, records in changed.items() if records}
        self.of_setup |= {record.setup.ref: record for records in changed.values() for record in records}
        self._hide(change.points.union(changed), change.setups)
        return set(changed), shifted

    def _entered(self, station: str) -> Position | None:
        given = self._index.given.get(station)
        return Position(given.entry.east, given.entry.north) if given else None

    def _sharing(self, place: Position) -> tuple[bool, bool]:
        """Whether any set-up recorded a place, and whether several stations have it."""
        recorded, given = (self._stations.get((place, how), set()) for how in (True, False))
        return bool(recorded), len(recorded) > 1 or len(given) > 1 or len(recorded | given) > 1

    def _note_places(self, station: str) -> set[str]:
        """Notes a station's places. Returns the stations with a place that is shared otherwise now."""
        setups = self._index.setups_at.get(station, ())
        now = {(place, True) for setup in setups if (place := setup.recorded)}
        if setups and (entered := self._entered(station)):
            now.add((entered, False))
        differing, self._places[station] = now ^ self._places.get(station, set()), now
        before = {place: self._sharing(place) for place, _ in differing}
        for key in differing:
            self._stations.setdefault(key, set()).symmetric_difference_update([station])
        flipped = (place for place, sharing in before.items() if sharing != self._sharing(place))
        return {other for place in flipped for how in (True, False) for other in self._stations.get((place, how), ())}

    def _places_of_setups(self, station: str) -> dict[Setup, Position]:
        setups, is_control = self._index.setups_at.get(station, ()), self._index.is_control(station)
        places = {setup: place for setup in setups if (place := setup.recorded)}
        # Some formats hold a station's coordinates in a record of their own alone.
        if (entered := self._entered(station)) and (self._sharing(entered)[0] or not is_control):
            is_zero = entered == _ORIGIN and not is_control
            places |= {setup: entered for setup in setups if is_zero or not setup.recorded}
        return places

    def _turn(self, setup: Setup) -> _Turn:
        return self._ledger.records[setup.ref].file, self._index.sequence[setup.opening.version]

    def _note_turns(self, station: str, now: set[_Turn]) -> bool:
        """Notes which of a station's set-ups have coordinates. Returns whether any came or went before another."""
        before, self._turns_at[station], shifted = self._turns_at.get(station, set()), now, False
        for file, turn in before ^ now:
            at = bisect_left(turns := self._files.setdefault(file, []), turn)
            turns[at : at + ((file, turn) in before)] = [turn] * ((file, turn) in now)
            shifted |= bool(turns) and turns[-1] > turn
        return shifted

    def _records(self, station: str, places: dict[Setup, Position]) -> list[StationRecord]:
        index, records = self._index, []
        # Free stations often reuse one name, each with coordinates of its own.
        if len(set(places.values())) > 1 and not (index.is_control(station) or index.measurements(station)):
            return []
        for setup in sorted(places, key=lambda setup: index.sequence[setup.opening.version], reverse=True):
            place = places[setup]
            placeholder = place == _ORIGIN or self._sharing(place)[1]
            given = index.given[station] if self._entered(station) == place and station not in index.contested else None
            if index.is_control(station) and not (placeholder or is_round(place)):
                given = None
            bare = setup.opening._replace(entry=Station(station, setup.opening.entry.instrument_height))
            records.append(StationRecord(setup, setup.opening, bare, place, given, placeholder, self._turn(setup)))
        return sorted(records, key=lambda record: record.unlikeliness)

    def _hide(self, points: set[str], setups: set[Ref]) -> None:
        """Brings the view up to date for these points and set-ups."""
        index, hidden = self._index, self.hidden
        standing = (setup.ref for of in (index, hidden) for p in points for setup in of.setups_at.get(p, ()))
        for ref in setups.union(standing):
            hidden.overruled.pop(ref, None)
            if (setup := index.setups.get(ref)) is None:
                del hidden.setups[ref]
                continue
            view = hidden.setups.setdefault(ref, Setup(ref, setup.opening))
            view.opening, view.sights = setup.opening, setup.sights
            if record := self.of_setup.get(ref):
                view.opening, hidden.overruled[ref] = record.bare, record.opening.entry
        for point in points:
            hidden.given.pop(point, None)
            if point in index.given and not any(record.given for record in self.at_station.get(point, ())):
                hidden.given[point] = index.given[point]
            for views, lists in ((hidden.setups_at, index.setups_at), (hidden.sighted_from, index.sighted_from)):
                views.pop(point, None)
                if point in lists:
                    views[point] = [hidden.setups[setup.ref] for setup in lists[point]]
