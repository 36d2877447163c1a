"""Converts an instrument's numbers to the log's stored form, with no digit lost. A blank field is None."""

import math
import re
from decimal import Decimal

from jalon.book.values import ANGLE, Value
from jalon.errors import InputError, cite
from jalon.geometry.angles import GON

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,12}(?:\.[0-9]{0,24})?|\.[0-9]{1,24})(?:[eE][-+]?0?[0-9]{1,2})?")
_FOOT, _US_FOOT = Decimal("0.3048"), Decimal(1200) / 3937
_CIRCLES = {"gon": 400, "deg": 360, "dms": 360, "mil": 6400}


def number(text: str | None, what: str) -> Decimal | None:
    """Parses a field. `what` names the value in an error, like "the slope distance"."""
    if text is None or not (text := text.strip()).strip("-"):
        return None
    if not _NUMBER.fullmatch(text) or abs(value := Decimal(text)) >= 10**12:
        raise InputError(f"{what} is {cite(text)}, which is not a number")
    # Some programs write what is left of a rounding, like 1.2E-15.
    return round(value, 12) if int(value.as_tuple().exponent) < -12 else value


def metres(text: str | None, unit: str, what: str) -> str | None:
    """Converts a length in m, ft or usft to metres."""
    value = number(text, what)
    if value is None:
        return None
    return f"{value if unit == 'm' else value * _FOOT if unit == 'ft' else round(value * _US_FOOT, 6):f}"


def foot(assumed: str | None) -> tuple[str, str | None]:
    """The unit of a file that says feet but not which, and a notice unless `--assume lengths` decides."""
    if assumed in ("ft", "usft"):
        return assumed, None
    return "ft", "feet are taken as international feet (0.3048 m); for US survey feet pass --assume lengths=usft"


def distance(text: str | None, unit: str, what: str) -> str | None:
    """A distance in metres, or None if it was not measured."""
    return measured(metres(text, unit, what), what)


def measured(length: str | None, what: str = "the distance") -> str | None:
    """A distance in stored form, or None for the zero that stands for "not measured"."""
    if length is None or abs(float(length)) < 1e-4:
        return None
    if length[0] == "-":
        raise InputError(f"{what} is negative")
    return length


def angle(text: str | None, unit: str, what: str) -> str | None:
    """Converts an angle in gon, deg, mil, or dms (packed degrees, DDD.MMSSs) to the stored form."""
    value = number(text, what)
    if value is None:
        return None
    if abs(value) > _CIRCLES[unit]:
        raise InputError(f"{what} is more than a full circle")
    if unit == "mil":
        return f"{value / 16:f}gon"
    if unit != "dms":
        return f"{value:f}{unit}"
    degrees, _, rest = f"{value:f}".partition(".")
    rest = rest.ljust(4, "0")
    if rest[:2] >= "60" or rest[2:4] >= "60":
        raise InputError(f"{what} has 60 or more minutes or seconds")
    return f"{degrees}-{rest[:2]}-{rest[2:4]}{'.' * (len(rest) > 4)}{rest[4:]}dms"


def in_gon(stored: str) -> float:
    return float(stored[:-3]) if stored.endswith("gon") else ANGLE.meaning(stored) / GON


def from_gon(gon: float) -> str:
    """The stored form of an angle that had to be worked out, from 0 up to a full circle."""
    return f"{round(gon % 400, 6) % 400:.6f}gon"


def zenith_of(horizontal: float, rise: float) -> str:
    """The zenith angle of a sight with this horizontal distance and height difference."""
    return from_gon(math.atan2(horizontal, rise) / GON)


def require_storable(stored: str | None, form: Value, what: str) -> None:
    """Raises InputError, which begins with `what`, unless the value is absent or an entry can hold it in this form."""
    try:
        if stored is not None:
            form.meaning(stored)
    except InputError as error:
        raise InputError(f"{what} {error.cause}") from None
