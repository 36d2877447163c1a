"""What a job holds from instruments, looked up one line at a time."""

from collections import Counter, defaultdict

from jalon.book.entries import Fixed, Note, Ref, Shot, Station
from jalon.book.ledger import Ledger
from jalon.book.records import Record
from jalon.readers.records import UNNAMED

_STATED = ("instrument_height", "east", "north", "height")


class Holdings:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._forget()

    def _forget(self) -> None:
        self._resets, self._count = self._ledger.resets, 0
        self._readings: defaultdict[object, list[Record]] = defaultdict(list)
        self._stations: defaultdict[str, list[Record]] = defaultdict(list)
        self._singles: set[Fixed | Note] = set()
        self.shots: defaultdict[Ref, list[Ref]] = defaultdict(list)
        self.last_number = Counter[Ref]()

    def catch_up(self) -> None:
        if self._resets != self._ledger.resets:
            self._forget()
        for record in self._ledger.since(self._count):
            entry = record.entry
            if isinstance(entry, Shot):
                self.shots[entry.setup].append(record.ref)
                self.last_number[entry.setup] = max(self.last_number[entry.setup], entry.number)
            if record.file is None:
                continue
            if isinstance(entry, Shot):
                self._readings[_reading(entry)].append(record)
            elif isinstance(entry, Station):
                self._stations[entry.id].append(record)
            elif isinstance(entry, Fixed | Note):
                self._singles.add(entry)
        self._count = len(self._ledger.records)

    def holds(self, entry: object) -> bool:
        return isinstance(entry, Fixed | Note) and entry in self._singles

    def same_readings(self, shot: Shot) -> list[tuple[Ref, Shot]]:
        held = self._readings.get(_reading(shot), ())
        return [(record.ref, record.entry) for record in held if isinstance(record.entry, Shot)]

    def same_stations(self, station: Station) -> list[Ref]:
        """One may say more than the other, since a station can take two lines."""

        def alike(other: object) -> bool:
            pairs = ((getattr(station, name), getattr(other, name)) for name in _STATED)
            return all(own is None or held is None or own == held for own, held in pairs)

        return [record.ref for record in self._stations.get(station.id, ()) if alike(record.entry)]

    def station(self, ref: Ref | None) -> Station | None:
        """As it stands. None if it is void."""
        standing = self._ledger.standing(ref) if ref else None
        return standing.entry if standing and isinstance(standing.entry, Station) else None

    def is_unnamed(self, ref: Ref) -> bool:
        station = self.station(ref)
        return station is not None and station.id.startswith(UNNAMED)

    def is_typed(self, ref: Ref | None) -> bool:
        return ref is not None and self.station(ref) is not None and self._ledger.records[ref].file is None

    def awaits_instrument(self, ref: Ref | None) -> bool:
        """Whether the crew typed this set-up, and no instrument has sent a shot to it yet."""
        shots = reversed(self.shots.get(ref or "", ()))
        return self.is_typed(ref) and not any(self._ledger.records[shot].file for shot in shots)


def _reading(shot: Shot) -> object:
    return shot.id, shot.direction, shot.distance or shot.horizontal, shot.zenith
