"""What arrived, taken as a GSI line: whether it is whole, and whether any line before it was lost."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from jalon.errors import InputError
from jalon.live.framing import Piece
from jalon.readers.instruments.gsi.reader import may_be_station
from jalon.readers.instruments.gsi.words import Block, Blocks
from jalon.readers.text import decode

_FRAME = " \t\0\x02\x03\x11\x13\x1a"
_BLOCK = re.compile(r"\*?(?:11|41)([0-9.]{4})[+-]")
_FIRST_WORD = re.compile(r"\*?(?:11|41|16)[0-9.]{4}[+-]")
_ANY_WORD = re.compile(r"[0-9]{2}[0-9.]{4}[+-][ -~]{4}")
_MEASURED = re.compile(r" (?:22|3[12])\.")
_LAST_BLOCK = 9999


class Text(NamedTuple):
    """`damage` says why it is not a whole line."""

    line: str
    damage: str | None = None

    @property
    def block(self) -> int | None:
        found = _BLOCK.match(self.line)
        return int(found[1]) if found and found[1].isdecimal() else None

    @property
    def like_gsi(self) -> bool:
        return bool(_ANY_WORD.search(self.line) or _FIRST_WORD.match(self.line))


def texts(piece: Piece) -> list[Text]:
    """Two, if a whole line follows the rest of another, as when it is sent again at once."""
    try:
        line = decode(piece.data, "")
    except InputError:
        line = piece.data.decode("latin-1")
    if not piece.ended:
        return [Text(line.strip(_FRAME), "its end did not arrive")] if line.strip(_FRAME) else []
    # Blanks at the end may be part of the last word.
    line = line.lstrip(_FRAME).rstrip(_FRAME[2:])
    if not line:
        return []
    if (damage := _damage(line)) and (starts := [found.start() for found in _BLOCK.finditer(line, 1)]):
        before, after = line[: starts[-1]], line[starts[-1] :]
        if not _damage(after):
            return [Text(before, "the next line ran into it"), Text(after)]
    return [Text(line, damage)]


def _damage(line: str) -> str | None:
    try:
        Blocks().read(line)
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
    """Follows the block numbers. `run` counts the stretches in which each line followed the one before."""

    block: int | None = None
    run: int = 0
    # The last block that is known not to have been a station, damaged ones included.
    _accounted: int | None = None
    _fragment: Text | None = None

    def damaged(self, text: Text) -> None:
        if self._fragment is None or text.block is not None:
            self._fragment = text
        is_shot = _MEASURED.search(text.line) and not may_be_station(text.line)
        if is_shot and self._accounted is not None and text.block == self._accounted + 1:
            self._accounted = text.block

    def follows(self, text: Text) -> bool | None:
        """Whether no station can have been lost before this whole line. None if the numbers cannot tell."""
        block, last, accounted, fragment = text.block, self.block, self._accounted, self._fragment
        self.block, self._accounted, self._fragment = block, block, None
        unbroken: bool | None = None
        if block is not None and last is not None and accounted is not None and block != last:
            unbroken = last < block <= accounted + 1 or (last == _LAST_BLOCK and block <= 1)
        elif last is None and block is not None and fragment and fragment.block == block:
            unbroken = True
        self.run += not unbroken
        return unbroken


class Mask(NamedTuple):
    """The words of the last shot, and whether the shot before had the same."""

    words: frozenset[int] = frozenset()
    settled: bool = False

    def after(self, words: Block) -> "Mask":
        return Mask(frozenset(words), self.words == words.keys())

    def lost(self, words: Block) -> list[int]:
        """Words that every shot has had, and without which this one would be misread."""
        return (
            sorted((self.words - words.keys()) & {22, 31, 32, 87}) if self.settled and self.words > set(words) else []
        )
