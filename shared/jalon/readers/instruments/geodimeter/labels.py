"""The `label=value` lines of a Geodimeter file, grouped into one block for each station or point."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from statistics import median
from typing import NamedTuple

from jalon.errors import InputError
from jalon.readers.instruments.orientation import apart
from jalon.readers.units import number

LINE = re.compile(r"\s*([0-9]{1,3})\s*=(.*)", re.DOTALL)
DAMAGED, NO_ID = -1, -2
STATION, INSTRUMENT_HEIGHT, CODE, POINT, TARGET_HEIGHT, DIRECTION, ZENITH, SLOPE = range(2, 10)
RISE, HORIZONTAL, DIRECTION_II, ZENITH_II, CIRCLE, UNITS, DIRECTION_I, ZENITH_I = 10, 11, 17, 18, 21, 23, 24, 25
NORTH, EAST, HEIGHT, SCALE, DEVIATION, REFERENCE = 37, 38, 39, 43, 46, 62
ANGLES = frozenset({DIRECTION, ZENITH, DIRECTION_II, ZENITH_II, CIRCLE, DIRECTION_I, ZENITH_I})
MEASURED = ANGLES | {SLOPE, HORIZONTAL}
_ONCE = MEASURED | {NORTH, EAST, HEIGHT}
_SEXAGESIMAL = re.compile(r"-?[0-9]+\.[0-5][0-9][0-5][0-9]*")


class Value(NamedTuple):
    line: int
    label: int
    text: str


class Block(NamedTuple):
    """The line that names a station or a point, and the values that belong to it."""

    head: Value
    values: dict[int, Value]


def blocks(values: Sequence[Value]) -> Iterator[Block]:
    """Groups the values. A measurement that comes twice has lost its point's line, and begins a block without an id."""
    early = {label for label in (CODE, TARGET_HEIGHT) if _precedes_its_point(label, values)}
    block, waiting = Block(Value(1, NO_ID, ""), {}), dict[int, Value]()
    for value in values:
        label, measured = value.label, not _ONCE.isdisjoint(block.values)
        if label in (STATION, POINT, REFERENCE, DAMAGED):
            yield block
            block, waiting = Block(value, waiting), {}
        elif label in _ONCE and label in block.values:
            yield block
            block, waiting = Block(Value(value.line, NO_ID, ""), {**waiting, label: value}), {}
        elif (label in early and (measured or block.head.label != POINT)) or (
            measured and block.head.label == POINT and label in (UNITS, SCALE, INSTRUMENT_HEIGHT)
        ):
            waiting[label] = value
        else:
            block.values[label] = value
    yield block


def _precedes_its_point(label: int, values: Sequence[Value]) -> bool:
    """Whether the recording sequence asks for this label before the point's number."""
    order = [value.label for value in values if value.label in (label, POINT)]
    return bool(order) and order[0] == label and order[-1] == POINT


def evident_angle_unit(found: Sequence[Block]) -> str | None:
    """The unit that the angles themselves show, by their two faces, their range and their digits. None if in doubt."""
    angles: list[dict[int, float]] = [{} for _ in found]
    texts = []
    for block, read in zip(found, angles, strict=True):
        for label in ANGLES.intersection(block.values):
            with suppress(InputError):
                if value := number(block.values[label].text, ""):
                    read[label] = float(value)
                    texts.append(block.values[label].text)
    packed = sum(bool(_SEXAGESIMAL.fullmatch(text)) for text in texts) >= 0.9 * len(texts)
    faces = [
        abs(a[DIRECTION_II] - a[one])
        for a in angles
        for one in (DIRECTION, DIRECTION_I)
        if {one, DIRECTION_II} <= set(a)
    ]
    zeniths = [a[label] for a in angles for label in (ZENITH, ZENITH_I) if 0 < a.get(label, 0) < 180]
    level = median(zeniths) if len(zeniths) > 2 else 0
    if faces and apart(median(faces), 200) < 1:
        return "gon"
    if len(texts) > 5 and (apart(median(faces), 180) < 1 if faces else packed and 80 < level < 95):
        return "dms" if packed else "deg"
    beyond = sum(360 < value <= 400 for a in angles for value in a.values())
    return "gon" if not packed and (beyond > 1 or 98 < level < 103) else None
