"""Gathers the slips that bear on a point, and ranks them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from jalon.book.entries import Ref
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger
from jalon.engine.control.determinations import Source, Trust
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import Finding
from jalon.engine.slips.corrected import CorrectedNeighbourhood
from jalon.engine.slips.in_control import ControlSearch
from jalon.engine.slips.in_detail import point_slips, tape_slips
from jalon.engine.slips.in_heights import height_slips
from jalon.engine.slips.in_repeats import Repeats, repeat_slips, repeats_at
from jalon.engine.slips.neighbourhood import Neighbourhood
from jalon.engine.slips.patch import Patch, patch_around
from jalon.engine.slips.refit import Refit
from jalon.engine.slips.slip import Case, Correction, Slip

MOST_OFFERED = 5
# One that is a thousand times less likely than the best is not worth the crew's time.
_OUTWEIGHED = 7.0
# These were measured again on purpose, so the void comes before any guess at what was mistyped.
_REMEASURED = ("repeated-setup", "repeated-sight", "repeated-line", "repeated-session")


def likely_slips(ledger: Ledger, state: Classification, point: str) -> list[Slip]:
    """The slips that would mend the failed checks at a point or behind it, and break none. The likeliest is first."""
    return _Search(Neighbourhood(ledger, state)).slips(point)


def all_slips(ledger: Ledger, state: Classification) -> list[Case]:
    """Every suspect of a job, grouped by its likeliest slip. Those that no slip explains come last, together."""
    search = _Search(Neighbourhood(ledger, state))
    cases: dict[tuple[Correction, ...], tuple[list[str], list[Slip]]] = {}
    unexplained = []
    for point in sorted_ids(filter(search.is_suspect, state.index.named)):
        if slips := search.slips(point):
            points, offered = cases.setdefault(slips[0].corrections, ([], slips))
            points.append(point)
            # An alternative must explain the whole case.
            offered[:] = [slip for slip in offered if point in slip.points]
        elif point in state.locations and (state.in_doubt(point) or search.near.disputed(point)):
            unexplained.append(point)
    found = [Case(tuple(points), tuple(slips)) for points, slips in cases.values()]
    return found + ([Case(tuple(unexplained), ())] if unexplained else [])


def _ranked(found: Iterable[Slip], point: str) -> list[Slip]:
    once: dict[tuple[Correction, ...], Slip] = {}
    for slip in sorted((s for s in found if point in s.points), key=lambda s: (-round(s.weight, 6), s.lines)):
        once.setdefault(slip.corrections, slip)
    ranked = list(once.values())
    return [slip for slip in ranked[:MOST_OFFERED] if slip.weight > ranked[0].weight - _OUTWEIGHED]


class _Search:
    """The search for slips in one state of a job. Neighbours share their evidence, so each entry is searched once."""

    def __init__(self, near: Neighbourhood) -> None:
        self.near = near
        self._points: dict[str, list[Slip]] = {}
        self._refits: dict[Slip, Refit] = {}
        self._patches: dict[Patch, tuple[ControlSearch, list[Slip]]] = {}
        self._repeats: dict[Repeats, list[Slip]] = {}
        self._repeats_at: dict[str, list[Slip]] = {}
        self._heights: dict[tuple[Ref, ...], list[Slip]] = {}

    def is_suspect(self, point: str) -> bool:
        return self._fails_in_plan(point) or bool(self._mismatches(point))

    def slips(self, point: str) -> list[Slip]:
        voids = [slip for slip in self._voids(point) if point in slip.points]
        first = [slip for slip in voids if slip.kind in _REMEASURED]
        heights = _ranked((slip for found in self._mismatches(point) for slip in self._of_heights(found)), point)
        once: dict[tuple[Correction, ...], Slip] = {}
        others = [*self._in_plan(point), *voids, *heights]
        if voids:
            # To void a tape that was measured again is better than to make it fit.
            others.sort(key=lambda slip: slip.alters_a_check)
        for slip in (*first, *others):
            once.setdefault(slip.corrections, slip)
        return list(once.values())[:MOST_OFFERED]

    def _mismatches(self, point: str) -> list[Finding]:
        state = self.near.state
        if point not in state.locations:
            return []
        found = [finding for finding in state.control.heights.findings if point in finding.points]
        return [*found, *filter(None, [state.height(point)[1]])]

    def _of_heights(self, mismatch: Finding) -> list[Slip]:
        if mismatch.entries not in self._heights:
            self._heights[mismatch.entries] = height_slips(self.near, mismatch)
        return self._heights[mismatch.entries]

    def _voids(self, point: str) -> Iterator[Slip]:
        """The voids of repeated measurements at a point, and at the failed stations behind it or beside it."""
        near = self.near
        if point not in near.state.locations:
            return
        seeds = {point, *near.joined(point)}
        around = (
            seeds
            | patch_around(near, filter(near.state.in_doubt, seeds & near.state.locations.keys()), spread=True).free
        )
        if suspects := {other for other in around if other in near.state.locations and self.is_suspect(other)}:
            # A failed traverse may have its fault on one of its given ends.
            ends = {
                end for other in suspects if near.lost(other) and near.in_network(other) for end in near.joined(other)
            }
            for other in sorted_ids(suspects | ends | (seeds if point in suspects else set())):
                yield from self._voids_at(other)

    def _voids_at(self, point: str) -> list[Slip]:
        if point not in self._repeats_at:
            found = list(repeats_at(self.near, point))
            self._repeats |= {one: repeat_slips(self.near, one) for one in found if one not in self._repeats}
            # A whole session comes before its single positions.
            self._repeats_at[point] = [slip for one in reversed(found) for slip in self._repeats[one]]
        return self._repeats_at[point]

    def _fails_in_plan(self, point: str) -> bool:
        near = self.near
        if (location := near.state.locations.get(point)) is None:
            return point in near.index.tapes
        failed = location.grade == 6 or "suspect-control" in location.marks or near.failed_against(point)
        return bool(failed or near.disputed(point) or any(self._failed_at(point)))

    def _in_plan(self, point: str) -> list[Slip]:
        near = self.near
        if not self._fails_in_plan(point):
            return []
        behind = _ranked(self._of_point(point), point) if near.lost(point) else []
        mending = self._mending(point)
        if mending and not near.in_network(point):
            refits = [self._refits[slip] for slip in mending]
            corrected = CorrectedNeighbourhood(near, refits, {point for slip in mending for point in slip.points})
            if not corrected.lost(point):
                if not (
                    corrected.failed_against(point) or corrected.disputed(point) or point not in near.state.locations
                ):
                    return behind or _ranked(mending, point)
                if here := _ranked(self._at(corrected, point), point):
                    return [replace(slip, companions=(*mending, *slip.companions)) for slip in here]
        return behind if near.lost(point) and not near.in_network(point) else _ranked(self._at(near, point), point)

    def _at(self, near: Neighbourhood, point: str) -> list[Slip]:
        """The slips in a point's entries, in its failed tapes, and in the points at their other ends."""
        failed = near.failed_against(point)
        partners = [
            other
            for other in failed
            if near.state.in_doubt(other) or near.index.is_control(other) or near.disputed(other)
        ]
        found = []
        for suspect in (point, *sorted_ids(partners)):
            if near is self.near or near.in_network(suspect):
                found += self._of_point(suspect)
            elif not near.lost(suspect):
                found += point_slips(near, suspect)
        if point not in near.state.locations:
            # Nothing has failed at a point that is yet to be surveyed, and one tape fits many places.
            return [slip for slip in found if slip.checks > 1]
        for tape in near.index.tapes.get(point, ()):
            if other_end(tape.entry, point) in failed:
                found += tape_slips(near, tape.version, tape.entry)
        return found

    def _mending(self, point: str) -> tuple[Slip, ...]:
        """The likeliest slip in each failed set-up or line that this point, or one taped to it, rests on."""
        near = self.near
        lost = filter(near.lost, sorted_ids({point, *near.state.neighbours([point])}))
        best = (slip for other in lost for slip in _ranked(self._of_point(other), other)[:1])
        return tuple({slip.corrections: slip for slip in best if slip in self._refits}.values())

    def _of_point(self, point: str) -> list[Slip]:
        if point not in self._points:
            self._points[point] = list(self._search(point))
        return self._points[point]

    def _search(self, point: str) -> Iterator[Slip]:
        near, location = self.near, self.near.state.locations.get(point)
        if not near.in_network(point) and not near.lost(point):
            yield from point_slips(near, point)
        if location is None:
            return
        for source in dict.fromkeys((*self._failed_at(point), *(d.source for d in location.weighed))):
            if source.trust is Trust.FAILED or (not near.in_network(point) and self._could_swing(point, source)):
                yield from self._behind(point, source)
        if near.in_network(point):
            search, slips = self._patch(patch_around(near, [point], *self._sources_of(point), spread=True))
            yield from slips
            if not search.closures:
                search, _ = self._patch(patch_around(near, [point], spread=False))
                yield from search.seen_from(point, self._placing_entries(point))

    def _behind(self, point: str, source: Source) -> list[Slip]:
        near, index = self.near, self.near.index
        setups, lines = index.setups.keys() & {source.key}, index.lines.keys() & {source.key}
        if not (setups or lines):
            return []
        if source.trust is Trust.FAILED:
            search, slips = self._patch(patch_around(near, source.bases, setups, lines, spread=True))
            if search.closures:
                return slips
            # A base that only its tapes condemn is where the slip must be.
            condemned = [base for base in source.bases if base != point and near.state.in_doubt(base)]
            return [replace(slip, points=slip.points | {point}) for base in condemned for slip in self._of_base(base)]
        search, slips = self._patch(patch_around(near, source.bases, setups, lines, spread=False))
        entries = [*source.entries, *(v for base in source.bases for v in self._placing_entries(base))]
        return slips if search.closures else search.seen_from(point, dict.fromkeys(entries))

    def _of_base(self, base: str) -> list[Slip]:
        if base not in self._points:
            # Stations may rest on each other.
            self._points[base] = []
            self._points[base] = list(self._search(base))
        return [slip for slip in self._points[base] if base in slip.points]

    def _placing_entries(self, point: str) -> list[Ref]:
        """The entries that place a point of the control network, unless other checks vouch for them."""
        near = self.near
        if near.index.is_control(point):
            return [near.index.given[point].version] if near.failed_against(point) else []
        location = near.state.locations[point]
        return near.placing(point) if location.as_base is not Trust.STRONG or near.state.in_doubt(point) else []

    def _could_swing(self, point: str, source: Source) -> bool:
        """Whether a set-up or line that passed its own checks may yet be wrong as a whole."""
        near = self.near
        if not (source.loose or source.method == "orthogonal" or source.trust is Trust.WEAK):
            return False
        # Moving it as a whole mends no tape inside it.
        partners = (near.state.locations[other] for other in near.failed_against(point))
        return not any(all(used.source.key == source.key for used in partner.used) for partner in partners)

    def _failed_at(self, point: str) -> Iterator[Source]:
        """The set-ups on a point, and the lines from it, that failed their own checks."""
        index, control = self.near.index, self.near.control
        for setup in index.setups_at.get(point, ()):
            if (oriented := control.oriented.get(setup.ref)) and oriented.fault:
                yield oriented.source
        for ref in index.lines_at.get(point, ()):
            if (computed_line := control.computed_lines.get(ref)) and computed_line.result.ok is False:
                yield computed_line.source

    def _sources_of(self, point: str) -> tuple[set[Ref], set[Ref]]:
        """The set-ups and lines that dispute a point which is itself held."""
        keys = {d.source.key for d in self.near.state.locations[point].outvoted}
        return keys & self.near.index.setups.keys(), keys & self.near.index.lines.keys()

    def _patch(self, patch: Patch) -> tuple[ControlSearch, list[Slip]]:
        if patch not in self._patches:
            search = ControlSearch(self.near, patch)
            self._patches[patch] = search, search.of_fault() if search.closures else []
            self._refits |= search.refits
        return self._patches[patch]
