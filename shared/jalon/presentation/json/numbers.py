"""Whole columns of numbers as JSON. The texts are those of `repr`, in a third of its time."""

import math

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Integers = NDArray[np.int64]

# The powers of ten between which numbers are written here. `repr` does the rare others, such as 1e-05.
_LOWEST, _HIGHEST = -4, 9
_DECADES = np.array([float(f"1e{exponent}") for exponent in range(_LOWEST, _HIGHEST + 1)])
_POWERS = np.array([float(10**exponent) for exponent in range(22)])
# The characters of 0000 to 9999, four bytes to a number.
_FOUR_DIGITS = (np.indices((10,) * 4, np.uint8).reshape(4, -1).T + ord("0")).copy().view(np.uint32).ravel()
_WIDTH = 24
# For each place, the ceilings that turn the characters before it, or those after it, into blanks.
_BLANK_BEFORE = np.where(np.tri(_WIDTH, k=-1), ord(" "), 255).astype(np.uint8)
_BLANK_AFTER = _BLANK_BEFORE.T.copy()


def number_texts(column: _Floats) -> list[str]:
    """Each number in the fewest digits that read back as it, or null if it is not finite."""
    size = np.abs(column)
    usual = (size >= _DECADES[0]) & (size < _DECADES[-1])
    texts = _written(np.where(usual, size, 1.0), column < 0) if usual.any() else [""] * len(column)
    for at, value in zip(np.flatnonzero(~usual).tolist(), column[~usual].tolist(), strict=True):
        texts[at] = repr(value) if math.isfinite(value) else "null"
    return texts


def _written(size: _Floats, negative: NDArray[np.bool_]) -> list[str]:
    """Lays the numbers out as rows of characters with 17 digits each, and blanks the zeros at either end."""
    exponent = _DECADES.searchsorted(size, "right") - 1 + _LOWEST
    decimals, rows = 16 - exponent, np.arange(len(size))
    scale = _POWERS[decimals]
    # Moving the whole part one digit to the left leaves a 0 where the point belongs.
    digits = _shortest(size, scale) + 9 * size.astype(np.int64) * np.minimum(scale, 1e17).astype(np.int64)
    groups = np.empty((len(size), _WIDTH // 4), np.uint32)
    for group in groups.T[::-1]:
        rest = digits // 10_000
        group[:], digits = _FOUR_DIGITS.take(digits - rest * 10_000), rest
    characters = groups.view(np.uint8)
    point = _WIDTH - 1 - decimals
    first = point - np.maximum(exponent + 1, 1) - negative
    last = np.maximum(_WIDTH - 1 - (characters != ord("0"))[:, ::-1].argmax(axis=1), point + 1)
    characters[rows, point], characters[rows[negative], first[negative]] = ord("."), ord("-")
    ceilings = np.minimum(_BLANK_BEFORE.take(first, axis=0), _BLANK_AFTER.take(last, axis=0))
    return str(np.minimum(characters, ceilings).tobytes(), "ascii").split()


def _shortest(size: _Floats, scale: _Floats) -> _Integers:
    """`size` times `scale`, rounded to 15, 16 or 17 digits: the fewest that are nearer to it than to another float."""
    # The rounded product and its error add up to the exact one (Dekker 1971).
    product, (a, b), (c, d) = size * scale, _halves(size), _halves(scale)
    error = a * c - product + a * d + b * c + b * d
    nearest = product.astype(np.int64) + np.rint(error).astype(np.int64)
    shortest, error, reach = nearest, error - np.rint(error), np.spacing(size) / 2 * scale
    for unit in (10, 100):
        # From an even multiple, so that a tie goes to the even digit.
        lower = nearest // (2 * unit) * (2 * unit)
        rounded = lower + unit * np.rint((nearest - lower + error) / unit).astype(np.int64)
        shortest = np.where(np.abs(nearest - rounded + error) < reach, rounded, shortest)
    return shortest


def _halves(values: _Floats) -> tuple[_Floats, _Floats]:
    """Two parts of 26 bits each, whose products are exact."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high
