"""Braille strokes with symbols and labels over them. An ink is the name of a style."""

import math
from collections.abc import Sequence
from itertools import pairwise

from rich.cells import cell_len

from jalon_field.app.map.viewport import DOTS_ACROSS, DOTS_DOWN

Dot = tuple[float, float]
Cell = tuple[str, str]

_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
_BRAILLE = 0x2800


class Canvas:
    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows = columns, rows
        self._dots: dict[tuple[int, int], tuple[int, str]] = {}
        self._text: dict[tuple[int, int], Cell] = {}

    def stroke(self, path: Sequence[Dot], ink: str, dashes: str = "#") -> None:
        """Draws a path. `dashes` repeats along it, with # for a dot. A cell takes the ink of its last stroke."""
        count, dots = 0, self._dots
        for ends in pairwise(path):
            if not (inside := self.clipped(*ends)):
                continue
            (x, y), (far_x, far_y) = inside
            steps = max(math.ceil(max(abs(far_x - x), abs(far_y - y))), 1)
            step_x, step_y = (far_x - x) / steps, (far_y - y) / steps
            for step in range(steps):
                if dashes[(count + step) % len(dashes)] == "#":
                    column, across = divmod(int(x + step * step_x), DOTS_ACROSS)
                    row, down = divmod(int(y + step * step_y), DOTS_DOWN)
                    dots[column, row] = dots.get((column, row), (0,))[0] | _BITS[down][across], ink
            count += steps

    def clipped(self, start: Dot, end: Dot) -> tuple[Dot, Dot] | None:
        """The part of a straight stroke that is on the canvas, by Liang and Barsky's method."""
        first, last = 0.0, 1.0
        (x, y), run, fall = start, end[0] - start[0], end[1] - start[1]
        width, height = self.columns * DOTS_ACROSS, self.rows * DOTS_DOWN
        for towards, room in ((-run, x), (run, width - x), (-fall, y), (fall, height - y)):
            if towards < 0:
                first = max(first, room / towards)
            elif towards > 0:
                last = min(last, room / towards)
            elif room < 0:
                return None
        return ((x + first * run, y + first * fall), (x + last * run, y + last * fall)) if first <= last else None

    def put(self, column: int, row: int, symbol: str, ink: str) -> None:
        self._text[column, row] = symbol, ink

    def is_free(self, column: int, row: int) -> bool:
        return (column, row) not in self._text

    def write(self, column: int, row: int, text: str, ink: str) -> bool:
        """Writes only where it covers no symbol or label."""
        width = cell_len(text)
        if column < 0 or column + width > self.columns or not 0 <= row < self.rows:
            return False
        if any((at, row) in self._text for at in range(column, column + width)):
            return False
        # The first cell holds all of it, so that wide letters and accents keep their places.
        self._text.update({(at, row): ("", ink) for at in range(column, column + width)})
        self._text[column, row] = text, ink
        return True

    def row(self, row: int) -> list[Cell]:
        cells = []
        for column in range(self.columns):
            if text := self._text.get((column, row)):
                cells.append(text)
            elif dots := self._dots.get((column, row)):
                cells.append((chr(_BRAILLE + dots[0]), dots[1]))
            else:
                cells.append((" ", ""))
        return cells


def plain_strokes() -> dict[int, int]:
    """For each braille character, the plain one that comes nearest: a dot, or a stroke in the same direction."""
    return {_BRAILLE + bits: ord(_plain_stroke(bits)) for bits in range(256)}


def _plain_stroke(bits: int) -> str:
    dots = [(across, down) for down, row in enumerate(_BITS) for across, bit in enumerate(row) if bits & bit]
    if len(dots) < 2:
        return "·" if dots else " "
    if len(dots) > DOTS_DOWN:
        return "+"
    (left, top), (right, bottom) = dots[0], dots[-1]
    if top == bottom:
        return "-"
    if left == right:
        return "|"
    return "\\" if left < right else "/"
