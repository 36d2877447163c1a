"""Rows of the map's cells that are not the drawing itself: the legend, the rover, and verdicts that are pending."""

from rich.cells import cell_len

from jalon.translation import _
from jalon_field.app.map.canvas import Cell
from jalon_field.app.map.symbols import GOOD_INKS, LEGEND, PENDING, ROVER


def with_rover(cells: list[Cell], column: int) -> list[Cell]:
    """A row with the rover's symbol. A label under it gives way whole, as its first cell holds all of it."""
    start, end = column, column + 1
    while start and not cells[start][0]:
        start -= 1
    while end < len(cells) and not cells[end][0]:
        end += 1
    return [*cells[:start], *(ROVER if at == column else (" ", "") for at in range(start, end)), *cells[end:]]


def as_pending(cell: Cell) -> Cell:
    text, ink = cell
    if ink not in GOOD_INKS:
        return cell
    return PENDING if text in "▲●" else (" " if text == "=" else text, PENDING[1])


def legend_rows(width: int) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    room = 0
    for symbol, ink, meaning in LEGEND:
        item = [(f" {symbol}", ink), (f" {_(meaning)} ", "faint")]
        needed = sum(cell_len(text) for text, _ink in item)
        if needed > room:
            rows.append([])
            room = width
        rows[-1] += item
        room -= needed
    return rows
