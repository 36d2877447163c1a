"""Decides whether a proposal explains the evidence, and how well."""

import math
from collections.abc import Collection, Mapping, Set
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from jalon.book.entries import Ref, Tape
from jalon.book.verbs import named_points
from jalon.engine.slips.neighbourhood import Neighbourhood, once
from jalon.engine.slips.patch import Patch
from jalon.engine.slips.proposals import Proposal, corrections, of_numbers
from jalon.engine.slips.refit import Refit
from jalon.engine.slips.resurvey import Resurvey, TrialCheck
from jalon.engine.slips.slip import Slip

# A true correction leaves noise, not just something within tolerance: at most this many σ, as a root mean square.
_NOISE = 2.5
# What mending one of the control network's checks weighs.
_CLOSURE = 7.0


class Comparison(NamedTuple):
    """The checks before and after a proposal. `gained` pass only now, `left` fail now, and `broken` passed before."""

    gained: list[TrialCheck]
    left: list[TrialCheck]
    broken: list[TrialCheck]
    relieved: set[str]
    weight: float


def detail_slip(near: Neighbourhood, proposal: Proposal, suspect: str) -> Slip | None:
    """The slip, if any, for a proposal that moves only detail points or changes a tape, to mend `suspect`."""
    old = {version: near.entry(version) for version in proposal.entries}
    named = {point for entry in (*old.values(), *proposal.entries.values()) for point in named_points(entry)}
    taped = any(isinstance(entry, Tape) for entry in old.values())
    moved = () if taped else named
    after = Resurvey(near, proposal.entries, moved)
    # A tape that is given another end says nothing about what else is wrong at the ends it had.
    judged = dict.fromkeys((suspect, *(point for entry in proposal.entries.values() for point in named_points(entry))))
    left = {}
    for key, test in chain.from_iterable(map(after.tests_at, judged)):
        if not test.passes and _tells(near, test, ()) and not _excused(near, key, test, named, old):
            left[key] = test
            if len(left) > (0 if taped else 1):
                return None
    kept = [version for version, values in proposal.values.items() if "id" not in values]
    now = _telling(near, after.changed_tests(), ())
    compared = _compare(_telling(near, Resurvey(near, old, moved, trusted=kept).changed_tests(), ()), now)
    if compared.broken or not _fits(compared.gained):
        return None
    receivers = {values["id"] for values in proposal.values.values() if "id" in values}
    gained = [test for test in compared.gained if not receivers or not receivers.isdisjoint(test.points)]
    # One more tape may fail, if the other checks bear the proposal out and that tape has a slip of its own.
    companions = tuple(slip for key, test in left.items() if (slip := _mistyped_tape(near, key, test)))
    if len(gained) <= len(left) or len(companions) < len(left):
        return None
    misfit = max(abs(test.misfit) for test in gained)
    slip = _slip(near, proposal, len(gained), misfit, compared.relieved, compared.weight)
    return slip and replace(slip, companions=companions)


class ControlTrial:
    """A proposal that closes a patch, with the points that it moves."""

    def __init__(self, near: Neighbourhood, proposal: Proposal, patch: Patch, refit: Refit) -> None:
        self._near, self._proposal, self.refit = near, proposal, refit
        self._old = {version: near.entry(version) for version in proposal.entries}
        entries = (*self._old.values(), *proposal.entries.values())
        self._moved = carried_by(near, patch) | {point for entry in entries for point in named_points(entry)}
        self._reopened = patch.setups | patch.lines
        self._after = Resurvey(near, proposal.entries, self._moved, reopened=self._reopened, refit=refit)

    def mends(self, suspect: str) -> bool:
        tests = self._after.tests_at(suspect)
        return all(test.passes or _excused(self._near, key, test, self._moved, self._old) for key, test in tests)

    def slip(self, closures: int) -> Slip | None:
        """The slip, if any, where `closures` of the patch's checks failed before."""
        near, proposal, refit, moved, after = self._near, self._proposal, self.refit, self._moved, self._after
        before = Resurvey(near, self._old, moved, reopened=self._reopened)
        now = _telling(near, after.tests(moved), moved)
        compared = _compare(_telling(near, before.tests(moved), moved), now)
        # A tape on a failed set-up passed only by chance. Among so many points, a few have mistakes of their own.
        if any(not any(map(near.lost, test.points)) for test in compared.broken):
            return None
        if len(compared.left) > (2 + len(now) / 4 if closures else len(compared.gained) / 3):
            return None
        if not (closures or _fits(compared.gained)):
            return None
        receivers = {values["id"] for values in proposal.values.values() if "id" in values}
        # Renaming a sight takes it out of the patch, which proves nothing unless its new point fits.
        checked = {end for o in refit.observations if o.start != o.end for end in (o.start, o.end)}
        if receivers and receivers.isdisjoint(checked.union(*(test.points for test in compared.gained))):
            return None
        misfit = max([refit.worst, *(abs(test.misfit) for test in compared.gained)])
        weight = compared.weight + (closures * _CLOSURE + (refit.spare - refit.cost) / 2 if closures else 0.0)
        points = compared.relieved | (moved | refit.places.keys() if closures else set())
        return _slip(near, proposal, closures + len(compared.gained), misfit, points, weight)


@once
def carried_by(near: Neighbourhood, patch: Patch) -> Set[str]:
    """The points that move when a patch does."""
    index = near.index
    points = {target for ref in patch.setups for target in index.setups[ref].sights if not near.in_network(target)}
    return points | patch.free | {ortho.entry.id for ref in patch.lines for ortho in index.on_line.get(ref, ())}


def _mistyped_tape(near: Neighbourhood, key: tuple[Ref, ...], test: TrialCheck) -> Slip | None:
    if not isinstance(tape := near.entry(key[0]), Tape):
        return None
    found = []
    for proposal in of_numbers(near, key[0]):
        if isinstance(meant := proposal.entries[key[0]], Tape):
            mended = test._replace(misfit=test.misfit + (meant.length - tape.length) * near.scale(tape))
            if _fits([mended]) and mended.passes:
                found.append(_slip(near, proposal, 1, abs(mended.misfit), set(test.points), mended.fit))
    return max(filter(None, found), key=lambda slip: slip.weight, default=None)


def _telling(
    near: Neighbourhood, tests: Mapping[tuple[Ref, ...], TrialCheck], moved: Collection[str]
) -> dict[tuple[Ref, ...], TrialCheck]:
    return {key: test for key, test in tests.items() if _tells(near, test, moved)}


def _tells(near: Neighbourhood, test: TrialCheck, moved: Collection[str]) -> bool:
    """Whether a check counts. A tape to a point of another failed set-up says nothing, whether it passes or not."""
    return all(end in moved or not near.lost(end) for end in test.points)


def _compare(before: Mapping[tuple[Ref, ...], TrialCheck], after: Mapping[tuple[Ref, ...], TrialCheck]) -> Comparison:
    passed = {key for key, test in before.items() if test.passes}
    passing = {key for key, test in after.items() if test.passes}
    gained = [after[key] for key in passing - passed]
    mended = [before[key] for key in before.keys() - passed if key in passing or key not in after]
    changes = [test.fit - (before[key].fit if key in before else test.gross) for key, test in after.items()]
    changes += (-test.fit for key, test in before.items() if key not in after)
    return Comparison(
        gained,
        [test for key, test in after.items() if key not in passing],
        [before[key] for key in passed - passing],
        {point for test in (*gained, *mended) for point in test.points},
        math.fsum(changes),
    )


def _fits(gained: list[TrialCheck]) -> bool:
    return bool(gained) and math.fsum((test.misfit / test.sigma) ** 2 for test in gained) <= len(gained) * _NOISE**2


def _excused(
    near: Neighbourhood, key: tuple[Ref, ...], test: TrialCheck, named: Collection[str], edited: Collection[Ref]
) -> bool:
    """Whether a tape may go on failing, because its other end is in trouble of its own."""
    return key[0] not in edited and any(
        near.lost(end) or near.disputed(end) or any(other not in named for other in near.failed_against(end))
        for end in test.points
        if end not in named and end in near.state.locations
    )


def _slip(
    near: Neighbourhood, proposal: Proposal, checks: int, misfit: float, points: Set[str], weight: float
) -> Slip | None:
    if made := corrections(near, proposal):
        return Slip(proposal.kind, made, checks, misfit, frozenset(points), weight + math.log(proposal.prior))
    return None
