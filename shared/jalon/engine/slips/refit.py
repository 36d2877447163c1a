"""Computes a patch afresh: leg by leg, which no gross error can mislead, and then by least squares."""

import math

from jalon.adjustment.network import ANGULAR
from jalon.book.entries import Ref
from jalon.engine.observations.misfit import Misfit, misfit
from jalon.engine.observations.model import WeightedObservation
from jalon.engine.slips.neighbourhood import Neighbourhood
from jalon.engine.slips.patch import PatchObservations
from jalon.geometry.orthogonal import OperationLine
from jalon.geometry.plane import Position, bearing, distance, polar

# Carried leg by leg, sound observations close far better than this many metres.
_GROSS = 1.0
_MOST_ROUNDS = 8

# An angular observation, and the distance measured with it or 0.
_Leg = tuple[WeightedObservation, float]


class Refit:
    """A patch computed afresh. It is `guessed` if a point had to start from where the job now has it."""

    def __init__(self, near: Neighbourhood, seen: PatchObservations) -> None:
        self._near, self.seen = near, seen
        self.observations = [observation for found in seen.by_entry.values() for observation in found]
        self.places = dict(seen.held)
        self.orientations: dict[Ref, float] = {}
        self.guessed = False
        self.determined = True
        self.spare = 0
        self._legs: list[_Leg] = []
        self._rounds: dict[Ref, list[_Leg]] = {}
        for first, *rest in seen.by_entry.values():
            if first.kind == "east":
                self.places.setdefault(first.start, Position(first.value, rest[0].value))
            elif first.kind in ANGULAR:
                self._legs.append((first, rest[0].value if rest else 0.0))
                if first.kind == "direction":
                    self._rounds.setdefault(first.source.key, []).append(self._legs[-1])
        self._carry()
        self.misfits = self._misfits()

    @property
    def cost(self) -> float:
        return math.fsum(value**2 for value in self._standardised())

    @property
    def worst(self) -> float:
        return max((abs(found.metres) for found in self.misfits), default=0.0)

    def closes(self) -> bool:
        """Adjusts it, and tells whether what is left is measuring noise."""
        if self.worst > _GROSS and not self.guessed:
            return False
        self._adjust()
        quiet = all(abs(value) <= 4 for value in self._standardised())
        return quiet and self.cost <= 12 + 3 * self.spare

    def placement(self, setup: Ref) -> tuple[Position, float] | None:
        """A set-up's position and orientation."""
        station = self.seen.stations[setup]
        orientation = self.orientations.get(setup, station.orientation)
        return None if orientation is None or station.id not in self.places else (self.places[station.id], orientation)

    def axis(self, ref: Ref) -> OperationLine | None:
        line = self.seen.lines.get(ref)
        if not line or line.start not in self.places or line.end not in self.places:
            return None
        start, end = self.places[line.start], self.places[line.end]
        if not (computed := distance(start, end)):
            return None
        # The ground length, so that abscissae and offsets need no reduction of their own.
        return OperationLine.between(start, end, line.length or computed / self._near.index.line_factors.get(ref, 1.0))

    def _misfits(self) -> list[Misfit]:
        return [misfit(o, self.places, self.orientations.get(o.source.key, 0.0)) for o in self.observations]

    def _standardised(self) -> list[float]:
        return [found.value / o.sigma for o, found in zip(self.observations, self.misfits, strict=True)]

    def _carry(self) -> None:
        while True:
            known = -1
            while known < len(self.places) + len(self.orientations):
                known = len(self.places) + len(self.orientations)
                self._step()
            if not (missing := self.seen.free - self.places.keys()):
                return
            joined = {end for o in self.observations if not missing.issuperset(o[1:3]) for end in o[1:3]}
            point = min(missing & joined or missing)
            self.places[point], self.guessed = self._near.state.locations[point].position, True

    def _step(self) -> None:
        places = self.places
        for setup, legs in self._rounds.items():
            if setup not in self.orientations:
                self._orient(setup, [leg for leg in legs if leg[0].end in places])
        for sight, length in self._legs:
            if length and sight.start in places and sight.end not in places:
                here = places[sight.start]
                turn = 0.0 if sight.kind == "bearing" else self.orientations.get(sight.source.key)
                if sight.back in places:
                    turn = bearing(here, places[sight.back])
                if turn is not None:
                    places[sight.end] = polar(here, turn + sight.value, length)

    def _orient(self, setup: Ref, known: list[_Leg]) -> None:
        places = self.places
        if known and (here := places.get(known[0][0].start)):
            far = max((sight for sight, _ in known), key=lambda sight: distance(here, places[sight.end]))
            self.orientations[setup] = bearing(here, places[far.end]) - far.value
        elif len(ranged := list({sight.end: (sight, length) for sight, length in known if length}.values())) > 1:
            (one, length), (other, _) = ranged[:2]
            local = [polar(Position(0, 0), sight.value, reach) for sight, reach in ranged[:2]]
            self.orientations[setup] = turn = bearing(places[one.end], places[other.end]) - bearing(*local)
            places[one.start] = polar(places[one.end], turn + one.value + math.pi, length)

    def _adjust(self) -> None:
        """Least squares that, unlike a network's adjustment, also solves a patch which leaves points loose."""
        # Importing numpy takes longer than most searches do.
        import numpy as np

        column = {point: 2 * at for at, point in enumerate(sorted(self.seen.free))}
        turn_column = {setup: at for at, setup in enumerate(self.orientations, 2 * len(column))}
        unknowns, self.spare = 2 * len(column) + len(turn_column), len(self.observations)
        for _ in range(_MOST_ROUNDS if unknowns else 0):
            before, design = self.cost, np.zeros((len(self.observations), unknowns))
            for row, observation, found in zip(design, self.observations, self.misfits, strict=True):
                for point, east, north in found.slopes:
                    if point in column:
                        row[column[point]], row[column[point] + 1] = east / observation.sigma, north / observation.sigma
                if observation.kind == "direction":
                    row[turn_column[observation.source.key]] = -1 / observation.sigma
            solved, _, rank, _ = np.linalg.lstsq(design, np.array(self._standardised()), rcond=1e-8)
            self.determined, self.spare, step = bool(rank == unknowns), len(design) - int(rank), solved.tolist()
            for point, at in column.items():
                east, north = self.places[point]
                self.places[point] = Position(east + step[at], north + step[at + 1])
            for setup, at in turn_column.items():
                self.orientations[setup] += step[at]
            self.misfits = self._misfits()
            # After so short a step, what the linearisation neglects is under a millimetre.
            if max(map(abs, step[: 2 * len(column)]), default=0.0) < 0.1:
                return
            if self.worst > _GROSS and 0.8 * before < self.cost <= before:
                return
