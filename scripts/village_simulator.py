"""Makes villages with known truth: traverses, polar and orthogonal detail, tapes, crews, noise and blunders.

python scripts/village_simulator.py POINTS SEED > village.txt
"""

import math
import random
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count, pairwise

from jalon.book.entries import Entry
from jalon.book.entry_writer import EntryWriter
from jalon.book.ledger import Ledger
from jalon.book.records import Record, Statement

Place = tuple[float, float]
Pair = tuple[tuple[int, int], tuple[int, int]]

CREWS = ("aline", "bruno", "chiara", "dario")
# Each station serves a square of five by five marks, 12 m apart. Every sixth station of a street is given.
SPACING, ROW, GIVEN_EVERY = 12.0, 5, 6
BLUNDER = (0.4, 9.0)
# Standard deviations in metres, and in gon for a direction. A detail mark is found less exactly than a station.
CENTRING, DIRECTION, DISTANCE, MARK, TAPE = 0.0015, 0.001, 0.002, 0.008, 0.01


@dataclass
class Village:
    """`entries` holds each line with its crew. `wrong_tapes` holds the ends of each, as entered."""

    truth: dict[str, Place] = field(default_factory=dict)
    entries: list[tuple[str, str]] = field(default_factory=list)
    detail: list[str] = field(default_factory=list)
    wrong_points: set[str] = field(default_factory=set)
    wrong_tapes: set[tuple[str, str]] = field(default_factory=set)

    def ledger(self) -> Ledger:
        """The REF of each record is its entry's index, in twelve hex digits."""
        ledger, numbers, writer = Ledger(), count(), [""]

        def keep(statement: Statement, entry: Entry, file: str | None) -> Record:
            return Record(f"{next(numbers):012x}", entry, statement, writer[0])

        entry_writer = EntryWriter(ledger, keep)
        for writer[0], line in self.entries:
            entry_writer.write_line(line)
        return ledger


def simulate(
    points: int, seed: int, *, tapes_per_point: float = 3.5, blunders: float = 0.0, even: bool = False
) -> Village:
    """About `points` boundary points. The share `blunders` of them, and of the tapes, is wrong by 0.4 to 9 m.

    Tapes fall at random, which leaves some points with one or two, unless they are to be `even`.
    """
    survey = _Survey(random.Random(seed), blunders)
    squares = max(2, round(points / ROW**2))
    across = max(2, math.ceil(math.sqrt(squares)))
    streets = [min(across, squares - first) for first in range(0, squares, across)]
    for street, length in enumerate(streets):
        survey.street(street, length)
    survey.tape(survey.even_pairs(tapes_per_point) if even else survey.random_pairs(tapes_per_point))
    return survey.village


class _Survey:
    def __init__(self, chance: random.Random, blunders: float) -> None:
        self.village = Village()
        self._chance, self._blunders, self._truth = chance, blunders, self.village.truth
        self._marks: dict[tuple[int, int], str] = {}
        self._crew = "office"

    def street(self, street: int, squares: int) -> None:
        """A station in each square, and a given point beyond each end to orient on."""
        chance, side = self._chance, SPACING * ROW
        stations = [f"S{street}-{at}" for at in range(squares + 2)]
        for at, station in enumerate(stations):
            # Between the marks, so that none lies under the tripod.
            self._truth[station] = self._near((at - 1) * side + 30, street * side + 18 + 12 * (at % 2), 1.5)
        given = sorted({0, 1, squares, squares + 1, *range(1, squares, GIVEN_EVERY)})
        self._crew = "office"
        for at in given:
            self._write(f"fixed {stations[at]} " + " ".join(f"{value:.3f}" for value in self._truth[stations[at]]))
        self._crew = CREWS[street % len(CREWS)]
        for first, last in pairwise(given):
            if last > first + 1 and chance.random() < 0.5:
                self._write(f"traverse T{street}-{first} {' '.join(stations[first : last + 1])}")
        again: list[str] = []
        for at in range(1, squares + 1):
            marks = [
                self._mark((at - 1) * ROW + column, street * ROW + row) for column in range(ROW) for row in range(ROW)
            ]
            back, station, ahead = stations[at - 1 : at + 2]
            orthogonal = chance.random() < 0.25
            on_line = [
                mark for mark in marks if orthogonal and abs(self._local(station, ahead, self._truth[mark])[1]) < 20
            ]
            self._setup(station, (back, ahead), [mark for mark in marks if mark not in on_line], again)
            if on_line:
                self._line(station, ahead, on_line)
            again = [mark for mark in marks[-2 * ROW :] if chance.random() < 0.15]

    def random_pairs(self, per_point: float) -> Iterator[Pair]:
        """Of neighbouring marks: mostly along the rows and columns, some across."""
        straight = min(1.0, per_point * 0.9 / 4)
        steps = {(1, 0): straight, (0, 1): straight} | dict.fromkeys([(1, 1), (1, -1)], per_point / 4 - straight)
        return (pair for step, share in steps.items() for pair in self._pairs(step) if self._chance.random() < share)

    def even_pairs(self, per_point: float) -> list[Pair]:
        """All neighbours along the rows and columns, less some where both ends can spare one."""
        pairs = [*self._pairs((1, 0)), *self._pairs((0, 1))]
        counts, kept = Counter(end for pair in pairs for end in pair), set(pairs)
        for pair in self._chance.sample(pairs, len(pairs)):
            if 2 * len(kept) > per_point * len(self._marks) and min(counts[end] for end in pair) > per_point:
                kept.remove(pair)
                counts.subtract(pair)
        return [pair for pair in pairs if pair in kept]

    def tape(self, pairs: Iterable[Pair]) -> None:
        for here, there in sorted(pairs, key=lambda pair: int(self._marks[pair[0]])):
            self._crew = CREWS[here[1] // ROW % len(CREWS)]
            start, end = self._marks[here], self._marks[there]
            length = math.dist(self._truth[start], self._truth[end]) + self._chance.gauss(0, TAPE)
            if self._chance.random() < self._blunders:
                error = self._chance.uniform(*BLUNDER)
                length += error if length - error < 0.5 else self._chance.choice((error, -error))
                self.village.wrong_tapes.add((start, end))
            self._write(f"tape {start} {end} {length:.2f}")

    def _pairs(self, step: tuple[int, int]) -> Iterator[Pair]:
        ahead = (((column, row), (column + step[0], row + step[1])) for column, row in self._marks)
        return (pair for pair in ahead if pair[1] in self._marks)

    def _write(self, line: str) -> None:
        self.village.entries.append((self._crew, line))

    def _near(self, east: float, north: float, reach: float) -> Place:
        return 1000 + east + self._chance.uniform(-reach, reach), 5000 + north + self._chance.uniform(-reach, reach)

    def _mark(self, column: int, row: int) -> str:
        self._marks[column, row] = mark = str(len(self._marks) + 1)
        self._truth[mark] = self._near(column * SPACING, row * SPACING, 3)
        self.village.detail.append(mark)
        return mark

    def _found(self, point: str, sigma: float, *, may_be_wrong: bool = False) -> Place:
        """Where the prism or the tape was held."""
        east, north = (value + self._chance.gauss(0, sigma) for value in self._truth[point])
        if may_be_wrong and self._chance.random() < self._blunders:
            self.village.wrong_points.add(point)
            error, towards = self._chance.uniform(*BLUNDER), self._chance.uniform(0, math.tau)
            return east + error * math.sin(towards), north + error * math.cos(towards)
        return east, north

    def _setup(self, station: str, backsights: tuple[str, str], marks: list[str], again: list[str]) -> None:
        chance = self._chance
        (east, north), zero = self._found(station, CENTRING), chance.uniform(0, 400)
        self._write(f"station {station}")
        for target in (*backsights, *marks, *again):
            is_station = target in backsights
            there = self._found(target, CENTRING if is_station else MARK, may_be_wrong=not is_station)
            direction = (
                math.atan2(there[0] - east, there[1] - north) * 200 / math.pi - zero + chance.gauss(0, DIRECTION)
            )
            length = math.dist((east, north), there) + chance.gauss(0, DISTANCE)
            self._write(f"shot {target} {direction % 400:.4f} {max(length, 0.01):.3f}")

    def _local(self, start: str, end: str, place: Place) -> Place:
        """Abscissa and offset."""
        origin, far = complex(*self._truth[start]), complex(*self._truth[end])
        local = (complex(*place) - origin) / (far - origin) * abs(far - origin)
        return local.real, -local.imag

    def _line(self, start: str, end: str, marks: list[str]) -> None:
        self._write(
            f"line {start} {end} {math.dist(self._truth[start], self._truth[end]) + self._chance.gauss(0, TAPE):.2f}"
        )
        for mark in marks:
            abscissa, offset = self._local(start, end, self._found(mark, TAPE, may_be_wrong=True))
            self._write(f"ortho {mark} {abscissa:.2f} {offset:.2f}")


if __name__ == "__main__":
    print(*(line for _, line in simulate(int(sys.argv[1]), int(sys.argv[2]), blunders=0.01).entries), sep="\n")
