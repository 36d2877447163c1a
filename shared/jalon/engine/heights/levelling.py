"""Carries heights through the stations and the control, along the rises between them."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from jalon.book.entries import Ref
from jalon.book.ids import id_order, sorted_ids
from jalon.book.tolerances import within
from jalon.engine.connected import reached
from jalon.engine.observations.weights import levelling_weight, refraction_allowance
from jalon.engine.result import Finding


class Rise(NamedTuple):
    """A height difference from mark to mark. `scatter` is how far its repeats lie apart."""

    start: str
    end: str
    metres: float
    length: float
    scatter: float
    entries: tuple[Ref, ...]
    setup: Ref


class KnownHeights(NamedTuple):
    """What a placed point's height may start from, the best first. A `held` one is never moved."""

    held: float | None = None
    gnss: float | None = None
    recorded: float | None = None


class Misfit(NamedTuple):
    """A rise that failed. It has no `misclosure` if its repeats disagree."""

    finding: Finding
    misclosure: float | None = None


_UNKNOWN = KnownHeights()


class Levelling:
    """The `heights` of the placed points. Held heights divide the net, and only a part that changed is adjusted again.

    A rise `closes` or has a misfit, unless no height reaches it. Heights `from_record` start from an instrument's.
    """

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self.heights: dict[str, float] = {}
        self.from_record: set[str] = set()
        self.closes: set[Rise] = set()
        self.misfits: dict[Rise, Misfit] = {}
        self.of_setup: dict[Ref, set[Rise]] = {}
        self.at: dict[str, set[Rise]] = {}
        self._known: dict[str, KnownHeights] = {}

    def update(self, rises: Mapping[Ref, set[Rise]], known: Mapping[str, KnownHeights]) -> tuple[set[str], set[Ref]]:
        """Takes these set-ups' rises and these points' heights. Returns the points and set-ups that it went over."""
        changed = {point for point, heights in known.items() if heights != self._known.get(point, _UNKNOWN)}
        self._known |= {point: known[point] for point in changed}
        links = {link for point in changed for link in self.at.get(point, ())}
        for ref, now in rises.items():
            before = self.of_setup.pop(ref, set())
            if now:
                self.of_setup[ref] = now
            links |= (differing := before ^ now)
            for link in differing:
                for end in (link.start, link.end):
                    self.at.setdefault(end, set()).symmetric_difference_update([link])
        free = reached(self._free([*changed, *_ends(links)]), lambda point: self._free(_ends(self.at.get(point, ()))))
        links.update(*(self.at.get(point, ()) for point in free))
        points = changed.union(free, _ends(links))
        self.closes -= links
        for link in links:
            self.misfits.pop(link, None)
        self._adjust(points, [link for link in links if link in self.at[link.start]])
        return points, {link.setup for link in links}

    def _free(self, points: Iterable[str]) -> Iterator[str]:
        return (point for point in points if self._known.get(point, _UNKNOWN).held is None)

    def _adjust(self, points: set[str], rises: list[Rise]) -> None:
        links: dict[str, list[Rise]] = {}
        for link in sorted(rises, key=lambda r: (r.length, id_order(r.start), id_order(r.end), r.metres, r.setup)):
            if within(link.scatter, self._limit):
                links.setdefault(link.start, []).append(link)
                links.setdefault(link.end, []).append(link)
            else:
                self.misfits[link] = Misfit(mismatch((link.start, link.end), link.scatter, self._limit, link.entries))
        self.from_record -= points
        for point in points:
            self.heights.pop(point, None)
        known = {point: self._known.get(point, _UNKNOWN) for point in points}
        self._carry({point: its.held for point, its in known.items() if its.held is not None}, links)
        self._carry({p: its.gnss for p, its in known.items() if its.gnss is not None and p not in self.heights}, links)
        recorded = {point: its.recorded for point, its in known.items() if its.recorded is not None}
        for point in sorted_ids(recorded):
            if point not in self.heights:
                self.from_record.add(point)
                self._carry({point: recorded[point]}, links)

    def _carry(self, fixed: dict[str, float], links: Mapping[str, list[Rise]]) -> None:
        """Spreads from the fixed heights, leaves out the sights that do not close, and adjusts the rest."""
        heights, slack = dict(fixed), dict.fromkeys(fixed, 0.0)
        queue, passed = deque(sorted_ids(fixed.keys() & links.keys())), {}
        while queue:
            point = queue.popleft()
            for link in links[point]:
                passed[id(link)] = link
                other, sign = (link.end, 1) if link.start == point else (link.start, -1)
                if other not in heights:
                    heights[other] = heights[point] + sign * link.metres
                    slack[other] = slack[point] + refraction_allowance(link.length)
                    queue.append(other)
        closing = []
        for link in passed.values():
            limit = self._limit + slack[link.start] + slack[link.end] + refraction_allowance(link.length)
            if within(misclosure := heights[link.end] - heights[link.start] - link.metres, limit):
                closing.append((link, misclosure))
                self.closes.add(link)
            else:
                finding = mismatch((link.start, link.end), abs(misclosure), limit, link.entries)
                self.misfits[link] = Misfit(finding, misclosure)
        for point, correction in _corrections(closing, fixed).items():
            heights[point] += correction
        self.heights |= heights


def mismatch(points: tuple[str, ...], metres: float, limit: float, entries: Iterable[Ref], cause: str = "") -> Finding:
    return Finding("height-mismatch", points, {"metres": metres, "limit": limit}, cause, tuple(sorted(entries)))


def _ends(links: Iterable[Rise]) -> Iterator[str]:
    return (end for link in links for end in (link.start, link.end))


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
