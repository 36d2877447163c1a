"""Decodes a GSI stream line by line, and notices where a station may have been lost."""

import re
from copy import copy

from jalon.errors import InputError
from jalon.live.framing import Piece
from jalon.live.gsi import lines
from jalon.live.gsi.lines import Numbering, RecordingMask
from jalon.live.protocol import Decoder, Line, Message, Notice
from jalon.readers.instruments.builder import SetupBuilder
from jalon.readers.instruments.gsi.reader import GsiReader, may_be_station
from jalon.readers.instruments.gsi.words import Block
from jalon.readers.options import Hints
from jalon.readers.records import RawSetup
from jalon.translation import ENGLISH, _, speaking

_ANSWER = re.compile(r"\?|@[EW][0-9]{1,4}")
_MOST_STRANGE_LINES = 20


class GsiDecoder(Decoder):
    """Leica GSI as a live protocol. With `skips`, a gap in the block numbers is no loss."""

    acknowledgement = b"?\r\n"

    def __init__(self, hints: Hints, *, skips: bool = False) -> None:
        self._skips, self._reader = skips, GsiReader(SetupBuilder(), hints)
        self._numbering, self._mask = Numbering(), RecordingMask()
        self._setup: RawSetup | None = None
        self._target_height: str | None = None
        self._sighted = False
        self._last_line, self._strange_lines, self._answers = "", 0, frozenset[str]()
        # Since the last whole line: something may have been lost; and what was left of it looked like a station.
        self._broken = self._station_broken = False
        # The last line was a station, and no pause has followed.
        self._just_set_up = False

    def lines(self, piece: Piece) -> list[Line]:
        return lines.split(piece)

    def follow(self, setup: RawSetup | None) -> None:
        self._broken = self._station_broken = self._just_set_up = False
        if setup:
            self._setup, self._sighted = setup, True
        if self._numbering.block is None:
            self._last_line = ""

    def pause(self) -> None:
        self._just_set_up = False

    def interrupt(self) -> None:
        self._broken = True

    def decode(self, line: Line, number: int, *, typed_setup: bool) -> Message:
        self._numbering, self._reader = copy(self._numbering), copy(self._reader)
        if line.damage:
            return self._damaged(line.text, number, line.damage)
        self._strange_lines = 0
        if line.text == self._last_line:
            return Message(notices=[Notice(number, _("the same line again; not added"), urgent=False)])
        words, message = self._reader.parser.read(line.text), Message(may_be_station=may_be_station(line.text))
        if 21 in words and 84 not in words:
            lost, self._mask = self._mask.lost(words), self._mask.after(words)
            if lost and (words.get(31) or words.get(32)):
                return self._damaged(line.text, number, f"word {lost[0]} is missing, which the shots before had")
            if lost:
                message.notices.append(Notice(number, _("no distance came with this shot")))
        self._count(line.text, number, message, typed_setup=typed_setup)
        self._last_line = line.text
        self._read(words, line.text, number, message)
        return message

    def _damaged(self, text: str, number: int, cause: str) -> Message:
        if _ANSWER.fullmatch(answer := text.strip()):
            known, self._answers = answer[:2] in self._answers, self._answers | {answer[:2]}
            notice = Notice(number, _("the instrument answers {answer}").format(answer=answer), urgent=False)
            return Message(whole=False, notices=[] if known else [notice])
        self._broken = True
        self._numbering.damaged(text)
        if lines.is_like_gsi(text):
            self._station_broken |= (doubt := may_be_station(text))
            return Message(whole=False, unread=cause, may_be_station=doubt)
        self._strange_lines += 1
        if text.isascii() and text.isprintable() and self._strange_lines < _MOST_STRANGE_LINES:
            return Message(whole=False, unread=cause)
        if self._strange_lines > _MOST_STRANGE_LINES:
            return Message(whole=False)
        # Noise can go on for hours, so it is told once and does not fill the job.
        self._strange_lines = _MOST_STRANGE_LINES
        if lines.has_parity_bit(text):
            advice = _("this is GSI with a parity bit; choose 7 data bits and the instrument's parity")
        else:
            advice = _("noise, not GSI; set baud rate, parity and bits as on the instrument")
        return Message(whole=False, note=f"Noise: {text[:40].strip()}", notices=[Notice(number, advice)])

    def _count(self, text: str, number: int, message: Message, *, typed_setup: bool) -> None:
        """Follows the block numbers, and sets the message's `gap` if a station may have been lost before it."""
        before, unbroken = self._numbering.block, self._numbering.follows(text)
        self.run += not unbroken
        # Within one transfer, some instruments skip the blocks in which they oriented the station.
        jumped, usual, block = unbroken is False, self._skips or self._just_set_up, self._numbering.block
        if jumped:
            jump = _("block {block} follows block {before}").format(block=block, before=before)
            message.notices.append(Notice(number, jump, urgent=not usual))
        if not unbroken and (self._broken or (jumped and not usual)) and (self._station_broken or not typed_setup):
            message.gap = f"Block {block} followed block {before}" if jumped else "The stream was interrupted"
            # A line that was lost may have changed the target height.
            self._target_height = None
        self._broken = self._station_broken = self._just_set_up = False

    @speaking(ENGLISH)
    def _read(self, words: Block, text: str, number: int, message: Message) -> None:
        """Reads the line with a builder of its own, so that nothing piles up."""
        builder = SetupBuilder()
        builder.next_in_doubt, self._reader.builder = self._reader.builder.next_in_doubt, builder
        if self._setup:
            builder.open(self._setup)
        builder.line, builder.sighted, builder.target_height = number, self._sighted, self._target_height
        records = builder.parsed.records
        try:
            self._reader.take(words, text)
        except InputError as error:
            message.unread = error.cause
        else:
            if self._setup and (first := records.pop(0)) != self._setup and isinstance(first, RawSetup):
                message.amended = first
            message.records = records
            message.notices += (Notice(number, said, urgent=False) for _line, said in builder.parsed.assumptions)
            self._just_set_up = isinstance(records[-1] if records else message.amended, RawSetup)
        for remark in builder.parsed.skipped:
            if message.records or message.amended:
                message.notices.append(Notice(number, remark.text))
            else:
                message.unread, message.may_be_station = remark.text, False
        self._setup = builder.setup if builder.has_setup else None
        self._sighted, self._target_height = builder.sighted, builder.target_height
