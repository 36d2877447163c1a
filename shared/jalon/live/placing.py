"""Puts each streamed station and shot where it belongs, and leaves out what the job holds already."""

from dataclasses import dataclass, field
from itertools import islice, takewhile

from jalon.book.entries import Ref, Shot, Station
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.verbs import to_entry
from jalon.importing.reading_index import ReadingIndex, reading_key
from jalon.readers.records import UNNAMED, made_up_name


@dataclass(slots=True)
class StreamPosition:
    """Where the instrument is believed to stand. Its values are immutable, so a shallow copy can undo a line."""

    setup: Ref | None = None
    # The stream itself named the station, and nothing has been lost since.
    named_by_stream: bool = False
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
class StreamWriter:
    """Writes one line's stations and shots into their set-ups.

    `met` has, for each entry that was stored or recognised, the run and the line that did so. Afterwards, `held` lists
    the entries that were sent again, and `unnamed` is a set-up that had to be begun.
    """

    entry_writer: EntryWriter
    index: ReadingIndex
    at: StreamPosition
    met: dict[Ref, tuple[int, int]]
    run: int
    line: int
    held: list[Ref] = field(default_factory=list)
    unnamed: Record | None = None

    @property
    def ledger(self) -> Ledger:
        return self.index.ledger

    def standing_station(self, ref: Ref | None) -> Station | None:
        """The station as it stands, or None if it is void."""
        standing = self.ledger.standing(ref) if ref else None
        return standing.entry if standing and isinstance(standing.entry, Station) else None

    def is_unnamed(self, ref: Ref) -> bool:
        station = self.standing_station(ref)
        return station is not None and station.id.startswith(UNNAMED)

    def is_typed(self, ref: Ref | None) -> bool:
        return ref is not None and self.standing_station(ref) is not None and self.ledger.records[ref].file is None

    def awaits_instrument(self, ref: Ref | None) -> bool:
        """Whether the crew typed this set-up, and no instrument has sent a shot to it yet."""
        shots = reversed(self.index.members.get(ref or "", ()))
        return self.is_typed(ref) and not any(self.ledger.records[shot].file for shot in shots)

    def lose_track(self, stated: Statement | None = None) -> None:
        """Gives up the open set-up: the next new shot begins an unnamed one."""
        self.settle()
        self.at.unnamed, self.at.named_by_stream = stated or Statement("station", {}), False

    def station(self, statement: Statement) -> None:
        """Opens a set-up, or holds it back if the job has its like."""
        self.settle()
        self.at.station, self.at.unnamed, self.at.named_by_stream = statement, None, True
        if not self._same_stations(statement):
            self.settle()

    def complete_station(self, statement: Statement) -> None:
        """Adds a further line to the station just written. What the crew typed or corrected stays as it is."""
        at = self.at
        if at.station:
            at.station = statement
        elif at.named_by_stream and at.setup and at.setup == at.written and self.standing_station(at.setup):
            revisions = self.ledger.revisions(at.setup)
            if self.standing_station(at.setup) != to_entry(statement) and all(revision.file for revision in revisions):
                self.entry_writer.amend(at.setup, statement)

    def shot(self, statement: Statement) -> None:
        """Writes a shot, unless the job holds it. One that may be either waits for the next line."""
        at, found = self.at, self._find(statement)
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
        self.held.append(ref)
        at.replay = at.replay or self.line
        # A stray shot that the crew has corrected stays where it is, and says nothing of where the stream is.
        if not (at.named_by_stream and self.is_unnamed(held.setup)):
            if at.named_by_stream and not at.station:
                self._rejoin(held.setup)
            at.setup, at.station, at.shots, at.unnamed = held.setup, None, (), None

    def settle(self) -> None:
        """Writes the waiting entries as new, since nothing has shown that they were sent before."""
        at = self.at
        if station := at.station:
            empty = (ref for ref in self._same_stations(station) if not self.index.members.get(ref))
            if ref := next((ref for ref in empty if self._is_free(ref) and self.standing_station(ref)), None):
                at.setup = ref
                self.held.append(ref)
            else:
                at.setup = at.written = self._open(station).ref
                at.replay = None
            self.met[at.setup] = self.run, self.line
        shots, at.station, at.shots = at.shots, None, ()
        for shot in shots:
            self._reclaim(shot)
            self._write(shot)

    def _same_stations(self, statement: Statement) -> list[Ref]:
        return [record.ref for record in self.index.same_openings(statement)]

    def _same_readings(self, shot: Statement) -> list[tuple[Ref, Shot]]:
        held = self.index.readings.get(reading_key(shot), ())
        return [(record.ref, record.entry) for record in held if isinstance(record.entry, Shot)]

    def _expected(self) -> list[Ref | None]:
        """The set-ups in which an equal reading is surely the same one."""
        at = self.at
        if at.station:
            return [*self._same_stations(at.station)]
        return [at.setup] if at.named_by_stream else [at.setup, self.entry_writer.setup]

    def _find(self, shot: Statement) -> tuple[Ref, Shot] | None:
        found = [(ref, held) for ref, held in self._same_readings(shot) if self._is_free(ref)]
        if not self.at.named_by_stream and self.at.replay is None and self.is_typed(self.entry_writer.setup):
            # The crew voided a set-up, typed another, and sends the shots again.
            found = [(ref, held) for ref, held in found if self.standing_station(held.setup)]
        expected = self._expected() if found else []
        return min(
            found, key=lambda match: (match[1].setup not in expected, not self.ledger.standing(match[0])), default=None
        )

    def _may_be_new(self, ref: Ref, held: Shot) -> bool:
        """Whether an equal reading may be chance: a backsight is often set to the same direction."""
        at = self.at
        if held.setup in self._expected():
            return False
        if at.replay and not at.station and self.met.get(ref, (0, 0))[1] < at.replay:
            return False
        here, there = self.standing_station(at.setup), self.standing_station(held.setup)
        first = held.number == 1 and not self.index.members.get(at.setup or "")
        again = first and here is not None and there is not None and here.id == there.id
        return again or not held.direction or not (held.distance or held.horizontal)

    def _move(self, ref: Ref, held: Shot, statement: Statement) -> None:
        """Moves a shot from an unnamed set-up to its station, whose lost line has come now."""
        self.settle()
        self._write(statement)
        for earlier in takewhile(ref.__ne__, self.index.members[held.setup]):
            entry = self.ledger.records[earlier].entry
            if isinstance(entry, Shot) and self._is_stray(earlier, entry):
                twins = self._same_readings(self.ledger.statement(earlier))
                if any(twin.setup == self.at.setup for _ref, twin in twins):
                    self._vacate(earlier, held.setup)
        self._vacate(ref, held.setup)

    def _reclaim(self, backsight: Statement) -> None:
        """Takes a backsight from an unnamed set-up that holds nothing else."""
        for ref, held in self._same_readings(backsight):
            if self._is_stray(ref, held) and self._standing_shots(held.setup) == [ref]:
                self._vacate(ref, held.setup)
                return

    def _rejoin(self, setup: Ref) -> None:
        """Merges a station into its twin. It seemed new only because its first shot had been lost."""
        twin, here, there = self.at.setup, self.standing_station(self.at.setup), self.standing_station(setup)
        if twin is None or twin != self.at.written or twin == setup or not here or not there or here.id != there.id:
            return
        shots = list(self.index.members[twin])
        if any(self.ledger.revisions(ref) or not self.ledger.records[ref].file for ref in shots):
            return
        self.at.setup, self.at.written = setup, None
        for ref in shots:
            self._write(self.ledger.statement(ref))
        for ref in (*shots, twin):
            self._void(ref)

    def _is_stray(self, ref: Ref, held: Shot) -> bool:
        return self.at.named_by_stream and self.is_unnamed(held.setup) and not self.ledger.revisions(ref)

    def _standing_shots(self, setup: Ref) -> list[Ref]:
        """The set-up's last two shots in force. Shots leave from the beginning."""
        return list(islice(filter(self.ledger.standing, reversed(self.index.members[setup])), 2))

    def _vacate(self, shot: Ref, setup: Ref) -> None:
        for ref in (shot, setup) if self._standing_shots(setup) == [shot] else (shot,):
            self._void(ref)

    def _void(self, ref: Ref) -> None:
        self.entry_writer.write(Statement("void", {"ref": ref, "reason": "sent again with its station"}))

    def _is_free(self, ref: Ref) -> bool:
        """Whether this line may be a repeat of the entry. Within a run, two equal lines are two records."""
        run, line = self.met.get(ref, (-1, 0))
        return run != self.run or line == self.line

    def _write(self, shot: Statement) -> None:
        at, open_setup = self.at, self.entry_writer.setup
        if not at.named_by_stream and at.setup != open_setup:
            # Where old shots end, the stream does not say which set-up the new ones are from.
            at.setup = open_setup if self.awaits_instrument(open_setup) else None
        if at.unnamed or at.setup is None or not self.standing_station(at.setup):
            # Two set-ups may begin with the same sight, and must not be taken for one point.
            name = made_up_name((next(reversed(self.ledger.records), ""), dict(shot.fields)))
            stated = at.unnamed.fields if at.unnamed else {}
            self.unnamed = self._open(Statement("station", {**stated, "id": name}))
            at.setup, at.unnamed, at.named_by_stream = self.unnamed.ref, None, False
        record = self.entry_writer.write_shot(shot, at.setup, self.index.last_number[at.setup] + 1)
        self.met[record.ref], at.replay = (self.run, self.line), None
        self.index.catch_up()

    def _open(self, station: Statement) -> Record:
        record = self.entry_writer.write(station)
        assert record
        self.index.catch_up()
        return record
