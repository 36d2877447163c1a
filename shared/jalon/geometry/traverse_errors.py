"""Finds the single mistakes that would explain a traverse's misclosure."""

import cmath
from collections.abc import Iterator
from typing import Literal, NamedTuple

from jalon.geometry.plane import Position
from jalon.geometry.traverse import Route, carry_bearings

# Explanations that leave no more than this beyond the best one cannot be told from it.
_NOISE = 0.02


class Suspect(NamedTuple):
    """The angle at station `at`, or the length or bearing of the leg that leaves it. `left` stays unexplained."""

    left: float
    what: Literal["angle", "length", "bearing"]
    at: int
    correction: float


def likely_errors(
    start: Position, end: Position, route: Route, angular: float | None, *, angles_fail: bool
) -> list[Suspect]:
    """The mistakes that would explain the misclosure, best first. `angular` is that of the angles, if checked.

    A wrong length leaves a misclosure along its leg; a wrong angle swings the rest of the route about its station. An
    unoriented route has one check only, and names nothing.
    """
    known = [at for at, ray in enumerate(route.bearings) if ray]
    if not known:
        return []
    chained = all(route.turns[1:-1])
    held = [ray if at == known[0] or not chained else None for at, ray in enumerate(route.bearings)]
    rays = carry_bearings(route.turns, held)[0][1:-1]
    # As complex numbers north + i·east, a clockwise turn is a multiplication.
    steps = [length.value * _turn(ray or 0.0) for length, ray in zip(route.lengths, rays, strict=True)]
    gap = complex(end.north - start.north, end.east - start.east) - sum(steps)
    suspects = []
    if not angles_fail:
        for at, step in enumerate(steps):
            along = gap / (step / abs(step))
            if along.real > -abs(step):
                suspects.append(Suspect(abs(along.imag), "length", at, along.real))
    if angles_fail or angular is None:
        for what, at, swung, sign in _swings(route, steps, known[0] if chained else None):
            if angular is not None:
                suspects.append(Suspect(abs(swung * (_turn(angular) - 1) - gap), what, at, angular))
            elif swung:
                turn = cmath.phase((swung + gap) / swung)
                suspects.append(Suspect(abs(abs(swung + gap) - abs(swung)), what, at, sign * turn))
    suspects.sort(key=lambda suspect: (round(suspect.left, 6), suspect.at))
    return [suspect for suspect in suspects if suspect.left <= 1.5 * suspects[0].left + _NOISE]


def _turn(angle: float) -> complex:
    return cmath.rect(1, angle)


def _swings(
    route: Route, steps: list[complex], base: int | None
) -> Iterator[tuple[Literal["angle", "bearing"], int, complex, int]]:
    """The part of the route that each angle or bearing would swing."""
    if base is None:
        yield from (("bearing", at, step, 1) for at, step in enumerate(steps))
        return
    before, total = 0j, sum(steps)
    for at, step in enumerate([*steps, 0j]):
        if route.turns[at]:
            yield ("angle", at, total - before, 1) if at >= base else ("angle", at, before, -1)
        before += step
