"""Joins a Topcon serial dump into one stream.

A frame is STX, data, a digit that counts the frames, three check digits, ETX. The check is the XOR of all before it.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import accumulate
from operator import xor

# Stands for data that was lost or damaged on the way. No text file holds it.
GAP = "\0"
_FRAME_LENGTH = 132
_PIECE = re.compile(r"\x02([^\x02\x03]*)(\x03)?|([^\x02\x03]+)(\x03)?|\x03")


def checks_out(text: str) -> bool:
    """Whether the three check digits at the end of a text fit it."""
    return text[-3:] == f"{reduce(xor, text[:-3].encode('cp1252', 'replace'), 0):03d}"


def mostly(checks: Iterable[bool]) -> bool:
    """Whether most checks pass. Only then does a failed one count, as imitations of the format fill in any digits."""
    return sum(1 if passed else -1 for passed in checks) > 0


class JoinedFrames:
    """A dump as one `text`, without framing or line ends. `unchecked` is the first line whose failed check passed."""

    def __init__(self, lines: Sequence[str]) -> None:
        # Terminal programs drop STX and ETX, and keep the digits.
        if not any("\x02" in line for line in lines) and mostly(map(_is_bare_frame, filter(str.strip, lines))):
            lines = [f"\x02{line}\x03" if line.strip(" \x04") else "" for line in lines]
        self._line_ends = list(accumulate(map(len, lines)))
        self._starts: list[int] = []
        self._sources: list[int] = []
        self._pieces: list[str] = []
        self._length = 0
        self.unchecked: int | None = None
        self._join("".join(lines))
        self.text = "".join(self._pieces)

    def line_at(self, offset: int) -> int:
        piece = bisect_right(self._starts, offset) - 1
        return bisect_right(self._line_ends, self._sources[piece] + offset - self._starts[piece]) + 1

    def _join(self, dump: str) -> None:
        checked = mostly(checks_out(piece[1]) for piece in _PIECE.finditer(dump) if piece[1] and piece[2])
        last: str | None = None
        damaged: int | None = None
        for piece in _PIECE.finditer(dump):
            frame, at = piece[1] or piece[3] or "", piece.start() + (piece[1] is not None)
            if not (piece[2] or piece[4]):
                # Text outside the frames, or a frame that never ended.
                if piece[1] is not None or (checked and frame.strip(" \t\x04\x06")):
                    damaged = at if damaged is None else damaged
                else:
                    self._add(frame.replace("\x04", "") if frame.strip(" \t\x04\x06") else "", at)
                last = None if "\x04" in frame else last
            elif not checked:
                if self.unchecked is None and not checks_out(frame):
                    self.unchecked = bisect_right(self._line_ends, at) + 1
                self._add(frame[:-4], at)
            elif not (checks_out(frame) and frame[-4:-3].isdecimal()):
                damaged = at if damaged is None else damaged
            elif frame != last:
                # A frame that was damaged is sent again, under the same number.
                if int(frame[-4]) != ((int(last[-4]) + 1) % 10 if last else 0):
                    self._add(GAP, at if damaged is None else damaged)
                self._add(frame[:-4], at)
                last, damaged = frame, None
        if damaged is not None:
            self._add(GAP, damaged)

    def _add(self, text: str, source: int) -> None:
        if text:
            self._starts.append(self._length)
            self._sources.append(source)
            self._pieces.append(text)
            self._length += len(text)


def _is_bare_frame(line: str) -> bool:
    return len(line) == _FRAME_LENGTH and checks_out(line)
