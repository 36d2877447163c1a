"""Takes the lines of a live instrument into a job: as entries, as a note, or as nothing new."""

import re
from copy import copy
from dataclasses import dataclass, field, replace

from jalon.book.entries import Note, Ref, Shot, Station
from jalon.book.entry_writer import EntryWriter, streamed
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.errors import InputError
from jalon.importing.grid_conversion import in_job_grid
from jalon.importing.reading_index import ReadingIndex, content_key
from jalon.live.placing import StreamPosition, StreamWriter
from jalon.live.protocol import Decoder, Line, Message, Notice
from jalon.readers.options import Hints
from jalon.readers.records import ParsedFile, RawSetup, RawShot
from jalon.readers.statements import statement_of, unlinked_entry
from jalon.translation import ENGLISH, _, speaking

# Ends a note, by which a later stream knows of the doubt.
_STATION_LOST = "; a station may have been lost"
_LONGEST_NOTE = 1500


@dataclass(slots=True)
class Received:
    """What a line did to the job. `held` are entries that were sent again; a `whole` line needs no sending again."""

    records: list[Record] = field(default_factory=list)
    held: list[Ref] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    whole: bool = False


@dataclass(slots=True)
class _State:
    """All that a line changes outside the job, so that a copy can undo it."""

    decoder: Decoder
    at: StreamPosition = field(default_factory=StreamPosition)
    line: int = 0
    begun: bool = False
    open_setup: Ref | None = None
    said: frozenset[str] = frozenset()


class Intake:
    """Writes what a decoder makes of each line. `take` may be repeated, and counts only once `stored` is called."""

    def __init__(self, ledger: Ledger, decoder: Decoder, hints: Hints) -> None:
        self._ledger, self._hints, self._index = ledger, hints, ReadingIndex(ledger)
        self._met: dict[Ref, tuple[int, int]] = {}
        self._kept = self._now = _State(decoder)

    @property
    def decoder(self) -> Decoder:
        """The decoder as the last stored line left it."""
        return self._kept.decoder

    def stored(self) -> None:
        """Confirms that what the last `take` wrote is on disk."""
        self._kept = self._now

    def take(self, entry_writer: EntryWriter, line: Line | None) -> Received:
        """Takes a line, or None for a pause."""
        now = self._now = replace(self._kept, decoder=copy(self._kept.decoder), at=copy(self._kept.at))
        now.line += line is not None
        count, received = len(self._ledger.records), Received()
        self._index.catch_up()
        writer = StreamWriter(entry_writer, self._index, now.at, self._met, now.decoder.run, now.line)
        self._writer, self._notices = writer, received.notices
        if not now.begun or entry_writer.setup != now.open_setup:
            self._follow_crew(entry_writer.setup)
        if line is None:
            writer.settle()
            now.decoder.pause()
            now.at.replay = None
        else:
            typed = writer.awaits_instrument(now.open_setup) and not now.at.named_by_stream
            message = now.decoder.decode(line, now.line, typed_setup=typed)
            writer.run, received.whole = now.decoder.run, message.whole
            self._write(line, message)
        now.open_setup = entry_writer.setup
        if writer.unnamed:
            advice = _("the station is not known; enter: correct {ref} station ID, then sight a known point")
            self._say(advice.format(ref=writer.unnamed.ref))
        received.held, received.records = writer.held, self._ledger.since(count)
        return received

    def _follow_crew(self, setup: Ref | None) -> None:
        now, writer, opened = self._now, self._writer, None
        now.at = writer.at = StreamPosition(setup)
        if setup and (station := writer.standing_station(setup)) and (standing := self._ledger.standing(setup)):
            stated = {} if writer.is_typed(setup) else self._ledger.statement(standing.version).fields
            name = None if writer.is_unnamed(setup) else station.id
            opened = RawSetup(0, name, *map(stated.get, ("hi", "east", "north", "height")))
        now.decoder.follow(opened)
        if not now.begun and _left_in_doubt(self._ledger):
            writer.lose_track()
        now.open_setup, now.begun = setup, True

    def _write(self, line: Line, message: Message) -> None:
        self._notices += message.notices
        if message.gap:
            self._writer.lose_track()
        try:
            self._place(message)
        except InputError as error:
            message.unread = error.cause
        if cause := message.unread:
            # A damaged line may yet be sent again, which the decoder will tell.
            if message.whole and message.may_be_station:
                self._writer.lose_track()
            self._note(f"Not read: {_shown(line.text)} ({cause}){_STATION_LOST * message.may_be_station}")
            self._say(_("not read, and kept as a note: {cause}").format(cause=cause))
        if message.note:
            self._note(_shown(message.note))
        if message.gap and (self._now.at.unnamed or self._writer.unnamed):
            self._note(message.gap + _STATION_LOST)

    def _place(self, message: Message) -> None:
        writer, amended = self._writer, message.amended
        with speaking(ENGLISH):
            parsed = ParsedFile([amended, *message.records] if amended else message.records)
            parsed, about_grid = in_job_grid(parsed, self._hints, self._ledger.settings().crs)
            statements = [statement_of(record, self._hints.grade, parsed.assumptions) for record in parsed.records]
            # All of a line is checked before any of it is written.
            for statement in statements:
                unlinked_entry(statement)
        for at, (record, statement) in enumerate(zip(parsed.records, statements, strict=True)):
            if isinstance(record, RawShot):
                writer.shot(statement)
            elif not isinstance(record, RawSetup):
                self._write_new(statement)
            elif amended and not at:
                if record.id:
                    writer.complete_station(statement)
            elif record.id:
                writer.station(statement)
            else:
                writer.lose_track(statement)
        for remark in parsed.assumptions:
            self._say(remark.text, urgent=False)
        for text in about_grid:
            if (kind := re.sub("[0-9]+", "", text)) not in self._now.said:
                self._now.said |= {kind}
                self._say(text, urgent=False)

    def _note(self, text: str) -> None:
        self._write_new(Statement("note", {"text": text.strip()}))

    def _write_new(self, statement: Statement) -> None:
        if content_key(statement) not in self._index.by_content:
            self._writer.entry_writer.write(statement)
        elif statement.verb != "note":
            self._say(_("the job holds this already; not added"), urgent=False)

    def _say(self, text: str, *, urgent: bool = True) -> None:
        self._notices.append(Notice(self._now.line, text, urgent))


def _left_in_doubt(ledger: Ledger) -> bool:
    """Whether an earlier stream ended after a line that may have been a station."""
    for record in reversed(ledger.records.values()):
        if record.mine and (record.file is None or streamed(record)):
            if isinstance(record.entry, Station | Shot):
                return False
            if isinstance(record.entry, Note) and record.entry.text.endswith(_STATION_LOST):
                return ledger.in_force(record.ref)
    return False


def _shown(line: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line.strip())[:_LONGEST_NOTE]
