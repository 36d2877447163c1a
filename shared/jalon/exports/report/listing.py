"""Fits a table to the width of a page, in monospaced type, so that no figure is ever cut or wrapped.

Most rows become one padded line. Typst sets these five times as fast as cells, in less than half the memory.
"""

import math
import re
import textwrap
from typing import Any

from jalon.exports.report.document import Table

# The page's text in points, less a table's insets; and the width of a character in ems.
_WIDTH, _ADVANCE = 503.0, 0.6021
_LARGEST, _SMALLEST = 7.6, 6.6
_GAP, _WIDEST_GAP, _NARROWEST_TEXT = 2, 9, 12
_LONG = 2000
# So many lines of a dense table share a row, since Typst pays more for a row than for a line.
_LINES_A_ROW = 5
# Characters that the monospaced font has, and that run from left to right.
_REGULAR = re.compile("[ -~\xa1-\xac\xae-\u017fΑ-Ωα-ω–→∞]*")


def fitted(table: Table) -> dict[str, Any]:
    """A table fitted to the page.

    `size` is in points, `widths` and `gap` in characters. A row is its style, then its line or its cells.
    """
    headings = [heading.replace(" [", "\n[") for heading in table.headings]
    # A heading wraps between words, and is set in narrower type.
    least = [math.ceil(0.92 * max(map(len, heading.split()))) for heading in headings]
    columns = zip(*(row.cells for row in table.rows), strict=True)
    widths = [max(narrowest, *map(_length, column)) for narrowest, column in zip(least, columns, strict=True)]
    gaps, texts = len(widths) - 1, [at for at, figures in enumerate(table.figures) if not figures]
    for _excess in range(sum(widths) + _GAP * gaps - int(_WIDTH / _ADVANCE / _SMALLEST)):
        if not (spare := [at for at in texts if widths[at] > max(least[at], _NARROWEST_TEXT)]):
            break
        widths[max(spare, key=widths.__getitem__)] -= 1
    size = min(_LARGEST, _WIDTH / _ADVANCE / (sum(widths) + _GAP * gaps))
    room = int(_WIDTH / _ADVANCE / size + 1e-6) - sum(widths)
    # Spare room first keeps headings on one line.
    wanted = [max(len(heading.partition("\n")[0]) - width, 0) for heading, width in zip(headings, widths, strict=True)]
    if sum(wanted) <= room - _GAP * gaps:
        widths, room = [width + more for width, more in zip(widths, wanted, strict=True)], room - sum(wanted)
    # Typst pays for each blank, which tells in a long table.
    gap = min(room // max(gaps, 1), _WIDEST_GAP if len(table.rows) < _LONG and not table.dense else _GAP + 1)
    rows: list[tuple[str, str | list[str]]] = []
    for cells, alert, total in table.rows:
        style = "alert" if alert else "total" if total else ""
        sized = list(zip(cells, widths, table.figures, strict=True))
        if _REGULAR.fullmatch("".join(cells)) and all(len(text) <= width for text, width, _figure in sized):
            line = (" " * gap).join(text.rjust(width) if figure else text.ljust(width) for text, width, figure in sized)
            rows.append((style, line.rstrip()))
        else:
            rows.append((style, [_wrapped(text, width) for text, width, _figure in sized]))
    shape = {"size": size, "widths": widths, "gap": gap, "dense": table.dense}
    return {**shape, "headings": headings, "figures": table.figures, "rows": _joined(rows) if table.dense else rows}


def _joined(rows: list[tuple[str, str | list[str]]]) -> list[tuple[str, str | list[str]]]:
    joined = rows[:1]
    for style, row in rows[1:]:
        last_style, last = joined[-1]
        if (
            isinstance(row, str)
            and isinstance(last, str)
            and style == last_style
            and last.count("\n") + 1 < _LINES_A_ROW
        ):
            joined[-1] = style, f"{last}\n{row}"
        else:
            joined.append((style, row))
    return joined


def _length(text: str) -> int:
    """The width of a text in characters. One from another font may be twice as wide."""
    return len(text) if _REGULAR.fullmatch(text) else sum(1 if _REGULAR.fullmatch(char) else 2 for char in text)


def _wrapped(text: str, width: int) -> str:
    if _length(text) <= width:
        return text
    return "\n".join(textwrap.wrap(text, max(width * len(text) // _length(text), 1), break_on_hyphens=False))
