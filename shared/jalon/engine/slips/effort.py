"""Bounds the search for slips, and keeps track of where it stopped early."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

T = TypeVar("T")

# The proposals for one point or tape may compute this many checks. A few are tried whatever they cost.
_MOST_CHECKS = 50_000
_FEWEST_TRIED = 8


class Found(list[T], Generic[T]):
    """What a search found. At the points in `stopped` it left something untried, so there may be more.

    At those in `stopped_in_control`, the engine's search for a wrong given point behind them did.
    """

    def __init__(
        self, found: Iterable[T] = (), stopped: Iterable[str] = (), stopped_in_control: Iterable[str] = ()
    ) -> None:
        super().__init__(found)
        self.stopped, self.stopped_in_control = tuple(stopped), tuple(stopped_in_control)


class Effort:
    """Counts the `checks` that a search has computed. It has `stopped` once a bound left something out."""

    def __init__(self) -> None:
        self.checks = 0
        self.stopped = False

    def first(self, items: Sequence[T], most: int) -> Sequence[T]:
        self.stopped |= len(items) > most
        return items[:most]

    def last(self, items: Sequence[T], most: int) -> Sequence[T]:
        self.stopped |= len(items) > most
        return items[-most:]

    def affordable(self, proposals: Iterable[T]) -> Iterator[T]:
        """Yields proposals until trying them has cost too many checks."""
        limit = self.checks + _MOST_CHECKS
        for tried, proposal in enumerate(proposals):
            if self.checks > limit and tried >= _FEWEST_TRIED:
                self.stopped = True
                return
            yield proposal
