"""The rows and cells of a point list, and the numbers in them however they are grouped and marked."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from jalon.book.values import plain_number
from jalon.errors import InputError, cite

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("’‘ʼ′´`", "'") | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
)
_PLAIN = re.compile(r"-?[0-9]{1,12}(?:\.[0-9]{1,12})?")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?=[.,]?[0-9])(?P<whole>[0-9]*+|[1-9][0-9]{0,2}(?P<group>[' .,])[0-9]{3}(?:(?P=group)[0-9]{3})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<decimals>[0-9]+)|\.)?"
    r"(?P<power>[eE][-+][0-9]{1,2})?(?: ?m)?"
)
# 1,250 and 1.250 are each one and a quarter in some countries, and over a thousand in others.
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?: ?m)?")
MARKS = {"point": ".", "comma": ","}


class Row(NamedTuple):
    """A row of a list, with stripped cells. One with a `fault` could not be taken apart."""

    line: int
    cells: Sequence[str]
    fault: str | None = None

    @property
    def cited(self) -> str:
        return cite(" ".join(filter(None, self.cells)))

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class NumberCell(str):
    """A number that a workbook holds as a number, with the text that it is `shown` as.

    `exact` keeps the further decimals that a latitude needs.
    """

    shown: str
    exact: str


class LostCell(str):
    """A workbook's cell whose value is lost. Its text says how."""


def _parts(cell: str) -> re.Match[str] | None:
    if len(cell) > 40:
        return None
    return _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell.translate(_SIGNS))


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _parts(cell))


def decimals(cell: str) -> str:
    """The digits after the decimal mark."""
    found = _parts(cell)
    return (found["decimals"] or "") if found else ""


def rough_value(cell: str) -> float | None:
    """A cell's value before the decimal mark is known, which is good for telling columns apart."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    found = _parts(cell)
    return float(_digits(found)) if found else None


def first_pair(cells: Sequence[str]) -> int | None:
    """The column of the first of two numbers in succession, with something before or behind them."""
    filled = [at for at, cell in enumerate(cells) if cell]
    for first, second in pairwise(filled[1:]):
        if is_number(cells[first]) and is_number(cells[second]):
            return first
    return filled[0] if len(filled) > 2 and all(is_number(cells[at]) for at in filled[:2]) else None


def _digits(found: re.Match[str]) -> str:
    whole = found["whole"].replace(found["group"] or " ", "") or "0"
    return f"{found['sign']}{whole}{'.' * bool(found['mark'])}{found['decimals'] or ''}{found['power'] or ''}"


class Notation:
    """What a list's own numbers show of its decimal and thousands marks."""

    def __init__(self, cells: Iterable[str], assumed: str | None) -> None:
        self.assumed = assumed
        self.decimal, self.grouping, self.open = set[str](), set[str](), set[str]()
        for cell in cells:
            if isinstance(cell, NumberCell) or not (found := _parts(cell)):
                continue
            if _EITHER.fullmatch(found[0]):
                self.open.add(found["mark"])
            else:
                self.decimal.add(found["mark"] or "")
                self.grouping.add(found["group"] or "")
        self.decimal &= set(MARKS.values())
        self.grouping &= set(MARKS.values())

    @property
    def is_ambiguous(self) -> bool:
        """Whether some numbers can be read in two ways, and nothing in the list decides."""
        return bool(self.open) and not (self.decimal or self.grouping or self.assumed)

    def plain(self, cell: str, what: str) -> str | None:
        """A cell in plain digits with a decimal point. None for an empty cell or a dash."""
        if isinstance(cell, LostCell):
            raise InputError(f"{what} is {cell}")
        if isinstance(cell, NumberCell):
            return str(cell)
        if not (found := _parts(cell)):
            if not cell.translate(_SIGNS).strip("-"):
                return None
            raise InputError(f"{what} is {cite(cell)}, which is not a number")
        digits = _digits(found)
        if _EITHER.fullmatch(found[0]) and self._groups(found["mark"], cell, what):
            digits = digits.replace(".", "")
        try:
            return plain_number(digits) if found["power"] else digits
        except InputError as error:
            raise InputError(f"{what} {error.cause}") from None

    def _groups(self, mark: str, cell: str, what: str) -> bool:
        if (mark in self.decimal) != (mark in self.grouping):
            return mark in self.grouping
        if self.assumed:
            return mark != self.assumed
        if mark not in self.grouping and self.grouping:
            return False
        raise InputError(
            f"{what} is {cite(cell)}, whose mark may be decimal or group thousands; "
            "pass --assume decimal=point or decimal=comma"
        )
