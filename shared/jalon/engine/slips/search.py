"""Gathers the slips that bear on a point, and ranks them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from jalon.book.entries import Ref
from jalon.book.ids import sorted_ids
from jalon.book.ledger import Ledger
from jalon.collector import without_collection
from jalon.engine.control.determinations import Source, Trust
from jalon.engine.reliability.classes import Classification
from jalon.engine.reliability.tapes import other_end
from jalon.engine.result import Finding
from jalon.engine.slips.corrected import CorrectedNeighbourhood
from jalon.engine.slips.effort import Found
from jalon.engine.slips.in_control import ControlSearch
from jalon.engine.slips.in_detail import point_slips, tape_slips
from jalon.engine.slips.in_heights import height_slips
from jalon.engine.slips.in_repeats import repeat_slips, repeats_at
from jalon.engine.slips.neighbourhood import MOST_ENTRIES, Neighbourhood, once
from jalon.engine.slips.patch import Patch, patch_around
from jalon.engine.slips.refit import Refit
from jalon.engine.slips.slip import Case, Correction, Slip

MOST_OFFERED = 5
# One that is a thousand times less likely than the best is not worth the crew's time.
_OUTWEIGHED = 7.0
# These were measured again on purpose, so the void comes before any guess at what was mistyped.
_REMEASURED = ("repeated-setup", "repeated-sight", "repeated-line", "repeated-session")


def likely_slips(ledger: Ledger, state: Classification, point: str) -> Found[Slip]:
    """The slips that would mend the failed checks at a point or behind it, and break none. The likeliest is first."""
    found = _Search(Neighbourhood(ledger, state)).slips(point)
    return Found(found, found.stopped, filter(state.control_search_stopped, [point]))


@without_collection()
def all_slips(ledger: Ledger, state: Classification) -> Found[Case]:
    """Every suspect of a job, grouped by its likeliest slip. Those that no slip explains come last, together."""
    search = _Search(Neighbourhood(ledger, state))
    cases: dict[tuple[Correction, ...], tuple[list[str], list[Slip]]] = {}
    unexplained, stopped = [], list[str]()
    suspects = sorted_ids(filter(search.is_suspect, state.index.named))
    for point in suspects:
        slips = search.slips(point)
        stopped += slips.stopped
        if slips:
            points, offered = cases.setdefault(slips[0].corrections, ([], slips))
            points.append(point)
            # An alternative must explain the whole case.
            offered[:] = [slip for slip in offered if point in slip.points]
        elif point in state.locations and (state.in_doubt(point) or search.near.disputed(point)):
            unexplained.append(point)
    found = [Case(tuple(points), tuple(slips)) for points, slips in cases.values()]
    found += [Case(tuple(unexplained), ())] if unexplained else []
    return Found(found, stopped, filter(state.control_search_stopped, suspects))


def _ranked(found: Iterable[Slip], point: str) -> list[Slip]:
    distinct: dict[tuple[Correction, ...], Slip] = {}
    for slip in sorted((s for s in found if point in s.points), key=lambda s: (-round(s.weight, 6), s.lines)):
        distinct.setdefault(slip.corrections, slip)
    ranked = list(distinct.values())
    return [slip for slip in ranked[:MOST_OFFERED] if slip.weight > ranked[0].weight - _OUTWEIGHED]


@once
def _height_findings(near: Neighbourhood) -> Mapping[str, Sequence[Finding]]:
    """The height mismatches of the control network, by point."""
    found = defaultdict(list)
    for finding in near.control.heights.findings:
        for point in dict.fromkeys(finding.points):
            found[point].append(finding)
    return found


@once
def _voids_at(near: Neighbourhood, point: str) -> Sequence[Slip]:
    # A whole session comes before its single positions.
    return [slip for repeats in reversed(list(repeats_at(near, point))) for slip in repeat_slips(near, repeats)]


@once
def _patch_around(near: Neighbourhood, points: frozenset[str], sources: frozenset[Ref], spread: bool) -> Patch:
    return patch_around(
        near, points, near.index.setups.keys() & sources, near.index.lines.keys() & sources, spread=spread
    )


class _Search:
    """The search for slips in one state of a job. Neighbours share their evidence, so each entry is searched once."""

    def __init__(self, near: Neighbourhood) -> None:
        self.near = near
        self._refits: dict[Slip, Refit] = {}
        self._searching: set[str] = set()

    def is_suspect(self, point: str) -> bool:
        return self._fails_in_plan(point) or bool(self._mismatches(point))

    def slips(self, point: str) -> Found[Slip]:
        self.near.effort.stopped = False
        voids = [slip for slip in self._voids(point) if point in slip.points]
        first = [slip for slip in voids if slip.kind in _REMEASURED]
        heights = _ranked((slip for found in self._mismatches(point) for slip in self._of_heights(found)), point)
        distinct: dict[tuple[Correction, ...], Slip] = {}
        others = [*self._in_plan(point), *voids, *heights]
        if voids:
            # To void a tape that was measured again is better than to make it fit.
            others.sort(key=lambda slip: slip.alters_a_check)
        for slip in (*first, *others):
            distinct.setdefault(slip.corrections, slip)
        return Found(list(distinct.values())[:MOST_OFFERED], [point] if self.near.effort.stopped else [])

    def _mismatches(self, point: str) -> list[Finding]:
        state = self.near.state
        if point not in state.locations:
            return []
        return [*_height_findings(self.near).get(point, ()), *filter(None, [state.height(point)[1]])]

    def _of_heights(self, mismatch: Finding) -> list[Slip]:
        return self.near.shared(("heights", mismatch.entries), height_slips, self.near, mismatch)

    def _voids(self, point: str) -> Iterator[Slip]:
        """The voids of repeated measurements at a point, and at the failed stations behind it or beside it."""
        near = self.near
        if point not in near.state.locations:
            return
        seeds = {point, *near.joined(point)}
        doubted = frozenset(filter(near.state.in_doubt, near.state.locations.keys() & seeds))
        around = seeds | _patch_around(near, doubted, frozenset(), True).free
        if suspects := {other for other in around if other in near.state.locations and self.is_suspect(other)}:
            # A failed traverse may have its fault on one of its given ends.
            ends = {
                end for other in suspects if near.lost(other) and near.in_network(other) for end in near.joined(other)
            }
            for other in sorted_ids(suspects | ends | (seeds if point in suspects else set())):
                yield from _voids_at(near, other)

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
            corrected = near.shared(("corrected", mending), self._corrected, mending)
            if not corrected.lost(point):
                if not (
                    corrected.failed_against(point) or corrected.disputed(point) or point not in near.state.locations
                ):
                    return behind or _ranked(mending, point)
                if here := _ranked(self._at(corrected, point), point):
                    return [replace(slip, companions=(*mending, *slip.companions)) for slip in here]
        return behind if near.lost(point) and not near.in_network(point) else _ranked(self._at(near, point), point)

    def _corrected(self, mending: Sequence[Slip]) -> Neighbourhood:
        refits = [self._refits[slip] for slip in mending]
        return CorrectedNeighbourhood(self.near, refits, {point for slip in mending for point in slip.points})

    def _at(self, near: Neighbourhood, point: str) -> list[Slip]:
        """The slips in a point's entries, in its failed tapes, and in the points at their other ends."""
        failed = near.failed_against(point)
        partners = [
            other
            for other in failed
            if near.state.in_doubt(other) or near.index.is_control(other) or near.disputed(other)
        ]
        found: list[Slip] = []
        for suspect in (point, *near.effort.first(sorted_ids(partners), MOST_ENTRIES)):
            if near is self.near or near.in_network(suspect):
                found += self._of_point(suspect)
            elif not near.lost(suspect):
                found += point_slips(near, suspect)
        if point not in near.state.locations:
            # Nothing has failed at a point that is yet to be surveyed, and one tape fits many places.
            return [slip for slip in found if slip.checks > 1]
        tapes = [tape.version for tape in near.tapes(point) if other_end(tape.entry, point) in failed]
        for version in near.effort.first(tapes, MOST_ENTRIES):
            found += tape_slips(near, version)
        return found

    def _mending(self, point: str) -> tuple[Slip, ...]:
        """The likeliest slip in each failed set-up or line that this point, or one taped to it, rests on."""
        near = self.near
        lost = filter(near.lost, sorted_ids({point, *near.state.neighbours([point])}))
        best = (slip for other in lost for slip in _ranked(self._of_point(other), other)[:1])
        return tuple({slip.corrections: slip for slip in best if slip in self._refits}.values())

    def _of_point(self, point: str) -> list[Slip]:
        return self.near.shared(("point", point), lambda: list(self._search(point)))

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
            search, slips = self._patch(self._patch_of(point))
            yield from slips
            if not search.closures:
                search, _ = self._patch(patch_around(near, [point], spread=False))
                yield from search.seen_from(point, self._placing_entries(point))

    def _behind(self, point: str, source: Source) -> list[Slip]:
        near, index = self.near, self.near.index
        if source.key not in index.setups and source.key not in index.lines:
            return []
        failed = source.trust is Trust.FAILED
        search, slips = self._patch(_patch_around(near, frozenset(source.bases), frozenset([source.key]), failed))
        if failed:
            if search.closures:
                return slips
            # A base that only its tapes condemn is where the slip must be.
            condemned = [base for base in source.bases if base != point and near.state.in_doubt(base)]
            return [replace(slip, points=slip.points | {point}) for base in condemned for slip in self._of_base(base)]
        entries = [*source.entries, *(v for base in source.bases for v in self._placing_entries(base))]
        return slips if search.closures else search.seen_from(point, dict.fromkeys(entries))

    def _of_base(self, base: str) -> list[Slip]:
        # Stations may rest on each other.
        if base in self._searching:
            return []
        self._searching.add(base)
        found = [slip for slip in self._of_point(base) if base in slip.points]
        self._searching.remove(base)
        return found

    def _placing_entries(self, point: str) -> Sequence[Ref]:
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

    def _patch_of(self, point: str) -> Patch:
        """A point's patch, with the set-ups and lines that dispute it even if it is itself held."""
        sources = frozenset(d.source.key for d in self.near.state.locations[point].outvoted)
        return _patch_around(self.near, frozenset([point]), sources, True)

    def _patch(self, patch: Patch) -> tuple[ControlSearch, list[Slip]]:
        def searched() -> tuple[ControlSearch, list[Slip]]:
            search = ControlSearch(self.near, patch)
            slips = search.of_fault() if search.closures else []
            self._refits |= search.refits
            return search, slips

        return self.near.shared(patch, searched)
