"""Groups the lines of an M5 file, so that a stationing is read as a whole."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jalon.errors import InputError
from jalon.readers.instruments.m5.lines import Line, LineParser
from jalon.readers.instruments.m5.values import COORDINATES

STATIONINGS = ("KN STAT", "UN STAT", "OR.COOR")
INPUTS = ("", "INPUT", "PR", "DR", "COM-ON", "COM-OFF")
_MARKS = frozenset("ABCDEFGHIJS")


class Damaged(NamedTuple):
    """A line that could not be taken apart."""

    number: int
    text: str
    cause: str


def parse_lines(lines: Sequence[str], parser: LineParser) -> Iterator[Line | Damaged]:
    """Each line that holds anything, taken apart or as damaged."""
    for at, raw in enumerate(lines, 1):
        if (text := raw.partition("\x03")[0].replace("\xa0", " ").strip().lstrip("\x02")) not in ("", "END"):
            try:
                yield parser.parse(at, text)
            except InputError as error:
                yield Damaged(at, text, error.cause)


def runs(lines: Iterator[Line | Damaged]) -> Iterator[list[Line | Damaged]]:
    """Groups the lines that may be one stationing, as its sights come before their station and orientation."""
    run: list[Line | Damaged] = []
    station = orientation = False
    for line in lines:
        belongs = isinstance(line, Damaged) or line.code in _MARKS or line.title in INPUTS
        if not belongs or (station and (orientation or is_station(line))):
            yield run
            run, station, orientation = [], False, False
        if isinstance(line, Line) and not belongs and line.title not in STATIONINGS:
            yield [line]
        else:
            run.append(line)
            station = station or is_station(line)
            orientation = orientation or (isinstance(line, Line) and "Om" in line.values)
    yield run


def is_station(line: Line | Damaged) -> bool:
    return isinstance(line, Line) and line.code == "S" and not COORDINATES.isdisjoint(line.values)
