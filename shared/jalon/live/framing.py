"""Splits a stream of bytes into lines. A line that was interrupted is never joined to what comes later."""

import re
from typing import NamedTuple

# Forty words of GSI-16.
LONGEST_LINE = 1000
_LINE_END = re.compile(rb"[\r\n]+")


class Piece(NamedTuple):
    """The bytes between two line ends. `ended` is False if the second never came."""

    data: bytes
    ended: bool = True


class Framer:
    """Collects bytes, and gives each line once it has ended."""

    def __init__(self) -> None:
        self._begun = b""

    def feed(self, data: bytes) -> list[Piece]:
        *lines, self._begun = _LINE_END.split(self._begun + data)
        pieces = [Piece(line[:LONGEST_LINE], len(line) <= LONGEST_LINE) for line in lines if line]
        return pieces + self.interrupt() if len(self._begun) > LONGEST_LINE else pieces

    def interrupt(self) -> list[Piece]:
        """Gives up the line that has begun."""
        begun, self._begun = self._begun, b""
        return [Piece(begun[:LONGEST_LINE], ended=False)] if begun else []
