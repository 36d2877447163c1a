"""Computes a patch afresh: leg by leg, which no gross error can mislead, and then by least squares."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.engine.slips.neighbourhood import Neighbourhood
from jalon.engine.slips.patch import Observed, Tie
from jalon.geometry.angles import signed
from jalon.geometry.orthogonal import OperationLine
from jalon.geometry.plane import Position, bearing, distance, polar

# Carried leg by leg, sound observations close far better than this many metres.
_GROSS = 1.0
_MOST_ROUNDS = 8


class Row(NamedTuple):
    """Observed less computed, in metres, and its derivatives by the unknowns."""

    misfit: float
    sigma: float
    slopes: tuple[tuple[tuple[str, str], float], ...]


class Refit:
    """It is `guessed` if a point had to start from where the job now has it."""

    def __init__(self, near: Neighbourhood, seen: Observed) -> None:
        self._near, self.seen = near, seen
        self.places = dict(seen.held)
        self.zeros: dict[Ref, float] = {}
        self.guessed = False
        self.determined = True
        self.spare = 0
        self._rounds: dict[Ref, list[Tie]] = {}
        for tie in seen.ties.values():
            if tie.setup:
                self._rounds.setdefault(tie.setup, []).append(tie)
        self._carry()
        self.rows = list(self._rows())

    @property
    def cost(self) -> float:
        return math.fsum((row.misfit / row.sigma) ** 2 for row in self.rows)

    @property
    def worst(self) -> float:
        return max((abs(row.misfit) for row in self.rows), default=0.0)

    def closes(self) -> bool:
        """Adjusts it, and tells whether what is left is measuring noise."""
        if self.worst > _GROSS and not self.guessed:
            return False
        self._adjust()
        quiet = all(abs(row.misfit) <= 4 * row.sigma for row in self.rows)
        return quiet and self.cost <= 12 + 3 * self.spare

    def stance(self, setup: Ref) -> tuple[Position, float] | None:
        """Where a set-up stands, and the bearing of its circle's zero."""
        station = self.seen.stations[setup]
        zero = self.zeros.get(setup, station.orientation)
        return None if zero is None or station.id not in self.places else (self.places[station.id], zero)

    def axis(self, ref: Ref) -> OperationLine | None:
        line = self.seen.lines.get(ref)
        if not line or line.start not in self.places or line.end not in self.places:
            return None
        start, end = self.places[line.start], self.places[line.end]
        if not (computed := distance(start, end)):
            return None
        # The ground length, so that abscissae and offsets need no reduction of their own.
        return OperationLine.between(start, end, line.length or computed / self._near.index.line_factors.get(ref, 1.0))

    def tie_rows(self, tie: Tie) -> Iterator[Row]:
        start, end = self.places[tie.start], self.places[tie.end]
        length, towards = max(distance(start, end), 1e-3), bearing(start, end)
        sine, cosine = math.sin(towards), math.cos(towards)
        if tie.length is not None:
            yield Row(tie.length - length, tie.sigma_along, _slopes(tie, sine, cosine))
        if tie.direction is not None:
            zero = self.zeros[tie.setup] if tie.setup else 0.0
            slopes = _slopes(tie, cosine, -sine) + ((((tie.setup, "zero"), -length),) if tie.setup else ())
            yield Row(signed(tie.direction + zero - towards) * length, tie.sigma_across, slopes)

    def _carry(self) -> None:
        for point, place in self.seen.places.values():
            self.places.setdefault(point, place)
        while True:
            known = -1
            while known < len(self.places) + len(self.zeros):
                known = len(self.places) + len(self.zeros)
                self._step()
            if not (missing := self.seen.free - self.places.keys()):
                return
            tied = {end for t in self.seen.ties.values() for end in t[:2] if not missing.issuperset(t[:2])}
            point = min(missing & tied or missing)
            self.places[point], self.guessed = self._near.state.locations[point].position, True

    def _step(self) -> None:
        places = self.places
        for setup, ties in self._rounds.items():
            if setup not in self.zeros:
                self._orient(setup, [tie for tie in ties if tie.end in places])
        for tie in self.seen.ties.values():
            if tie.end in places or tie.start not in places or tie.direction is None or tie.length is None:
                continue
            if not tie.setup or tie.setup in self.zeros:
                zero = self.zeros.get(tie.setup or "", 0.0)
                places[tie.end] = polar(places[tie.start], zero + tie.direction, tie.length)
        for ortho in self.seen.orthos.values():
            if ortho.id not in places and (axis := self.axis(ortho.line)):
                places[ortho.id] = axis.point(ortho.abscissa, ortho.offset)

    def _orient(self, setup: Ref, known: list[Tie]) -> None:
        places = self.places
        if known and known[0].start in places:
            here = places[known[0].start]
            far = max(known, key=lambda tie: distance(here, places[tie.end]))
            self.zeros[setup] = bearing(here, places[far.end]) - (far.direction or 0.0)
        elif len(ranged := list({tie.end: tie for tie in known if tie.length}.values())) > 1:
            one, other = ranged[:2]
            seen = [polar(Position(0, 0), tie.direction or 0.0, tie.length or 0.0) for tie in (one, other)]
            self.zeros[setup] = zero = bearing(places[one.end], places[other.end]) - bearing(seen[0], seen[1])
            places[one.start] = polar(places[one.end], zero + (one.direction or 0.0) + math.pi, one.length or 0.0)

    def _rows(self) -> Iterator[Row]:
        settings = self._near.index.settings
        for tie in self.seen.ties.values():
            yield from self.tie_rows(tie)
        placed = [(point, place, settings.sigma_gnss) for point, place in self.seen.places.values()]
        for ortho in self.seen.orthos.values():
            if axis := self.axis(ortho.line):
                placed.append((ortho.id, axis.point(ortho.abscissa, ortho.offset), 2 * settings.sigma_tape))
        for point, place, sigma in placed:
            yield Row(place.east - self.places[point].east, sigma, (((point, "east"), 1.0),))
            yield Row(place.north - self.places[point].north, sigma, (((point, "north"), 1.0),))

    def _adjust(self) -> None:
        # Importing numpy takes longer than most searches do.
        import numpy as np

        unknowns = [(point, axis) for point in sorted(self.seen.free) for axis in ("east", "north")]
        column = {key: at for at, key in enumerate([*unknowns, *((setup, "zero") for setup in self.zeros)])}
        self.spare = len(self.rows)
        for _ in range(_MOST_ROUNDS if column else 0):
            before = self.cost
            design = np.zeros((len(self.rows), len(column)))
            for at, row in enumerate(self.rows):
                for key, slope in row.slopes:
                    if key in column:
                        design[at, column[key]] = slope / row.sigma
            misfits = np.array([row.misfit / row.sigma for row in self.rows])
            solved, _, rank, _ = np.linalg.lstsq(design, misfits, rcond=1e-8)
            self.determined, self.spare, step = bool(rank == len(column)), len(self.rows) - int(rank), solved.tolist()
            for point in self.seen.free:
                at, (east, north) = column[point, "east"], self.places[point]
                self.places[point] = Position(east + step[at], north + step[at + 1])
            for setup in self.zeros:
                self.zeros[setup] += step[column[setup, "zero"]]
            self.rows = list(self._rows())
            # After so short a step, what the linearisation neglects is under a millimetre.
            if max(map(abs, step[: len(unknowns)]), default=0.0) < 0.1:
                return
            if self.worst > _GROSS and 0.8 * before < self.cost <= before:
                return


def _slopes(tie: Tie, east: float, north: float) -> tuple[tuple[tuple[str, str], float], ...]:
    start, end = tie.start, tie.end
    return ((end, "east"), east), ((end, "north"), north), ((start, "east"), -east), ((start, "north"), -north)
