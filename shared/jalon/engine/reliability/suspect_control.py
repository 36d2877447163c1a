"""Finds the given points that the measurements contradict.

A given point is suspect if moving it would mend two failed checks, or both values of one shot, and fail no other.
The points that rest on it move with it, so their checks are its checks too.
"""

from collections import Counter
from collections.abc import Set

from jalon.book.entries import Ref
from jalon.engine.control.derived_points import SearchTooLongError, sources_of, sources_on
from jalon.engine.control.determinations import Trust
from jalon.engine.control.given_checks import GivenCheck, GivenChecks, length_check
from jalon.engine.control.placed_points import Contradiction
from jalon.engine.reliability.blame import discredited
from jalon.engine.reliability.contradictions import contradiction, joint_contradiction
from jalon.engine.reliability.derived_checks import derived_checks, derived_points, fails_a_check, source_explains
from jalon.engine.reliability.tape_checks import TapeChecks
from jalon.engine.result import PointClass


class SuspectControl:
    """The given points that are contradicted, and that the present control network still trusts."""

    def __init__(self, state: TapeChecks) -> None:
        self._state = state
        self._checks: GivenChecks | None = None
        self._found: dict[str, Contradiction] = {}
        self._failing: set[str] = set()
        # Per control network: the given points behind each set-up and line, and those that looked at a point or line.
        self._behind: dict[Ref, list[str]] | None = None
        self._watching: dict[str, set[str]] = {}
        self._followed: set[str] = set()

    def update(self, points: Set[str]) -> None:
        """Looks again at the given points that these bear on, or at all under another control network."""
        state = self._state
        failing = {point for point in points if fails_a_check(state, point)}
        self._failing.difference_update(points)
        self._failing |= failing
        if self._checks is None or self._checks.control is not state.control:
            self._checks, self._found, self._behind = GivenChecks(state.control), {}, None
            self._watching, self._followed = {}, set()
            points, follow = state.index.given.keys(), self._given_behind(self._failing)
        else:
            follow = self._given_behind(failing)
            if self._followed:
                follow |= self._followed & {*points, *self._given_behind(points)}
                sources = (source for point in points for source in sources_of(state.control, point))
                follow.update(*(self._watching.get(key, ()) for key in {*points, *sources}))
        for point in filter(state.index.is_control, {*points, *follow}):
            self._found.pop(point, None)
            self._followed.discard(point)
            if point in state.locations and not state.in_doubt(point):
                derived = self._derived(point) if point in follow else frozenset()
                if found := self._weigh(point, derived, self._checks):
                    self._found[point] = found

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
        if self._behind is None:
            self._behind = {}
            for given in filter(index.is_control, index.given):
                for source in sources_on(control, given):
                    self._behind.setdefault(source, []).append(given)
        sources = {source for point in points for source in sources_of(control, point)}
        return {given for source in sources for given in self._behind.get(source, ())}

    def _derived(self, point: str) -> frozenset[str]:
        """The points that rest on a given one, if any of them fails a check."""
        derived = derived_points(self._state, sources_on(self._state.control, point))
        if derived.isdisjoint(self._failing):
            return frozenset()
        self._watch(point, derived)
        return derived

    def _watch(self, point: str, others: Set[str]) -> None:
        """Has a given point weighed again when any of these points or their tapes change."""
        self._followed.add(point)
        for name in (*others, *self._state.neighbours(others)):
            self._watching.setdefault(name, set()).add(point)

    def _weigh(self, point: str, derived: frozenset[str], given_checks: GivenChecks) -> Contradiction | None:
        if not derived and not self._in_question(point, given_checks):
            return None
        state, here = self._state, self._state.locations[point].position
        checks = [*given_checks.of(point), *self._tapes(point)]
        found = contradiction(here, checks)
        # What rests on suspect control has its explanation.
        if derived and not any(state.control.rests_on_suspect(state.locations[name]) for name in derived):
            taped = {check.entries for check in checks}
            further = [check for check in derived_checks(state, point, derived) if check.entries not in taped]
            try:
                wider = joint_contradiction(here, [*checks, *further])
            except SearchTooLongError:
                # The proof still withholds whatever this point could have moved.
                wider = None
            if wider:
                ends = (state.locations[end] for end in wider.partners if end in derived)
                if not source_explains(state, point, wider, {used.source.key for end in ends for used in end.used}):
                    return wider
        return None if found and self._line_explains(point, found) else found

    def _line_explains(self, point: str, found: Contradiction) -> bool:
        """Whether a line that was mirrored or run backwards explains the tapes to a point, with no free value."""
        state = self._state
        lines = {ortho.entry.line for partner in found.partners for ortho in state.index.orthos.get(partner, ())}
        if lines:
            self._watch(point, derived_points(state, sorted(lines)))
            for line in lines:
                self._watching.setdefault(line, set()).add(point)
        return source_explains(state, point, found, lines)

    def _in_question(self, point: str, checks: GivenChecks) -> bool:
        state = self._state
        return point in checks.near_failures or point in state.accused or bool(state.locations[point].outvoted)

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
