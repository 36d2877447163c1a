"""Corners from lengths taped along a building whose walls meet at right angles."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jalon.errors import InputError
from jalon.geometry.axis import ONE_SPOT
from jalon.geometry.plane import Position, distance


class Chain(NamedTuple):
    """A fitted chain: the `corners` between its known ends, and the known minus the taped span in metres."""

    corners: tuple[Position, ...]
    scale: float
    misclosure: float


def unfitted_chain(legs: Sequence[float]) -> list[complex]:
    """The end of each leg as east + i·north, from the start and in any orientation.

    Legs are metres. After the first, a positive leg turns right and a negative one left.
    """
    if len(legs) < 2:
        raise InputError("a chain needs at least two legs")
    if legs[0] < 0:
        raise InputError("the first leg follows no turn, so it takes no sign")
    if not all(ONE_SPOT <= abs(leg) < math.inf for leg in legs):
        raise InputError("a leg has no length")
    # A right turn is a product with −i.
    heading, reached = 1 + 0j, [0j]
    for leg in legs:
        heading *= -1j if leg > 0 else 1j
        reached.append(reached[-1] + heading * abs(leg))
    if abs(reached[-1]) < ONE_SPOT:
        raise InputError("the legs lead back to the start; check their signs")
    return reached[1:]


def right_angle_chain(start: Position, end: Position, legs: Sequence[float]) -> Chain:
    """Turns and scales a chain of legs onto its known ends: a similarity transformation through two points."""
    *between, last = unfitted_chain(legs)
    known = distance(start, end)
    if known < ONE_SPOT:
        raise InputError("a chain that ends on its start has no orientation; end it on another known corner")
    fit = complex(end.east - start.east, end.north - start.north) / last
    steps = (corner * fit for corner in between)
    corners = tuple(Position(start.east + step.real, start.north + step.imag) for step in steps)
    return Chain(corners, abs(fit), known - abs(last))
