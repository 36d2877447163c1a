"""The errors that a control ellipse cannot see: a set-up turned, a session shifted, a line's side mistaken."""

from collections import Counter
from collections.abc import Iterable, Iterator

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Location, Source, Trust, independent, share_origin
from jalon.engine.reliability.disturbed_setup import Disturbance, possible_disturbances
from jalon.engine.reliability.mirror import mirrored_points
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.reliability.tapes import confirm
from jalon.geometry.plane import Position, distance


class HiddenErrors:
    def __init__(self, state: TapeChecks) -> None:
        self._state = state
        self._index = state.index
        # By a loose source's key: the points that rest on it, and how far out others vouch for it.
        self._members: dict[str, set[str]] = {}
        self._reaches: dict[str, Counter[float]] = {}
        self._vouched: dict[str, float] = {}
        self._noted: dict[str, tuple[list[str], list[tuple[str, float]]]] = {}
        self.mirrored: dict[Ref, set[str]] = {}
        self.turns: dict[Ref, list[Disturbance]] = {}

    def update(self, points: set[str], setups: set[Ref], lines: set[Ref]) -> set[str]:
        """Returns the further points for which something is now withheld or lifted."""
        index, changed = self._index, set()
        ordered = index.in_entry_order(points)
        for key in {key for point in ordered for key in self._note(point)}:
            reach = max(+self._reaches.get(key, Counter()), default=-1.0)
            if reach != self._vouched.get(key, -1.0):
                self._vouched[key] = reach
                changed |= self._members.get(key, set())
        for ref in lines.union(ortho.entry.line for point in ordered for ortho in index.orthos.get(point, ())):
            old, new = self.mirrored.pop(ref, set()), self._mirrored(ref)
            self.mirrored |= {ref: new} if new else {}
            changed |= old ^ new
        for ref in setups.union(setup.ref for point in ordered for setup in index.sighted_from.get(point, ())):
            oriented = self._state.control.oriented.get(ref)
            before, now = self.turns.pop(ref, []), possible_disturbances(self._state, oriented) if oriented else []
            self.turns |= {ref: now} if now else {}
            changed.update(*(turn.points for turn in (*before, *now) if before != now))
        return changed

    def unconfirmed(self, point: str) -> list[Source]:
        """Its sources, if they could all be turned or shifted without any check seeing it."""
        location = self._state.locations[point]
        if location.grade <= 3:
            return []
        waiting = [
            [s for s in used.source.loose_parts if self.reach(s, location.position) > self._vouched.get(s.key, -1.0)]
            for used in location.used
        ]
        return [source for sources in waiting for source in sources] if all(waiting) else []

    def is_mirrored(self, point: str) -> bool:
        return any(point in self.mirrored.get(ortho.entry.line, ()) for ortho in self._index.orthos.get(point, ()))

    def turn_of(self, point: str) -> tuple[Ref, Disturbance] | None:
        """A knock to the instrument that the tapes hint at, and that would put this point out of tolerance."""
        location = self._state.locations[point]
        ref = location.used[0].source.key
        for turn in self.turns.get(ref, ()):
            moved = turn.moved(self._state.control.oriented[ref].position, location.position)
            if point in turn.points and not within(distance(moved, location.position), self._index.tolerance(point)):
                return ref, turn
        return None

    def reach(self, source: Source, position: Position) -> float:
        """The distance from a set-up's station. A session is confirmed as a whole, so there it is zero."""
        return round(distance(self._state.control.oriented[source.key].position, position), 5) if source.pivot else 0.0

    def outside(self, point: str, source: Source) -> bool:
        """Whether a point would stay where it is if the source were turned or shifted."""
        location = self._state.locations[point]
        if point == source.pivot or location.grade <= 3:
            return True
        return not any(share_origin(own.origin, source.origin) for own in self._sources_behind(location))

    def _note(self, point: str) -> Iterator[str]:
        """Replaces what is noted of a point, and yields the sources whose vouchers that changes."""
        old_sources, old = self._noted.pop(point, ([], []))
        location = self._state.locations.get(point)
        sources = [part.key for used in location.used for part in used.source.loose_parts] if location else []
        new = list(self._vouches(point, location)) if location and (sources or location.confirming) else []
        for key in old_sources:
            self._members[key].discard(point)
        for key in sources:
            self._members.setdefault(key, set()).add(point)
        if sources or new:
            self._noted[point] = sources, new
        for vouches, step in ((old, -1), (new, 1)) if old != new else ():
            for key, reach in vouches:
                self._reaches.setdefault(key, Counter())[reach] += step
                yield key

    def _vouches(self, point: str, location: Location) -> Iterator[tuple[str, float]]:
        """The loose sources that this point confirms from outside, and how far out."""
        state = self._state
        if state.in_doubt(point) or location.marks:
            return
        if location.grade > 3:
            loose = [part for used in location.used for part in used.source.loose_parts]
            sources = [s for s in loose if confirm(c for c in state.support(point) if self.outside(c.partner, s))]
        elif location.trust is Trust.STRONG:
            sources = [used.source for used in location.used] if len(location.used) > 1 else []
            sources += [
                later.source
                for later in location.confirming
                if self._index.is_control(point)
                or any(independent(later.source.origin, used.source.origin) for used in location.used)
            ]
        else:
            return
        yield from ((part.key, 2 * self.reach(part, location.position)) for s in sources for part in s.loose_parts)

    def _sources_behind(self, location: Location) -> Iterable[Source]:
        for determination in location.used:
            yield determination.source
            if determination.source.trust is not Trust.STRONG:
                for _, base in self._state.control.ancestry(determination.source):
                    yield from (behind.source for behind in base.used if base.as_base is not Trust.STRONG)

    def _mirrored(self, ref: Ref) -> set[str]:
        state = self._state
        if not (computed_line := state.control.computed_lines.get(ref)):
            return set()
        # A second run along the same line is no second opinion on which side a point lies.
        points = {
            point
            for point in (ortho.entry.id for ortho in self._index.on_line.get(ref, ()))
            if point in state.locations
            and not state.in_doubt(point)
            and all(used.source.origin == computed_line.source.origin for used in state.locations[point].used)
        }
        return mirrored_points(computed_line, points, state.locations, state.support, self._index.tolerance)
