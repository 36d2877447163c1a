"""Computes the control again for as long as the checks discredit or rescue a point that was built on.

Each round adds the doubts that the last one gave rise to, so the rounds end. A doubt says nothing about the entries
that come later: where one touches what the rounds have touched, the doubts there are lifted and the rounds begin again.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from jalon.engine.connected import components
from jalon.engine.control.control_network import Touched
from jalon.engine.control.control_part import ControlPart
from jalon.engine.observations.index import Change
from jalon.engine.reliability.classes import Classification


@dataclass(eq=False)
class _Area:
    """Points in `doubt` that bear on each other, and the points, set-ups and lines that their rounds `touched`."""

    doubted: set[str]
    touched: set[str]


class DoubtRounds:
    """Keeps a job's doubts at those that the rounds would give from nothing."""

    def __init__(self, state: Classification) -> None:
        self._state = state
        self._area_of: dict[str, _Area] = {}
        # The doubts that the present update began with, on each point that it has doubted or cleared.
        self._before: dict[str, object] = {}

    def settle(self, touched: Touched, *, defer: bool = False) -> bool:
        """Follows an update of the state, and adds to what that `touched`. Returns whether it made or lifted a doubt.

        With `defer`, the search for a wrong given point waits, unless there are rounds to make.
        """
        stale = self._areas(self._reach(touched)) if self._area_of else set()
        if defer and not stale and not self._state.new_doubts().points():
            return False
        self._before, rounds = {}, Touched()
        self._lift(stale, rounds)
        while stale := self._make_rounds(rounds):
            self._lift(stale, rounds)
        if all(self._state.control.doubts.on(point) == doubt for point, doubt in self._before.items()):
            # With the same doubts, all is as it was before the rounds. Only the evidence for them may differ.
            rounds = Touched(set(self._before), parts=rounds.parts)
        touched.add(rounds)
        return bool(self._before)

    def _remember(self, points: set[str]) -> None:
        for point in points:
            self._before.setdefault(point, self._state.control.doubts.on(point))

    def _lift(self, areas: set[_Area], touched: Touched) -> None:
        while areas:
            for key in (key for area in areas for key in area.touched):
                del self._area_of[key]
            self._remember(doubted := set[str]().union(*(area.doubted for area in areas)))
            self._state.control.doubts.lift(doubted)
            touched.add(lifted := self._state.update(Change(), doubted))
            areas = self._areas(self._reach(lifted))

    def _make_rounds(self, touched: Touched) -> set[_Area]:
        """Makes rounds until they end, or run into an area whose rounds were made before. Returns the areas to lift."""
        state, made = self._state, set[_Area]()
        state.weigh_given_points()
        while points := (doubts := state.new_doubts()).points():
            # The doubts of one round are all found before any is applied, so their order plays no part.
            for doubted in list(self._by_part(points)):
                before = state.given_points_near(doubted)
                self._remember(doubted)
                state.control.doubts.add(doubts, doubted)
                touched.add(applied := state.update(Change(), doubted))
                area = _Area(doubted, before | self._reach(applied))
                met = self._areas(area.touched)
                is_apart = met <= made
                made -= met
                made.add(self._joined(area, met))
                if not is_apart:
                    return made
            state.weigh_given_points()
        return set()

    def _by_part(self, points: set[str]) -> Iterator[set[str]]:
        """These points, in groups that share no part of the control."""
        parts_at = {point: self._state.control.parts_at(point) for point in points}
        points_of: dict[ControlPart, list[str]] = {}
        for point, parts in parts_at.items():
            for part in parts:
                points_of.setdefault(part, []).append(point)

        def beside(node: str | ControlPart) -> Iterable[str | ControlPart]:
            return parts_at[node] if isinstance(node, str) else points_of[node]

        nodes: list[str | ControlPart] = [*sorted(points)]
        return (points.intersection(group) for group in components(nodes, beside))

    def _reach(self, touched: Touched) -> set[str]:
        points = touched.points | touched.redone
        return points.union(touched.setups, touched.lines, self._state.given_points_near(points))

    def _areas(self, keys: set[str]) -> set[_Area]:
        return {self._area_of[key] for key in keys if key in self._area_of}

    def _joined(self, new: _Area, met: set[_Area]) -> _Area:
        largest = max(met, key=lambda area: len(area.touched), default=new)
        for area in {new} | (met - {largest}):
            largest.doubted |= area.doubted
            largest.touched |= area.touched
            self._area_of |= dict.fromkeys(area.touched, largest)
        return largest
