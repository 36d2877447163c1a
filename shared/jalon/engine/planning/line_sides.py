"""Plans the tapes that show on which side of its line a point lies."""

from collections.abc import Iterator, Set
from itertools import chain
from typing import Final

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.planning.cover import Cover
from jalon.engine.planning.demands import Demand
from jalon.engine.planning.partners import Partners
from jalon.engine.reliability.mirror import mirrored_points
from jalon.engine.reliability.tapes import Check
from jalon.geometry.plane import Position, distance, reflect


class OpenSides:
    """`points` maps those whose side is still open to their mirror images."""

    kind: Final = "mirror"

    def __init__(self, partners: Partners, line: Ref) -> None:
        self._partners, self._laid = partners, partners.state.control.computed_lines[line]
        axis, end = self._laid.axis, self._laid.end
        open_ = sorted(partners.state.hidden_errors.mirrored[line])
        self.points: dict[str, Position] = {p: reflect(partners.place(p), axis.start, end) for p in open_ if axis}
        self.beyond_reach: set[str] = set()

    def demands(self, cover: Cover, wanted: Set[str]) -> Iterator[tuple[str, Demand]]:
        """Pins the points one after another, each by a tape to a point that is off the line or already pinned."""
        open_ = dict.fromkeys(self.points)
        stuck: set[str] = set()
        queue = list(open_)
        while any(point in wanted for point in open_):
            # What the tapes so far pin costs nothing, so it comes first.
            while queue:
                point = queue.pop()
                if point not in open_:
                    continue
                if not self._pinned(point, open_.keys()):
                    if not any(self._pins(cover, point, open_.keys())):
                        continue
                    yield point, self._demand(cover, point, open_.keys())
                del open_[point]
                stuck.clear()
                queue += (c.partner for c in self._partners.state.checks.get(point, ()) if c.partner in open_)
                queue += (partner for partner in cover.tapes.get(point, ()) if partner in open_)
                queue.sort()
            # A point that needs nothing itself may still be the only way to pin another.
            for point in sorted(open_.keys() - stuck, key=lambda point: (point not in wanted, point)):
                if (demand := self._demand(cover, point, open_.keys())).pulls:
                    yield point, demand
                    queue.append(point)
                    break
                stuck.add(point)
            else:
                break
        self.beyond_reach = set(open_)

    def lifted(self, cover: Cover, wanted: Set[str]) -> bool:
        state = self._partners.state

        def support(point: str) -> list[Check]:
            return state.support(point) + self._partners.foreseen(point, self._planned(cover, point))

        return wanted.isdisjoint(
            mirrored_points(self._laid, self.points, state.locations, support, state.index.tolerance)
        )

    def _pinned(self, point: str, open_: Set[str]) -> bool:
        """By a tape that is already measured."""
        return any(
            c.partner not in open_
            and not within(c.length - distance(self.points[point], self._partners.place(c.partner)), c.limit)
            for c in self._partners.state.support(point)
        )

    def _planned(self, cover: Cover, point: str) -> Iterator[str]:
        return filter(self._partners.counts_for(point, self._partners.place(point)), cover.tapes.get(point, ()))

    def _pins(self, cover: Cover, point: str, open_: Set[str]) -> Iterator[str]:
        place, image = self._partners.place(point), self.points[point]
        fixed = (partner for partner in self._planned(cover, point) if partner not in open_)
        return (partner for partner in fixed if self._partners.tells_apart(point, partner, place, image))

    def _demand(self, cover: Cover, point: str, open_: Set[str]) -> Demand:
        fixed = (p for p in chain(self._planned(cover, point), self._partners.of(point)) if p not in open_)
        return self._partners.telling(self.kind, point, self._partners.place(point), self.points[point], fixed)


def open_sides(partners: Partners, wanted: Set[str]) -> list[OpenSides]:
    mirrored = partners.state.hidden_errors.mirrored
    return [OpenSides(partners, line) for line, points in mirrored.items() if not wanted.isdisjoint(points)]
