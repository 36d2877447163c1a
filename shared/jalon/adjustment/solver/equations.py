"""Observation equations: the unknowns, and each observation linearised at a state of the network."""

import math
from functools import cached_property

import numpy as np

from jalon.adjustment.solver.arrays import (
    ANGLE,
    BEARING,
    DIRECTION,
    DISTANCE,
    EAST,
    EAST_DIFFERENCE,
    HEIGHT,
    NORTH,
    NORTH_DIFFERENCE,
    RISE,
    SLOPE,
    ZENITH,
    NetworkArrays,
)
from jalon.adjustment.solver.cholesky import plan_fronts
from jalon.adjustment.solver.correlations import weight_blocks
from jalon.adjustment.solver.design import Design, Floats, Indices
from jalon.adjustment.solver.ordering import connected_parts, dissect

_COINCIDENT = 1e-6
ORIENTATION = 3


class Equations:
    """A network's observation equations. Unknowns are numbered in the order of their elimination.

    For each, `slot` is its place in the state, `point` its point or −1, and `axis` 0, 1, 2 or ORIENTATION. A
    point's north always follows its east.
    """

    def __init__(self, table: NetworkArrays) -> None:
        self.table = table
        self.slot, bounds = dissect(table)
        self.count = len(self.slot)
        is_orientation = self.slot >= table.coordinates
        self.point: Indices = np.where(is_orientation, -1, self.slot // 3)
        self.axis: Indices = np.where(is_orientation, ORIENTATION, self.slot % 3)
        number = np.full(len(table.given) + 1, self.count, dtype=np.intp)
        number[self.slot] = np.arange(self.count)
        columns = number[table.slots]
        self.live = columns < self.count
        first = columns.min(axis=1)
        self.blocks = weight_blocks(table)
        entry = first.copy()
        for rows, _ in self.blocks:
            entry[rows] = first[rows].min(axis=1, keepdims=True)
        # An observation between fixed points still acts through those that it is correlated with.
        first = np.where(first < self.count, first, entry)
        # Unused places repeat one of the row's own unknowns, so that they add nothing to its pattern.
        self.columns: Indices = np.where(self.live, columns, np.where(first < self.count, first, 0)[:, None])
        self.fronts = plan_fronts(self.columns, entry, bounds, self.blocks)
        kinds = np.flatnonzero(np.bincount(table.kind)).tolist()
        self._rows = {kind: np.flatnonzero(table.kind == kind) for kind in kinds}

    @cached_property
    def part(self) -> Indices:
        """For each unknown, the first of those that observations or correlations join it to. Fixed points do not."""
        east = np.flatnonzero(self.axis == 0)
        firsts = np.broadcast_to(self.columns[:, :1], self.columns.shape)
        joined = firsts != self.columns
        links = [(firsts[joined], self.columns[joined]), (east, east + 1)]
        links += [(firsts[rows[:, 1:], 0].ravel(), firsts[rows[:, :-1], 0].ravel()) for rows, _ in self.blocks]
        starts, ends = map(np.concatenate, zip(*links, strict=True))
        return connected_parts(self.count, starts, ends)

    def start(self) -> Floats:
        """The given coordinates, with each round's orientation at the mean of its directions around the circle."""
        table, state = self.table, self.table.given.copy()
        if (rows := self._rows.get(DIRECTION)) is not None:
            at = state[table.slots[rows]]
            turn = np.arctan2(at[:, 2] - at[:, 0], at[:, 3] - at[:, 1]) - table.value[rows]
            rounds, count = table.slots[rows, 4] - table.coordinates, len(state) - table.coordinates
            sines, cosines = np.bincount(rounds, np.sin(turn), count), np.bincount(rounds, np.cos(turn), count)
            state[table.coordinates :] = np.arctan2(sines, cosines)
        return state

    def reference(self, design: Design) -> Floats:
        """For each unknown, what its diagonal in the normal matrix would be if every sight held it squarely."""
        squares = design.reach[:, None] * self.live
        if (rows := self._rows.get(DIRECTION)) is not None:
            squares[rows, 4] = design.coefficients[rows, 4] ** 2
        return np.bincount(self.columns.ravel(), squares.ravel(), self.count)[: self.count].astype(float)

    def linearise(self, state: Floats, weights: Floats | None = None) -> Design:
        table, count = self.table, len(self.columns)
        coefficients, misclosure = np.zeros((count, 6)), np.empty(count)
        reach, lever = np.ones(count), np.ones(count)
        for kind, rows in self._rows.items():
            at, terms = state.take(table.slots.take(rows, axis=0)), np.zeros((len(rows), 6))
            if kind in (EAST, NORTH, HEIGHT):
                place = {EAST: 0, NORTH: 1, HEIGHT: 4}[kind]
                computed, terms[:, place] = at[:, place], 1.0
            elif kind == RISE:
                computed, terms[:, 4:] = at[:, 5] - at[:, 4], (-1.0, 1.0)
            elif kind in (EAST_DIFFERENCE, NORTH_DIFFERENCE):
                place = kind - EAST_DIFFERENCE
                computed, terms[:, place], terms[:, place + 2] = at[:, place + 2] - at[:, place], -1.0, 1.0
            elif kind in (DISTANCE, SLOPE):
                computed = self._length(rows, at, terms, sloping=kind == SLOPE)
            elif kind == ZENITH:
                computed, lever[rows] = self._zenith(rows, at, terms)
                reach[rows] = lever[rows] ** -2
            else:
                computed, lever[rows], shortest = self._horizontal_angle(rows, at, terms, kind)
                reach[rows] = shortest**-2
            off = table.value[rows] - computed
            if kind in (DIRECTION, ANGLE, BEARING, ZENITH):
                off -= math.tau * np.rint(off / math.tau)
            coefficients[rows], misclosure[rows] = terms, off
        coefficients *= self.live
        coefficients /= table.sigma[:, None]
        design = Design(
            self.columns, coefficients, misclosure / table.sigma, reach / table.sigma**2, lever, self.count, self.blocks
        )
        return design if weights is None else design.weighted(weights)

    def _apart(self, rows: Indices, length: Floats) -> Floats:
        if length.min() < _COINCIDENT:
            raise self.table.fault(int(rows[length.argmin()]), "joins points that have the same position")
        return length

    def _length(self, rows: Indices, at: Floats, terms: Floats, *, sloping: bool) -> Floats:
        east, north = at[:, 2] - at[:, 0], at[:, 3] - at[:, 1]
        up = at[:, 5] - at[:, 4] + self.table.lift[rows] if sloping else 0.0
        length = self._apart(rows, np.sqrt(east * east + north * north + up * up))
        terms[:, 2], terms[:, 3], terms[:, 5] = east / length, north / length, up / length
        terms[:, :2], terms[:, 4] = -terms[:, 2:4], -terms[:, 5]
        return length

    def _zenith(self, rows: Indices, at: Floats, terms: Floats) -> tuple[Floats, Floats]:
        east, north, up = at[:, 2] - at[:, 0], at[:, 3] - at[:, 1], at[:, 5] - at[:, 4] + self.table.lift[rows]
        level = self._apart(rows, np.hypot(east, north))
        slope = np.hypot(level, up)
        face = np.where(self.table.value[rows] % math.tau > math.pi, -1.0, 1.0)
        outwards = face * up / (level * slope**2)
        terms[:, 2], terms[:, 3], terms[:, 5] = east * outwards, north * outwards, -face * level / slope**2
        terms[:, :2], terms[:, 4] = -terms[:, 2:4], -terms[:, 5]
        return face * np.arctan2(level, up), slope

    def _horizontal_angle(self, rows: Indices, at: Floats, terms: Floats, kind: int) -> tuple[Floats, Floats, Floats]:
        """The computed angle, with its longer and its shorter arm. Fills in its `terms`."""
        east, north = at[:, 2] - at[:, 0], at[:, 3] - at[:, 1]
        arm = self._apart(rows, np.hypot(east, north))
        square, computed = arm * arm, np.arctan2(east, north)
        terms[:, 2], terms[:, 3] = north / square, -east / square
        terms[:, :2] = -terms[:, 2:4]
        if kind == DIRECTION:
            terms[:, 4] = -1.0
            return computed - at[:, 4], arm, arm
        if kind == BEARING:
            return computed, arm, arm
        east, north = at[:, 4] - at[:, 0], at[:, 5] - at[:, 1]
        back = self._apart(rows, np.hypot(east, north))
        terms[:, 4], terms[:, 5] = -north / back**2, east / back**2
        terms[:, :2] -= terms[:, 4:]
        return computed - np.arctan2(east, north), np.maximum(arm, back), np.minimum(arm, back)
