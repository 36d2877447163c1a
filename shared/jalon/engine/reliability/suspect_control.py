"""Finds the given points that the measurements contradict.

A given point is suspect if moving it would mend two failed checks, or both values of one shot, and fail no other.
The points that rest on it move with it, so their checks are its checks too.
"""

import math
from collections import Counter
from collections.abc import Callable, Set

from jalon.book.entries import Ref
from jalon.book.tolerances import within
from jalon.engine.control.control_network import Touched
from jalon.engine.control.derived_points import MOST_SOURCES, SearchTooLongError, measured_by, sources_of, sources_on
from jalon.engine.control.determinations import Trust
from jalon.engine.control.given_checks import GivenCheck, GivenChecks, length_check
from jalon.engine.control.placed_points import Contradiction
from jalon.engine.reliability.blame import discredited
from jalon.engine.reliability.contradictions import contradiction, joint_contradiction
from jalon.engine.reliability.derived_checks import derived_checks, derived_points, fails_a_check, source_explains
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import PointClass
from jalon.geometry.plane import Position


class SuspectControl:
    """The given points that are contradicted, and that the control network still trusts."""

    def __init__(self, state: TapeChecks) -> None:
        self._state = state
        self._checks = GivenChecks(state.control)
        self._found: dict[str, Contradiction] = {}
        self._failing: set[str] = set()
        # The given points whose search left something untried.
        self._stopped: set[str] = set()
        self._unweighed: set[str] = set()
        # The points whose control has changed since the last weighing, and with it what they would move with.
        self._rebuilt: set[str] = set()
        self._due: set[str] = set()
        # The given points behind each set-up and line, and those that looked at a point or line. Neither forgets any:
        # one too many is only weighed again, and the rounds of doubts must know what an earlier round has read.
        self._behind: dict[Ref, set[str]] = {}
        self._watching: dict[str, set[str]] = {}
        self._unlisted: set[str] = set()
        self._followed: set[str] = set()
        # The surveyed points of each source, which all its given points ask for. They last until anything is noted.
        self._surveyed: dict[Ref, frozenset[str]] = {}

    def note(self, touched: Touched) -> None:
        """Takes note of what has changed, and adds the given points that a session then bears on otherwise."""
        touched.redone |= (missed := self._checks.update(touched.redone))
        self._surveyed = {}
        self._unlisted |= touched.redone & self._state.index.given.keys()
        if self._behind and touched.lines:
            # A line may have joined its part without a new computation, and moves with whatever moves its ends.
            self._unlisted |= self._listed_behind(touched.redone & self._state.index.lines_at.keys())
        self._rebuilt.update(touched.redone - touched.unaffected, missed)
        self._unweighed |= touched.points

    @property
    def is_due(self) -> bool:
        return bool(self._due or self._unweighed or self._rebuilt)

    def weigh(self, interrupted: Callable[[], bool]) -> bool:
        """Looks again at the given points that the noted changes bear on. False if `interrupted` before the last."""
        state = self._state
        self._find_due()
        while self._due:
            point = self._due.pop()
            is_trusted = state.index.is_control(point) and not state.in_doubt(point)
            if is_trusted and (found := self._weigh(point, self._derived(point) if self._failing else frozenset())):
                self._found[point] = found
            # Only a point with derived ones takes long enough to stop after.
            if self._due and point in self._followed and interrupted():
                return False
        return True

    def _find_due(self) -> None:
        state, points, rebuilt = self._state, self._unweighed | self._rebuilt, self._rebuilt
        self._unweighed, self._rebuilt = set(), set()
        noted = (points & state.accused.keys()) | (points & state.remarked)
        failing = {point for point in noted if fails_a_check(state, point)}
        self._failing.difference_update(points)
        self._failing |= failing
        given = self._given_behind(failing | rebuilt if self._failing else failing) | (
            points & state.index.given.keys()
        )
        if self._followed:
            given |= self._followed & self.near(points)
        for point in given:
            self._found.pop(point, None)
            self._followed.discard(point)
            self._stopped.discard(point)
        self._due |= given

    def near(self, points: Set[str]) -> set[str]:
        """The given points whose evidence these may be part of."""
        sources = {source for point in points for source in sources_of(self._state.control, point)}
        found = self._given_behind(points) | (points & self._state.index.given.keys())
        return found.union(*(self._watching.get(key, ()) for key in (*points, *sources)))

    def search_stopped(self, point: str) -> bool:
        """Whether the search stopped early for this given point, or for one that may be why this point fails."""
        state, suspected = self._state, [point, *(failed.partner for failed in self._state.accused.get(point, ()))]
        if (location := state.locations.get(point)) and location.trust is Trust.FAILED:
            suspected += location.used[0].source.bases
        if any(not state.in_doubt(given) for given in self._stopped.intersection(suspected)):
            return True
        if not fails_a_check(state, point):
            return False
        bases = {base for found in state.locations[point].weighed for base, _ in state.control.ancestry(found.source)}
        for given in (base for base in bases if state.index.is_control(base) and not state.in_doubt(base)):
            sources = sources_on(state.control, given, self._surveyed_by, math.inf)
            has_stopped = given in self._stopped or len(sources) > MOST_SOURCES
            if has_stopped and any(point in self._surveyed_by(source) for source in sources):
                return True
        return False

    def strongest(self) -> dict[str, Contradiction]:
        """The contradicted points, without those whose checks a more contradicted point may explain."""
        most = Counter[Ref]()
        for found in self._found.values():
            for entry in found.entries:
                most[entry] = max(most[entry], found.mended)
        return {
            point: found
            for point, found in self._found.items()
            if all(self._found.get(partner, found).mended <= found.mended for partner in found.partners)
            and not (found.entries and all(most[entry] > found.mended for entry in found.entries))
        }

    def _given_behind(self, points: Set[str]) -> set[str]:
        """The given points that these would move with."""
        control, index = self._state.control, self._state.index
        if not points:
            return set()
        for given in filter(index.is_control, self._unlisted):
            for source in sources_on(control, given, self._surveyed_by):
                self._behind.setdefault(source, set()).add(given)
        self._unlisted = set()
        return self._listed_behind(points)

    def _listed_behind(self, points: Set[str]) -> set[str]:
        control = self._state.control
        # Both ways find the same. A source takes about as long to go over as five points.
        if len(self._behind) * 5 < len(points):
            sources = {source for source in self._behind if not points.isdisjoint(measured_by(control, source))}
        else:
            sources = {source for point in points for source in sources_of(control, point)}
        return {given for source in sources for given in self._behind.get(source, ())}

    def _derived(self, point: str) -> frozenset[str]:
        """The points that rest on a given one, if any of them fails a check."""
        sources = sources_on(self._state.control, point, self._surveyed_by)
        derived = frozenset[str]().union(*map(self._surveyed_by, sources))
        if derived.isdisjoint(self._failing):
            return frozenset()
        self._watch(point, derived)
        return derived

    def _surveyed_by(self, source: Ref) -> frozenset[str]:
        if source not in self._surveyed:
            self._surveyed[source] = derived_points(self._state, [source])
        return self._surveyed[source]

    def _watch(self, point: str, others: Set[str]) -> None:
        """Has a given point weighed again when any of these points or their tapes change."""
        self._followed.add(point)
        for name in (*others, *self._state.neighbours(others)):
            self._watching.setdefault(name, set()).add(point)

    def _weigh(self, point: str, derived: frozenset[str]) -> Contradiction | None:
        if not derived and not self._in_question(point):
            return None
        state, checks = self._state, [*self._checks.of(point), *self._tapes(point)]
        found = self._search(contradiction, point, checks)
        if not found and self._checks.leaves_out_targets(point):
            self._stopped.add(point)
        may_mend = derived and not self._fails_within_a_setup(derived)
        # What rests on suspect control has its explanation.
        if may_mend and not any(state.control.rests_on_suspect(state.locations[name]) for name in derived):
            taped = {check.entries for check in checks}
            further = [check for check in derived_checks(state, point, derived) if check.entries not in taped]
            if wider := self._search(joint_contradiction, point, [*checks, *further]):
                ends = (state.locations[end] for end in wider.partners if end in derived)
                if not self._explains(point, wider, {used.source.key for end in ends for used in end.used}):
                    return wider
        # A line that was mirrored or run backwards has no free value at all.
        orthos = (
            ortho for partner in (found.partners if found else ()) for ortho in state.index.orthos.get(partner, ())
        )
        return None if found and self._explains(point, found, {ortho.entry.line for ortho in orthos}) else found

    def _fails_within_a_setup(self, derived: frozenset[str]) -> bool:
        """Whether a tape fails between two points of one set-up alone. They move as one, so no move mends it."""
        state = self._state

        def sole_setup(point: str) -> Ref | None:
            location = state.locations[point]
            is_sole = (
                state.index.measurements(point) == len(location.weighed) == 1 and point not in state.control.placed
            )
            return key if is_sole and (key := location.used[0].source.key) in state.control.oriented else None

        return any(
            tape.partner in derived and (setup := sole_setup(point)) and setup == sole_setup(tape.partner)
            for point in derived & state.accused.keys()
            for tape in state.accused[point]
            if not within(tape.misfit / tape.limit, 1.0)
        )

    def _search(
        self, search: Callable[[Position, list[GivenCheck]], Contradiction | None], point: str, checks: list[GivenCheck]
    ) -> Contradiction | None:
        try:
            return search(self._state.locations[point].position, checks)
        except SearchTooLongError:
            # The proof still withholds whatever this point could have moved.
            self._stopped.add(point)
            return None

    def _explains(self, point: str, found: Contradiction, sources: set[Ref]) -> bool:
        """Whether one of these lines or set-ups explains the tapes that speak against a point."""
        for source in sources:
            self._watch(point, self._surveyed_by(source))
            self._watching.setdefault(source, set()).add(point)
        return source_explains(self._state, point, found, sources)

    def _in_question(self, point: str) -> bool:
        state = self._state
        return point in state.accused or bool(state.locations[point].outvoted) or self._checks.is_near_failure(point)

    def _tapes(self, point: str) -> list[GivenCheck]:
        state, found = self._state, []
        for tape in state.checks.get(point, ()):
            there = state.locations[tape.partner]
            if not tape.passes and state.control.rests_on_suspect(there):
                continue
            if discredited(there) or any(state.control.derives_from(used.source, point) for used in there.used):
                continue
            # An unchecked point is no witness if it has a weak base, or fails against others too.
            if not tape.passes and there.grade > PointClass.AGREED:
                against = {failed.partner for failed in state.accused.get(tape.partner, ())}
                if against != {point} or there.trust is not Trust.STRONG or state.index.settings.blame == "both-ends":
                    continue
            entries = (tape.tape.version,)
            found.append(length_check("tape", tape.partner, there.position, tape.length, tape.limit, entries))
        return found
