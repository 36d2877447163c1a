"""Checks of a GSI line that arrived: whether it is whole, and whether any line before it was lost."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from jalon.errors import InputError
from jalon.live.framing import Piece
from jalon.live.protocol import Line
from jalon.readers.instruments.gsi.reader import may_be_station
from jalon.readers.instruments.gsi.words import Block, BlockParser
from jalon.readers.text import decode

_FRAME = " \t\0\x02\x03\x11\x13\x1a"
_BLOCK = re.compile(r"\*?(?:11|41)([0-9.]{4})[+-]")
_FIRST_WORD = re.compile(r"\*?(?:11|41|16)[0-9.]{4}[+-]")
_ANY_WORD = re.compile(r"[0-9]{2}[0-9.]{4}[+-][ -~]{4}")
_MEASURED = re.compile(r" (?:22|3[12])\.")
_LAST_BLOCK = 9999


def block_number(text: str) -> int | None:
    found = _BLOCK.match(text)
    return int(found[1]) if found and found[1].isdecimal() else None


def is_like_gsi(text: str) -> bool:
    return bool(_ANY_WORD.search(text) or _FIRST_WORD.match(text))


def split(piece: Piece) -> list[Line]:
    """The line in a piece, or two if a whole one follows the rest of another, as when it is sent again at once."""
    try:
        line = decode(piece.data, "")
    except InputError:
        line = piece.data.decode("latin-1")
    if not piece.ended:
        return [Line(line.strip(_FRAME), "its end did not arrive")] if line.strip(_FRAME) else []
    # Blanks at the end may be part of the last word.
    line = line.lstrip(_FRAME).rstrip(_FRAME[2:])
    if not line:
        return []
    if (damage := _damage(line)) and (starts := [found.start() for found in _BLOCK.finditer(line, 1)]):
        before, after = line[: starts[-1]], line[starts[-1] :]
        if not _damage(after):
            return [Line(before, "the next line ran into it"), Line(after)]
    return [Line(line, damage)]


def _damage(line: str) -> str | None:
    try:
        BlockParser().read(line)
    except InputError as error:
        return error.cause
    return None if _FIRST_WORD.match(line) else "its beginning did not arrive"


def has_parity_bit(line: str) -> bool:
    """Whether noise would be GSI without each byte's eighth bit."""
    with suppress(UnicodeEncodeError):
        data = b"".join(c.encode("latin-1" if ord(c) < 256 else "cp1252") for c in line)
        return bool(_ANY_WORD.search(bytes(byte & 0x7F for byte in data).decode()))
    return False


@dataclass(slots=True)
class Numbering:
    """Follows the block numbers, to tell whether a line was lost."""

    block: int | None = None
    # The last block that is known not to have been a station, damaged ones included.
    _accounted: int | None = None
    _damaged_block: int | None = None

    def damaged(self, text: str) -> None:
        """Takes a line that was not whole."""
        if (block := block_number(text)) is not None:
            self._damaged_block = block
        is_shot = _MEASURED.search(text) and not may_be_station(text)
        if is_shot and self._accounted is not None and block == self._accounted + 1:
            self._accounted = block

    def follows(self, text: str) -> bool | None:
        """Whether no station can have been lost before this whole line. None if the numbers cannot tell."""
        block, last, accounted, damaged = block_number(text), self.block, self._accounted, self._damaged_block
        self.block, self._accounted, self._damaged_block = block, block, None
        if block is not None and last is not None and accounted is not None and block != last:
            return last < block <= accounted + 1 or (last == _LAST_BLOCK and block <= 1)
        return True if last is None and block is not None and damaged == block else None


class RecordingMask(NamedTuple):
    """The words of the last shot, and whether the shot before had the same."""

    words: frozenset[int] = frozenset()
    settled: bool = False

    def after(self, words: Block) -> "RecordingMask":
        return RecordingMask(frozenset(words), self.words == words.keys())

    def lost(self, words: Block) -> list[int]:
        """Words that every shot has had, and without which this one would be misread."""
        return (
            sorted((self.words - words.keys()) & {22, 31, 32, 87}) if self.settled and self.words > set(words) else []
        )
