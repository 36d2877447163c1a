"""Takes one line of a stream into a job: as entries, as a note, or as nothing new."""

import re
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from jalon.book.entries import Note, Ref, Shot, Station
from jalon.book.entry_writer import EntryWriter, streamed
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement
from jalon.book.verbs import to_entry
from jalon.errors import InputError
from jalon.importing.grid_conversion import in_job_grid
from jalon.live.gsi.holdings import Holdings
from jalon.live.gsi.lines import Mask, Numbering, Text, has_parity_bit
from jalon.live.gsi.placing import Placer, Whereabouts, sighted
from jalon.readers.instruments.gsi import reader
from jalon.readers.instruments.gsi.words import Block
from jalon.readers.options import Hints
from jalon.readers.records import ParsedFile, RawSetup, RawShot
from jalon.readers.statements import statement_of
from jalon.translation import ENGLISH, _, speaking

# Ends a note, by which a later stream knows of the doubt.
_STATION_LOST = "; a station may have been lost"
_ANSWER = re.compile(r"\?|@[EW][0-9]{1,4}")
_MOST_STRANGE_LINES = 20
_LONGEST_NOTE = 1500


class Notice(NamedTuple):
    """`urgent` says that work may be lost unless the crew acts."""

    line: int
    text: str
    urgent: bool = True


@dataclass(slots=True)
class Taken:
    """`held` are entries that were sent again. `whole` says that the line needs no sending again."""

    records: list[Record] = field(default_factory=list)
    held: list[Ref] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    whole: bool = False


@dataclass(slots=True)
class _State:
    instrument: reader.Instrument = field(default_factory=reader.Instrument)
    numbering: Numbering = field(default_factory=Numbering)
    at: Whereabouts = field(default_factory=Whereabouts)
    mask: Mask = field(default_factory=Mask)
    line: int = 0
    last: str = ""
    begun: bool = False
    open_setup: Ref | None = None
    # Since the last whole line: something may have been lost; and what was left of it looked like a station.
    broken: bool = False
    station_broken: bool = False
    # The last line was a station, and no pause has followed.
    just_set_up: bool = False
    strange: int = 0
    said: frozenset[str] = frozenset()

    def copied(self) -> "_State":
        return replace(self, instrument=copy(self.instrument), numbering=copy(self.numbering), at=copy(self.at))


class Intake:
    """`take` may be repeated, and counts only once `stored` is called. With `skips`, a gap is no loss."""

    def __init__(self, ledger: Ledger, hints: Hints, *, skips: bool = False) -> None:
        self._ledger, self._hints, self._skips = ledger, hints, skips
        self._holdings, self._blocks = Holdings(ledger), reader.blocks_for(hints)
        self._met: dict[Ref, tuple[int, int]] = {}
        self._kept = self._now = _State()

    def stored(self) -> None:
        self._kept = self._now

    def interrupted(self) -> None:
        self._kept.broken = True

    def take(self, entry_writer: EntryWriter, text: Text | None) -> Taken:
        """None is a pause."""
        now = self._now = self._kept.copied()
        now.line += text is not None
        count, self._taken = len(self._ledger.records), Taken()
        self._holdings.catch_up()
        self._placer = Placer(
            entry_writer, self._ledger, self._holdings, now.at, self._met, now.numbering.run, now.line
        )
        if not now.begun or entry_writer.setup != now.open_setup:
            self._follow_crew(entry_writer.setup)
        if text is None:
            self._placer.settle()
            now.just_set_up, now.at.replay = False, None
        elif text.damage:
            self._damaged(text, text.damage)
        else:
            self._whole(text)
        now.open_setup = entry_writer.setup
        if unnamed := self._placer.placed.unnamed:
            advice = _("the station is not known; enter: correct {ref} station ID, then sight a known point")
            self._say(advice.format(ref=unnamed.ref))
        self._taken.held += self._placer.placed.held
        self._taken.records = self._ledger.since(count)
        return self._taken

    def _follow_crew(self, setup: Ref | None) -> None:
        now, station = self._now, self._holdings.station(setup)
        now.at = self._placer.at = Whereabouts(setup)
        now.open_setup = setup
        now.broken = now.station_broken = now.just_set_up = False
        if setup and station:
            stated = {} if self._holdings.is_typed(setup) else self._ledger.statement(self._version(setup)).fields
            name = None if self._holdings.is_unnamed(setup) else station.id
            now.instrument.stand(RawSetup(0, name, *map(stated.get, ("hi", "east", "north", "height"))))
        if not now.begun and _left_in_doubt(self._ledger):
            self._placer.lose_track()
        now.begun, now.last = True, now.last if now.numbering.block is not None else ""

    def _version(self, ref: Ref) -> Ref:
        standing = self._ledger.standing(ref)
        return standing.version if standing else ref

    def _damaged(self, text: Text, cause: str) -> None:
        now = self._now
        if _ANSWER.fullmatch(text.line.strip()):
            self._say_once(_("the instrument answers {answer}").format(answer=text.line.strip()))
            return
        now.broken = True
        now.numbering.damaged(text)
        if text.like_gsi:
            doubt = reader.may_be_station(text.line)
            now.station_broken |= doubt
            self._not_read(text, cause, doubt=doubt)
            return
        now.strange += 1
        if text.line.isascii() and text.line.isprintable() and now.strange < _MOST_STRANGE_LINES:
            self._not_read(text, cause, doubt=False)
        elif now.strange <= _MOST_STRANGE_LINES:
            # Noise can go on for hours, so it is told once and does not fill the job.
            now.strange = _MOST_STRANGE_LINES
            self._note(f"Noise: {_shown(text.line[:40])}")
            if has_parity_bit(text.line):
                self._say(_("this is GSI with a parity bit; choose 7 data bits and the instrument's parity"))
            else:
                self._say(_("noise, not GSI; set baud rate, parity and bits as on the instrument"))

    def _whole(self, text: Text) -> None:
        now, self._taken.whole = self._now, True
        now.strange = 0
        if text.line == now.last:
            self._say(_("the same line again; not added"), urgent=False)
            return
        words = self._blocks.read(text.line)
        if 21 in words and 84 not in words:
            lost, now.mask = now.mask.lost(words), now.mask.after(words)
            if lost and (words.get(31) or words.get(32)):
                self._taken.whole = False
                self._damaged(text, f"word {lost[0]} is missing, which the shots before had")
                return
            if lost:
                self._say(_("no distance came with this shot"))
        gap = self._count(text)
        now.last = text.line
        try:
            self._place(text, words)
        except InputError as error:
            if doubt := reader.may_be_station(text.line):
                self._placer.lose_track()
            self._not_read(text, error.cause, doubt=doubt)
        if gap and (now.at.unnamed or self._placer.placed.unnamed):
            self._note(gap + _STATION_LOST)

    def _count(self, text: Text) -> str | None:
        """Gives up the set-up if a station may have been lost before this line, and says why."""
        now, before = self._now, self._now.numbering.block
        unbroken = now.numbering.follows(text)
        self._placer.run = now.numbering.run
        jumped = unbroken is False
        if jumped:
            jump = _("block {block} follows block {before}").format(block=text.block, before=before)
            self._say(jump, urgent=not (self._skips or now.just_set_up))
        # Within one transfer, some instruments skip the blocks in which they oriented the station.
        lost = not unbroken and (now.broken or (jumped and not (self._skips or now.just_set_up)))
        vouched = self._holdings.awaits_instrument(now.open_setup) and not (now.station_broken or now.at.brought)
        now.broken = now.station_broken = now.just_set_up = False
        if not lost or vouched:
            return None
        self._placer.lose_track()
        now.instrument.forget_pole()
        return f"Block {text.block} followed block {before}" if jumped else "The stream was interrupted"

    def _place(self, text: Text, words: Block) -> None:
        now, placer = self._now, self._placer
        with speaking(ENGLISH):
            reading, amended = now.instrument.take_alone(now.line, words)
            stated = ParsedFile([amended, *reading.records] if amended else reading.records)
            stated, about_grid = in_job_grid(stated, self._hints, self._ledger.settings().crs)
            statements = [statement_of(own, self._hints.grade, reading.assumptions) for own in stated.records]
            # All of a line is checked before any of it is written.
            for verb, fields in statements:
                checked = Statement(verb, {**fields, "id": fields["id"] or "-"})
                sighted(checked) if verb == "shot" else to_entry(checked)
        for at, (record, statement) in enumerate(zip(stated.records, statements, strict=True)):
            if isinstance(record, RawShot):
                placer.shot(statement)
            elif not isinstance(record, RawSetup):
                self._write_new(statement)
            elif amended and not at:
                if record.id:
                    placer.complete_station(statement)
            elif record.id:
                placer.station(statement)
            else:
                placer.lose_track(statement)
        now.just_set_up = bool(stated.records) and isinstance(stated.records[-1], RawSetup)
        for remark in reading.skipped:
            self._not_read(text, remark.text, doubt=False)
        for remark in reading.assumptions:
            self._say(remark.text, urgent=False)
        for notice in (*about_grid, self._blocks.feet_seen and reader.about_feet(self._hints)):
            if notice:
                self._say_once(notice)

    def _not_read(self, text: Text, cause: str, *, doubt: bool) -> None:
        self._note(f"Not read: {_shown(text.line)} ({cause}){_STATION_LOST * doubt}")
        self._say(_("not read, and kept as a note: {cause}").format(cause=cause))

    def _note(self, text: str) -> None:
        self._write_new(Statement("note", {"text": text.strip()}))

    def _write_new(self, statement: Statement) -> None:
        if not self._holdings.holds(to_entry(statement)):
            self._placer.entry_writer.write(statement)
        elif statement.verb != "note":
            self._say(_("the job holds this already; not added"), urgent=False)

    def _say(self, text: str, *, urgent: bool = True) -> None:
        self._taken.notices.append(Notice(self._now.line, text, urgent))

    def _say_once(self, text: str) -> None:
        if (kind := re.sub("[0-9]+", "", text)) not in self._now.said:
            self._now.said |= {kind}
            self._say(text, urgent=False)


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
