"""Cuts the records of SDR33 and SDR2x into their fields. Ids and numbers touch, so only columns tell them apart."""

import re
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
    origin: str
    ids: list[str]
    numbers: list[str]
    code: str


class Columns:
    """SDR33 is `wide`: 16 columns to a field. SDR2x has 4 to an id and 10 to a number."""

    def __init__(self) -> None:
        self.wide = True
        self._fewest_decimals: dict[tuple[str, int], int] = {}

    def cut(self, line: str, *, last: bool) -> Fields:
        """`last` is for the line on which the file ends."""
        kind = line[:2]
        (id_count, number_count), (id_width, width) = LAYOUTS[kind], (16, 16) if self.wide else (4, 10)
        start = 4 + id_count * id_width
        end = start + number_count * width
        ids = [line[at : at + id_width].strip() for at in range(4, start, id_width)]
        numbers, code = [line[at : at + width] for at in range(start, end, width)], line[end:].strip()
        if (code and kind in _WITHOUT_CODE) or ANOTHER_RECORD.search(line, end):
            raise InputError("the line is longer than its record")
        # One character too many moves the end of the id into the first number, and both would still be read.
        if numbers[0][:1].isdigit() and any(own.strip() and own[0] == own[-1] == " " for own in numbers[1:]):
            raise InputError("the fields are not in their columns")
        for index, text in enumerate(numbers):
            if text.strip():
                decimals, fewest = len(text.strip().partition(".")[2]), self._fewest_decimals.get((kind, index))
                if last and len(text.rstrip()) == len(text) < width and decimals < (fewest or 0):
                    raise InputError("the file ends in the middle of a number")
                self._fewest_decimals[kind, index] = decimals if fewest is None else min(decimals, fewest)
        return Fields(line[2:4], ids, numbers, code)
