"""Saves tapes by chains of exchanges, as augmenting paths enlarge a matching.

A chain starts at a tape that only one end needs. That end takes another partner, which can then give up one of
its own tapes, whose far end takes another partner, and so on. Where nobody misses the last tape, one is saved.
"""

from collections.abc import Iterator
from typing import TypeAlias

from jalon.engine.planning.cover import Cover

# A point, and the partner that it has lost.
_Loss: TypeAlias = tuple[str, str]

# Each search is bounded, so the work grows as the job does.
_LOSSES_TRIED = 60
_ROUNDS = 2
# A point with more tapes than this serves a crowd, and no search goes through them all.
BUSY = 8


def economise(cover: Cover) -> None:
    for _ in range(_ROUNDS):
        saved = False
        for point in cover.demands:
            for partner in tuple(cover.tapes[point]):
                if partner in cover.tapes[point] and cover.holds(partner, point):
                    saved |= save(cover, point, partner, _LOSSES_TRIED)
        if not saved:
            break


def shorten(cover: Cover) -> None:
    """Moves each tape that one end alone needs to the best partner that would do."""
    for point in cover.demands:
        for partner in tuple(cover.tapes[point]):
            if cover.holds(partner, point):
                best = next(_substitutes(cover, point, partner, itself=True), None)
                cover.lift(point, partner)
                if best is not None:
                    cover.lay(point, best)


def _substitutes(cover: Cover, point: str, lost: str, *, itself: bool = False) -> Iterator[str]:
    """The partners that would make up for the lost one. There are none if it is not missed."""
    demands, taped = cover.demands[point], cover.tapes[point]
    for demand in demands:
        if (gone := demand.pulls.get(lost)) is None:
            continue
        rest, most = demand.total - gone, demand.count - demand.least
        if abs(rest) > most - 1:
            for partner, pull in demand.pulls.items():
                if partner == lost:
                    yield from [lost] * itself
                elif (
                    abs(rest + pull) <= most
                    and partner not in taped
                    and (len(demands) == 1 or cover.holds(point, lost, partner))
                ):
                    yield partner
            return


def save(cover: Cover, start: str, first: str, effort: int) -> bool:
    """Tries to do without a tape that `first` does not need."""
    if cover.holds(start, first):
        cover.lift(start, first)
        return True
    before: dict[_Loss, _Loss | None] = {(start, first): None}
    queue, tapes, demands, holds = [(start, first)], cover.tapes, cover.demands, cover.holds
    for tried, loss in enumerate(queue):
        if tried == effort:
            break
        point, lost = loss
        for partner in _substitutes(cover, point, lost):
            for far in tapes[partner][:BUSY] if partner in demands else ():
                if (far, partner) in before or not holds(partner, far, point):
                    continue
                before[far, partner] = loss
                if not holds(far, partner):
                    queue.append((far, partner))
                elif _exchange(cover, (far, partner), before):
                    return True
    return False


def _exchange(cover: Cover, last: _Loss, before: dict[_Loss, _Loss | None]) -> bool:
    """Carries out a chain. One that crosses itself may not work, and is then taken back."""
    lifted, laid = [last], []
    while earlier := before[lifted[-1]]:
        laid.append((earlier[0], lifted[-1][1]))
        lifted.append(earlier)
    if len({frozenset(pair) for pair in lifted + laid}) < len(lifted) + len(laid):
        return False
    _replace(cover, lifted, laid)
    if all(cover.holds(point) for pair in lifted for point in pair):
        return True
    _replace(cover, laid, lifted)
    return False


def _replace(cover: Cover, old: list[_Loss], new: list[_Loss]) -> None:
    for pair in old:
        cover.lift(*pair)
    for pair in new:
        cover.lay(*pair)
