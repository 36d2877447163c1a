"""Trigonometric heights: carried through the stations and control first, then out to each point."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.ids import id_order, sorted_ids
from jalon.book.settings import Settings
from jalon.book.tolerances import within
from jalon.engine.control.determinations import Location, Origin
from jalon.engine.heights.checks import HeightChecks, found_twice
from jalon.engine.observations.index import ObservationIndex, Setup
from jalon.engine.observations.sights import FACE_ALLOWANCE, Sight, by_face, face_mean, spread
from jalon.engine.observations.weights import levelling_weight, refraction_allowance
from jalon.engine.result import Finding
from jalon.geometry.heights import curvature_and_refraction
from jalon.geometry.plane import distance


class Rise(NamedTuple):
    """A height difference from mark to mark. `scatter` is how far its repeats lie apart."""

    start: str
    end: str
    metres: float
    length: float
    scatter: float
    entries: tuple[Ref, ...]
    setup: Ref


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
        self._index = index
        self._placed = placed
        self.control: dict[str, float] = {}
        self._misses: dict[Ref, list[float]] = {}
        self._closing: list[tuple[str, str]] = []
        self.findings: list[Finding] = []
        rises = sorted(self._control_rises(), key=lambda r: (r.length, id_order(r.start), id_order(r.end), r.metres))
        limit = index.limits["control"]
        self._links: dict[str, list[Rise]] = {}
        for link in rises:
            if within(link.scatter, limit):
                self._links.setdefault(link.start, []).append(link)
                self._links.setdefault(link.end, []).append(link)
            else:
                self.findings.append(_mismatch((link.start, link.end), link.scatter, limit, link.entries))
        recorded: dict[str, float] = {}
        for setup in index.setups.values():
            if setup.station in placed and (height := setup.opening.entry.height) is not None:
                recorded[setup.station] = min(height, recorded.get(setup.station, height))
        # A station that is known only from the instrument's record has its height from there too.
        self._on_record = {point for point in recorded if placed[point].used[0].source.method == "recorded"}
        given = {point: height for point in placed if (height := self._given(point)) is not None}
        self._carry(given | {point: recorded[point] for point in self._on_record})
        self._carry({p: height for p in placed if p not in self.control and (height := self._gnss(p)) is not None})
        for point in sorted_ids(recorded):
            if point not in self.control:
                self._on_record.add(point)
                self._carry({point: recorded[point]})
        doubted = {point for finding in self.findings for point in finding.points}
        self._checks = HeightChecks(index, placed, self.control, self._closing, doubted)
        # After `doubted`: it is the session that is in doubt, not the given height.
        self._compare_gnss(given)

    def _compare_gnss(self, given: Mapping[str, float]) -> None:
        """Reports the GNSS heights that contradict given ones."""
        limit = self._index.limits["control"]
        misses = [
            (point, abs(gnss.entry.height - given[point]), gnss.version)
            for point in sorted_ids(given.keys() & self._index.gnss.keys())
            for gnss in self._index.gnss[point]
            if gnss.entry.height is not None and not within(gnss.entry.height - given[point], limit)
        ]
        if misses:
            points, metres, entries = zip(*misses, strict=True)
            self.findings.append(_mismatch(tuple(dict.fromkeys(points)), max(metres), limit, entries, "gnss"))

    def of_setup(self, setup: Setup) -> float | None:
        # Two sights that miss by the same amount speak of a wrong instrument height.
        misses = sorted(self._misses.get(setup.ref, ()))
        if any(within(high - low, self._index.limits["control"]) for low, high in pairwise(misses)):
            return None
        recorded = setup.opening.entry.height
        return (
            recorded if recorded is not None and setup.station in self._on_record else self.control.get(setup.station)
        )

    def of(self, point: str, location: Location) -> tuple[float | None, Finding | None]:
        """A point's height, and any finding. Heights that disagree are not meaned: the point then has none."""
        if point in self.control:
            return self.control[point], None
        if (given := self._given(point)) is not None:
            return given, None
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
        return None, None if location.grade == 6 else _mismatch((point,), apart, limit, entries, cause)

    def is_checked(self, point: str, location: Location) -> bool:
        """Whether the height that `of` gives a point is a given one, or was found twice independently."""
        if point in self.control:
            return point in self._checks.checked
        if self._index.measurements(point) < 2 or self._given(point) is not None:
            return False
        rejected = _outvoted_entries(location)
        positions = (gnss.entry for gnss in self._index.gnss.get(point, ()) if gnss.version not in rejected)
        origins: list[Origin | None] = [*self._checks.session_origins(positions)]
        return found_twice(origins + [self._origin(setup) for setup, _, _ in self._rises_to(point, location, rejected)])

    def checked_otherwise(self, old: "Heights") -> Iterator[str]:
        """The points for which `is_checked` may answer otherwise than it did with an earlier control network."""
        yield from self._checks.checked ^ old._checks.checked
        yield from self.control.keys() ^ old.control.keys()
        for setup in self._index.setups.values():
            if self._origin(setup) != old._origin(setup):
                yield from setup.sights
        for session in self._checks.missed_sessions ^ old._checks.missed_sessions:
            yield from (gnss.entry.id for gnss in self._index.sessions.get(session, ()))

    def _origin(self, setup: Setup) -> Origin | None:
        """What a set-up's heights hang on. None if they do not come from a given height or from GNSS."""
        origin, base = self._checks.station_origins.get(setup.station), self.of_setup(setup)
        return origin if origin and base == self.control[setup.station] else None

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
        heights = [gnss.entry.height for gnss in self._index.gnss.get(point, ()) if gnss.entry.height is not None]
        agree = heights and within(max(heights) - min(heights), self._index.limits["control"])
        return math.fsum(heights) / len(heights) if agree else None

    def _control_rises(self) -> Iterator[Rise]:
        for setup in self._index.setups.values():
            if setup.station in self._placed and setup.opening.entry.instrument_height is not None:
                for target in setup.sights.keys() & self._placed.keys() - {setup.station}:
                    base = self._index.rough_heights.get(setup.station)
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

    def _carry(self, fixed: dict[str, float]) -> None:
        """Spreads from the fixed heights, leaves out the sights that do not close, and adjusts the rest."""
        heights, slack = dict(fixed), dict.fromkeys(fixed, 0.0)
        queue, reached = deque(sorted_ids(fixed)), {}
        while queue:
            point = queue.popleft()
            for link in self._links.get(point, ()):
                reached[id(link)] = link
                other, sign = (link.end, 1) if link.start == point else (link.start, -1)
                if other not in heights:
                    heights[other] = heights[point] + sign * link.metres
                    slack[other] = slack[point] + refraction_allowance(link.length)
                    queue.append(other)
        closing = []
        for link in reached.values():
            limit = (
                self._index.limits["control"] + slack[link.start] + slack[link.end] + refraction_allowance(link.length)
            )
            if within(misclosure := heights[link.end] - heights[link.start] - link.metres, limit):
                closing.append((link, misclosure))
                self._closing.append((link.start, link.end))
            else:
                self.findings.append(_mismatch((link.start, link.end), abs(misclosure), limit, link.entries))
                self._misses.setdefault(link.setup, []).append(misclosure)
        for point, correction in _corrections(closing, fixed).items():
            heights[point] += correction
        self.control |= heights


def _outvoted_entries(location: Location) -> set[Ref]:
    return {ref for determination in location.outvoted for ref in determination.entries}


def _mismatch(points: tuple[str, ...], metres: float, limit: float, entries: Iterable[Ref], cause: str = "") -> Finding:
    return Finding("height-mismatch", points, {"metres": metres, "limit": limit}, cause, tuple(entries))


def _corrections(links: list[tuple[Rise, float]], fixed: Mapping[str, float]) -> dict[str, float]:
    """The corrections by least squares, eliminating the point with the fewest neighbours first."""
    rows: dict[str, dict[str, float]] = {}
    sums: dict[str, float] = {}
    for link, misclosure in links:
        weight = levelling_weight(link.length)
        for point, other, sign in ((link.start, link.end, 1), (link.end, link.start, -1)):
            if point not in fixed:
                row = rows.setdefault(point, {point: 0.0})
                row[point] += weight
                sums[point] = sums.get(point, 0.0) + sign * weight * misclosure
                if other not in fixed:
                    row[other] = row.get(other, 0.0) - weight
    heap, eliminated = sorted((len(row), point) for point, row in rows.items()), []
    while heap:
        size, point = heapq.heappop(heap)
        if point not in rows or size != len(rows[point]):
            continue
        row = rows.pop(point)
        pivot = row.pop(point)
        eliminated.append((point, pivot, row))
        for other, coupling in row.items():
            del rows[other][point]
            sums[other] -= coupling / pivot * sums[point]
            for third, value in row.items():
                rows[other][third] = rows[other].get(third, 0.0) - coupling / pivot * value
            heapq.heappush(heap, (len(rows[other]), other))
    corrections: dict[str, float] = {}
    for point, pivot, row in reversed(eliminated):
        corrections[point] = (sums[point] - math.fsum(value * corrections[p] for p, value in row.items())) / pivot
    return corrections
