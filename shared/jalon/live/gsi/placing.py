"""Puts each streamed station and shot where it belongs, and leaves out what the job holds already."""

import hashlib
from dataclasses import dataclass, field
from itertools import islice, takewhile

from jalon.book.entries import Ref, Shot, Station
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.verbs import to_entry
from jalon.live.gsi.holdings import Holdings
from jalon.readers.records import UNNAMED


@dataclass(slots=True)
class Whereabouts:
    """Where the instrument is believed to stand. Its values are immutable, so a shallow copy can undo a line."""

    setup: Ref | None = None
    # The stream itself named the station, and nothing has been lost since.
    brought: bool = False
    # The station that this stream wrote last, which a further line may complete.
    written: Ref | None = None
    # The next new shot begins an unnamed set-up, with these values.
    unnamed: Statement | None = None
    # These equal entries of the job. What follows tells whether they are sent again or were measured again.
    station: Statement | None = None
    shots: tuple[Statement, ...] = ()
    # The line at which the instrument began to send what the job holds.
    replay: int | None = None


@dataclass(slots=True)
class Placed:
    """`held` are the entries that were sent again. `unnamed` is a set-up that had to be begun."""

    held: list[Ref] = field(default_factory=list)
    unnamed: Record | None = None


def sighted(shot: Statement) -> Shot:
    """What a shot says, in no set-up yet. Raises InputError if it is not fit to store."""
    entry = to_entry(Statement("shot", {**shot.fields, "setup": "-", "number": 0}))
    assert isinstance(entry, Shot)
    return entry


@dataclass(slots=True)
class Placer:
    """For one line. `met` has, for each entry that was stored or recognised, the run and the line that did so."""

    entry_writer: EntryWriter
    ledger: Ledger
    holdings: Holdings
    at: Whereabouts
    met: dict[Ref, tuple[int, int]]
    run: int
    line: int
    placed: Placed = field(default_factory=Placed)

    def lose_track(self, stated: Statement | None = None) -> None:
        self.settle()
        self.at.unnamed, self.at.brought = stated or Statement("station", {}), False

    def station(self, statement: Statement) -> None:
        self.settle()
        self.at.station, self.at.unnamed, self.at.brought = statement, None, True
        if not self._like(statement):
            self.settle()

    def complete_station(self, statement: Statement) -> None:
        """What the crew typed or corrected stays as it is."""
        at = self.at
        if at.station:
            at.station = statement
        elif at.brought and at.setup and at.setup == at.written and self.holdings.station(at.setup):
            revisions = self.ledger.revisions(at.setup)
            if self.holdings.station(at.setup) != to_entry(statement) and all(own.file for own in revisions):
                self.entry_writer.amend(at.setup, statement)

    def shot(self, statement: Statement) -> None:
        at, found = self.at, self._find(sighted(statement))
        if found is None:
            self.settle()
            self._write(statement)
            return
        ref, held = found
        if self._may_be_new(ref, held):
            at.shots += (statement,)
            return
        self.met[ref] = self.run, self.line
        if self._is_stray(ref, held):
            self._move(ref, held, statement)
            return
        self.placed.held.append(ref)
        at.replay = at.replay or self.line
        # A stray shot that the crew has corrected stays where it is, and says nothing of where the stream is.
        if not (at.brought and self.holdings.is_unnamed(held.setup)):
            if at.brought and not at.station:
                self._rejoin(held.setup)
            at.setup, at.station, at.shots, at.unnamed = held.setup, None, (), None

    def settle(self) -> None:
        """Nothing has shown that the waiting entries were sent before, so they are new."""
        at = self.at
        if station := at.station:
            empty = (ref for ref in self._like(station) if not self.holdings.shots.get(ref) and self._is_free(ref))
            if ref := next(filter(self.holdings.station, empty), None):
                at.setup = ref
                self.placed.held.append(ref)
            else:
                at.setup = at.written = self._open(station).ref
                at.replay = None
            self.met[at.setup] = self.run, self.line
        shots, at.station, at.shots = at.shots, None, ()
        for shot in shots:
            self._reclaim(shot)
            self._write(shot)

    def _like(self, statement: Statement) -> list[Ref]:
        station = to_entry(statement)
        assert isinstance(station, Station)
        return self.holdings.same_stations(station)

    def _expected(self) -> list[Ref | None]:
        """The set-ups in which an equal reading is surely the same one."""
        at = self.at
        return (
            [*self._like(at.station)]
            if at.station
            else [at.setup]
            if at.brought
            else [at.setup, self.entry_writer.setup]
        )

    def _find(self, shot: Shot) -> tuple[Ref, Shot] | None:
        found = [(ref, held) for ref, held in self.holdings.same_readings(shot) if self._is_free(ref)]
        if not self.at.brought and self.at.replay is None and self.holdings.is_typed(self.entry_writer.setup):
            # The crew voided a set-up, typed another, and sends the shots again.
            found = [(ref, held) for ref, held in found if self.holdings.station(held.setup)]
        expected = self._expected() if found else []
        return min(
            found, key=lambda own: (own[1].setup not in expected, not self.ledger.standing(own[0])), default=None
        )

    def _may_be_new(self, ref: Ref, held: Shot) -> bool:
        """A backsight is often set to the same direction, so in another set-up it can agree by chance."""
        at = self.at
        if held.setup in self._expected():
            return False
        if at.replay and not at.station and self.met.get(ref, (0, 0))[1] < at.replay:
            return False
        here, there = self.holdings.station(at.setup), self.holdings.station(held.setup)
        first = held.number == 1 and not self.holdings.shots.get(at.setup or "")
        again = first and here is not None and there is not None and here.id == there.id
        return again or not held.direction or not (held.distance or held.horizontal)

    def _move(self, ref: Ref, held: Shot, statement: Statement) -> None:
        """The lines that were lost have come now, so the shots after them get their station."""
        self.settle()
        self._write(statement)
        for own in takewhile(ref.__ne__, self.holdings.shots[held.setup]):
            entry = self.ledger.records[own].entry
            if isinstance(entry, Shot) and self._is_stray(own, entry):
                twins = self.holdings.same_readings(entry)
                if any(twin.setup == self.at.setup for _ref, twin in twins):
                    self._vacate(own, held.setup)
        self._vacate(ref, held.setup)

    def _reclaim(self, backsight: Statement) -> None:
        """Takes it from an unnamed set-up that holds nothing else."""
        for ref, held in self.holdings.same_readings(sighted(backsight)):
            if self._is_stray(ref, held) and self._standing_shots(held.setup) == [ref]:
                self._vacate(ref, held.setup)
                return

    def _rejoin(self, setup: Ref) -> None:
        """A station seemed new only because its first shot had been lost."""
        twin, here, there = self.at.setup, self.holdings.station(self.at.setup), self.holdings.station(setup)
        if twin is None or twin != self.at.written or twin == setup or not here or not there or here.id != there.id:
            return
        shots = list(self.holdings.shots[twin])
        if any(self.ledger.revisions(ref) or not self.ledger.records[ref].file for ref in shots):
            return
        self.at.setup, self.at.written = setup, None
        for ref in shots:
            self._write(self.ledger.statement(ref))
        for ref in (*shots, twin):
            self._void(ref)

    def _is_stray(self, ref: Ref, held: Shot) -> bool:
        return self.at.brought and self.holdings.is_unnamed(held.setup) and not self.ledger.revisions(ref)

    def _standing_shots(self, setup: Ref) -> list[Ref]:
        """At most two, from the end, since shots leave from the beginning."""
        return list(islice(filter(self.ledger.standing, reversed(self.holdings.shots[setup])), 2))

    def _vacate(self, shot: Ref, setup: Ref) -> None:
        for ref in (shot, setup) if self._standing_shots(setup) == [shot] else (shot,):
            self._void(ref)

    def _void(self, ref: Ref) -> None:
        self.entry_writer.write(Statement("void", {"ref": ref, "reason": "sent again with its station"}))

    def _is_free(self, ref: Ref) -> bool:
        """Within a run of block numbers, two equal lines are two records."""
        run, line = self.met.get(ref, (-1, 0))
        return run != self.run or line == self.line

    def _write(self, shot: Statement) -> None:
        at, open_setup = self.at, self.entry_writer.setup
        if not at.brought and at.setup != open_setup:
            # Where old shots end, the stream does not say which set-up the new ones are from.
            at.setup = open_setup if self.holdings.awaits_instrument(open_setup) else None
        if at.unnamed or at.setup is None or not self.holdings.station(at.setup):
            # Two set-ups may begin with the same sight, and must not be taken for one point.
            seed = ascii((next(reversed(self.ledger.records), ""), dict(shot.fields)))
            name = UNNAMED + hashlib.sha256(seed.encode()).hexdigest()[:8]
            stated = at.unnamed.fields if at.unnamed else {}
            self.placed.unnamed = self._open(Statement("station", {**stated, "id": name}))
            at.setup, at.unnamed, at.brought = self.placed.unnamed.ref, None, False
        record = self.entry_writer.write_shot(shot, at.setup, self.holdings.last_number[at.setup] + 1)
        self.met[record.ref], at.replay = (self.run, self.line), None
        self.holdings.catch_up()

    def _open(self, station: Statement) -> Record:
        record = self.entry_writer.write(station)
        assert record
        self.holdings.catch_up()
        return record
