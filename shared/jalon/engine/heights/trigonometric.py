"""Trigonometric heights: carried through the stations and control first, then out to each point."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.ids import sorted_ids
from jalon.book.settings import Settings
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Location, Origin
from jalon.engine.heights.checks import HeightChecks, found_twice
from jalon.engine.heights.levelling import KnownHeights, Levelling, mismatch
from jalon.engine.heights.levelling import Rise as Rise
from jalon.engine.observations.index import ObservationIndex, Setup
from jalon.engine.observations.sights import FACE_ALLOWANCE, Sight, by_face, face_mean, spread
from jalon.engine.observations.weights import refraction_allowance
from jalon.engine.result import Finding
from jalon.geometry.heights import curvature_and_refraction
from jalon.geometry.plane import distance


class HeightChange(NamedTuple):
    """The placed `points` and the `setups` whose heights or findings changed, and the points `checked` otherwise."""

    points: set[str]
    setups: set[Ref]
    checked: set[str]


class _Base(NamedTuple):
    """A set-up's height, and what that hangs on. It has no `origin` unless it comes from a given height or GNSS."""

    height: float | None = None
    origin: Origin | None = None
    findings: tuple[Finding, ...] = ()


_NO_BASE = _Base()


def rise(settings: Settings, setup: Setup, sight: Sight, side: float) -> Rise | None:
    """A sight's height difference. `side` is the horizontal distance at the target, for readings without one."""
    rises: list[float | None] = []
    for reading in sight.readings:
        vertical = reading.vertical
        if vertical is None and reading.zenith is not None and math.sin(reading.zenith) > 1e-6:
            vertical = side / math.tan(reading.zenith)
        bend = curvature_and_refraction(side if reading.prism is None else reading.prism, settings.refraction)
        rises.append(None if vertical is None or reading.lift is None else reading.lift + vertical + bend)
    faces = by_face(sight.readings, rises)
    if (mean := face_mean(faces)) is None:
        return None
    return Rise(setup.station, sight.target, mean, side, spread(faces, FACE_ALLOWANCE * side), sight.entries, setup.ref)


class Heights:
    """The heights of the placed points, from which those of all others follow."""

    def __init__(self, index: ObservationIndex, placed: Mapping[str, Location]) -> None:
        self._index, self._placed, self._limit = index, placed, index.limits["control"]
        self._levelling = Levelling(self._limit)
        self._checks = HeightChecks(index, placed, self._levelling)
        self.control = self._levelling.heights
        self._bases: dict[Ref, _Base] = {}
        # By point, the GNSS heights that contradict its given one: by how much, and their entries.
        self._gnss_misses: dict[str, list[tuple[float, Ref]]] = {}
        self.gnss_findings: list[Finding] = []

    def update(self, setups: set[Ref], points: set[str]) -> HeightChange:
        """Follows the control, in which these set-ups and points may have changed."""
        index, levelling = self._index, self._levelling
        rises = {ref: set(self._control_rises(index.setups[ref])) if ref in index.setups else set() for ref in setups}
        adjusted, levelled = levelling.update(rises, {point: self._known(point) for point in points})
        checked, weighed = self._checks.update(points | adjusted)
        self._compare_gnss(points)
        standing = (setup.ref for point in (*points, *adjusted, *weighed) for setup in index.setups_at.get(point, ()))
        altered = set()
        for ref in setups.union(levelled, standing):
            base = self._base(index.setups[ref]) if ref in index.setups else _NO_BASE
            if base != self._bases.pop(ref, _NO_BASE) or base.findings:
                altered.add(ref)
            if base != _NO_BASE:
                self._bases[ref] = base
        return HeightChange(adjusted, altered, checked)

    @property
    def findings(self) -> list[Finding]:
        """The findings of all set-ups and given heights."""
        misfits = self._levelling.misfits
        return [*(misfits[link].finding for link in sorted(misfits, key=lambda link: link.length)), *self.gnss_findings]

    def findings_of(self, setup: Ref) -> tuple[Finding, ...]:
        return self._bases.get(setup, _NO_BASE).findings

    def of_setup(self, setup: Setup) -> float | None:
        return self._bases.get(setup.ref, _NO_BASE).height

    def _known(self, point: str) -> KnownHeights:
        if point not in self._placed:
            return KnownHeights()
        entered = [setup.opening.entry.height for setup in self._index.setups_at.get(point, ())]
        recorded = min([height for height in entered if height is not None], default=None)
        held = recorded if recorded is not None and self._is_recorded(point) else self._given(point)
        return KnownHeights(held, self._gnss(point) if point in self._index.gnss else None, recorded)

    def _is_recorded(self, station: str) -> bool:
        """Whether a station is known only from the instrument's record, and so has its height from there too."""
        return station in self._placed and self._placed[station].used[0].source.method == "recorded"

    def _base(self, setup: Setup) -> _Base:
        levelling, station, recorded = self._levelling, setup.station, setup.opening.entry.height
        if recorded is None and station not in self.control and setup.ref not in levelling.of_setup:
            return _NO_BASE
        misfits = [
            levelling.misfits[r] for r in sorted(levelling.of_setup.get(setup.ref, ())) if r in levelling.misfits
        ]
        misses = sorted(misfit.misclosure for misfit in misfits if misfit.misclosure is not None)
        on_record = recorded is not None and (station in levelling.from_record or self._is_recorded(station))
        height = recorded if on_record else self.control.get(station)
        # Two sights that miss by the same amount speak of a wrong instrument height.
        if any(within(high - low, self._limit) for low, high in pairwise(misses)):
            height = None
        origin = self._checks.station_origin(station) if height == self.control.get(station) else None
        return _Base(height, origin, tuple(misfit.finding for misfit in misfits))

    def _compare_gnss(self, points: set[str]) -> None:
        """Reports the GNSS heights that contradict given ones."""
        changed = False
        for point in points & self._index.gnss.keys() | points & self._gnss_misses.keys():
            given = self._given(point) if point in self._placed else None
            misses = [
                (abs(gnss.entry.height - given), gnss.version)
                for gnss in self._index.gnss.get(point, ())
                if given is not None and gnss.entry.height is not None
                if not within(gnss.entry.height - given, self._limit)
            ]
            changed |= misses != self._gnss_misses.pop(point, [])
            if misses:
                self._gnss_misses[point] = misses
        if changed:
            missed = sorted_ids(self._gnss_misses)
            misses = [miss for point in missed for miss in self._gnss_misses[point]]
            entries = (version for _, version in misses)
            self.gnss_findings = [mismatch(missed, max(misses)[0], self._limit, entries, "gnss")] if misses else []

    def of(self, point: str, location: Location) -> tuple[float | None, Finding | None]:
        """A point's height, and any finding. Heights that disagree are not meaned: the point then has none."""
        if point in self.control:
            return self.control[point], None
        if (given := self._given(point)) is not None:
            return given, None
        if not self._bases and point not in self._index.gnss:
            return None, None
        rejected = _outvoted_entries(location)
        gnss = [(g.entry.height, g.version) for g in self._index.gnss.get(point, ()) if g.version not in rejected]
        heights = [height for height, _ in gnss if height is not None]
        entries, scatter, longest = [version for _, version in gnss], 0.0, 0.0
        for _, base, found in self._rises_to(point, location, rejected):
            heights.append(base + found.metres)
            entries += found.entries
            scatter, longest = max(scatter, found.scatter), max(longest, found.length)
        if not heights:
            return None, None
        limit = max(self._index.tolerance(point), self._index.limits["control"]) + refraction_allowance(longest)
        if within(apart := max(scatter, max(heights) - min(heights)), limit):
            return math.fsum(heights) / len(heights), None
        cause = "positions" if len(entries) == len(gnss) else ""
        return None, None if location.grade == 6 else mismatch((point,), apart, limit, entries, cause)

    def is_checked(self, point: str, location: Location) -> bool:
        """Whether the height that `of` gives a point is a given one, or was found twice independently."""
        if point in self.control:
            return point in self._checks.checked
        if self._index.measurements(point) < 2 or self._given(point) is not None:
            return False
        rejected = _outvoted_entries(location)
        positions = (gnss.entry for gnss in self._index.gnss.get(point, ()) if gnss.version not in rejected)
        origins: list[Origin | None] = [*self._checks.session_origins(positions)]
        origins += (self._bases[setup.ref].origin for setup, _, _ in self._rises_to(point, location, rejected))
        return found_twice(origins)

    def _rises_to(self, point: str, location: Location, rejected: set[Ref]) -> Iterator[tuple[Setup, float, Rise]]:
        """Each set-up that gives a point a height, with the height of its station and the rise."""
        for setup, sight in self._index.sights_to(point):
            base = self.of_setup(setup)
            if base is None or not rejected.isdisjoint(sight.entries):
                continue
            if found := self.rise_to(setup, sight, location, base):
                yield setup, base, found

    def _given(self, point: str) -> float | None:
        return self._index.given[point].entry.height if point in self._index.given else None

    def _gnss(self, point: str) -> float | None:
        heights = [gnss.entry.height for gnss in self._index.gnss[point] if gnss.entry.height is not None]
        agree = heights and within(max(heights) - min(heights), self._index.limits["control"])
        return math.fsum(heights) / len(heights) if agree else None

    def _control_rises(self, setup: Setup) -> Iterator[Rise]:
        if setup.station in self._placed and setup.opening.entry.instrument_height is not None:
            base = self._index.rough_heights.get(setup.station)
            for target in (setup.sights.keys() & self._placed.keys()) - {setup.station}:
                if found := self.rise_to(setup, setup.sights[target], self._placed[target], base):
                    yield found

    def rise_to(self, setup: Setup, sight: Sight, target: Location, base: float | None) -> Rise | None:
        ends, projection = (self._placed[setup.station].position, target.position), self._index.projection
        side = sight.length or distance(*ends)
        found = rise(self._index.settings, setup, sight, side)
        if found and projection and any(reading.vertical is None for reading in sight.readings):
            # The 1919 tables' correction: a side from coordinates, taken back to the height of its target.
            height = projection.height if base is None else base + found.metres
            return rise(self._index.settings, setup, sight, side / projection.factor(*ends, height))
        return found


def _outvoted_entries(location: Location) -> set[Ref]:
    return {ref for determination in location.outvoted for ref in determination.entries}
