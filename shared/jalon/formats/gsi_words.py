"""A line of Leica GSI-8 or GSI-16 to its values. Each word states its own unit."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial
from typing import TypeAlias

from jalon.book.values import cite
from jalon.errors import InputError

# Values by word index, in stored form. A word that is filled with dashes is present, and None.
Block: TypeAlias = dict[int, str | None]
_Convert: TypeAlias = Callable[[str], str | None]

ANGLES = frozenset({21, 22})
LENGTHS = frozenset({31, 32, 81, 82, 83, 84, 85, 86, 87, 88})
TEXTS = frozenset({11, 16, 41, 42, 71})
# Serial number, date, time, circle difference, height difference, corrections already applied, further remarks.
UNNEEDED = frozenset({12, 13, 17, 18, 19, 25, 33, *range(44, 50), *range(51, 60), *range(72, 80)})

_FOOT = Decimal("0.3048")
_HEAD = "[0-9]{2}[0-9.]{4}"
# Data is taken by width, because a remark may hold blanks.
_WORDS = {width: re.compile(rf"({_HEAD})([+-].{{{width}}})(?:[ \t]+|$)") for width in (8, 16)}
_LINES = {width: re.compile(rf"(?:{_HEAD}[+-].{{{width}}}(?:[ \t]++|$))++") for width in (8, 16)}
_FEET = re.compile(r"(?:^|[ \t*])(?:3[12]|8[1-8])\.[0-9.]{2}[17][+-]")
_TYPED_METRES = re.compile(r"[+-][0-9]+\.[0-9]+")
_ABSENT = re.compile(r"[+-](?: +|[0 ]*-[-.]*)")


def block(line: str) -> Block:
    """Raises InputError if any word is damaged: a line is read whole or not at all."""
    width = 8
    if line[0] == "*":
        line, width = line[1:], 16
    if not _LINES[width].fullmatch(line):
        # Some programs write GSI-16 without its star.
        if not _LINES[16].fullmatch(line) or " " in line[:23]:
            raise InputError(_damage(line, width))
        width = 16
    values: Block = {}
    for head, data in _WORDS[width].findall(line):
        # Words 11 and 41 carry a block number where the others have their unit.
        index, convert = _meaning(head if values or head[:2] not in ("11", "41") else head[:2] + "....")
        if index in values and index not in UNNEEDED:
            raise InputError(f"word {index} occurs twice, as if two lines had run together")
        try:
            values[index] = convert(data) if convert else None
        except InputError as error:
            raise InputError(f"word {index} {error.cause}") from None
    return values


def in_feet(line: str) -> bool:
    return _FEET.search(line) is not None


def _damage(line: str, width: int) -> str:
    at = 0
    while word := _WORDS[width].match(line, at):
        at = word.end()
    return f"{cite(line[at : at + width + 8].strip())} is not a GSI-{width} word"


@lru_cache(maxsize=1024)
def _meaning(head: str) -> tuple[int, _Convert | None]:
    index = int(head[:2] if head[2] == "." or head[:2] in ("11", "41") else head[:3])
    unit = head[5]
    if index in TEXTS:
        return index, _text
    if index in ANGLES:
        return index, _ANGLE_UNITS.get(unit) or partial(_wrong_unit, unit, "an angle")
    if index in LENGTHS:
        return index, _LENGTH_UNITS.get(unit) or partial(_wrong_unit, unit, "a length")
    if index == 43:
        return index, partial(_code_field, unit)
    return index, None


def _text(data: str) -> str | None:
    text = data[1:].strip()
    if not text:
        return None
    text = text.lstrip("0").strip() or "0"
    return text if text.strip("-") else None


def _code_field(unit: str, data: str) -> str | None:
    """As a height in metres: millimetres unless a unit or a decimal point says otherwise. Other text stays text."""
    if _TYPED_METRES.fullmatch(data):
        return f"{Decimal(data):f}"
    return _LENGTH_UNITS.get(unit, _LENGTH_UNITS["0"])(data) if data[1:].isdecimal() else _text(data)


def _whole(data: str) -> bool:
    """False if the word is marked as not measured."""
    if data[1:].isdecimal() and data.isascii():
        return True
    if _ABSENT.fullmatch(data):
        return False
    raise InputError(f"holds {cite(data)}, which is not a number")


def _wrong_unit(unit: str, what: str, data: str) -> None:
    if _whole(data):
        raise InputError(f"has the unit {cite(unit)}, which is not that of {what}")


def _metres(exponent: str, data: str) -> str | None:
    return str(Decimal(data + exponent)) if _whole(data) else None


def _feet(exponent: str, data: str) -> str | None:
    return f"{Decimal(data + exponent) * _FOOT:f}" if _whole(data) else None


def _within_circle(data: str, circle: int) -> bool:
    if not _whole(data):
        return False
    if int(data[1:]) > circle:
        raise InputError("is more than a full circle")
    return True


def _decimal_angle(unit: str, circle: int, data: str) -> str | None:
    return str(Decimal(data + "E-5")) + unit if _within_circle(data, circle) else None


def _mil(data: str) -> str | None:
    # Exact: a sixteenth ends after four decimals.
    return f"{Decimal(data + 'E-4') / 16:f}gon" if _within_circle(data, 6400_0000) else None


def _sexagesimal(data: str) -> str | None:
    if not _within_circle(data, 360_00_000):
        return None
    degrees, minutes, seconds, tenths = data[-8:-5], data[-5:-3], data[-3:-1], data[-1]
    if minutes >= "60" or seconds >= "60":
        raise InputError("has 60 or more minutes or seconds")
    return f"{data[0].strip('+')}{int(degrees)}-{minutes}-{seconds}.{tenths}dms"


_LENGTH_UNITS: dict[str, _Convert] = {
    "0": partial(_metres, "E-3"),
    "1": partial(_feet, "E-3"),
    "6": partial(_metres, "E-4"),
    "7": partial(_feet, "E-4"),
    "8": partial(_metres, "E-5"),
}
_ANGLE_UNITS: dict[str, _Convert] = {
    "2": partial(_decimal_angle, "gon", 400_00000),
    "3": partial(_decimal_angle, "deg", 360_00000),
    "4": _sexagesimal,
    "5": _mil,
}
