"""Cuts the records of SDR33 and SDR2x into their fields. Ids and numbers touch, so only columns tell them apart."""

import re
from itertools import accumulate, pairwise
from typing import NamedTuple

from jalon.errors import InputError

# How many ids and numbers each type of record holds. What is left of the line is a code.
LAYOUTS = {
    "02": (1, 4),
    "03": (0, 1),
    "04": (0, 2),
    "06": (0, 1),
    "07": (2, 2),
    "08": (1, 3),
    "09": (2, 3),
    "11": (2, 3),
}
_WITHOUT_CODE = ("03", "04", "06")
ANOTHER_RECORD = re.compile(r"0[23789](?:NM|KI|TP|CO|RS|F1|F2)[ 0-9]")


class Fields(NamedTuple):
    """A record taken apart. `origin` is its third and fourth character, like KI for keyed in."""

    origin: str
    ids: list[str]
    numbers: list[str]
    code: str


class Columns:
    """The field widths in force. SDR33 is `wide`, with 16 columns each. SDR2x has 4 to an id and 10 to a number."""

    def __init__(self) -> None:
        self.wide = True

    def split(self, line: str) -> list[str]:
        """The ids, numbers and code of a line, as far as it goes."""
        (id_count, number_count), (id_width, width) = LAYOUTS.get(line[:2], (0, 0)), (16, 16) if self.wide else (4, 10)
        starts = list(accumulate([id_width] * id_count + [width] * number_count, initial=4))
        return [line[start:end] for start, end in pairwise([*starts, max(starts[-1], len(line))]) if start <= len(line)]

    def cut(self, line: str) -> Fields:
        """Takes a record apart. Raises InputError if its fields are not in their columns."""
        kind, (id_count, number_count) = line[:2], LAYOUTS[line[:2]]
        *cells, rest = (self.split(line) + [""] * 6)[: id_count + number_count + 1]
        ids, numbers, code = [cell.strip() for cell in cells[:id_count]], cells[id_count:], rest.strip()
        if (code and kind in _WITHOUT_CODE) or ANOTHER_RECORD.search(rest):
            raise InputError("the line is longer than its record")
        # One character too many moves the end of the id into the first number, and both would still be read.
        if numbers[0][:1].isdigit() and any(cell.strip() and cell[0] == cell[-1] == " " for cell in numbers[1:]):
            raise InputError("the fields are not in their columns")
        return Fields(line[2:4], ids, numbers, code)
