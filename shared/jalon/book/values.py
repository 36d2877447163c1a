"""The kinds of value in an entry: how each is typed, stored, read back and shown.

A stored value comes back from other devices, so `meaning` trusts nothing about it.
"""

import math
import re
import sys
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from jalon.book.words import quote
from jalon.errors import InputError, cite
from jalon.geometry.angles import ARC_SECOND, DEGREE, GON
from jalon.translation import _

MAX_ID = 64
MAX_TEXT = 2000
MAX_POINTS = 1000
MAX_WALLS = 50
ANGLE_UNITS = ("gon", "deg", "dms")

_RADIANS_PER = {"gon": GON, "deg": DEGREE}
_FULL_CIRCLE = math.tau + 1e-12
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-") | dict.fromkeys("’‘ʼ′´`\u2009\u202f", "'") | dict.fromkeys("”“″", '"')
) | str.maketrans({",": ".", "º": "°", "˚": "°"})
_TYPED_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]{1,3}(?:'[0-9]{3})+|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+][0-9]{1,2})?")
_PLAIN_NUMBER = re.compile(r"-?+(?:0|[1-9][0-9]{0,18}+)(?:\.[0-9]{1,19}+)?+")
_STORED_NUMBER = re.compile(r"-?+[0-9]{1,20}+(?:\.[0-9]{1,60}+)?+")
_SECONDS = r"([0-9]{1,2}(?:\.[0-9]{1,20})?)"
_DASHED_DMS = re.compile(rf"([-+]?)([0-9]{{1,3}})-([0-9]{{1,2}})-{_SECONDS}")
_SIGNED_DMS = re.compile(rf"([-+]?)([0-9]{{1,3}})°(?:([0-9]{{1,2}})'(?:{_SECONDS}(?:\"|'')?)?)?")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_INVISIBLE = re.compile(r"[\t\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]")


class Value(ABC):
    """One kind of value. `unit` is the angle unit of numbers that state none."""

    # A kind that holds the ids of points sets this, and overrides `points` and `renamed`.
    names_points = False

    def stored(self, typed: str, unit: str) -> Any:
        return typed

    @abstractmethod
    def meaning(self, stored: Any) -> Any:
        """The value for computing, or InputError."""

    def stored_words(self, words: Sequence[str], unit: str) -> Sequence[Any]:
        """`stored` for a column of unquoted ASCII words."""
        return [self.stored(word, unit) for word in words]

    def meanings(self, column: Sequence[Any]) -> list[Any]:
        """`meaning` for a column of values. A kind that overrides it leaves every refusal to `meaning`."""
        return list(map(self.meaning, column))

    def shown(self, stored: Any, unit: str | None) -> str:
        return quote(stored)

    def points(self, meaning: Any) -> tuple[str, ...]:
        return ()

    def renamed(self, stored: Any, old: str, new: str) -> Any:
        return stored


class Text(Value):
    """Free text on one line."""

    def __init__(self, limit: int = MAX_TEXT) -> None:
        self._limit = limit

    def stored(self, typed: str, unit: str) -> str:
        return typed.strip()

    def meaning(self, stored: Any) -> str:
        if not isinstance(stored, str) or not stored or stored != stored.strip():
            raise InputError(
                _("is empty") if stored == "" else _("{value} is not plain text").format(value=cite(stored))
            )
        if len(stored) > self._limit:
            raise InputError(_("is longer than {limit} characters").format(limit=self._limit))
        if not stored.isprintable() and _UNPRINTABLE.search(stored):
            raise InputError(_("{value} holds a control character").format(value=cite(stored)))
        return stored

    def stored_words(self, words: Sequence[str], unit: str) -> Sequence[str]:
        return words

    def meanings(self, column: Sequence[Any]) -> list[Any]:
        with suppress(TypeError):
            # Any printable word is plain text and a name.
            words = (whole := " ".join(column)).split(" ")
            if whole.isprintable() and len(words) == len(column) and all(words) and max(map(len, words)) <= self._limit:
                # Ids recur, so each is held once. These copies lie side by side in memory, which speeds up look-ups.
                return list(map(sys.intern, words))
        return super().meanings(column)


class Name(Text):
    """An id or a name. Two that look alike must be the same, so accents are composed and invisible marks refused."""

    def __init__(self) -> None:
        super().__init__(MAX_ID)

    def stored(self, typed: str, unit: str) -> str:
        return unicodedata.normalize("NFC", typed.strip())

    def meaning(self, stored: Any) -> str:
        usual = type(stored) is str and 0 < len(stored) <= MAX_ID and stored.isprintable() and stored == stored.strip()
        if not usual and _INVISIBLE.search(super().meaning(stored)):
            raise InputError(_("{name} holds an invisible character").format(name=cite(stored)))
        # An id recurs in many entries.
        return sys.intern(stored)


class PointId(Name):
    """The id of a point."""

    names_points = True

    def points(self, meaning: str) -> tuple[str, ...]:
        return (meaning,)

    def renamed(self, stored: Any, old: str, new: str) -> Any:
        return new if stored == old else stored


class Choice(Value):
    """One of a few words, typed in any case."""

    def __init__(self, meanings: Mapping[str, Any] | tuple[str, ...]) -> None:
        self._meanings = meanings if isinstance(meanings, Mapping) else {word: word for word in meanings}

    def stored(self, typed: str, unit: str) -> str:
        return next((word for word in self._meanings if word.lower() == typed.lower()), typed)

    def meaning(self, stored: Any) -> Any:
        if not isinstance(stored, str) or stored not in self._meanings:
            raise InputError(
                _("{value} is not one of {names}").format(value=cite(stored), names=", ".join(self._meanings))
            )
        return self._meanings[stored]


def plain_number(typed: str) -> str:
    """A number as people type it, in plain digits with a decimal point."""
    if _PLAIN_NUMBER.fullmatch(typed):
        return typed
    from decimal import Decimal

    text = typed.translate(_PLAIN_SIGNS)
    if len(text) > 40 or not _TYPED_NUMBER.fullmatch(text):
        raise InputError(_("{value} is not a number").format(value=cite(typed)))
    number = Decimal(text.replace("'", ""))
    if int(number.as_tuple().exponent) > 0:
        raise InputError(
            _("{value} has lost its last digits, as in a narrow spreadsheet column; write it out").format(
                value=cite(typed)
            )
        )
    return f"{number:f}"


def _number(stored: Any) -> float:
    if not isinstance(stored, str) or not _STORED_NUMBER.fullmatch(stored):
        raise InputError(_("{value} is not a number that a survey can hold").format(value=cite(stored)))
    return float(stored) + 0.0


def _all_match(pattern: str, column: Sequence[Any]) -> bool:
    try:
        text = "\n".join(column) + "\n"
    except TypeError:
        return False
    return text.count("\n") == len(column) and re.fullmatch(f"(?:{pattern}\n)*+", text) is not None


def _numbers(kind: Value, column: Sequence[Any], scale: float, unit: str = "") -> list[float]:
    """The meanings of a column of numbers in one unit. All are within the limits if the least and the greatest are."""
    if not _all_match(_STORED_NUMBER.pattern + unit, column):
        return list(map(kind.meaning, column))
    numbers = list(map(float, "".join(column).split(unit)[:-1] if unit else column))
    for extreme in min(numbers), max(numbers):
        kind.meaning(column[numbers.index(extreme)])
    return [(number + 0.0) * scale for number in numbers]


class Number(Value):
    """A decimal number within limits. `scale` turns the unit it is typed in into metres or radians."""

    def __init__(self, low: float, high: float, scale: float = 1.0, symbol: str = "") -> None:
        self._low, self._high, self._scale, self._symbol = low, high, scale, symbol

    def stored(self, typed: str, unit: str) -> str:
        return plain_number(typed)

    def meaning(self, stored: Any) -> float:
        number = _number(stored)
        if self._low <= number <= self._high:
            return number * self._scale
        if number < 0 <= self._low:
            raise InputError(_("{value} is negative").format(value=stored))
        if number == 0:
            raise InputError(_("cannot be zero"))
        low, high = (f"{limit:f}".rstrip("0").rstrip(".") for limit in (self._low, self._high))
        high = f"{high} {self._symbol}".strip()
        raise InputError(_("{value} is not between {low} and {high}").format(value=stored, low=low, high=high))

    def stored_words(self, words: Sequence[str], unit: str) -> Sequence[str]:
        return words if _all_match(_PLAIN_NUMBER.pattern, words) else super().stored_words(words, unit)

    def meanings(self, column: Sequence[Any]) -> list[float]:
        return _numbers(self, column, self._scale)


class Angle(Value):
    """An angle, stored with its unit: `37.1250gon`, `33.4125deg` or `33-24-45.0dms`."""

    def __init__(self, *, negative: bool = True) -> None:
        self._negative = negative

    def stored(self, typed: str, unit: str) -> str:
        if unit != "dms" and _PLAIN_NUMBER.fullmatch(typed):
            return typed + unit
        text = typed.translate(_PLAIN_SIGNS)
        if text[-3:].lower() in ANGLE_UNITS:
            text, unit = text[:-3], text[-3:].lower()
        # A dashed angle in a gon job is more likely a slip than a change of unit.
        if parts := _SIGNED_DMS.fullmatch(text) or (_DASHED_DMS.fullmatch(text) if unit == "dms" else None):
            sign, degrees, minutes, seconds = parts.groups("00")
            return f"{sign.strip('+')}{degrees}-{minutes}-{seconds}dms"
        if text.endswith("°"):
            text, unit = text[:-1], "deg"
        if unit == "dms":
            raise InputError(
                _("{value} is not in degrees, minutes and seconds, like 12-34-56.7").format(value=cite(typed))
            )
        if _DASHED_DMS.fullmatch(text):
            raise InputError(
                _("{value} is not in {unit}; for degrees, minutes and seconds: job angles=dms").format(
                    value=cite(typed), unit=unit
                )
            )
        return plain_number(text) + unit

    def meaning(self, stored: Any) -> float:
        unit = stored[-3:] if isinstance(stored, str) else ""
        if unit in _RADIANS_PER:
            angle = _number(stored[:-3]) * _RADIANS_PER[unit]
        elif unit == "dms" and (parts := _DASHED_DMS.fullmatch(stored[:-3])):
            degrees, minutes, seconds = map(float, parts.groups()[1:])
            if minutes >= 60 or seconds >= 60:
                raise InputError(_("{value} has 60 or more minutes or seconds").format(value=stored[:-3]))
            angle = (degrees * 3600 + minutes * 60 + seconds) * ARC_SECOND * (-1 if parts[1] == "-" else 1)
        else:
            raise InputError(_("{value} is not an angle").format(value=cite(stored)))
        if abs(angle) > _FULL_CIRCLE:
            raise InputError(_("{value} {unit} is more than a full circle").format(value=stored[:-3], unit=unit))
        if angle < 0 and not self._negative:
            raise InputError(_("{value} is negative").format(value=stored[:-3]))
        return angle

    def stored_words(self, words: Sequence[str], unit: str) -> Sequence[str]:
        plain = unit != "dms" and _all_match(_PLAIN_NUMBER.pattern, words)
        return [word + unit for word in words] if plain else super().stored_words(words, unit)

    def meanings(self, column: Sequence[Any]) -> list[float]:
        unit = "deg" if str(column[0]).endswith("deg") else "gon"
        return _numbers(self, column, _RADIANS_PER[unit], unit)

    def shown(self, stored: Any, unit: str | None) -> str:
        return str(stored.removesuffix(unit or ""))


class Moment(Value):
    """A time in UTC, to the second, stored like 2026-05-04T09:30:00Z."""

    def stored(self, typed: str, unit: str) -> str:
        return self.meaning(typed.upper()).replace(tzinfo=None).isoformat() + "Z"

    def meaning(self, stored: Any) -> datetime:
        if isinstance(stored, str) and re.fullmatch(r"[12]\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d(Z|\+00:00)?", stored):
            with suppress(ValueError):
                return datetime.fromisoformat(stored[:19] + "+00:00")
        raise InputError(_("{value} is not a time in UTC, like 2026-05-04T09:30:00Z").format(value=cite(stored)))


class Count(Value):
    """A whole number that the program supplies."""

    def meaning(self, stored: Any) -> int:
        if type(stored) is not int or not 0 <= stored < 2**31:
            raise InputError(_("is not a count"))
        return stored


class CodeList(Value):
    """Codes with commas between them, in any case."""

    def stored(self, typed: str, unit: str) -> str:
        return TEXT.stored(typed, unit)

    def meaning(self, stored: Any) -> Any:
        return tuple(sorted(set(TEXT.meaning(stored).upper().replace(",", " ").split())))


NAME = Name()
POINT = PointId()
TEXT = Text()
LABEL = Text(200)
REF = Text()
ANGLE = Angle()
COORDINATE = Number(-1e8, 1e8, symbol="m")
HEIGHT = Number(-1e5, 1e5, symbol="m")
LENGTH = Number(1e-4, 1e6, symbol="m")
OFFSET = Number(-1e5, 1e5, symbol="m")
POLE = Number(-100, 100, symbol="m")
