"""Finds the walls of a chain whose misreading would only turn the chain, and so pass its misclosure."""

from dataclasses import replace
from functools import lru_cache

from jalon.book.tolerances import within
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import ChainResult, Finding, PointClass, UncheckedWall
from jalon.geometry.axis import ONE_SPOT
from jalon.geometry.chains import unfitted_chain

_MISREADING = 1.0  # metres


@lru_cache(maxsize=4096)
def _unseen_shifts(walls: tuple[float, ...], limit: float) -> dict[int, list[complex]]:
    """For each wall that the misclosure cannot check, how its misreading shifts the corners, in units of the span."""
    ends, unseen = unfitted_chain(walls), {}
    span = ends[-1]
    for wall, (start, end) in enumerate(zip([0j, *ends], ends, strict=False)):
        along = (end - start) / abs(end - start) * _MISREADING
        for error in (along, -along):
            if abs(span + error) > ONE_SPOT and within(abs(span + error) - abs(span), limit):
                corners = enumerate(ends[:-1])
                unseen[wall] = [(z + error * (at >= wall)) / (span + error) - z / span for at, z in corners]
    return unseen


def with_unchecked_walls(state: TapeChecks, chain: ChainResult) -> ChainResult:
    """A passing chain with the walls that no tape or second determination of a corner checks either."""
    if not chain.ok or not (unseen := _unseen_shifts(chain.walls, chain.limit)):
        return chain
    route, unchecked = chain.route, []

    def place(point: str) -> complex:
        return complex(*state.locations[point].position)

    def is_seen(corner: str, shifts: dict[str, complex]) -> bool:
        if state.locations[corner].grade <= PointClass.AGREED and not within(abs(shifts[corner]), chain.limit):
            return True
        for tape in state.checks.get(corner, ()):
            side = place(corner) - place(tape.partner)
            if not within(abs(side + shifts[corner] - shifts.get(tape.partner, 0)) - abs(side), chain.limit):
                return True
        return False

    if not all(point in state.locations for point in route):
        return chain
    span = place(route[-1]) - place(route[0])
    for wall, relative in unseen.items():
        shifts = {corner: shift * span for corner, shift in zip(route[1:-1], relative, strict=True)}
        if not any(is_seen(corner, shifts) for corner in shifts):
            farthest = max(shifts, key=lambda corner: round(abs(shifts[corner]), 3))
            unchecked.append(UncheckedWall(route[wall], route[wall + 1], farthest))
    return replace(chain, unchecked=tuple(unchecked))


def unchecked_walls_finding(chain: ChainResult) -> Finding:
    values = {
        "walls": tuple(f"{wall.start}–{wall.end}" for wall in chain.unchecked),
        "corners": tuple(dict.fromkeys(wall.corner for wall in chain.unchecked)),
    }
    return Finding("wall-unchecked", chain.route[1:-1], values, entries=chain.entries)
