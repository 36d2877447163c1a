"""Tells columns of tags, counters, dates and angles from ids and coordinates, where no heading does."""

import re
from collections.abc import Sequence
from itertools import pairwise, permutations
from statistics import median_low

from jalon.errors import cite
from jalon.readers.point_lists.cells import Row, decimals, rough_value

_CLOCK = re.compile(r"\b[0-2][0-9]:[0-5][0-9]:[0-5][0-9]")
_DATE = re.compile(r"(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])(?:[0-2][0-9]|3[01])")


def why_no_points(sample: Sequence[Row], name: int, first: int, second: int) -> str | None:
    """Why these columns cannot be taken for an id and two coordinates, if there is a reason."""
    ids = [row.cell(name) for row in sample]
    if _are_tags(ids):
        return f"column {name + 1} repeats {cite(max(ids, key=ids.count))}, like a record's type and unlike an id"
    if all(_CLOCK.search(cell) for cell in ids):
        return f"column {name + 1} holds times"
    targets = {row.cell(first) for row in sample}
    if len(targets) > 2 and 2 * len(targets & {*ids}) > len(targets) and len({*ids}) < len(ids):
        return f"column {first + 1} holds the ids again, as measurements from one point to another do"
    letters = [{row.cell(at) for row in sample} for at in range(first, second + 5)]
    if any(one <= {"N", "S"} and other <= {"E", "W"} for one, other in zip(letters, letters[2:], strict=False)):
        return "the rows hold latitudes and longitudes"
    for at, other in permutations((first, second)):
        if all(_DATE.fullmatch(row.cell(at)) for row in sample):
            return f"column {at + 1} holds dates"
        if _counts(_values(sample, at)) and not all(value.is_integer() for value in _values(sample, other)):
            return f"column {at + 1} counts up, like record numbers or times"
    if _are_sights(sample, (first, second, second + 1)):
        return "the values look like directions, zenith angles and distances"
    return None


def _values(sample: Sequence[Row], at: int) -> list[float]:
    return [value for row in sample if (value := rough_value(row.cell(at))) is not None]


def _are_tags(ids: Sequence[str]) -> bool:
    kinds = set(ids)
    if not any(character.isdigit() for kind in kinds for character in kind[:64]):
        return 2 * len(kinds) <= len(ids)
    return (len(kinds) == 1 and len(ids) > 2) or 5 * len(kinds) <= len(ids)


def _counts(values: Sequence[float]) -> bool:
    return len(values) > 3 and values[0].is_integer() and all(after - before == 1 for before, after in pairwise(values))


def _are_sights(sample: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether two columns have an angle's range and more decimals than the third, and one stays near the horizon."""
    values = {at: _values(sample, at) for at in columns}
    if any(len(found) < 2 or min(found) < 0 for found in values.values()):
        return False
    digits = {at: median_low(len(decimals(row.cell(at))) for row in sample) for at in columns}
    for direction, zenith, distance in permutations(columns):
        if digits[direction] == digits[zenith] > max(3, digits[distance]) and max(values[direction]) <= 400:
            level = all(70 < value < 125 or 240 < value < 330 for value in values[zenith])
            near = [value for value in values[zenith] if value < 200] or values[zenith]
            if level and max(values[direction]) - min(values[direction]) > 3 * (max(near) - min(near)):
                return True
    return False
