"""The lines typed so far, as the up and down keys walk through them."""

from collections.abc import Iterable


class History:
    def __init__(self) -> None:
        self._lines: list[str] = []
        self._back = 0
        self._unfinished = ""

    def put_before(self, lines: Iterable[str]) -> None:
        """Adds lines that are older than all so far."""
        self._lines[:0] = lines

    def add(self, line: str) -> None:
        if self._lines[-1:] != [line]:
            self._lines.append(line)
        self.rewind()

    def rewind(self) -> None:
        self._back = 0

    def earlier(self, shown: str) -> str:
        """The line before the one shown. What was being typed is kept for the way back."""
        if self._back == len(self._lines):
            return shown
        if not self._back:
            self._unfinished = shown
        self._back += 1
        return self._lines[-self._back]

    def later(self, shown: str) -> str:
        if not self._back:
            return shown
        self._back -= 1
        return self._lines[-self._back] if self._back else self._unfinished
