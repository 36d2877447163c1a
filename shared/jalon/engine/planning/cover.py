"""A set of planned tapes and the demands that it has to meet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from jalon.engine.planning.demands import Demand


class Cover:
    """The planned tapes, each at both ends. Only lists and dicts are walked, so every run gives the same plan."""

    def __init__(self) -> None:
        self.demands: dict[str, list[Demand]] = {}
        self.tapes: defaultdict[str, list[str]] = defaultdict(list)
        # While this is a list, it notes each tape laid (+1) or lifted (−1), so that a trial can be taken back.
        self.changes: list[tuple[str, str, int]] | None = None

    def ask(self, point: str, demand: Demand) -> None:
        """Adds a demand that is within reach. The tapes already planned count towards it."""
        self.demands.setdefault(point, []).append(demand)
        for partner in self.tapes[point]:
            demand.take(partner, 1)

    def pairs(self) -> Iterator[tuple[str, str]]:
        return ((point, partner) for point, partners in self.tapes.items() for partner in partners if point < partner)

    def lay(self, one: str, other: str) -> None:
        if self.changes is not None:
            self.changes.append((one, other, 1))
        for point, partner in ((one, other), (other, one)):
            self.tapes[point].append(partner)
            for demand in self.demands.get(point, ()):
                demand.take(partner, 1)

    def lift(self, one: str, other: str) -> None:
        if self.changes is not None:
            self.changes.append((one, other, -1))
        for point, partner in ((one, other), (other, one)):
            self.tapes[point].remove(partner)
            for demand in self.demands.get(point, ()):
                demand.take(partner, -1)

    def holds(self, point: str, without: str = "", instead: str = "") -> bool:
        """Whether its demands would be met without its tape to one partner, and with a tape to another."""
        for demand in self.demands.get(point, ()):
            count, total = demand.count, demand.total
            if (pull := demand.pulls.get(without)) is not None:
                count, total = count - 1, total - pull
            if (pull := demand.pulls.get(instead)) is not None:
                count, total = count + 1, total + pull
            if count - abs(total) < demand.least:
                return False
        return True

    def spare(self, one: str, other: str) -> bool:
        return self.holds(one, other) and self.holds(other, one)

    def complete(self, points: Iterable[str]) -> None:
        """Lays tapes until these points' demands are met, where possible ones that the other end needs too."""
        for point in points:
            for demand in self.demands.get(point, ()):
                while not demand.met:
                    self.lay(point, self._next_partner(point, demand))

    def _next_partner(self, point: str, demand: Demand) -> str:
        count, total, least, taped = demand.count, demand.total, demand.least, self.tapes[point]
        free = {partner: pull for partner, pull in demand.pulls.items() if partner not in taped}
        if last := [partner for partner, pull in free.items() if count + 1 - abs(total + pull) >= least]:
            return max(last, key=lambda partner: self._use(partner, point))
        for partner in sorted(free, key=lambda partner: -self._use(partner, point)):
            so_far = total + free[partner]
            if any(count + 2 - abs(so_far + pull) >= least for other, pull in free.items() if other != partner):
                return partner
        return min(free, key=lambda partner: round(abs(total + free[partner]), 9))

    def _use(self, point: str, partner: str) -> int:
        """The use of a tape to the partner: 2 if it would meet a demand of this point, 1 if it would be its first."""
        best = 0
        for demand in self.demands.get(point, ()):
            if (pull := demand.pulls.get(partner)) is not None and not demand.met:
                meets = demand.count + 1 - abs(demand.total + pull) >= demand.least
                best = max(best, 2 if meets else int(not demand.count))
        return best
