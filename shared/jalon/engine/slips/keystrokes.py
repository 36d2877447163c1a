"""The numbers and ids that are one typing mistake away from a given one."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from string import digits

_HALF_CIRCLE = {"gon": 200, "deg": 180, "dms": 180}


def numbers_meant(stored: str, could_fit: Callable[[str], bool] = bool) -> Iterator[tuple[str, str, float]]:
    """The numbers that may have been meant, each as the kind of slip, the number, and its share of such slips.

    Only those are given whose digits, without the unit, `could_fit`.
    """
    text, unit = split_unit(stored)
    sign = "-" if text.startswith("-") else ""
    # A leading zero is not stored, yet 10.5 may have been typed as 01.5 or 00.5.
    body = "0" + text.removeprefix("-")
    places = [at for at, character in enumerate(body) if character in digits]
    count = len(places) - 1
    for at in places:
        head, tail, share = body[:at], body[at + 1 :], (1 if at else 0.3) / (9 * count)
        for digit in digits.replace(body[at], ""):
            if could_fit(f"{sign}{head}{digit}{tail}"):
                yield "wrong-digit", sign + _trimmed(head + digit + tail) + unit, share
    swaps = [(*pair, 1.0) for pair in pairwise(places)] + [
        (a, b, 0.05) for a, b in zip(places, places[2:], strict=False)
    ]
    for one, other, share in swaps:
        if body[one] != body[other] and could_fit(sign + (meant := _swapped(body, one, other))):
            yield "digits-swapped", sign + _trimmed(meant) + unit, share * (1 if one else 0.3) / count
    if unit != "dms" and Decimal(text):
        for shift in (-4, -3, -2, -1, 1, 2):
            if could_fit(meant := f"{Decimal(text).scaleb(shift):f}"):
                yield "decimal-point", meant + unit, 0.3 if abs(shift) == 1 else 0.1


def other_sign(stored: str) -> str:
    return stored[1:] if stored.startswith("-") else "-" + stored


def other_face(stored: str) -> str:
    """The direction half a circle away, with the same decimals."""
    text, unit = split_unit(stored)
    sign, half = "-" if text.startswith("-") else "", _HALF_CIRCLE[unit]
    whole, mark, rest = text.removeprefix("-").partition("-" if unit == "dms" else ".")
    return f"{sign}{(int(whole) + half) % (2 * half)}{mark}{rest}{unit}"


@lru_cache(maxsize=1024)
def ids_meant(point: str) -> frozenset[str]:
    """The ids that are one keystroke away."""
    meant = {point.upper(), point.lower(), point.capitalize()}
    meant.update(_swapped(point, at, at + 1) for at in range(len(point) - 1))
    for at in range(len(point) + 1):
        head, tail = point[:at], point[at:]
        meant.add(head + tail[1:])
        meant.update(head + digit + rest for digit in digits for rest in (tail, tail[1:]))
    return frozenset(meant - {point, ""})


def split_unit(stored: str) -> tuple[str, str]:
    return (stored[:-3], stored[-3:]) if stored[-3:] in _HALF_CIRCLE else (stored, "")


def _swapped(text: str, one: int, other: int) -> str:
    return text[:one] + text[other] + text[one + 1 : other] + text[one] + text[other + 1 :]


def _trimmed(number: str) -> str:
    bare = number.lstrip("0")
    return bare if bare[:1].isdigit() else "0" + bare
