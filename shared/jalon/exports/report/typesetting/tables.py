"""Sets a table across the page, in monospaced type, so that no figure is ever cut or wrapped."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from jalon.exports.report.document import Row, Table
from jalon.exports.report.typesetting.fonts import MONO, MONO_BOLD, SERIF_BOLD, Fonts, Style, rgb
from jalon.exports.report.typesetting.pages import MM, WIDTH, Strip, rule

# The room for a table's text; the width of a character, the height of a line's letters and its pitch, in ems.
_ROOM, _ADVANCE, _ASCENT, _PITCH = 503.0, 0.6021, 0.76, 1.26
_INSET_ACROSS, _INSET_DOWN = 2.0, 2.9
_LARGEST, _SMALLEST = 7.6, 6.6
_GAP, _WIDEST_GAP, _NARROWEST_TEXT = 2, 9, 12
# From so many rows on, the columns stand close together.
_LONG = 2000
# A dense table has a rule after so many rows. A tall row may go on to the next page after so many lines.
_ROWS_A_RULE, _LINES_A_STRIP = 5, 8
# Characters that the monospaced font has, and that run from left to right.
_REGULAR = re.compile("[ -~\xa1-\xac\xae-\u017fΑ-Ωα-ωЀ-џ–→∞]*")
_FAINT_RULE, _RULE = rule(0, 0.25, "#c8c8c8"), rule(0, 0.5)
# The start of the tinted rectangle behind a row that stands out, which leaves the rule above it clear.
_ALERT = f"{rgb('#fbe9e7')} rg 0 -.25 {WIDTH:.2f}"


class Columns(NamedTuple):
    """A table's columns, fitted to the page. `size` is in points, `widths` and `gap` are in characters."""

    headings: tuple[str, ...]
    figures: tuple[bool, ...]
    size: float
    widths: tuple[int, ...]
    gap: int


def fitted(table: Table) -> Columns:
    headings = tuple(heading.replace(" [", "\n[") for heading in table.headings)
    # A heading wraps between words, and is set in narrower type.
    least = [math.ceil(0.92 * max(map(len, heading.split()))) for heading in headings]
    columns = zip(*(row.cells for row in table.rows), strict=True)
    widths = [max(narrowest, _longest(column)) for narrowest, column in zip(least, columns, strict=True)]
    gaps, texts = len(widths) - 1, [at for at, figures in enumerate(table.figures) if not figures]
    most = int(_ROOM / _ADVANCE / _SMALLEST)
    for at in texts:
        widths[at] = min(widths[at], max(most, least[at]))
    for _excess in range(sum(widths) + _GAP * gaps - most):
        if not (spare := [at for at in texts if widths[at] > max(least[at], _NARROWEST_TEXT)]):
            break
        widths[max(spare, key=widths.__getitem__)] -= 1
    size = min(_LARGEST, _ROOM / _ADVANCE / (sum(widths) + _GAP * gaps))
    room = int(_ROOM / _ADVANCE / size + 1e-6) - sum(widths)
    # Spare room first keeps headings on one line.
    wanted = [max(len(heading.partition("\n")[0]) - width, 0) for heading, width in zip(headings, widths, strict=True)]
    if sum(wanted) <= room - _GAP * gaps:
        widths, room = [width + more for width, more in zip(widths, wanted, strict=True)], room - sum(wanted)
    gap = min(room // max(gaps, 1), _WIDEST_GAP if len(table.rows) < _LONG and not table.dense else _GAP + 1)
    return Columns(headings, tuple(table.figures), size, tuple(widths), gap)


class Grid:
    """Draws the tables that have these columns."""

    def __init__(self, columns: Columns, fonts: Fonts) -> None:
        self._columns, self._fonts = columns, fonts
        _headings, figures, size, widths, gap = columns
        starts = accumulate((width + gap for width in widths), initial=0)
        self._edges = [
            _INSET_ACROSS + (start + width * figure) * _ADVANCE * size
            for start, width, figure in zip(starts, widths, figures, strict=False)
        ]
        padded = (f"%{'' if figure else '-'}{width}s" for width, figure in zip(widths, figures, strict=True))
        self._template, self._full_length = (" " * gap).join(padded), sum(widths) + gap * (len(widths) - 1)
        self._plain, self._bold = Style(MONO, size), Style(MONO_BOLD, size)
        self._half_leading, self._head = (_PITCH - _ASCENT) * size / 2, self._head_strip()
        self._pens: dict[tuple[bool, float], Callable[[str], str]] = {}

    def strips(self, table: Table, *, leads_on: bool) -> Iterator[Strip]:
        """The head and the rows. A short table stays on one page, and if it `leads_on`, with what follows."""
        rows, per_rule = table.rows, _ROWS_A_RULE if table.dense else 1
        lines = self._lines(rows)
        short = len(rows) <= (10 if table.dense else 24) and all(lines)
        # A form's checks stand below its sums.
        leads_on = short and (leads_on or any(row.total for row in rows))
        yield self._head
        for at, (row, line) in enumerate(zip(rows, lines, strict=True)):
            last = at == len(rows) - 1
            opens, closes = at % per_rule == 0, last or (at + 1) % per_rule == 0
            above, below = _INSET_DOWN if opens else self._half_leading, _INSET_DOWN if closes else self._half_leading
            top = _RULE if row.total else _FAINT_RULE if opens and at else ""
            for height, text, ends in self._slices(row, line, above, below):
                drawing = f"{_ALERT} {-height:.2f} re f\n{text}" if row.alert else text
                if last and ends:
                    yield Strip(height, drawing + top + rule(height, 0.7), 0, 3 * MM, leads_on, self._head)
                else:
                    yield Strip(height, drawing + top, 0, 0, short or not closes, self._head)
                top = ""

    def _lines(self, rows: Sequence[Row]) -> list[str]:
        """Each row as one padded line, or as nothing if a cell is too long or has characters of another width."""
        template, length = self._template, self._full_length
        padded = (template % tuple(row.cells) for row in rows)
        return [line.rstrip() if len(line) == length and _is_regular(line) else "" for line in padded]

    def _slices(self, row: Row, line: str, above: float, below: float) -> list[tuple[float, str, bool]]:
        """The height and the text of each slice of a row, and whether it is the last."""
        is_bold = row.alert or row.total
        style = self._bold if is_bold else self._plain
        baseline = above + _ASCENT * style.size
        if line:
            if not (pen := self._pens.get((is_bold, above))):
                pen = self._pens[is_bold, above] = self._fonts.pen(style, _INSET_ACROSS, -baseline)
            return [(baseline + below, pen(line), True)]
        cells = [_wrapped(text, width) for text, width in zip(row.cells, self._columns.widths, strict=True)]
        count, pitch, slices = max(map(len, cells)), _PITCH * style.size, []
        for first in range(0, count, _LINES_A_STRIP):
            end = min(first + _LINES_A_STRIP, count)
            height = baseline + (end - first - 1) * pitch + (below if end == count else self._half_leading)
            slices.append(
                (height, self._cells([lines[first:end] for lines in cells], style, baseline, pitch), end == count)
            )
            baseline = self._half_leading + _ASCENT * style.size
        return slices

    def _cells(self, cells: Sequence[Sequence[str]], style: Style, baseline: float, pitch: float) -> str:
        return "".join(
            self._fonts.draw(line, style, edge - (figure and self._fonts.width(line, style)), -baseline - at * pitch)
            for lines, edge, figure in zip(cells, self._edges, self._columns.figures, strict=True)
            for at, line in enumerate(lines)
        )

    def _head_strip(self) -> Strip:
        headings, _figures, size, widths, _gap = self._columns
        style = Style(SERIF_BOLD, 1.08 * size)
        cells = [
            [line for part in heading.split("\n") for line in self._wrap_heading(part, style, width)]
            for heading, width in zip(headings, widths, strict=True)
        ]
        count, baseline, pitch = max(map(len, cells)), _INSET_DOWN + 0.645 * style.size, 1.145 * style.size
        text = self._cells([[""] * (count - len(lines)) + lines for lines in cells], style, baseline, pitch)
        height = baseline + (count - 1) * pitch + _INSET_DOWN
        # The rule below lies a little higher than the first row's, which is fainter and would cover it.
        return Strip(height, text + rule(0, 0.7) + rule(height - 0.3, 0.5), above=3 * MM, sticky=True)

    def _wrap_heading(self, text: str, style: Style, width: int) -> list[str]:
        """A word that is a little too wide reaches into the gap, and is not broken."""
        longest = max(self._fonts.width(word, style) for word in text.split(" "))
        return self._fonts.wrap(text, style, max((width + 0.2) * _ADVANCE * self._columns.size, longest + 0.01))


def _is_regular(text: str) -> bool:
    return text.isprintable() if text.isascii() else bool(_REGULAR.fullmatch(text))


def _longest(texts: Sequence[str]) -> int:
    return max(map(len if _is_regular("".join(texts)) else _length, texts))


def _length(text: str) -> int:
    """The width of a text in characters. One from another font may be twice as wide."""
    return len(text) if _is_regular(text) else sum(1 if _is_regular(char) else 2 for char in text)


@lru_cache(maxsize=256)
def _wrapped(text: str, width: int) -> Sequence[str]:
    if _length(text) <= width:
        return [text]
    return textwrap.wrap(text, max(width * len(text) // _length(text), 1), break_on_hyphens=False)
