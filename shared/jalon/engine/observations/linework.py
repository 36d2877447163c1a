"""Joins coded points into lines, in the order in which they were measured."""

import string
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from jalon.book.codes import Control, parse_codes
from jalon.book.entries import Ref
from jalon.engine.observations.lookups import put

# A crew, one of its devices or files, and a code with its number.
_Series: TypeAlias = tuple[str, bytes, str]


class Coded(NamedTuple):
    """The code text of one entry. `place` sorts entries as they were made, and begins with their device or file."""

    place: tuple[bytes, int, Ref]
    crew: str
    text: str
    version: Ref


class _Vertex(NamedTuple):
    place: tuple[bytes, int, Ref]
    point: str
    controls: tuple[Control, ...]
    version: Ref


class CodedLine(NamedTuple):
    """Points that their codes join. A closed line ends on its first. An arc of three starts at each index in `arcs`."""

    code: str
    points: tuple[str, ...]
    arcs: tuple[int, ...]
    entries: tuple[Ref, ...]


class Linework:
    """The lines of a job's codes. `line_codes` are lines even without a control word.

    A new point extends its line. After any other change, `lines` joins that one series again.
    """

    def __init__(self, line_codes: Iterable[str]) -> None:
        self._line_codes = frozenset(line_codes)
        self._measured: dict[str, dict[Ref, Coded]] = {}
        self._described: dict[str, list[Coded]] = {}
        self._vertices: dict[_Series, set[_Vertex]] = {}
        self._controls: Counter[_Series] = Counter()
        self._changed: set[_Series] = set()
        self._joiners: dict[_Series, _Joiner] = {}
        self._lines: dict[_Series, list[CodedLine]] = {}

    def measure(self, point: str, coded: Coded, *, add: bool) -> None:
        """Adds or withdraws the code of one measurement."""
        measured = self._measured.setdefault(point, {})
        # Without a description, a point's other measurements keep their vertices.
        before = self._codes(point) if self._described.get(point) else [] if add else [measured[coded.version]]
        put(measured, coded.version, coded if add else None)
        self._replace(point, before, self._codes(point) if self._described.get(point) else [coded] if add else [])

    def was_coded(self, point: str) -> bool:
        """Whether any measurement of a point has a code, or has had one."""
        return point in self._measured

    def describe(self, point: str, descriptions: list[Coded]) -> None:
        """Sets the codes that `point` entries give a point. They replace those that it was measured with."""
        before, self._described[point] = self._codes(point), descriptions
        self._replace(point, before, self._codes(point))

    def lines(self) -> Iterator[CodedLine]:
        """All lines, in an order that every replica shares."""
        while self._changed:
            series = self._changed.pop()
            code = series[-1].upper()
            self._lines.pop(series, None)
            if self._controls[series] or not self._line_codes.isdisjoint((code, code.rstrip(string.digits))):
                if series not in self._joiners:
                    self._joiners[series] = joiner = _Joiner(series[-1])
                    for vertex in sorted(self._vertices[series]):
                        joiner.add(vertex)
                self._lines[series] = self._joiners[series].lines()
        return (line for series in sorted(self._lines) for line in self._lines[series])

    def _replace(self, point: str, old: list[Coded], new: list[Coded]) -> None:
        before, now = set(_vertices(point, old)), set(_vertices(point, new))
        for series, vertex in before - now:
            self._vertices[series].discard(vertex)
            self._joiners.pop(series, None)
            self._controls[series] -= len(vertex.controls)
            self._changed.add(series)
        for series, vertex in now - before:
            if (joiner := self._joiners.get(series)) and joiner.last and joiner.last < vertex:
                joiner.add(vertex)
            else:
                self._joiners.pop(series, None)
            self._vertices.setdefault(series, set()).add(vertex)
            self._controls[series] += len(vertex.controls)
            self._changed.add(series)

    def _codes(self, point: str) -> list[Coded]:
        measured, described = self._measured.get(point, {}).values(), self._described.get(point, [])
        if measured and described:
            # A code that is put right afterwards keeps the point's place in its line.
            return [min(measured)._replace(text=coded.text, version=coded.version) for coded in described]
        return described or list(measured)


def _vertices(point: str, codes: list[Coded]) -> Iterator[tuple[_Series, _Vertex]]:
    for place, crew, text, version in codes:
        for code, controls in parse_codes(text):
            yield (crew, place[0], code), _Vertex(place, point, controls, version)


class _Joiner:
    """Joins the vertices of one series as they come, and splits it at each begin, end and close."""

    def __init__(self, code: str) -> None:
        self._code = code
        self._finished: list[CodedLine] = []
        self._run: list[_Vertex] = []
        self._seen: dict[str, set[Control]] = {}
        self.last: _Vertex | None = None

    def add(self, vertex: _Vertex) -> None:
        self.last = vertex
        # A point that is measured again counts only with a new control word.
        if vertex.point in self._seen and self._seen[vertex.point].issuperset(vertex.controls):
            return
        self._seen.setdefault(vertex.point, set()).update(vertex.controls)
        if "B" in vertex.controls:
            self._finish()
        self._run.append(vertex)
        if "E" in vertex.controls or "CLS" in vertex.controls:
            self._finish()

    def lines(self) -> list[CodedLine]:
        return self._finished + self._open_line()

    def _finish(self) -> None:
        self._finished += self._open_line()
        self._run = []

    def _open_line(self) -> list[CodedLine]:
        points, controls = list[str](), list[set[Control]]()
        for vertex in self._run:
            if vertex.point not in points[-1:]:
                points.append(vertex.point)
                controls.append(set())
            controls[-1].update(vertex.controls)
        if len(points) > 2 and "CLS" in controls[-1] and points[-1] != points[0]:
            points.append(points[0])
            controls.append(set())
        entries = tuple(vertex.version for vertex in self._run)
        return [CodedLine(self._code, tuple(points), tuple(_arcs(controls)), entries)] if len(points) > 1 else []


def _arcs(controls: list[set[Control]]) -> Iterator[int]:
    """Where each arc of three points starts. An odd last side lies on the circle through the last three."""
    start = None
    for at, words in enumerate(controls):
        if start is not None and "EC" in words:
            yield from range(start, at - 1, 2)
            if at - start > 2 and (at - start) % 2:
                yield at - 2
            start = None
        if "BC" in words:
            if start is not None:
                yield start
            start = at
    if start is not None and start + 2 < len(controls):
        yield start
