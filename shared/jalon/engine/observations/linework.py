"""Joins coded points into lines, in the order in which they were measured."""

import string
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from jalon.book.codes import Control, parse_codes
from jalon.book.entries import Ref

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

    An entry only marks its own series as changed, and `lines` joins no other again.
    """

    def __init__(self, line_codes: Iterable[str]) -> None:
        self._line_codes = frozenset(line_codes)
        self._measured: dict[str, list[Coded]] = {}
        self._described: dict[str, list[Coded]] = {}
        self._vertices: dict[_Series, set[_Vertex]] = {}
        self._controls: Counter[_Series] = Counter()
        self._changed: set[_Series] = set()
        self._lines: dict[_Series, list[CodedLine]] = {}

    def measure(self, point: str, coded: Coded, *, add: bool) -> None:
        """Adds or withdraws the code of one measurement."""
        others = [other for other in self._measured.get(point, ()) if other.version != coded.version]
        self._replace(self._measured, point, [*others, coded] if add else others)

    def describe(self, point: str, descriptions: list[Coded]) -> None:
        """Sets the codes that `point` entries give a point. They replace those that it was measured with."""
        self._replace(self._described, point, descriptions)

    def lines(self) -> Iterator[CodedLine]:
        """All lines, in an order that every replica shares."""
        while self._changed:
            series = self._changed.pop()
            code = series[-1].upper()
            self._lines.pop(series, None)
            if self._controls[series] or not self._line_codes.isdisjoint((code, code.rstrip(string.digits))):
                self._lines[series] = list(_joined(series[-1], sorted(self._vertices[series])))
        return (line for series in sorted(self._lines) for line in self._lines[series])

    def _replace(self, codes: dict[str, list[Coded]], point: str, new: list[Coded]) -> None:
        for series, vertex in self._vertices_of(point):
            self._vertices[series].discard(vertex)
            self._controls[series] -= len(vertex.controls)
            self._changed.add(series)
        codes[point] = new
        for series, vertex in self._vertices_of(point):
            self._vertices.setdefault(series, set()).add(vertex)
            self._controls[series] += len(vertex.controls)
            self._changed.add(series)

    def _vertices_of(self, point: str) -> Iterator[tuple[_Series, _Vertex]]:
        measured, described = self._measured.get(point, []), self._described.get(point, [])
        if measured and described:
            # A code that is put right afterwards keeps the point's place in its line.
            described = [min(measured)._replace(text=coded.text, version=coded.version) for coded in described]
        for place, crew, text, version in described or measured:
            for code, controls in parse_codes(text):
                yield (crew, place[0], code), _Vertex(place, point, controls, version)


def _joined(code: str, vertices: Iterable[_Vertex]) -> Iterator[CodedLine]:
    for run in _runs(vertices):
        points, controls = list[str](), list[set[Control]]()
        for vertex in run:
            if vertex.point not in points[-1:]:
                points.append(vertex.point)
                controls.append(set())
            controls[-1].update(vertex.controls)
        if "CLS" in controls[-1] and points[-1] != points[0] and len(points) > 2:
            points.append(points[0])
            controls.append(set())
        if len(points) > 1:
            yield CodedLine(code, tuple(points), tuple(_arcs(controls)), tuple(vertex.version for vertex in run))


def _runs(vertices: Iterable[_Vertex]) -> Iterator[list[_Vertex]]:
    """Splits a series at each begin, end and close. A point measured again counts only with a new control word."""
    run: list[_Vertex] = []
    seen: dict[str, set[Control]] = {}
    for vertex in vertices:
        if vertex.point in seen and seen[vertex.point].issuperset(vertex.controls):
            continue
        seen.setdefault(vertex.point, set()).update(vertex.controls)
        if run and "B" in vertex.controls:
            yield run
            run = []
        run.append(vertex)
        if "E" in vertex.controls or "CLS" in vertex.controls:
            yield run
            run = []
    if run:
        yield run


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
