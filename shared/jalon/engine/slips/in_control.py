"""Searches the entries that stations, backsights and lines rest on."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise, takewhile
from typing import assert_never

from jalon.book.entries import Azimuth, Distance, Fixed, Gnss, Line, Observation, Ortho, Ref, Shot, Station, Tape
from jalon.book.verbs import named_points
from jalon.engine.observations.misfit import misfit
from jalon.engine.slips import proposals
from jalon.engine.slips.neighbourhood import MOST_ENTRIES, Neighbourhood
from jalon.engine.slips.other_marks import marks_to_try, untried_mark_fits
from jalon.engine.slips.patch import Patch, PatchReader, widened
from jalon.engine.slips.proposals import Proposal
from jalon.engine.slips.refit import Refit
from jalon.engine.slips.resurvey import Resurvey
from jalon.engine.slips.slip import Slip
from jalon.engine.slips.weighing import ControlTrial, carried_by

_MOST_TRIED = 4
_MOST_TRIED_BLIND = 12
_MOST_SIGHTS = 8
# Each entry that is searched costs a computation of its patch. Together these may read so many observations.
_MOST_OBSERVATIONS = 100_000
_FEWEST_ENTRIES = 8


class ControlSearch:
    """The search for slips in the entries of one patch."""

    def __init__(self, near: Neighbourhood, patch: Patch) -> None:
        self._near, self._patch = near, patch
        self._reader = PatchReader(near, patch)
        entered = Refit(near, self._reader.observed({}))
        limit = near.index.limits["control"]
        missed = sum(abs(found.metres) > limit for found in entered.misfits)
        self._entered = entered
        # How the patch would lie after each slip that was found.
        self.refits: dict[Slip, Refit] = {}
        # Each observation that is to spare is one check.
        spare = len(entered.misfits) - 2 * len(patch.free) - len(entered.orientations)
        self.closures = 0 if entered.closes() else max(1, min(missed, spare))

    def of_fault(self) -> list[Slip]:
        """The slips that would close the patch. An entry can hold one only if the rest closes without it."""
        near, found, rests = self._near, [], {}
        given = [near.index.given[point].version for point in self._entered.places if near.index.is_control(point)]
        for version in sorted(self._searched({*self._reader.versions, *given})):
            rest = Refit(near, self._reader.observed({}, without=version))
            # The loose end of a patch that was cut would close with any value.
            if not rest.closes() or (self._patch.is_cut and not rest.determined):
                continue
            rests[version] = rest
            for proposal in self._shortlist(version, rest):
                if (trial := self._trial(proposal)) and (slip := trial.slip(self.closures)):
                    self.refits[slip] = trial.refit
                    found.append(slip)
        near.effort.stopped |= not found and any(untried_mark_fits(near, *pair) for pair in rests.items())
        return found

    def seen_from(self, suspect: str, versions: Iterable[Ref]) -> list[Slip]:
        """The slips in a patch that closes, where only the checks at a point that rests on it can tell."""
        near, found = self._near, []
        moved, reopened = carried_by(near, self._patch), self._patch.setups | self._patch.lines
        failing = {key for key, test in Resurvey(near, {}, moved).tests_at(suspect) if not test.passes}
        searched = near.effort.first(list(versions), MOST_ENTRIES) if failing else ()
        every = (pair for version in searched for pair in near.shared((self, version), self._refitted, version))
        for proposal, refit in near.effort.affordable(every):
            tests = Resurvey(near, proposal.entries, moved, reopened=reopened, refit=refit).tests_at(suspect)
            if any(test.passes and key in failing for key, test in tests):
                trial = near.shared((self, refit), self._trial, proposal)
                if trial and trial.mends(suspect):
                    found.append(near.shared(trial, trial.slip, self.closures))
        if not any(found):
            near.effort.stopped |= any(near.shared((self, "marks", v), self._untried_mark_fits, v) for v in searched)
        return [slip for slip in found if slip]

    def _untried_mark_fits(self, version: Ref) -> bool:
        rest = Refit(self._near, self._reader.observed({}, without=version))
        return rest.closes() and untried_mark_fits(self._near, version, rest)

    def _refitted(self, version: Ref) -> list[tuple[Proposal, Refit]]:
        return [(p, Refit(self._near, self._reader.observed(p.entries))) for p in self._proposals(version)]

    def _searched(self, versions: set[Ref]) -> Sequence[Ref]:
        """The entries to search. In a very large patch, they are those of the points that fit worst."""
        near, entered, worst = self._near, self._entered, dict[str, float]()
        for observation, found in zip(entered.observations, entered.misfits, strict=True):
            for end in (observation.start, observation.end):
                worst[end] = max(worst.get(end, 0.0), abs(found.metres))

        def fit(version: Ref) -> tuple[float, Ref]:
            return -min(worst.get(point, 0.0) for point in named_points(near.entry(version))), version

        most = max(_MOST_OBSERVATIONS // max(len(entered.observations), 1), _FEWEST_ENTRIES)
        return near.effort.first(sorted(versions, key=fit), most)

    def _trial(self, proposal: Proposal) -> ControlTrial | None:
        """The trial of a proposal, if it closes the patch."""
        near, patch, reader = self._near, self._patch, self._reader
        if given := [entry.id for entry in proposal.entries.values() if isinstance(entry, Fixed)]:
            reader = PatchReader(near, patch := widened(near, patch, given))
        refit = Refit(near, reader.observed(proposal.entries))
        return ControlTrial(near, proposal, patch, refit) if refit.closes() else None

    def _shortlist(self, version: Ref, rest: Refit) -> list[Proposal]:
        """The few proposals that come nearest to what the other observations say."""
        every = list(self._proposals(version))
        misses = [self._miss(version, proposal, rest) for proposal in every]
        judged = sorted((miss, at) for at, miss in enumerate(misses) if miss is not None)
        limit = 2 * self._near.index.limits["control"]
        # A slip in the last digits changes nothing, and would crowd the true one out.
        entered = self._miss(version, Proposal("", 1, {}, {version: self._near.entry(version)}), rest) or math.inf
        best = [every[at] for miss, at in judged if miss < min(limit, 0.8 * entered)]
        blind = sorted((self._roughly(every[at]), at) for at, miss in enumerate(misses) if miss is None)
        # Sights renamed to points without coordinates all close alike: only their tapes can tell.
        new = [
            p
            for p in every
            if any(self._near.position(v.get("id", "")) is None and "id" in v for v in p.values.values())
        ]
        rough = [every[at] for _, at in blind]
        for cut in (best[_MOST_TRIED:], rough[_MOST_TRIED_BLIND:]):
            # They fit ever worse, so the first that leaves the patch open clears the rest.
            closing = takewhile(bool, (self._trial(proposal) for proposal in cut if proposal not in new))
            self._near.effort.stopped |= any(trial and trial.slip(self.closures) for trial in closing)
        return best[:_MOST_TRIED] + [proposal for proposal in rough[:_MOST_TRIED_BLIND] if proposal not in new] + new

    def _roughly(self, proposal: Proposal) -> float:
        refit = Refit(self._near, self._reader.observed(proposal.entries))
        if refit.guessed:
            refit.closes()
        return refit.cost

    def _miss(self, version: Ref, proposal: Proposal, rest: Refit) -> float | None:
        """By how many metres a proposal misses the rest of the patch, if the rest alone can tell."""
        entry = proposal.entries.get(version)
        if not rest.determined or len(proposal.entries) > 1 or entry is None:
            return None
        station, orientation = None, 0.0
        if isinstance(entry, Shot):
            if not (station := rest.seen.stations.get(entry.setup)) or not rest.placement(entry.setup):
                return None
            orientation = rest.orientations.get(entry.setup, 0.0)
        elif isinstance(entry, Azimuth) or (isinstance(entry, Fixed | Gnss) and entry.id not in rest.places):
            return None
        if not (found := self._reader.observations(version, entry, station)):
            # A shot at its own station observes nothing, and must not pass for one that fits.
            return math.inf if station else None
        ends = {found[0].start, found[0].end}
        places = {end: place for end in ends if (place := rest.places.get(end) or self._near.position(end))}
        if len(places) < len(ends):
            return math.inf
        return math.hypot(*(misfit(observation, places, orientation).metres for observation in found))

    def _proposals(self, version: Ref) -> Iterator[Proposal]:
        near = self._near
        yield from proposals.of_numbers(near, version)
        entry = near.entry(version)
        match entry:
            case Shot():
                setup = near.index.setups[entry.setup]
                marks = marks_to_try(near, entry) - {setup.station}
                unplaced = {p for p in near.state.neighbours(setup.sights) if near.position(p) is None}
                for proposal in proposals.of_ids(near, version, entry.id, marks | unplaced):
                    backsight = near.in_network(proposal.values[version]["id"])
                    yield proposal._replace(kind="wrong-backsight") if backsight else proposal
            case Station():
                # A station on one of its own targets would lose that check, not mend it.
                opened = (setup for setup in near.index.setups_at[entry.id] if setup.opening.version == version)
                marks = marks_to_try(near, entry).difference(*(setup.sights for setup in opened))
                yield from (p for p in proposals.of_ids(near, version, entry.id, marks) if self._known(p))
                yield from self._exchanges(version, entry)
            case Line() | Azimuth() | Distance():
                marks = marks_to_try(near, entry)
                for end in named_points(entry):
                    yield from filter(self._known, proposals.of_ids(near, version, end, marks))
                if not isinstance(entry, Distance):
                    yield from proposals.reversed_line(near, version)
            case Ortho() | Gnss() | Tape():
                pass  # Only the search among detail points tries other ids for these.
            case _ if isinstance(entry, Observation):
                assert_never(entry)

    def _known(self, proposal: Proposal) -> bool:
        points = [point for entry in proposal.entries.values() for point in named_points(entry)]
        return all(self._near.in_network(point) and self._near.position(point) for point in points)

    def _exchanges(self, version: Ref, station: Station) -> Iterator[Proposal]:
        """Proposals that exchange two marks of one set-up, or a mark and the detail point shot next to it."""
        near = self._near
        setup = next(setup for setup in near.index.setups_at[station.id] if setup.opening.version == version)
        sights = sorted(setup.sights.values(), key=lambda sight: (sight.numbers, sight.target))
        marks = near.effort.first([sight for sight in sights if near.in_network(sight.target)], _MOST_SIGHTS)
        beside = [pair for pair in pairwise(sights) if (pair[0] in marks) != (pair[1] in marks)]
        for one, other in (*combinations(marks, 2), *beside):
            yield from proposals.exchanged(near, one.target, one.entries, other.target, other.entries)
