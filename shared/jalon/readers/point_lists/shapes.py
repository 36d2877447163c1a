"""The shape that a list's rows usually have, and the rows that were cut or shifted out of it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jalon.errors import InputError
from jalon.readers.point_lists.cells import NumberCell, Row, decimals, is_number, rough_value
from jalon.readers.point_lists.layout import Layout

_SHIFTED = "a cell seems to be missing or added, so that the values stand in the wrong columns"


class _Span(NamedTuple):
    low: float
    high: float

    def gap(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0.0)


def _width(row: Row) -> int:
    return next((at + 1 for at in reversed(range(len(row.cells))) if row.cells[at]), 0)


def _usual(sizes: Counter[int]) -> int:
    return max(sizes, key=lambda size: (sizes[size], size))


class RowShape:
    """The usual width and value ranges of a list's rows."""

    def __init__(self, header: Row | None, sample: Sequence[Row], layout: Layout, separator: str | None) -> None:
        self._columns = columns = layout.columns
        self._last_class_column = max([columns.get("grade", -1), *layout.verdicts])
        # Between blanks an empty cell leaves no trace, and blanks and commas also stand inside numbers.
        self._loose, self._tearing = separator == "blank", separator in ("blank", "comma")
        self._east, self._north = sorted((columns["east"], columns["north"]))
        self._length = _usual(Counter(len(row.cells) for row in sample))
        self._width = _usual(Counter(map(_width, sample)))
        self._headed = _width(header) if header else None
        self._regular = regular = [row for row in sample if _width(row) == self._width]
        self._spans = {}
        for at in (self._east, self._north, self._north + 1):
            if values := [value for row in regular if (value := rough_value(row.cell(at))) is not None]:
                self._spans[at] = _Span(min(values), max(values))

    def aligned(self, row: Row) -> Row:
        """The row with each value in its column. Raises InputError if that is in doubt."""
        cells, height, code = list(row.cells), self._columns.get("height"), self._columns.get("code")
        if self._loose and height is not None and row.cell(height)[:1].isalpha():
            cells.insert(height, "")
        if self._headed and _width(row) > self._headed:
            torn = self._tearing and any(map(is_number, cells[self._headed :])) and not self._is_remark(cells)
            if torn or (not self._loose and _width(row) > self._width):
                raise InputError(f"the row has {_width(row)} cells, and there are {self._headed} headings")
        if self._loose and code is not None and code == max(*self._columns.values(), (self._headed or 0) - 1):
            cells[code:] = [" ".join(cells[code:])]
        if _width(row) != self._width and self._shifted(row):
            raise InputError(_SHIFTED)
        return row._replace(cells=cells)

    def _is_remark(self, cells: Sequence[str]) -> bool:
        """Whether the last heading's text merely runs on, as one with blanks does."""
        last = (self._headed or 1) - 1
        return self._loose and last > self._north and not is_number(cells[last])

    def _shifted(self, row: Row) -> bool:
        for at in (self._east, self._north):
            value, span = rough_value(row.cell(at)), self._spans.get(at)
            if value is None or span is None:
                continue
            if _width(row) < self._width:
                rival = self._spans[at + 1].gap(value) if at + 1 in self._spans and at == self._north else None
            else:
                rival = None if (following := rough_value(row.cell(at + 1))) is None else span.gap(following)
            gap, extent = span.gap(value), span.high - span.low
            if rival is not None and gap > 3 * rival + extent and rival <= extent + gap / 20:
                return True
        return False

    def is_title(self, row: Row) -> bool:
        """Whether a row at either end is words and whole numbers, like a date, among points that are neither."""

        def wordy(tested: Row) -> tuple[bool, bool]:
            digits = any(character.isdigit() for character in tested.cell(self._columns["id"])[:64])
            return not digits, not (decimals(tested.cell(self._east)) or decimals(tested.cell(self._north)))

        inner = self._regular[1:-1]
        return self._loose and all(wordy(row)) and len(inner) > 1 and not any(any(wordy(tested)) for tested in inner)

    def is_short(self, row: Row) -> bool:
        return len(row.cells) < self._length

    def hides_class(self, row: Row) -> bool:
        """Whether a class or an acceptance may have been lost, or be another column's value."""
        last = self._last_class_column
        return last >= 0 and self.is_short(row) and (self._loose or len(row.cells) <= last)

    def lacks_decimals(self, row: Row, at: int) -> bool:
        """Whether the row ends in this column, with fewer decimals than the list is padded to."""
        if at != len(row.cells) - 1 or isinstance(row.cells[at], NumberCell):
            return False
        count = len(decimals(row.cells[at]))
        others = [decimals(other.cell(at)) for other in self._regular[:50] if other.line != row.line and other.cell(at)]
        if at == self._north:
            others.append(decimals(row.cell(self._east)))
        sizes = set(map(len, others))
        # A spreadsheet drops a last zero; a list that keeps one is padded.
        padded = any(digits.endswith("0") for digits in others) or count < min(sizes, default=0) - 1
        enough = len(others) > 1 or (self._loose and self.is_short(row) and not count)
        return enough and len(sizes) == 1 and count < min(sizes) and padded
